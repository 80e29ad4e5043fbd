"""The solver's kernels against plain numpy."""

import subprocess
import sys
from itertools import combinations
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from solving import problem_of
from truth import METRIC_KINDS, small_cases

import kmlib
from kmlib.algorithms.textbook import textbook_lp
from kmlib.runtime.threads import ONE_THREAD, ThreadPool
from kmlib.solver.bound import lagrangian_bound
from kmlib.solver.clock import Clock
from kmlib.solver.median import primal_dual
from kmlib.solver.median.core import Core
from kmlib.solver.median.fractional import fractional_cost
from kmlib.solver.median.heuristics import _tabu_walk
from kmlib.solver.median.primal_dual import Multipliers, take_steps
from kmlib.solver.median.simplex import solve_by_simplex
from kmlib.solver.median.swaps import SwapCosts, swap_search

cases = small_cases((*METRIC_KINDS, "not_metric"), max_clients=30, max_facilities=25)
seeds = st.integers(0, 1000)


def costs(instance):
    d = instance.distances
    return instance.weights[:, None] * (d - d.min(axis=1, keepdims=True))


def whole_core(problem):
    return Core(problem, np.arange(len(problem.usable)), problem.ceiling, ONE_THREAD)


@given(cases, seeds)
def test_a_core_costs_and_prices_its_columns(case, seed):
    (instance, k), rng = case, np.random.default_rng(seed)
    chosen, c = np.sort(rng.permutation(instance.n_facilities)[:k]), costs(instance)
    core = Core(problem_of(instance, k), chosen, c[:, 0] * rng.choice([0, 1, 2], len(c)), ONE_THREAD)
    opened = rng.permutation(k)[: 1 + k // 3]
    assert core.cost(opened, ONE_THREAD) == pytest.approx(c[:, chosen[opened]].min(axis=1).sum())
    v = core.cap * rng.random(len(c))
    assert core.prices(v, ONE_THREAD) == pytest.approx(np.maximum(0, v[:, None] - c[:, chosen]).sum(axis=0))


@given(st.lists(st.integers(-5, 5), min_size=2, max_size=6), st.data())
def test_the_bound_and_what_each_decision_adds(prices, data):
    most = data.draw(st.integers(1, len(prices)))
    fewest = data.draw(st.sampled_from([0, 1, most]))
    p = np.abs(prices) if fewest == most else np.array(prices)
    sets = [s for size in range(fewest, most + 1) for s in combinations(range(len(p)), size)]
    bound, last_in, first_out = lagrangian_bound(0.0, 1.0 * p, fewest, most)
    assert bound == min(-p[list(s)].sum() for s in sets)
    for chosen in sets:
        for i in range(len(p)):
            assert -p[list(chosen)].sum() >= bound + (last_in - p[i] if i in chosen else p[i] - first_out)


@given(cases, st.booleans(), st.sampled_from([(), (0.0,), (0.5, 0.1)]))
def test_swap_search_on_a_whole_core_ends_at_a_local_optimum(case, with_opening_costs, thresholds):
    (instance, k), m = case, case[0].n_facilities
    opening = np.random.default_rng(k).random(m) * instance.distances.max() * with_opening_costs
    incumbent = problem_of(instance, k, opening if with_opening_costs else None).new_incumbent(Clock())
    incumbent.offer(np.arange(k))
    opened = set(
        swap_search(incumbent, whole_core(incumbent.problem), np.arange(k), np.arange(m), thresholds)
    )

    def cost(chosen):
        return costs(instance)[:, list(chosen)].min(axis=1).sum() + opening[list(chosen)].sum()

    assert min(cost(opened), cost(range(k))) == pytest.approx(incumbent.cost)
    moves = [opened - {leaving} | {entering} for leaving in opened for entering in set(range(m)) - opened]
    moves += [opened ^ {i} for i in range(m) if with_opening_costs and 0 < len(opened ^ {i}) <= k]
    assert all(cost(moved) >= incumbent.cost * (1 - 1e-9) for moved in moves)


@given(cases, seeds)
def test_one_primal_dual_step(case, seed):
    (instance, k), rng = case, np.random.default_rng(seed)
    core = whole_core(problem_of(instance, k))
    c, (n, m) = costs(instance), instance.distances.shape
    c = np.where(c < core.cap[:, None], c, np.inf)
    y, v, step_size = rng.random(m), core.cap * rng.random(n), rng.uniform(0.1, 1, n)

    p = np.maximum(0, v[:, None] - c).sum(axis=0)
    rate = 1 / np.maximum(step_size @ (c <= (v + step_size / 4)[:, None]), step_size.min())
    low, high = -1e6, 1e6
    for _ in range(100):
        z = (low + high) / 2
        low, high = (z, high) if np.clip(y + rate * (p - z), 0, 1).sum() >= k else (low, z)
    new_y = np.clip(y + rate * (p - low), 0, 1)
    moved = 2 * new_y - y
    within = c <= v[:, None]
    step = step_size / np.maximum(1, within.sum(axis=1)) * (1 - within @ moved)
    above, below = np.where(within, np.inf, c).min(axis=1), np.where(within, c, 0).max(axis=1)
    new_v = np.clip(v + step, below, np.minimum(above, core.cap))

    with mock.patch.object(primal_dual, "STEPS", 1):
        take_steps(core, np.arange(m), y, Multipliers(v, core.cap, step_size, np.ones(n)), (k, k), ONE_THREAD)
    assert y == pytest.approx(new_y, abs=1e-7)
    assert v == pytest.approx(new_v, abs=1e-6)


@given(cases, seeds)
def test_steps_give_the_same_bits_however_they_are_shared_out(case, seed):
    (instance, k), results = case, set()
    for threaded_entries, threads in [(10**9, 1), (0, 1), (0, 2), (0, 5)]:
        core = whole_core(problem_of(instance, k))
        rng, (n, m) = np.random.default_rng(seed), instance.distances.shape
        y, v, step_size = rng.random(m), core.cap * rng.random(n), rng.uniform(0.1, 1, n)
        multipliers = Multipliers(v, core.cap, step_size, np.ones(n))
        with mock.patch.object(primal_dual, "THREADED_ENTRIES", threaded_entries):
            take_steps(core, np.arange(m), y, multipliers, (k, k), ThreadPool(threads))
        results.add((y.tobytes(), v.tobytes()))
    assert len(results) == 1


def test_after_a_first_call_a_usual_matrix_has_nothing_left_to_compile():
    script = """
import gc, numba, numpy, kmlib
kmlib.solve([[0, 1], [1, 0]], 1)
kernels = [thing for thing in gc.get_objects() if isinstance(thing, numba.core.dispatcher.Dispatcher)]
before = sum(len(kernel.signatures) for kernel in kernels)
d = numpy.random.default_rng(0).random((100, 300))
for k in (1, 3, 20):  # the last is hard enough for every stage of the search
    kmlib.solve(d, k, time_limit=None, keep_open=[1])
assert sum(len(kernel.signatures) for kernel in kernels) == before > 5
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@given(cases, seeds)
def test_a_tabu_walk_makes_the_best_allowed_swap(case, seed):
    (instance, k), rng, m = case, np.random.default_rng(seed), case[0].n_facilities
    opening = rng.random(m) * (1 + instance.distances.max())  # which also breaks ties
    core = whole_core(problem := problem_of(instance, k, opening))
    tenures, now, free_at = rng.integers(1, 6, (8, 2)), set(range(k)), np.zeros(m)
    found = _tabu_walk(
        SwapCosts(core.columns, opening, problem.ceiling, k, k), problem.ceiling, np.arange(m) < k, tenures
    )

    def cost(chosen):
        return costs(instance)[:, list(chosen)].min(axis=1).sum() + opening[list(chosen)].sum()

    seen = []
    for move, (stays_open, stays_closed) in enumerate(tenures):
        seen.append(cost(now))
        free = set(np.flatnonzero(free_at <= move))
        if swaps := [(i, r) for i in free - now for r in free & now]:
            i, r = min(swaps, key=lambda swap: cost(now ^ set(swap)))
            now, free_at[i], free_at[r] = now ^ {i, r}, move + 1 + stays_open // 2, move + 1 + stays_closed
    assert cost(np.flatnonzero(found)) == pytest.approx(min(seen))


@given(cases, seeds)
def test_the_simplex_method_solves_the_textbook_lp(case, seed):
    (instance, k), rng = case, np.random.default_rng(seed)
    core, c = whole_core(problem_of(instance, k)), costs(instance)
    answer = solve_by_simplex(core, np.sort(rng.permutation(c.shape[1])[:k]), core.cap * rng.random(len(c)))
    value = textbook_lp(kmlib.Instance(c, metric="precomputed"), k).value
    if answer is None:  # it has opened a site more than once, as only sites to spare allow
        assert value == pytest.approx(0, abs=1e-9)
        return
    y, v = answer
    p = np.maximum(0, v[:, None] - c).sum(axis=0)
    assert y.sum() == pytest.approx(k)
    assert v.sum() - np.sort(p)[-k:].sum() == pytest.approx(value, abs=1e-7)
    assert fractional_cost(core.problem, y, ONE_THREAD) == pytest.approx(value, abs=1e-7)
