"""Capacities, opening costs, groups and open sites: from a user's columns on request, and from benchmark files."""

import numpy as np
import pandas as pd
import pytest
from reading import LOUD, warns
from scipy.optimize import Bounds, LinearConstraint, milp

import kmlib

pytestmark = LOUD

ASKED = {"capacity": "capacity", "opening_cost": "fixed cost", "group": "group", "open_sites": "existing"}
FACTS = "demand,capacity,fixed cost,group,existing"
ROWS = ["5,10,100,u,yes", "6,20,200,u,", "7,30,300,u,no", "8,40,400,v,TRUE"]
SQUARE = abs(np.arange(4)[:, None] - np.arange(4))
TABLES = {
    "points": [f"name,x,y,{FACTS}", *(f"{n},{at},0,{ROWS[at]}" for at, n in enumerate("abcd"))],
    "features": [f"name,age,size,{FACTS}", *(f"{n},{at + 20},0,{ROWS[at]}" for at, n in enumerate("abcd"))],
    "matrix": [
        f",a,b,c,d,{FACTS}",
        *(f"{n},{','.join(map(str, SQUARE[at]))},{ROWS[at]}" for at, n in enumerate("abcd")),
    ],
    "long": [
        f"client,site,km,{FACTS}",
        *(
            ",".join(
                [a, b, str(SQUARE[j, i]), *(ROWS[r].split(",")[c] for c, r in enumerate([j, i, i, j, i]))]
            )
            for j, a in enumerate("abcd")
            for i, b in enumerate("abcd")
        ),
    ],
}


@pytest.mark.parametrize("layout", TABLES)
def test_columns_apply_when_asked_for(read, layout):
    instance = read("\n".join(TABLES[layout]), **ASKED, demand="demand")
    assert instance.distances.tolist() == SQUARE.tolist()
    assert instance.weights.tolist() == instance.demands.tolist() == [5, 6, 7, 8]
    assert instance.capacities.tolist() == [10, 20, 30, 40]
    assert instance.opening_costs.tolist() == [100, 200, 300, 400]
    assert (instance.groups, instance.open_sites.tolist()) == (tuple("uuuv"), [0, 3])


@pytest.mark.parametrize("layout", TABLES)
def test_unasked_they_only_warn(read, layout):
    with warns("unused") as caught:
        instance = read("\n".join(TABLES[layout]))
    assert sorted(str(warning.message).split()[-2] for warning in caught) == sorted(ASKED)
    assert instance.capacities is instance.opening_costs is instance.groups is instance.open_sites is None
    assert (instance.n_facilities, instance.weights.tolist()) == (4, [5, 6, 7, 8])


