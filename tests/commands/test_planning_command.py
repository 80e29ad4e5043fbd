"""A planner's options of `kmlib solve`, with figures worked out by hand or from the single clients."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import kmlib
from kmlib.answers import comparison, site_map
from kmlib.commands.main import main

# On a line. Far is a long way from the rest.
TOWNS = "name,x,y,demand,side\nA,0,0,1,w\nB,1,0,5,w\nC,3,0,1,w\nD,20,0,3,e\nE,22,0,2,e\nFar,200,0,1,e\n"
ROUTES = "client,site,minutes\np,S,2\nq,S,4\nr,T,9\n"


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("towns.csv").write_text(TOWNS)
    Path("routes.csv").write_text(ROUTES)
    return lambda line: (main(["solve", *line.split()]), *capsys.readouterr())


@pytest.fixture
def record(solve):
    def run(line):
        status, out, err = solve(f"{line} --json")
        assert status == 0, err
        return json.loads(out, parse_constant=pytest.fail)

    return run


def test_a_baseline_stands_beside_the_plan(record, solve):
    found = record("towns.csv --baseline A E Far --within 1,2")
    assert (found["names"], found["cost"], found["baseline"]["cost"]) == (["B", "D", "Far"], 7, 14)
    assert found["within"] == pytest.approx({"1": 10 / 13, "2": 1})
    assert found["baseline"]["within"] == pytest.approx({"1": 9 / 13, "2": 12 / 13})
    figures = ("mean_distance", "median_distance", "p90_distance", "farthest")
    assert [found["baseline"][name] for name in figures] == pytest.approx([14 / 13, 1, 2, 3])
    assert {name: each["weight"] for name, each in found["changes"].items()} == {
        "gain": 9,
        "lose": 3,
        "same": 1,
    }
    text = " ".join(solve("towns.csv --baseline A,E,Far")[1].split())
    assert "cost 14 7" in text and "Saves: 7 (50%)" in text and "Closes: A, E" in text


@pytest.mark.parametrize("seed", range(20))
def test_the_figures_are_those_of_single_clients(seed):
    rng = np.random.default_rng(seed)
    d = rng.integers(0, 12, (15, 5))
    weights = rng.integers(0, 4, 15)
    instance = kmlib.Instance(d, weights, metric="precomputed")
    plan, today = (kmlib.evaluate(instance, sites, penalty=7) for sites in ([0, 1], [1, 4]))
    new, old = (
        np.where(each <= 7, each, np.inf).repeat(weights) for each in (d[:, :2].min(1), d[:, [1, 4]].min(1))
    )
    served = new[new < np.inf]
    quantiles = np.quantile(served, [0.5, 0.9, 1], method="inverted_cdf")
    assert list(comparison.distance_figures(instance, plan).values()) == pytest.approx(
        [served.mean(), *quantiles]
    )
    assert comparison.shares_within(instance, plan, [3, 9]) == pytest.approx(
        [np.mean(new <= 3), np.mean(new <= 9)]
    )
    changes = comparison.changes(instance, plan, today)
    assert [each["weight"] for each in changes.values()] == [sum(new < old), sum(new > old), sum(new == old)]


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ("--max-distance 3", 14 + 178),  # its long trip counts at its length
        ("--max-distance 2 --penalty 10", 31),
        ("--opening-cost 2", 14 + 178 + 4),
        ("--capacity 7", 14 + 178),
        ("--capacity 5 --penalty 50", 5 + 6 + 3 * 50),
        ("--capacity 6", 14 + 178),  # which is too little, so it is ignored
        ("--group side", 6 + 178),
        ("--algorithm pam", 14 + 178),
    ],
)
def test_the_baseline_is_costed_by_the_plans_rules_where_it_can_be(options, cost, record):
    assert record(f"towns.csv -k 3 --baseline A E {options}")["baseline"]["cost"] == cost


def test_a_baseline_without_a_route_for_everyone(record, solve):
    baseline = record("routes.csv -k 2 --missing inf --baseline S")["baseline"]
    assert (baseline["cost"], baseline["unserved"], baseline["mean_distance"]) == (None, ["r"], 3)
    assert "nan" not in solve("routes.csv -k 2 --missing inf --baseline S")[1]


def test_the_unserved_are_listed_and_left_out_of_the_mean(record, solve):
    found = record("towns.csv -k 2 --penalty 30 --assignment out.csv --table sites.csv --map map.png")
    assert (found["names"], found["unserved"], found["cost"]) == (["B", "D"], ["Far"], 37)
    assert (found["mean_distance"], found["loads"], found["penalty_cost"]) == (7 / 12, [7, 5], 30)
    with open("out.csv") as file:
        assert list(csv.reader(file))[-1] == ["Far", "", "", "1.0", "-1"]
    with open("sites.csv") as file:
        assert [(row["clients"], row["farthest"]) for row in csv.DictReader(file)] == [
            ("3", "2.0"),
            ("2", "2.0"),
        ]
    assert "1 client, of weight 1: Far" in solve("towns.csv -k 2 --penalty 30")[1]


def test_the_unserved_have_no_site_in_geojson(solve):
    Path("earth.csv").write_text("name,lat,lon\na,52,5\nb,52,5.1\nc,10,10\n")
    assert solve("earth.csv -k 1 --penalty 50 --assignment out.geojson")[0] == 0
    last = json.loads(Path("out.geojson").read_text())["features"][-1]["properties"]
    assert [last[name] for name in ("site", "distance", "site_lon", "site_index")] == [None, None, None, -1]


@pytest.mark.parametrize("options", ["", "--algorithm pam", "--capacity 3", "--map map.png"])
def test_a_missing_route_is_not_a_trip(options, record):
    found = record(f"routes.csv -k 1 --missing 1000000 {options}")
    assert (found["cost"], found["unserved"], found["mean_distance"]) == (1_000_006, ["r"], 3)


def test_a_missing_distance_below_real_ones_is_a_trip(record):
    assert record("routes.csv -k 1 --missing 5")["unserved"] == []


def test_the_map_marks_the_unserved_and_the_baseline():
    instance = kmlib.Instance.from_points([[0, 0], [1, 0], [9, 9]], [[0, 1], [5, 5]])
    for penalty, crosses in ((3, [[9, 9]]), (0, [[0, 0], [1, 0], [9, 9]])):
        plan = kmlib.evaluate(instance, [0], penalty=penalty)
        lines = site_map.solution_figure(instance, plan, kmlib.evaluate(instance, [1])).axes[0].lines
        assert {line.get_marker(): line.get_xydata().tolist() for line in lines} == {
            "x": crosses,
            "o": [[5, 5]],
        }


@pytest.mark.parametrize("metric", [None, "haversine"])
def test_the_map_shows_the_roads_without_widening_its_view(metric):
    nodes = np.array([[52, 5], [52.1, 5.2], [60, 20]])
    roads = nodes[[[0, 1], [1, 2]]]
    places = {"client_points": nodes[:2], "facility_points": nodes[:2]}
    instance = kmlib.Instance(1 - np.eye(2), **places, roads=roads, metric=metric or "precomputed")
    figure = site_map.solution_figure(instance, kmlib.evaluate(instance, [0]))
    (ax,) = figure.axes
    drawn = ax.lines[0].get_xydata().reshape(2, 3, 2)[:, :2]
    assert (drawn == (roads[..., ::-1] if metric else roads)).all()
    assert max(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())) < 1


def test_alternatives_and_how_often_each_site_appears(record, solve):
    found = record("towns.csv -k 3 --alternatives 3 --exclude A")
    sets = [("".join(each["names"]), each["cost"], each["optimal"]) for each in found["alternatives"]]
    assert sets == [("BDFar", 7, True), ("BEFar", 9, True), ("CDFar", 17, True)]
    assert {each["site"]: each["sets"] for each in found["appearances"]} == {
        "Far": 3,
        "B": 2,
        "D": 2,
        "C": 1,
        "E": 1,
    }
    assert "in 3 of 3  Far" in solve("towns.csv -k 3 --alternatives 3")[1]


def test_the_curve_takes_the_options(record, solve):
    curve = record("towns.csv -k 1..3 --max-distance 2 --within 1")["curve"]
    assert [(each["k"], each["cost"], each["within"]) for each in curve] == [(3, 7, {"1": 10 / 13})]
    assert solve("towns.csv -k 1..3 --penalty 30 --within 5 --table curve.csv")[0] == 0
    with open("curve.csv") as file:
        assert [row["unserved"] for row in csv.DictReader(file)] == ["1", "1", "0"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-k 2 --baseline Z", "--baseline: no site is named 'Z'"),
        ("-k 2 --exclude Z", "--exclude: no site is named 'Z'"),
        ("-k 2 --exclude A --keep-open A", "'A' is both kept open and excluded"),
        ("-k 2 --penalty -1", "--penalty must be"),
        ("-k 2 --max-distance 3", "proven impossible"),
        ("-k 2 --max-distance 3 --exclude Far", "client 'Far' to any site"),
        ("-k 1 --alternatives 7", "only 6"),
        ("-k 1 --alternatives 0", "--alternatives must be"),
        ("-k 1..2 --alternatives 2", "--alternatives needs one k"),
        ("-k 1..2 --baseline A", "--baseline needs one k"),
        ("-k 2 --penalty 3 --algorithm pam", "--penalty does not apply to pam"),
        ("-k 2 --alternatives 3 --group side", "--alternatives cannot be combined with --group"),
    ],
)
def test_bad_input_names_its_cause(options, cause, solve):
    status, _, err = solve(f"towns.csv {options}")
    assert status == 2 and cause in err
