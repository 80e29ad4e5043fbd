"""`kmlib reproduce`, on two tiny notebooks of its own."""

import math
import os
import shutil
import signal
import sys
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from studying import all_gone, cache, wait_until  # noqa: F401

from kmlib import InputError, study
from kmlib.commands.main import main
from kmlib.report import rules
from kmlib.report.notebook import begin
from kmlib.reproduce import staleness
from kmlib.reproduce.markup import plain
from kmlib.reproduce.parameters import parse_value, split_pairs
from kmlib.study import settings

SETUP = """
import os
from kmlib import study
from kmlib.report.notebook import begin
from kmlib.study import rules
begin("{name}", globals(), profile=rules.profile, r_max=rules.list_of(rules.real(1)), then=rules.text)
"""
WORK = """
cases = study.grid("smoke", ks=[7], families=["gauss_expo"])[:2]
print(study.measure(cases, {algorithms})["cost"].sum())
os.mkdir(os.environ["KMLIB_OUTPUT"] + "/tables")
open(f"{{os.environ['KMLIB_OUTPUT']}}/tables/{{len(r_max)}}.csv", "w").close()
exec(then)
"""


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    root = tmp_path / "a $HOME {checkout}"
    (root / "notebooks").mkdir(parents=True)
    for name, algorithms in [("01_first", "['pam']"), ("02_sweep", "study.r_max_sweep(r_max)")]:
        cells = [
            new_markdown_cell(f"# The {name}\n\nWhy?"),
            new_code_cell(
                'profile = "standard"\nr_max = [1.5]\nthen = ""', metadata={"tags": ["parameters"]}
            ),
            new_code_cell(SETUP.format(name=name), metadata={"tags": ["setup"]}),
            new_code_cell(WORK.format(name=name, algorithms=algorithms)),
        ]
        nbformat.write(new_notebook(cells=cells), root / "notebooks" / f"{name}.ipynb")
    monkeypatch.setattr(settings, "_PACKAGE", root / "kmlib")
    monkeypatch.chdir(root)
    return root


def contents(folder):
    return {str(p): (p.read_bytes(), p.stat().st_mtime_ns) for p in Path(folder).rglob("*") if p.is_file()}


def test_the_life_of_a_published_run(tmp_path, monkeypatch, capsys):
    foreign = tmp_path / "jupyter" / "kernels" / "python3"
    foreign.mkdir(parents=True)
    (foreign / "kernel.json").write_text('{"argv": ["false"], "language": "python", "display_name": "x"}')
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))

    assert main(["reproduce", "--profile", "paper"]) == 0
    published = contents("results/paper")
    assert {Path(path).name for path in published} == {
        "index.html", "measurements.parquet", "01_first.ipynb", "02_sweep.ipynb", "01_first.html",
        "02_sweep.html", "01_first-1.csv", "02_sweep-1.csv",
    }  # fmt: skip
    assert not any(b"/tmp" in content or sys.prefix.encode() in content for content, _ in published.values())

    assert main(["reproduce", "--profile", "paper"]) == 0
    said = capsys.readouterr().out
    assert "Nothing had to be computed" in said and "2 of 2 cases agree" in said
    assert contents("results/paper") == published and "older than the code" not in said

    monkeypatch.setenv("KMLIB_CACHE", str(tmp_path / "empty"))
    Path("results/paper/html/02_sweep.html").unlink()
    assert main(["reproduce", "--render"]) == 0
    assert not (tmp_path / "empty" / "measurements").exists()
    assert {p: c for p, (c, _) in contents("results/paper").items()} == {
        p: c for p, (c, _) in published.items()
    }

    published = contents("results/paper")
    assert main(["reproduce", "--render", "--only", "sweep"]) == 0
    assert contents("results/paper") == published
    assert Path("results/paper-custom/html/02_sweep.html").is_file()