def test_numbers_and_second_tables(read):
    instance = read(
        "x,y,weight,demand / 0,0,1,5 / 3,4,2,6", capacity="1e3", opening_cost=2.5, demand="demand"
    )
    assert (instance.capacities.tolist(), instance.opening_costs.tolist()) == ([1000] * 2, [2.5] * 2)
    assert (instance.weights.tolist(), instance.demands.tolist()) == ([1, 2], [5, 6])
    for text in ("client,S,T / a,1,2 / b,3,4", "client,site,km / a,S,1 / a,T,2 / b,S,3 / b,T,4"):
        instance = read(text, "site,seats / T,9 / S,7", "id,population / b,20 / a,10", capacity="seats")
        assert instance.distances.tolist() == [[4, 3], [2, 1]]
        assert (instance.capacities.tolist(), instance.weights.tolist()) == ([9, 7], [20, 10])
    with warns("'cost' is unused.* opening_cost option"):
        read("x,y / 0,0", "x,y,cost / 1,1,50")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x,y,c / 0,0,5 / 1,1,", {"capacity": "c"}, "row 3, column 'c': the cell is empty"),
        ("x,y / 0,0", {"capacity": "size"}, "no column 'size'"),
        ("x,y / 0,0", {"opening_cost": -1}, "at least 0"),
        (
            "x,y,o / 0,0,1 / 1,1,maybe",
            {"open_sites": "o"},
            "row 3, column 'o': 'maybe' is neither yes nor no",
        ),
        ("client,S,T,c / a,1,2,5 / b,3,4,5", {"capacity": "c"}, "give one with the sites option"),
        ("client,S,T / a,1,2 / b,3,4 / Capacity,9,9", {}, "row 4: 'Capacity' is not a client"),
        ("client,site,km,c / a,S,1,5 / b,S,2,6", {"capacity": "c"}, "conflicting capacities for site 'S'"),
    ],
)
def test_faults(read, text, options, message):
    with pytest.raises(kmlib.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    "text",
    [
        "2 3 / 50 10. / 50 20. / 7 / 1 2 / 8 / 3 4 / 9 / 5 6",
        "2 3 / capacity 10. / capacity 20. / 7 / 1 / 2 / 8 / 3 4 / 9 / 5 6",
        "FILE: two.txt / 2 3 0 / 1 10 1 3 5 / 2 20 2 4 6",
    ],
)
def test_facility_location_files(read, text):
    instance = read(text, file="two")
    assert (instance.distances.tolist(), instance.opening_costs.tolist()) == (
        [[1, 2], [3, 4], [5, 6]],
        [10, 20],
    )
    assert instance.k is instance.capacities is None and instance.weights.max() == 1
    with pytest.raises(kmlib.InputError, match="truncated"):
        read(text[:-2], file="two", format="ufl")


def test_capacitated_files(read):
    several = "2 / 1 9 / 2 1 50 / 1 0 0 5 / 2 9 0 5 / 2 4 / 3 2 11 / 1 0 0 5 / 2 1 1 6 / 3 4 4 7"
    with pytest.raises(kmlib.InputError, match="holds 2 problems; choose one with the problem option"):
        read(several, file="p.txt")
    second = read(several, file="p.txt", problem=2)
    assert (second.k, second.optimum, second.distances[0].tolist()) == (2, 4, [0, 1, 5])
    single = read("3 2 / 0 0 11 5 / 1 1 11 6 / 4 4 11 7", file="s.dat")
    assert single.k == 2 and single.distances[0, 1] == 2**0.5
    for instance in (second, single):
        assert (instance.capacities.tolist(), instance.demands.tolist()) == ([11] * 3, [5, 6, 7])
        assert instance.weights.max() == 1


def test_the_real_files_have_their_published_shapes(data_folder):
    for row in pd.read_csv(data_folder / "expected" / "ufl.csv").itertuples():
        instance = kmlib.read(data_folder / "ufl" / row.file)
        assert (instance.n_facilities, instance.n_clients) == (row.facilities, row.clients)
    for row in pd.read_csv(data_folder / "expected" / "capacitated.csv").itertuples():
        problem = int(row.instance.split("-")[1]) if row.file == "pmedcap1.txt" else None
        if row.n < 3000 or row.k == 600:
            instance = kmlib.read(data_folder / "capacitated" / row.file, problem=problem)
            assert (instance.n_clients, instance.k, instance.optimum) == (row.n, row.k, problem and row.value)


def test_the_textbook_model_gives_cap71_its_published_optimum(data_folder):
    instance = kmlib.read(data_folder / "ufl" / "cap71.txt")
    n, m = instance.distances.shape
    served = LinearConstraint(np.c_[np.zeros((n, m)), np.kron(np.eye(n), np.ones(m))], 1, 1)
    linked = LinearConstraint(np.c_[-np.tile(np.eye(m), (n, 1)), np.eye(n * m)], ub=0)
    costs = np.r_[instance.opening_costs, instance.distances.ravel()]
    found = milp(costs, constraints=[served, linked], integrality=1, bounds=Bounds(0, 1))
    assert found.fun == pytest.approx(932615.75)
