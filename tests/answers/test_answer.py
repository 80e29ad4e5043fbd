"""The command's tables, files and pictures: for several k, on a map, with loads, and without a matrix."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from truth import optimum

import kmlib
from kmlib import Instance, Solution
from kmlib.answers import curve, files, site_map, summary
from kmlib.commands.main import main

ISLANDS = '''name,lat,lon,demand
"=Suva ""F""",-18.1,178.4,5
Apia,-13.8,188.2,1
Nukuʻalofa,-21.1,-175.2,2
Vila,-17.7,168.3,1
'''


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("islands.csv").write_text(ISLANDS, encoding="utf-8")
    Path("line.csv").write_text("name,x,y\n=a,0,0\nb,1,0\nc,5,0\nd,11,0\ne,30,0\n")
    Path("matrix.csv").write_text("customer,Store 1,Store 2\na,1,2\nb,3,1\n")
    return lambda line: (main(["solve", *line.split()]), *capsys.readouterr())


def read_csv(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("asked", "ks"), [("1..4", [1, 2, 3, 4]), ("1..5..2", [1, 3, 5]), ("5,1..2,2", [1, 2, 5]), ("3..3", [3])]
)
def test_several_k(solve, asked, ks):
    status, out, _ = solve(f"line.csv -k {asked} --json --table curve.csv --plot curve.svg")
    costs = [optimum(kmlib.read("line.csv"), k) for k in ks]
    savings = (-np.diff(costs) / np.diff(ks)).tolist()
    rows, saved = json.loads(out)["curve"], read_csv("curve.csv")
    assert status == 0 and [len(row["names"]) for row in rows] == ks
    assert [(r["k"], r["cost"], r["gap"], r["saving"]) for r in rows] == list(
        zip(ks, costs, [0] * len(ks), [None, *savings], strict=True)
    )
    assert [float(row["cost"]) for row in saved] == costs and [
        float(row["saving"]) for row in saved[1:]
    ] == savings
    assert (
        not any(row["sites"].startswith("=") for row in saved)
        and "Cost against k" in Path("curve.svg").read_text()
    )


def test_several_k_as_text_with_a_kept_site_or_another_algorithm(solve):
    lines = [" ".join(line.split()) for line in solve("line.csv -k 1..2 --keep-open e")[1].splitlines()]
    assert "1 103 optimal 20.6 e" in lines and any(
        line.startswith("2 15 optimal 88 (85.4%) 3 ") for line in lines
    )
    rows = json.loads(solve("line.csv -k 1..2 --algorithm pam --json --map curve.png")[1])["curve"]
    assert [(row["cost"], row["gap"]) for row in rows] == [(40, None), (15, None)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("line.csv -k 2..99999999999", "k must be from 1 to 5"),
        ("line.csv -k 0..2", "k must be at least 1"),
        ("line.csv -k 1..2 --assignment a.csv", "needs one k"),
        ("line.csv -k 1 --table a.csv --assignment a.csv", "would overwrite"),
        ("line.csv -k 1 --assignment a.geojson", "plane coordinates"),
        ("matrix.csv -k 1 --table a.geojson", "no coordinates at all"),
        ("line.csv -k 1 --assignment a.gpkg", "ends in .csv or .geojson"),
        ("line.csv -k 1 --threads 2 --algorithm jms", "does not apply to jms"),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_work(solve, line, message):
    status, out, errors = solve(line)
    assert status == 2 and message in errors and "chose" not in out and not list(Path().glob("a.*"))


@pytest.mark.parametrize("asked", ["4..2", "2..", "1..4..0", "two", "2.5"])
def test_a_k_that_is_neither_number_nor_range(solve, asked):
    with pytest.raises(SystemExit, match="2"):
        solve(f"line.csv -k {asked}")


def features(content):
    collection = json.loads(content, parse_constant=pytest.fail)
    assert collection["type"] == "FeatureCollection" and "crs" not in collection
    assert {(f["type"], f["geometry"]["type"]) for f in collection["features"]} == {("Feature", "Point")}
    return [(f["geometry"]["coordinates"], f["properties"]) for f in collection["features"]]


def test_geojson_is_longitude_first(solve):
    record = json.loads(solve("islands.csv -k 1 --json --assignment a.geojson --table sites.GeoJSON")[1])
    places, clients = zip(*features(Path("a.geojson").read_bytes()), strict=True)
    assert places == ([178.4, -18.1], [-171.8, -13.8], [-175.2, -21.1], [168.3, -17.7])
    assert [client["client"] for client in clients] == ['=Suva "F"', "Apia", "Nukuʻalofa", "Vila"]
    assert {(c["site"], c["site_lon"], c["site_lat"]) for c in clients} == {('=Suva "F"', 178.4, -18.1)}
    assert sum(client["distance"] * client["weight"] for client in clients) == pytest.approx(record["cost"])
    [(place, site)] = features(Path("sites.GeoJSON").read_bytes())
    assert (place, site["clients"], site["weight"]) == ([178.4, -18.1], 4, 9)


def chosen(instance, facilities, assignment=None, extra=0.0, **details):
    assignment = instance.assign(np.array(facilities))[0] if assignment is None else np.array(assignment)
    cost = float(instance.weights @ instance.distances_to(assignment)) + extra
    return Solution(np.array(facilities), assignment, cost, cost, details=details)


def test_projected_points_become_degrees():
    pytest.importorskip("pyproj")
    east = 6378137 * np.pi / 2  # a quarter of the equator
    instance = Instance.from_points([[0, 0], [east, 0]], crs="EPSG:3857")
    places = [place for place, _ in features(files.assignment_geojson(instance, chosen(instance, [0])))]
    assert places == [[0, 0], [90, 0]]


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_loads_capacities_and_opening_costs():
    names = {"client_names": "abcd", "facility_names": "abcd"}
    extras = {"capacities": [7, 1, 1, 9], "demands": [3, 4, 5, 1], "opening_costs": 10}
    instance = Instance.from_points([0, 1, 2, 10], weights=[1, 2, 1, 1], **names, **extras)
    solution = chosen(
        instance, [0, 3], [0, 0, 3, 3], extra=20, opening_cost=20
    )  # c is not at its nearest site
    lines = words(summary.as_text(instance, solution, "solve"))
    assert lines[1:4] == [
        "site clients weight mean distance farthest load capacity opening cost",
        "a 2 3 0.666667 1 7 7 10",
        "d 2 2 4 8 6 9 10",
    ]
    assert {"Cost: 30 (20 to open the sites, 10 to reach them)", "Mean distance: 2"} <= set(lines)
    assert {"loads": [7, 6], "opening_cost": 20}.items() <= summary.as_record(
        instance, solution, "solve"
    ).items()
    labels = [text.get_text() for text in site_map.solution_figure(instance, solution).axes[0].texts]
    assert labels == ["a (7 of 7)", "d (6 of 9)"]


def test_the_command_applies_what_the_instance_carries(solve, monkeypatch):
    instance = Instance.from_points([0, 1, 10, 30], opening_costs=5, open_sites=[0], facility_names="abcd")
    monkeypatch.setattr(kmlib, "read", lambda *_, **__: instance)
    record = json.loads(solve("line.csv --json --threads 2")[1])
    assert (record["names"], record["cost"], record["opening_cost"]) == (["a", "c", "d"], 16, 15)
    assert json.loads(solve("line.csv -k 2 --keep-open b --json")[1])["names"] == ["a", "b"]
    assert [row["cost"] for row in json.loads(solve("line.csv -k 2..4 --json")[1])["curve"]] == [21, 16, 16]
    assert "cannot take account of open sites" in solve("line.csv -k 2 --algorithm pam")[2]


def test_groups():
    instance = Instance.from_points([0, 1, 2, 10], groups=["x", "x", 7, 7])
    solution = chosen(instance, [2], extra=-3, group_costs={"x": np.float64(3), np.int64(7): 8.0})
    lines = words(summary.as_text(instance, solution, "robust"))
    assert lines.index("7 2 4 8") < lines.index("x 2 1.5 3")
    assert {"Cost: 8 (the worst-off group's)", "Mean distance: 2.75"} <= set(lines)
    assert json.loads(json.dumps(summary.as_record(instance, solution, "robust")))["group_costs"] == {
        "x": 3,
        "7": 8,
    }


def test_a_client_of_no_weight_and_no_route():
    places = np.zeros((2, 2))
    instance = Instance(
        [[2, 1], [np.inf, 0]], [1, 0], client_points=places, facility_points=places, crs="OGC:CRS84"
    )
    solution = Solution(np.array([0]), np.array([0, 0]), 2.0)
    assert summary.as_record(instance, solution, "solve")["mean_distance"] == 2
    assert features(files.assignment_geojson(instance, solution))[1][1]["distance"] is None
    assert features(files.sites_geojson(instance, solution))[0][1]["mean_distance"] == 2


def test_no_output_needs_the_matrix():
    rng = np.random.default_rng(0)
    points = rng.uniform([-20, 170], [-10, 190], (40_000, 2))  # past the size limit of a matrix
    points[:, 1] -= 360 * (points[:, 1] > 180)
    instance = Instance.from_points(points, metric="haversine", capacities=900)
    solution = chosen(instance, range(600))
    rows = list(csv.DictReader(files.assignment_csv(instance, solution).decode().splitlines()))
    assert sum(float(row["distance"]) for row in rows) == pytest.approx(solution.cost)
    assert sum(row["clients"] for row in summary.site_rows(instance, solution)) == len(rows) == 40_000
    assert "600 of 40,000" in summary.as_text(instance, solution, "solve")
    assert "and 596 more" in curve.as_text(instance, [600], [solution], "solve")
    ax, scale = site_map.solution_figure(instance, solution).axes
    assert ax.dataLim.width == pytest.approx(20, abs=0.1) and "capacity" in scale.get_ylabel()


def test_a_tiny_solve_imports_nothing_for_tables_or_pictures(solve):
    program = "import sys; from kmlib.commands.main import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", program, "solve", "line.csv", "-k", "2", "--assignment", "a.csv"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded and not {"pandas", "matplotlib", "sklearn", "tqdm", "pyarrow", "shapely"} & set(
        loaded
    )
