"""Opening costs, capacities, groups and open sites, from a file to the command's outputs, against enumeration."""

import csv
import json
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest

from kmlib.commands.main import main

COLUMNS = {
    "name": ["Ash", "Birch", "Cedar", "Elm", "Fir"],
    "lat": [0] * 5,
    "lon": [0, 1, 2, 4, 9],
    "weight": [4, 1, 2, 5, 1],
    "price": [100, 700, 80, 900, 200],
    "room": [5, 6, 7, 6, 9],
    "pallets": [3, 3, 2, 3, 1],
    "region": ["$w$", "$w$", "$w$", "$w$", "=east"],
    "built": ["no", "yes", "no", "no", "no"],
}
LON, WEIGHT, PRICE, ROOM, PALLETS = (
    np.array(COLUMNS[c]) for c in ("lon", "weight", "price", "room", "pallets")
)
COSTS = WEIGHT[:, None] * np.radians(abs(LON[:, None] - LON)) * 6371.0088


@pytest.fixture(params=["towns.csv", "towns.geojson"])
def solve(request, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = [dict(zip(COLUMNS, row, strict=True)) for row in zip(*COLUMNS.values(), strict=True)]
    Path("towns.csv").write_text("\n".join(",".join(map(str, r)) for r in [COLUMNS, *map(dict.values, rows)]))
    places = [{"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]} for row in rows]
    features = [
        {"type": "Feature", "geometry": p, "properties": r} for p, r in zip(places, rows, strict=True)
    ]
    Path("towns.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return lambda line: (
        main(["solve", request.param, "--weight", "weight", *line.split()]),
        *capsys.readouterr(),
    )


def least(k=5, price=0, room=np.inf, need=WEIGHT, kept=()):
    return min(
        COSTS[range(5), to].sum() + (price * np.ones(5))[sorted({*to, *kept})].sum()
        for to in product(range(5), repeat=5)
        if len({*to, *kept}) <= k and (np.bincount(to, need, 5) <= room).all()
    )


def read_csv(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("--opening-cost price", {"price": PRICE}),
        ("--opening-cost 150 -k 2", {"price": 150, "k": 2}),
        ("--capacity 7 -k 2", {"room": 7, "k": 2}),
        ("--capacity room --demand pallets -k 2", {"room": ROOM, "need": PALLETS, "k": 2}),
        (
            "--capacity room --opening-cost price --open-sites built",
            {"room": ROOM, "price": PRICE, "kept": [1]},
        ),
        ("--opening-cost price --open-sites built --keep-open Fir", {"price": PRICE, "kept": [1, 4]}),
    ],
)
def test_the_optimum_and_its_loads(solve, line, problem):
    record = json.loads(solve(f"{line} --json --table sites.csv --assignment clients.csv")[1])
    assert record["cost"] == pytest.approx(least(**problem)) and record["optimal"]
    to = [int(row["site_index"]) for row in read_csv("clients.csv")]
    loads = np.bincount(to, problem.get("need", WEIGHT), 5)
    assert (loads <= problem.get("room", np.inf)).all()
    assert record["loads"] == loads[record["facilities"]].tolist()
    assert record["loads"] == [float(row["load"]) for row in read_csv("sites.csv")]


def test_several_k_under_capacities(solve):
    curve = json.loads(solve("--capacity 7 -k 2..4 --json")[1])["curve"]
    assert [row["cost"] for row in curve] == pytest.approx([least(k, room=7) for k in (2, 3, 4)])


def test_groups(solve):
    paid = [COSTS[:, sites].min(axis=1) for sites in combinations(range(5), 2)]
    best = min(([each[:4].sum(), each[4]] for each in paid), key=max)
    record = json.loads(solve("--group region -k 2 --json --assignment a.csv --map map.svg")[1])
    assert record["cost"] == pytest.approx(max(best)) and record["optimal"]
    assert record["group_costs"] == pytest.approx({"$w$": best[0], "=east": best[1]})
    assert [row["group"] for row in read_csv("a.csv")] == ["$w$"] * 4 + ["'=east"]
    assert "The worst-off group, " in Path("map.svg").read_text()
    assert "worst off first" in solve("--group region --demand pallets -k 2 --assignment a.geojson")[1]
    last = json.loads(Path("a.geojson").read_text())["features"][-1]["properties"]
    assert (last["group"], last["demand"]) == ("=east", 1)


def test_demands_without_capacities_get_a_warning(solve):
    _, out, errors = solve("--demand pallets -k 2 --json")
    assert json.loads(out)["cost"] == pytest.approx(least(2)) and "warning: without --capacity" in errors


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--group region --capacity 9 -k 2", "cannot be combined with capacities"),
        ("--group region --opening-cost 9 -k 2", "cannot be combined with opening costs"),
        ("--group region", "say how many"),
        ("--capacity 9", "say how many"),
        ("--capacity 6 -k 2", "13"),
        ("--capacity 9 -k 2 --algorithm pam", "cannot take account of capacities"),
        ("--open-sites built --keep-open Fir -k 1..3", "must be at least 2"),
    ],
)
def test_what_cannot_be_done(solve, line, message):
    status, _, errors = solve(line)
    assert status == 2 and message in errors.splitlines()[-1]
