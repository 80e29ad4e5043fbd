"""`solve` with opening costs, and `cost_curve`, against enumeration."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solving import tuned
from truth import METRIC_KINDS, optimum, plain_cost, random_instance, small_cases

import kmlib
from kmlib.solver.clock import Clock

cases = small_cases((*METRIC_KINDS, "not_metric"), max_facilities=9)


def best_cost(instance, k, opening, kept=()):
    sets = (s for size in range(1, k + 1) for s in combinations(range(instance.n_facilities), size))
    return min(plain_cost(instance, s) + opening[list(s)].sum() for s in sets if set(kept) <= set(s))


@settings(max_examples=500)
@given(cases, st.sampled_from([0, 0.1, 1, 5, 1e3, 1e9]), st.sampled_from(["one", "whole", "real"]), st.data())
def test_the_optimum_is_proven(case, scale, kind, data):
    (instance, k), m = case, case[0].n_facilities
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    opening = {"one": np.ones(m), "whole": rng.integers(0, 4, m), "real": rng.random(m)}[kind] * scale
    kept = data.draw(st.lists(st.integers(0, m - 1), unique=True, max_size=min(k, 2)))
    k = data.draw(st.sampled_from([k, None]))
    found = kmlib.solve(instance, k, opening_costs=scale if kind == "one" else opening, keep_open=kept)
    assert found.optimal and set(kept) <= set(found.facilities) and len(found.facilities) <= (k or m)
    assert found.cost == pytest.approx(best_cost(instance, k or m, opening, kept), rel=2e-10)
    assert found.details["opening_cost"] == pytest.approx(opening[found.facilities].sum())
    assert found.details["connection_cost"] == pytest.approx(plain_cost(instance, found.facilities))


@pytest.mark.parametrize("first_entries", [30, 10**6])
def test_instances_that_need_branching(first_entries, monkeypatch):
    tuned(monkeypatch, first_entries=first_entries, fewest_columns=1)
    for seed in range(12):
        instance, k = random_instance("not_metric", 60, 13, seed), [13, 4][seed % 2]
        opening = np.random.default_rng(seed).uniform(100, 150, 13)
        found = kmlib.solve(instance, k, opening_costs=opening)
        assert found.optimal and found.cost == pytest.approx(best_cost(instance, k, opening))


def test_an_instance_s_own_conditions_are_applied_or_else_warned_of():
    instance = kmlib.Instance([[0, 5, 9], [5, 0, 9]], opening_costs=[7, 6, 1], open_sites=[2])
    assert kmlib.solve(instance).facilities.tolist() == [1, 2]
    assert kmlib.solve(instance, opening_costs=1, keep_open=[]).facilities.tolist() == [0, 1]
    with pytest.warns(UserWarning, match="ignores this instance's open_sites and opening_costs"):
        kmlib.forward_greedy(instance, 1)


@pytest.mark.parametrize(
    ("opening", "message"),
    [([1, 2], "shape"), (-1, "negative"), (np.nan, "NaN"), (1e300, "overflows"), (None, "k must")],
)
def test_bad_opening_costs(opening, message):
    with pytest.raises(kmlib.InputError, match=message):
        kmlib.solve(np.ones((2, 3)), opening_costs=opening)


@given(cases)
def test_a_cost_curve_is_the_optimum_at_each_k(case):
    instance, _ = case
    ks = [*range(instance.n_facilities, 0, -1), 2]
    for k, found in zip(ks, kmlib.cost_curve(instance, ks), strict=True):
        assert found.optimal and len(found.facilities) == k
        assert found.cost == pytest.approx(optimum(instance, k))


def test_a_cost_curve_never_rises_even_with_no_time():
    curve = kmlib.cost_curve(
        random_instance("not_metric", 200, 100, 0), range(1, 40), time_limit=0, keep_open=[7]
    )
    assert (np.diff([found.cost for found in curve]) <= 0).all()
    assert all(7 in found.facilities for found in curve) and curve[5].timed_out


@pytest.mark.parametrize("ks", [[], 3, "2..4", [1, 9], [1.5]])
def test_bad_ks(ks):
    with pytest.raises(kmlib.InputError, match=r"ks? must"):
        kmlib.cost_curve(np.ones((2, 3)), ks)


def test_a_needle_that_the_lp_does_not_lead_to(data_folder, monkeypatch):
    looks = iter(range(30_000))  # at the clock, in place of a time limit
    monkeypatch.setattr(Clock, "late", property(lambda _: next(looks, None) is None))
    assert kmlib.solve(kmlib.read(data_folder / "ufl" / "432GapAS.txt")).cost == 36155
