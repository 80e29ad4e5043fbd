"""OR-Library: the file format, and where copies are looked for. Downloads go to a server on this machine."""

import csv
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import kmlib
from kmlib.data import download
from kmlib.readers.graph import parse_graph
from kmlib.readers.orlib import PUBLISHED, checksum

GRAPH = "4 5 2\n1 2 1\n2 3 4\n3 4 0\n1 4 9\n2 1 3\n"  # the edge 1-2 is repeated, and the last wins
PATHS = [[0, 3, 7, 7], [3, 0, 4, 4], [7, 4, 0, 0], [7, 4, 0, 0]]


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """A machine without any copy, on which GRAPH is what pmed1 should be."""
    monkeypatch.delenv("KMLIB_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / "cache")
    monkeypatch.setitem(PUBLISHED, 1, (3, checksum(parse_graph(GRAPH, ""))))
    monkeypatch.setattr(download, "_failures", {})
    return tmp_path / "cache" / "orlib"


@pytest.fixture
def server(tmp_path):
    """The address of a server for tmp_path, and the paths that it was asked for."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

        def log_error(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as serving:
        threading.Thread(target=serving.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{serving.server_port}", asked
        serving.shutdown()


def put(folder, text):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "pmed1.txt").write_bytes(text.encode())


@pytest.mark.parametrize("part", ["", "orlib"])
def test_a_copy_in_kmlib_data_may_differ_in_spacing(cache, tmp_path, monkeypatch, part):
    put(tmp_path / "data" / part, GRAPH.replace(" ", "   ").replace("\n", " \r\n "))
    monkeypatch.setenv("KMLIB_DATA", str(tmp_path / "data"))
    instance = kmlib.orlib(1)
    assert (instance.distances.tolist(), instance.k, instance.optimum) == (PATHS, 2, 3)


def test_a_download_passes_over_bad_mirrors_and_is_kept(cache, server, tmp_path, monkeypatch):
    address, asked = server
    mirrors = {"altered": GRAPH.replace("9", "8"), "cut": GRAPH[:-7], "portal": "<html>", "good": GRAPH}
    for name, text in mirrors.items():
        put(tmp_path / name, text)
    monkeypatch.setenv("KMLIB_MIRRORS", " ".join(f"{address}/{name}" for name in ["absent", *mirrors]))
    assert kmlib.orlib(1).distances.tolist() == kmlib.orlib(1).distances.tolist() == PATHS
    assert len(asked) == 5
    assert [path.read_text() for path in cache.iterdir()] == [GRAPH]


def test_a_damaged_cache_is_replaced_and_a_wrong_download_is_not_kept(cache, server, tmp_path, monkeypatch):
    monkeypatch.setenv("KMLIB_MIRRORS", server[0])
    put(tmp_path, GRAPH.replace("9", "8"))
    with pytest.raises(kmlib.MissingDataError, match="fails its checksum"):
        kmlib.orlib(1)
    assert not cache.exists()
    put(tmp_path, GRAPH)
    put(cache, GRAPH[:12])
    with pytest.warns(UserWarning, match="truncated"):
        kmlib.orlib(1)
    assert (cache / "pmed1.txt").read_text() == GRAPH


def test_a_silent_mirror_is_waited_for_once(cache, monkeypatch):
    monkeypatch.setattr(download, "SILENCE_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("KMLIB_MIRRORS", f"http://127.0.0.1:{silent.getsockname()[1]}")
        for number in range(1, 41):
            with pytest.raises(
                kmlib.MissingDataError, match=rf"pmed{number}\.txt.*timed out.*set .*KMLIB_DATA"
            ):
                kmlib.orlib(number)
        silent.setblocking(False)
        silent.accept()[0].close()
        with pytest.raises(BlockingIOError):
            silent.accept()


def test_no_mirrors_means_no_download(cache):
    with pytest.raises(kmlib.MissingDataError, match="downloading is switched off"):
        kmlib.orlib(1)


@pytest.mark.parametrize("number", [0, 41, 1.5, "7", True])
def test_a_number_out_of_range(number):
    with pytest.raises(kmlib.InputError, match="instance number"):
        kmlib.orlib(number)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRAPH[:-6], "truncated: .* promises 5 edges, but it ends at line 5, after 4"),
        (GRAPH[:-3], "line 6: the edge is truncated"),
        (GRAPH[:6], "truncated"),
        (GRAPH + "1 3 1\n", "line 7: more edges"),
        ("4 2 1\n1 2 1\n3 4 1\n", "disconnected, in 2 parts: no path leads from node 1 to node 3"),
        (GRAPH.replace("1 4 9", "1 5 9"), "line 5: node 5 is out of range"),
        (GRAPH.replace("9", "-9"), "line 5: the length -9 is negative"),
        (GRAPH.replace("9", "far"), "line 5: expected two nodes and a length"),
        (GRAPH.replace("4 5 2", "4 5 7"), "line 1: k must be"),
        ("900000 1 1\n1 2 1\n", "too large"),
    ],
)
def test_a_faulty_graph_file(tmp_path, text, message):
    (tmp_path / "graph.txt").write_text(text)
    with pytest.raises(kmlib.InputError, match=message):
        kmlib.read(tmp_path / "graph.txt")


def test_the_table_of_optima_and_checksums_fits_the_real_files(data_folder):
    with (data_folder / "expected" / "orlib.csv").open() as file:
        expected = list(csv.DictReader(file))
    assert len(expected) == len(PUBLISHED)
    for number, row in enumerate(expected, 1):
        graph = parse_graph((data_folder / "orlib" / f"pmed{number}.txt").read_text(), "")
        assert (graph.n_nodes, graph.k) == (int(row["n"]), int(row["k"]))
        assert PUBLISHED[number] == (int(row["optimum"]), checksum(graph))
    for instance in (kmlib.orlib(1), kmlib.read(data_folder / "orlib" / "pmed1.txt")):
        assert kmlib.solve(instance, instance.k).cost == instance.optimum == 5819
