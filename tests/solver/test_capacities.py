"""`solve` under capacities, against enumeration and the textbook model."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from variant_truth import awkward_instances, capacitated_optimum, paid, stop_after, towns

import kmlib
from kmlib.solver.capacitated import start, tree
from kmlib.solver.capacitated.anneal import Annealer
from kmlib.solver.textbook import textbook


def check_answer(found, instance, k, kept, opening, capacities, demands):
    assert set(kept) | set(found.assignment) <= set(found.facilities)
    assert len(found.facilities) == k if opening is None else len(found.facilities) <= k
    loads = np.bincount(found.assignment, demands, instance.n_facilities)
    assert (loads <= capacities * (1 + 2e-14)).all()
    assert np.isfinite(instance.distances_to(found.assignment)[demands > 0]).all()
    spent = 0 if opening is None else opening[found.facilities].sum()
    assert found.cost == pytest.approx(paid(instance, found.assignment).sum() + spent, rel=1e-12, abs=0)
    assert found.details.get("opening_cost", 0) == spent


@settings(max_examples=300)
@given(awkward_instances(max_clients=6, max_sites=4))
def test_the_optimum_is_proven_or_else_that_there_is_none(case):
    instance, k, kept, rng = case
    n, m = instance.distances.shape
    demands = [instance.weights, rng.integers(0, 5, n), rng.integers(1, 9, n) / 10, rng.random(n)][
        rng.integers(4)
    ]
    exact = np.bincount(rng.choice(rng.permutation(m)[:k], n), demands, m)
    even = np.full(m, demands.sum() / k * rng.uniform(1, 1.6))
    capacities = [exact, np.maximum(exact, even * rng.random(m)), even, 2 * even * rng.random(m)][
        rng.integers(4)
    ]
    opening = [None, None, rng.integers(0, 3, m), rng.random(m) * instance.source.largest][rng.integers(4)]
    best = capacitated_optimum(
        instance, k, kept, np.zeros(m) if opening is None else opening, capacities, demands
    )
    given_k = None if opening is not None and k == m else k
    options = {"keep_open": kept, "opening_costs": opening, "capacities": capacities, "demands": demands}
    if best == np.inf:
        with pytest.raises(kmlib.InputError, match=r"(?<!not )proven impossible"):
            kmlib.solve(instance, given_k, time_limit=20, **options)
        return
    found = kmlib.solve(instance, given_k, time_limit=20, **options)
    check_answer(found, instance, k, kept, opening, capacities, demands)
    assert found.optimal and found.cost == pytest.approx(best, rel=2e-10, abs=0)


@cache
def crowded_towns(seed):
    """Distances, the other arguments of `solve`, and the optimum by the textbook model."""
    d, _, rng = towns(seed, 30, 12, 3)
    d[rng.random(d.shape) < 0.1 * (seed % 5 == 0)] = np.inf
    demands = rng.integers(1, [2, 10, 100][seed % 3], 30).astype(float)
    capacities = np.ceil(demands.sum() / 4 * rng.uniform(1.05, 1.3, 12))
    opening = rng.integers(0, 60, 12) * float(seed % 4 > 1)
    theirs = textbook(d, 4, opening=opening, capacities=capacities, demands=demands)
    assert theirs.proven
    best = d[range(30), theirs.assignment].sum() + opening[np.unique(theirs.assignment)].sum()
    return (
        d,
        {"capacities": capacities, "demands": demands, "opening_costs": opening if opening.any() else None},
        best,
    )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("worth_an_lp", [0, np.inf])
def test_it_agrees_with_the_textbook_model(seed, worth_an_lp, monkeypatch):
    monkeypatch.setattr(start, "_WORTH_AN_LP", worth_an_lp)
    d, options, best = crowded_towns(seed)
    found = kmlib.solve(d, 4, **options)
    check_answer(
        found, kmlib.Instance(d), 4, [], options["opening_costs"], options["capacities"], options["demands"]
    )
    assert found.optimal and found.cost == pytest.approx(best)


def test_the_tree_alone_finds_the_optimum(monkeypatch):
    """Annealing finds that of a small instance at once, after which no faulty proof could do harm."""
    run, learn, splits = Annealer.run, tree.Regions.update_pseudo_costs, []
    monkeypatch.setattr(
        Annealer, "run", lambda own, *a, **b: own.incumbent.cost < np.inf or run(own, *a, **b)
    )
    monkeypatch.setattr(tree.Regions, "update_pseudo_costs", lambda *given: splits.append(learn(*given)))
    for d, options, best in map(crowded_towns, range(12)):
        found = kmlib.solve(d, 4, **options)
        assert found.optimal and found.cost == pytest.approx(best)
    assert len(splits) > 10


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("looks", [0, 30, 300, 1000, 1800])
def test_a_search_that_is_cut_short_fits_and_has_a_valid_bound(seed, looks, monkeypatch):
    d, options, best = crowded_towns(seed)
    stop_after(monkeypatch, looks)
    found = kmlib.solve(d, 4, **options)
    check_answer(
        found, kmlib.Instance(d), 4, [], options["opening_costs"], options["capacities"], options["demands"]
    )
    assert found.lower_bound - 1e-9 <= best <= found.cost + 1e-9
    assert found.timed_out != found.optimal and (looks or found.timed_out)


@pytest.mark.parametrize(("problem", "optimum"), [(1, 713), (8, 820), (10, 829)])
def test_published_optima_are_proven(data_folder, problem, optimum):
    instance = kmlib.read(data_folder / "capacitated" / "pmedcap1.txt", problem=problem)
    found = kmlib.solve(instance, instance.k, time_limit=None)
    assert found.optimal and found.cost == optimum


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"capacities": 1}, "demands total 3, and k = 2 sites can hold at most 2"),
        ({"capacities": 3, "demands": [4, 1, 1]}, "no site within reach has room for client 0"),
        ({"capacities": 8, "demands": [5, 5, 6]}, "total 16.*whole clients cannot be fitted"),
        ({"capacities": [1, 2, 2], "demands": [2, 1, 1], "keep_open": [0]}, "kept open, can hold at most 3"),
        ({"capacities": -1}, "capacities"),
        ({"capacities": [2, 2]}, "capacities"),
        ({"capacities": 2, "demands": [1, np.nan, 1]}, "demands"),
        ({"demands": [1, 1, 1]}, "none are given"),
    ],
)
def test_what_cannot_fit_is_explained(options, cause):
    with pytest.raises(kmlib.InputError, match=cause):
        kmlib.solve(1 - np.eye(3), 2, **options)
