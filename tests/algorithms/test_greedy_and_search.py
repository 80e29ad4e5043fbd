"""Greedy, local search and brute force against the paper's pseudocode, written plainly."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from truth import METRIC_KINDS, optimum, plain_cost, random_instance, small_cases

import kmlib
from kmlib.algorithms.textbook import textbook_ip, textbook_lp
from kmlib.report import paper

ALL_KINDS = (*METRIC_KINDS, "not_metric")


def first_best(options, cost):
    costs = [cost(option) for option in options]
    return next(
        option for option, value in zip(options, costs, strict=True) if value <= min(costs) * (1 + 1e-13)
    )


def plain_forward(instance, k, order):
    opened = set()
    while len(opened) < k:
        options = [opened | {i} for i in order if i not in opened]
        opened = first_best(options, lambda option: plain_cost(instance, option))
    return sorted(opened)


def neighbours(instance, opened, swaps):
    closed = sorted(set(range(instance.n_facilities)) - set(opened))
    for size in range(1, swaps + 1):
        for entering in combinations(closed, size):
            for leaving in combinations(opened, size):
                yield set(opened) - set(leaving) | set(entering)


@given(small_cases(ALL_KINDS))
def test_forward_greedy_is_algorithm_1(case):
    instance, k = case
    order = range(instance.n_facilities)
    assert kmlib.forward_greedy(instance, k).facilities.tolist() == plain_forward(instance, k, order)
    assert kmlib.forward_greedy(instance, k, ties="last").facilities.tolist() == plain_forward(
        instance, k, order[::-1]
    )


@given(small_cases(ALL_KINDS))
def test_reverse_greedy_is_algorithm_2(case):
    instance, k = case
    opened = set(range(instance.n_facilities))
    while len(opened) > k:
        opened = first_best(
            [opened - {i} for i in sorted(opened)], lambda option: plain_cost(instance, option)
        )
    assert kmlib.reverse_greedy(instance, k).facilities.tolist() == sorted(opened)


def test_greedy_resumes_across_kernel_calls():
    instance = random_instance("not_metric", 700, 300, seed=1)
    d, opened = instance.distances, list(range(300))
    while len(opened) > 20:
        nearest = np.sort(d[:, opened], axis=1)
        opened.pop(
            np.bincount(d[:, opened].argmin(axis=1), nearest[:, 1] - nearest[:, 0], len(opened)).argmin()
        )
    assert kmlib.reverse_greedy(instance, 20).facilities.tolist() == opened
    opened, paid = [], np.full(700, np.inf)
    while len(opened) < 265:
        opened.append(np.minimum(d, paid[:, None]).sum(axis=0).argmin())
        paid = np.minimum(paid, d[:, opened[-1]])
    assert kmlib.forward_greedy(instance, 265).facilities.tolist() == sorted(opened)


@given(small_cases(("sites", "not_metric"), max_clients=40))
def test_pam_takes_the_best_swap_each_time(case):
    instance, k = case
    opened, moves = set(range(k)), 0
    while True:
        options = sorted((plain_cost(instance, s), sorted(s)) for s in neighbours(instance, opened, 1))
        if not options or options[0][0] >= plain_cost(instance, opened):
            break
        if len(options) > 1 and options[1][0] == options[0][0]:
            return  # a tie: the paths may part
        opened, moves = set(options[0][1]), moves + 1
    found = kmlib.local_search(instance, k, start=range(k))
    assert (found.facilities.tolist(), found.details["moves"]) == (sorted(opened), moves)


@given(small_cases(ALL_KINDS, max_clients=40, max_facilities=14), st.sampled_from([1, 2]), st.booleans())
def test_local_search_leaves_no_improving_swap(case, swaps, from_greedy):
    instance, k = case
    found = kmlib.local_search(instance, k, swaps=swaps, start=None if from_greedy else range(k))
    assert not found.timed_out
    for other in neighbours(instance, found.facilities.tolist(), swaps):
        assert plain_cost(instance, other) >= found.cost * (1 - 1e-12)


@pytest.mark.parametrize("kind", ["sites", "not_metric", "forbidden"])
def test_double_swaps_escape_where_single_ones_stop(kind):
    escaped = 0
    for seed in range(40):
        instance = random_instance(kind.replace("forbidden", "not_metric"), 40, 16, seed)
        if kind == "forbidden":  # huge entries leave rounding noise in running sums
            instance = kmlib.Instance(np.where(instance.distances > 70, 1e15, instance.distances / 1000))
        k = 2 + seed % 5
        single, double = (kmlib.local_search(instance, k, swaps=swaps) for swaps in (1, 2))
        escaped += double.cost < single.cost
        best_neighbour = min(
            plain_cost(instance, s) for s in neighbours(instance, double.facilities.tolist(), 2)
        )
        assert best_neighbour >= double.cost * (1 - 1e-12)
    assert escaped


@given(small_cases(), st.sampled_from([1, 2]))
def test_local_search_meets_its_guarantee(case, swaps):
    instance, k = case
    assert kmlib.local_search(instance, k, swaps=swaps, start=range(k)).cost <= (3 + 2 / swaps) * optimum(
        instance, k
    )


@given(small_cases())
def test_reverse_greedy_meets_its_guarantee(case):
    instance, k = case
    harmonic = sum(1 / t for t in range(1, instance.n_facilities - k + 1))
    assert kmlib.reverse_greedy(instance, k).cost <= (1 + 2 * harmonic) * optimum(instance, k) + 1e-12


def test_local_search_out_of_time_returns_its_start():
    instance = random_instance("points", 30, 30, seed=0)
    found = kmlib.local_search(instance, 3, start=[5, 1, 2], time_limit=0)
    assert found.timed_out
    assert found.facilities.tolist() == [1, 2, 5]


@given(small_cases(ALL_KINDS))
def test_brute_force_and_the_textbook_models_agree_with_enumeration(case):
    instance, k = case
    best = optimum(instance, k)
    for exact in (kmlib.brute_force, textbook_ip):
        assert exact(instance, k).cost == pytest.approx(best)
    assert kmlib.brute_force(instance, k).optimal
    assert textbook_lp(instance, k).value <= best + 1e-9


def test_brute_force_resumes_across_kernel_calls(monkeypatch):
    monkeypatch.setitem(kmlib.brute_force.__globals__, "_WORK_PER_CALL", 100)
    instance = random_instance("sites", 20, 12, seed=3)
    assert kmlib.brute_force(instance, 5).cost == pytest.approx(optimum(instance, 5))


def test_both_greedy_columns_of_table_8(data_folder):
    table = paper.table(8)[["forward_greedy", "reverse_greedy"]].to_numpy()
    assert len(table) == 37
    for number, (forward, reverse) in enumerate(table, 1):
        instance = kmlib.orlib(number)
        ours = [
            kmlib.forward_greedy(instance, instance.k, ties="last"),
            kmlib.reverse_greedy(instance, instance.k),
        ]
        gaps = [100 * (found.cost / instance.optimum - 1) for found in ours]
        assert gaps == pytest.approx([forward, reverse], abs=1e-4), number