def test_committed_results_that_are_older_than_the_code_are_named(checkout, monkeypatch, capsys):
    def edit(path, old, new):
        (checkout / path).write_text((checkout / path).read_text().replace(old, new))
        return staleness.Code().notice()

    (checkout / "kmlib" / "report").mkdir(parents=True)
    for name in ("solve.py", "report/plots.py", "report/claims.toml"):
        (checkout / "kmlib" / name).write_text("x = 1  # why")
    monkeypatch.setattr(staleness, "_PACKAGE", checkout / "kmlib")
    assert main(["reproduce", "--profile", "paper", "--jobs", "2"]) == 0
    assert edit("kmlib/solve.py", "why", "because") == ""
    assert edit("notebooks/01_first.ipynb", "exec(then)", "exec( then )  # what a test asks for") == ""
    assert "older than the code: 01_first. `make render`" in edit("notebooks/01_first.ipynb", "Why?", "How?")
    for path in ("kmlib/report/claims.toml", "kmlib/report/plots.py"):
        assert "01_first, 02_sweep. `make render`" in edit(path, "1", "2")
        assert "02_sweep" not in edit(path, "2", "1")
    assert "PROFILE=paper" in edit("kmlib/solve.py", "1", "2")

    shutil.copytree("results/paper", "out")
    assert main(["reproduce", "--out", "out", "--only", "01"]) == 0
    assert "results in results/paper are older than the code" in capsys.readouterr().out
    assert study.read_measurements("out/measurements.parquet").attrs["code"] == "mixed"


# Each notebook waits until the other is at work too, and then notes when it enters and leaves each stage.
SIDE_BY_SIDE = """
import time
me = os.path.basename(os.environ["KMLIB_OUTPUT"])
def note(stage):
    for _ in range(2):
        with open("log", "a") as log:
            print(me, stage, file=log)
        time.sleep(0.2)
def shared(instance, k):
    with open("calls", "a") as calls:
        print(instance.name, file=calls)
    return range(k)
open(me, "w").close()
for _ in range(2400):
    if both := os.path.exists("01_first") and os.path.exists("02_sweep"):
        break
    time.sleep(0.05)
assert both
"""


def test_notebooks_run_side_by_side_but_measure_alone_and_once(checkout):
    for path in (checkout / "notebooks").iterdir():
        notebook = nbformat.read(path, as_version=4)
        cells = [
            SIDE_BY_SIDE,
            "note('drawing')" if path.stem == "01_first" else "",
            "with study.alone():\n    note('alone')",
            "note('drawing')",
            "with study.alone():\n    cases = study.grid('smoke', ks=7)[:3]\n    with study.alone(): note('alone')",
            "study.measure(cases, shared);",
        ]
        notebook.cells[3:] = map(new_code_cell, cells)
        nbformat.write(notebook, path)
    assert main(["reproduce", "--jobs", "2"]) == 0
    log = Path("log").read_text().splitlines()
    places = [place for place, line in enumerate(log) if line.endswith("alone")]
    assert len(places) == 8
    for start, end in zip(places[::2], places[1::2], strict=True):
        assert (end, log[end]) == (start + 1, log[start])
        assert all(log[:start].count(line) % 2 == 0 for line in log)  # nothing else was under way
    assert len(Path("calls").read_text().splitlines()) == 3


def test_a_failure_stops_the_notebook_beside_it(capsys):
    code = (
        "import time\n"
        "if 'sweep' in os.environ['KMLIB_OUTPUT']: open('busy', 'w').close(); time.sleep(600)\n"
        "while not os.path.exists('busy'): time.sleep(0.05)\n"
        "1 / 0"
    )
    for path in Path("notebooks").iterdir():
        notebook = nbformat.read(path, as_version=4)
        notebook.cells[3:] = [new_code_cell(code)]
        nbformat.write(notebook, path)
    before = set(psutil.Process().children())
    assert main(["reproduce", "--jobs", "2"]) == 1
    said = capsys.readouterr().err
    assert "01_first failed" in said and "02_sweep" not in said
    assert all_gone(set(psutil.Process().children()) - before)


