"""The steps of Li and Svensson's proof, on bipoints made for the purpose and on those that JMS finds."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from truth import METRIC_KINDS, optimum, plain_cost, random_instance, small_cases

import kmlib
from kmlib.algorithms.bipoint import Bipoint, Trial
from kmlib.algorithms.li_svensson import (
    EPSILON,
    close_greedily,
    make_stars,
    pseudo_solution,
    round_by_groups,
    round_by_knapsack,
)


def random_bipoint(kind, seed, k, sizes=(12, 40)):
    instance, rng = random_instance(kind, 60, 60, seed, weighted=True), np.random.default_rng(seed)
    chosen = (rng.choice(60, size, replace=False) for size in sizes)
    return instance, Bipoint(*(Trial(1.0, some, plain_cost(instance, some)) for some in chosen), k)


bipoints = st.builds(random_bipoint, st.sampled_from(METRIC_KINDS), st.integers(0, 999), st.integers(13, 39))


@given(bipoints)
def test_stars_share_out_the_leaves_and_give_every_client_a_way_round(case):
    instance, bipoint = case
    stars, d = make_stars(instance, bipoint), instance.distances
    assert sorted(np.concatenate(list(stars.values()))) == sorted(bipoint.many.facilities)
    d1 = d[:, bipoint.few.facilities].min(axis=1)
    for centre, leaves in stars.items():
        assert (d[:, [centre]] <= d1[:, None] + 2 * d[:, leaves] + 1e-12).all()


@given(bipoints)
def test_knapsack_opens_two_extra_at_most_and_meets_its_cost(case):
    instance, bipoint = case
    opened, a = round_by_knapsack(instance, bipoint, make_stars(instance, bipoint)), bipoint.a
    assert len(opened) <= bipoint.k + 2
    assert plain_cost(instance, opened) <= a * bipoint.few.cost + (1 + a) * bipoint.many.cost + 1e-9


@pytest.mark.parametrize("a", [0.2, 0.5, 0.7])
def test_groups_open_few_extra_and_each_facility_at_its_rate(a):
    sizes, eta = [0] * 5 + [1] * 20 + [2] * 30 + [3] * 25 + [5] * 2 + [60, 90], 0.5
    first_leaves = len(sizes) + np.cumsum([0, *sizes])
    stars = {centre: first_leaves[centre] + np.arange(size) for centre, size in enumerate(sizes)}
    rng, is_open = np.random.default_rng(0), np.zeros((500, first_leaves[-1]), dtype=bool)
    for draw in is_open:
        draw[round_by_groups(stars, a, eta, rng)] = True
    k = a * len(sizes) + (1 - a) * sum(sizes)
    assert k < is_open.sum(axis=1).max() <= k + 3 * 5  # five sizes of small star
    for centre, leaves in stars.items():
        assert (is_open[:, centre] | is_open[:, leaves].all(axis=1)).all()
        assert is_open[:, centre].mean() >= a - 0.07
        if len(leaves):
            assert is_open[:, leaves].mean() == pytest.approx(1 - a, abs=0.07)


@pytest.mark.parametrize("kind", METRIC_KINDS)
@pytest.mark.parametrize("k", [14, 21, 26, 33, 38])
def test_expected_cost_of_the_pseudo_solution(kind, k):
    instance, bipoint = random_bipoint(kind, k, k)
    rng, stars, a = np.random.default_rng(0), make_stars(instance, bipoint), bipoint.a
    by_groups = np.mean([plain_cost(instance, round_by_groups(stars, a, 0.04, rng)) for _ in range(30)])
    assert by_groups <= 1.04 * (a * bipoint.few.cost + (1 - a) * (1 + 2 * a) * bipoint.many.cost)
    draws = [pseudo_solution(instance, bipoint, rng) for _ in range(30)]
    assert max(map(len, draws)) <= k + 3 * len({len(leaves) for leaves in stars.values()})
    factor = (1 + math.sqrt(3) + EPSILON) / 2
    assert np.mean([plain_cost(instance, draw) for draw in draws]) <= factor * bipoint.cost


@given(small_cases(), st.integers(0, 4))
def test_closing_is_greedy_and_costs_a_harmonic_sum_at_most(case, extra):
    instance, k = case
    start = np.arange(min(k + extra, instance.n_facilities))
    opened = start
    while len(opened) > k:
        cheapest = min(plain_cost(instance, set(opened) - {i}) for i in opened)
        opened = close_greedily(instance, opened, len(opened) - 1)
        assert plain_cost(instance, opened) == pytest.approx(cheapest)
    assert (close_greedily(instance, start, k) == opened).all()
    harmonic = sum(1 / c for c in range(1, len(start) - k + 1))
    allowed = plain_cost(instance, start) + 2 * harmonic * optimum(instance, k)
    assert plain_cost(instance, opened) <= allowed + 1e-9


def test_details_show_the_pseudo_solution():
    signs = set()
    for seed in range(40):
        instance = random_instance("graph", 40, 40, seed)
        for k in (5, 10, 20):
            solution, plain = kmlib.li_svensson(instance, k), kmlib.jms(instance, k)
            extra, pseudo_cost = solution.details["pseudo_size"] - k, solution.details["pseudo_cost"]
            assert (solution.cost - pseudo_cost) * extra >= 0
            assert extra or solution.cost == pseudo_cost
            assert solution.details["rounded"] or (solution.facilities == plain.facilities).all()
            signs.add(np.sign(extra))
    assert signs == {-1, 0, 1}
