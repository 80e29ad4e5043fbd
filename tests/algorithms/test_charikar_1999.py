from itertools import combinations, product

import numpy as np
import pytest
from fractional import ALL_KINDS, as_relaxation, client_distances, fractional_cases, odd_instances, spread
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import optimum, plain_cost, random_instance, small_cases

import kmlib
from kmlib.algorithms.charikar_1999 import close_half, rounding_steps
from kmlib.algorithms.textbook import textbook_lp

SLACK = 1 + 1e-6


def assert_each_step_of_the_proof(instance, k, y):
    steps = rounding_steps(instance, k, y)
    w, d_av, kept = instance.weights, steps.d_av, steps.kept
    lp_cost, between = w @ d_av, client_distances(instance)

    # Moving the demand costs at most 4 LP, and makes the LP no dearer.
    assert (w * between[kept[steps.home], np.arange(len(w))] <= 4 * w * d_av).all()
    assert steps.demand.sum() == pytest.approx(w.sum())
    assert steps.demand @ d_av[kept] <= lp_cost * SLACK
    for a, b in combinations(kept, 2):
        assert between[a, b] > 4 * max(d_av[a], d_av[b])

    # Moving each y to its nearest kept client leaves all at least half open, at twice the cost at most.
    gathered = np.minimum(1, np.bincount(instance.distances[kept].argmin(axis=0), y, len(kept)))
    assert gathered.min() >= 0.5 - 1e-7
    restricted_cost = steps.detour @ (1 - gathered)
    assert restricted_cost <= 2 * steps.demand @ d_av[kept] + 1e-6

    assert set(steps.half_integral) <= {0.5, 1}
    assert steps.half_integral.sum() == min(k, len(kept))
    half_cost = steps.detour @ (1 - steps.half_integral)
    assert half_cost <= restricted_cost + 1e-6

    assert steps.is_open.sum() == min(k, len(kept))
    assert steps.is_open[steps.half_integral == 1].all()
    assert steps.demand @ between[np.ix_(kept, kept[steps.is_open])].min(axis=1) <= 4 / 3 * half_cost * SLACK

    factor = 6 + 2 / 3 if instance.clients_are_facilities else 8 + 1 / 3
    assert plain_cost(instance, steps.facilities) <= factor * lp_cost * SLACK
    return steps


@settings(max_examples=300)
@given(fractional_cases())
def test_each_step_costs_what_the_proof_allows(case):
    instance, k, lp = case
    assert_each_step_of_the_proof(instance, k, lp.y)


@pytest.mark.parametrize("seed", range(10))
def test_the_proof_holds_where_many_are_half_open(seed):
    rng = np.random.default_rng(seed)
    instance = kmlib.Instance.from_points(rng.random((40, 3)), weights=rng.exponential(size=40))
    steps = assert_each_step_of_the_proof(instance, 32, np.full(40, 0.8))
    assert (steps.half_integral == 0.5).sum() >= 8


@settings(max_examples=300)
@given(st.integers(1, 5), st.integers(0, 3), st.integers(0, 10**6))
def test_closing_half_is_optimal_and_within_four_thirds(h, n_whole, seed):
    rng, n = np.random.default_rng(seed), 2 * h + n_whole
    neighbour = np.array([1, *(rng.integers(j) for j in range(1, n))])
    is_half, detour = rng.permutation(np.arange(n) < 2 * h), rng.choice([0.0, 1.0, 1.0, 7.0], n)
    allowed = [
        list(c) for c in combinations(np.flatnonzero(is_half), h) if not set(c) & set(neighbour[list(c)])
    ]
    closed = np.flatnonzero(close_half(is_half, neighbour, detour)).tolist()
    assert closed in allowed
    assert detour[closed].sum() == min(detour[c].sum() for c in allowed)
    assert 3 * detour[closed].sum() <= 2 * detour[is_half].sum()


def test_four_thirds_is_tight_on_a_star():
    detour = np.array([0.0, 1, 1, 1])
    assert detour[close_half(np.ones(4, dtype=bool), np.array([1, 0, 0, 0]), detour)].sum() == 2


@given(small_cases())
def test_lp_then_optimum_then_cost_then_guarantee(case):
    instance, k = case
    lp, solution = textbook_lp(instance, k), kmlib.charikar_1999(instance, k)
    assert solution.lower_bound == pytest.approx(lp.value, abs=1e-7)
    assert optimum(instance, k) - 1e-9 <= solution.cost
    assert solution.cost <= (20 / 3 if instance.clients_are_facilities else 25 / 3) * lp.value + 1e-7


@given(fractional_cases(ALL_KINDS))
def test_the_answer_is_the_rounding_filled_up_to_k(case):
    instance, k, lp = case
    solution, rounded = (
        kmlib.charikar_1999(instance, k, relaxation=lp),
        set(rounding_steps(instance, k, lp.y).facilities),
    )
    assert len(solution.facilities) == k
    if not lp.integral:
        assert rounded <= set(solution.facilities)
        assert solution.details["filled"] == k - len(rounded)


def test_the_steps_themselves_keep_an_integral_y_where_clients_are_facilities():
    instance, y = random_instance("points", 12, 12, 0), np.arange(12) % 4 == 0
    assert sorted(rounding_steps(instance, 3, y).facilities) == [0, 4, 8]


def test_a_non_metric_that_would_keep_more_than_2k():
    d = np.full((9, 9), 100.0)
    d[0] = d[:, 0] = d[1] = d[:, 1] = 1
    instance = kmlib.Instance(d * (1 - np.eye(9)), [0, 0] + [1] * 7)
    lp = as_relaxation(instance, [0.5, 0.5] + [0] * 7)
    assert len(rounding_steps(instance, 1, lp.y).kept) == 2
    assert len(kmlib.charikar_1999(instance, 1, relaxation=lp).facilities) == 1


@pytest.mark.parametrize(("name", "k"), list(product(odd_instances(), [1, 3, 7])))
def test_odd_inputs_with_a_fractional_y(name, k):
    instance = odd_instances()[name]
    solution = kmlib.charikar_1999(instance, k, relaxation=spread(instance, k, 0))
    assert len(set(solution.facilities)) == k
    assert solution.cost == pytest.approx(plain_cost(instance, solution.facilities), rel=1e-12, abs=0)