def test_the_noise_of_the_kernels_sockets_stays_off_the_terminal(capfd):
    code = "import logging; [logging.getLogger(name).error(name) for name in ('tornado.general', 'mine')]"
    assert main(["reproduce", "--only", "1", "-p", "then", code]) == 0
    said = capfd.readouterr().err
    assert "mine" in said and "tornado" not in said


def test_a_kernel_is_silent_while_it_closes_its_sockets(capfd):
    code = (
        "import os, zmq; term = zmq.Context.term; os.write(2, b'working'); "
        "zmq.Context.term = lambda it, term=term, write=os.write: (write(2, b'closing'), term(it))"
    )
    assert main(["reproduce", "--only", "1", "-p", "then", code]) == 0
    said = capfd.readouterr().err
    assert "working" in said and "closing" not in said


def test_other_parameters_and_then_a_failure(capsys):
    assert main(["reproduce", "--out", "out"]) == 0
    assert main(["reproduce", "--out", "out", "--only", "sweep", "--params", "r_max=[1, 2,inf]"]) == 0
    assert sorted(os.listdir("out/tables")) == ["01_first-1.csv", "02_sweep-3.csv"]
    assert "01_first.html" in Path("out/index.html").read_text()
    table = pd.read_parquet("out/measurements.parquet")
    assert {1, 2, math.inf} <= set(table["r_max"]) and "pam" in set(table["algorithm"])

    good = contents("out")
    for code, cause in [("1 / 0", "ZeroDivisionError"), ("os._exit(1)", "kernel died")]:
        assert main(["reproduce", "--out", "out", "--only", "1", "-p", "then", code]) == 1
        said = capsys.readouterr().err
        assert "01_first failed" in said and cause in said
        assert contents("out") == good


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_stopping_the_command_stops_its_kernel_and_workers(stop, checkout, tmp_path):
    slow = "study.measure(cases, lambda i, k: (open('busy', 'w').close(), __import__('time').sleep(600)))"
    code = (
        "import pathlib, signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from kmlib import cli, study; study.settings._PACKAGE = pathlib.Path('kmlib').resolve()\n"
        "sys.exit(cli.main())"
    )
    with open(tmp_path / "said", "w") as said:
        command = [sys.executable, "-c", code, "reproduce", "--only", "first", "-p", "then", slow]
        run = psutil.Popen(command, stderr=said, env=os.environ | {"TMPDIR": str(tmp_path)})
    wait_until(lambda: (checkout / "busy").exists() or run.poll() is not None)
    children = run.children(recursive=True)
    run.send_signal(stop)
    assert run.wait(100) == (130 if stop == signal.SIGINT else -stop) and len(children) == 2
    wait_until(lambda: all_gone(children), 60)
    assert "Traceback" not in (tmp_path / "said").read_text()
    assert not (checkout / "results").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "rmax", "2"], "Did you mean r_max?"),
        (["-p", "r_max", "[1, 0.5]"], "r_max[1] must be a number of at least 1"),
        (["-p", "r_max", "[1, 2"], "r_max must be a number"),
        (["--params", "r_max"], "name=value"),
        (["--params", "r_max=1 r_max=2"], "twice"),
        (["--only", "swep"], "Did you mean sweep?"),
        (["--profile", "papers"], "profile must be one of"),
        (["--jobs", "0"], "--jobs"),
        (["--out", "results/paper"], "kept for the whole paper profile"),
        (["--profile", "paper", "--out", "results/../results/paper/", "--only", "01"], "kept for the whole"),
        (["--out", "."], "overwrite the notebooks' sources"),
        (["--out", "notebooks/01_first.ipynb/out"], "not a folder"),
        (["--render"], "cannot read the measurements"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(arguments, message, capsys, cache):  # noqa: F811
    assert main(["reproduce", *arguments]) == 2
    said = capsys.readouterr()
    assert message in said.err and said.out == ""
    assert not cache.exists() and os.listdir() == ["notebooks"]


def test_parameters_are_read_and_never_run():
    text = (
        """a=[1, 2.5,inf] b = None c=my file.csv d="x y=z" e=[u, 'v, w=1'] f=007 g=__import__('os') h=-1e3"""
    )
    assert {name: parse_value(value) for name, value in split_pairs(text)} == {
        "a": [1, 2.5, math.inf], "b": None, "c": "my file.csv", "d": "x y=z", "e": ["u", "v, w=1"],
        "f": "007", "g": "__import__('os')", "h": -1000.0,
    }  # fmt: skip


def test_an_edit_in_jupyterlab_is_checked_although_the_kernel_remembers_the_old_name():
    def run_all(cell):
        namespace["In"] += [cell, "begin(...)"]
        exec(cell, namespace)
        begin("04_sweep", namespace, profile=rules.profile, r_max=rules.list_of(rules.real(1)))

    namespace = {"In": [""]}
    run_all("profile = 'smoke'\nr_max = 2")
    assert namespace["r_max"] == [2.0] and namespace["profile"] in study.PROFILES
    with pytest.raises(InputError, match="Did you mean r_max"):
        run_all("profile = 'smoke'\nrmax = 3")
    with pytest.raises(InputError, match="'radius' is not a parameter"):
        run_all("profile = 'smoke'\nradius = 3")
    with pytest.raises(InputError, match="r_max repeats"):
        run_all("profile = 'smoke'\nr_max = [2, 2.0]")
    run_all("profile = 'smoke'\nmine = 3\nr_max = [mine]")


def test_algorithms_must_be_known_and_shown_apart():
    assert rules.algorithms("pam", "algorithms") == ["pam"]
    with pytest.raises(InputError, match=r"algorithms\[1\]: .* not 'pan'"):
        rules.algorithms(["jms", "pan"], "algorithms")
    with pytest.raises(InputError, match="both be shown as PAM"):
        rules.algorithms(["pam", study.algorithm("pam", swaps=2)], "algorithms")


def test_own_work_is_named_on_the_page_and_before_it_is_replaced(checkout, capsys):
    notebook = nbformat.read("notebooks/01_first.ipynb", as_version=4)
    notebook.cells[1].source = 'algorithms = ["pam"]\nseed = 0'
    notebook.cells[2].source = "import pandas as pd\nfrom kmlib.report import begin, rules, show_table"
    check = 'begin("01_first", algorithms=rules.algorithms, seed=rules.whole())'
    show = 'show_table(pd.DataFrame({"a": [1]}), "t")'
    notebook.cells[3:] = [new_code_cell(check, metadata={"tags": ["checks"]}), new_code_cell(show)]
    nbformat.write(notebook, "notebooks/01_first.ipynb")
    Path("mine.py").write_text("def first(instance, k):\n    return range(k)")
    command = ["reproduce", "--out", "out", "--only", "01", "--params"]

    assert main([*command, "algorithms=[mine.py:frist]"]) == 2
    assert main([*command, "algorithms=[pam,mine.py:first] seed=0"]) == 0
    page = Path("out/html/01_first.html").read_text()
    notice = plain(page[page.index("</h1>") : page.index("<p>Why?")])
    assert "algorithms=[pam,mine.py:first]" in notice and "seed" not in notice
    assert Path("out/sources/01_first-mine.py").read_text() == Path("mine.py").read_text()
    assert Path("out/tables/01_first-t.tex").is_file() and "OUT" not in capsys.readouterr().out
    assert study.read_measurements("out/measurements.parquet").attrs["commit"] == study.provenance()["commit"]

    assert main([*command, ""]) == 0
    said = capsys.readouterr().out
    assert "01_first (algorithms=[pam,mine.py:first])" in said and "OUT=" in said
    assert "other parameters" not in Path("out/html/01_first.html").read_text() and not os.listdir(
        "out/sources"
    )
