"""What a measured time leaves out: compiling, imports, other threads, and stalls of the machine."""

import itertools
import sys
import time
from types import SimpleNamespace

import numba
import numpy as np
import pandas as pd
import pytest

import kmlib
from kmlib import study
from kmlib.runtime.resources import usable_cores
from kmlib.study import composed, trial
from kmlib.study.plan import Plan
from kmlib.study.trial import LP, Order, Step, _sequence, _timed
from kmlib.study.workers import run_task

INSTANCE = kmlib.Instance(np.arange(12.0).reshape(3, 4))


def step(function, *, race=False, ours=True):
    return Step("", function, {}, frozenset(), 1 if race else None, ours)


@pytest.fixture
def clocks(monkeypatch):
    """Clocks that move only when told to, by so much work and so much stall."""
    now = SimpleNamespace(wall=0.0, processor=0.0)

    def spend(work, stall=0.0):
        now.wall += work + stall
        now.processor += work

    fake = SimpleNamespace(perf_counter=lambda: now.wall, process_time=lambda: now.processor)
    monkeypatch.setattr(trial, "time", fake)
    monkeypatch.setattr(trial, "_processor_clock_is_fine", lambda: True)
    return spend


def answer(cost, stopped):
    return kmlib.Solution(np.array([0]), np.zeros(3, int), cost, timed_out=stopped)


# A call is (milliseconds of work, of stall, its cost, whether its limit stopped it).
@pytest.mark.parametrize(
    ("race", "calls", "counts"),
    [
        (False, [(2, 50, 7, False)], 0),  # a stall is no part of a time, and so of no rival's budget
        (True, [(1, 9, 9, True), (1, 9, 9, True), (2, 0, 7, False)], 2),
        (True, [(3, 0, 9, True), (2, 0, 7, False)], 1),  # a stall that the processor's clock missed
        (True, [(3, 0, 8, True), (3, 0, 9, True)], 0),  # really too slow
        (False, [(30, 0, 8, True)], 0),
        (False, [(10, 20, 9, True), (30, 0, 8, True)], 1),
        (False, [(30_000, 30_000, 8, True)], 0),  # too long to repeat
        (True, [(1, 2, cost, True) for cost in (9, 9, 8, 9, 9, 9, 9, 9)], 2),  # a machine that is always busy
    ],
)
def test_a_stall_decides_neither_a_time_nor_a_race(race, calls, counts, clocks):
    waiting = list(calls)

    def scripted(instance, k):
        work, stall, cost, stopped = waiting.pop(0)
        clocks(work / 1000, stall / 1000)
        return answer(cost, stopped)

    found, seconds = _timed(step(scripted, race=race), INSTANCE, 1, {})
    assert not waiting
    assert (1000 * seconds, found.cost) == pytest.approx(calls[counts][::2])


@pytest.mark.parametrize(("limit", "site"), [(2.5, 1), (3, 0)])
def test_a_restart_that_ends_after_the_limit_does_not_count(limit, site, clocks, monkeypatch):
    ever_better = (SimpleNamespace(facilities=np.array([n]), cost=n, timed_out=False) for n in (2, 1, 0))
    monkeypatch.setattr(composed, "local_search", lambda *_, **__: clocks(1) or next(ever_better))
    assert composed.pam_restarts(INSTANCE, 1, time_limit=limit).facilities == [site]


def test_restarts_get_their_whole_time_despite_stalls(clocks, monkeypatch):
    monkeypatch.setattr(composed, "local_search", lambda *_, **__: clocks(1, stall=5) or answer(1, False))
    assert composed.pam_restarts(INSTANCE, 1, time_limit=10).details["restarts"] == 9


def test_waiting_is_part_of_the_time_of_ones_own_function():
    _, seconds = _timed(step(lambda instance, k: time.sleep(0.02), ours=False), INSTANCE, 1, {})
    assert seconds >= 0.02


def test_a_coarse_processor_clock_is_not_used(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(trial, "time", SimpleNamespace(process_time=lambda: next(ticks) // 5))
    assert not trial._processor_clock_is_fine.__wrapped__()


def test_a_call_that_compiles_or_imports_is_not_the_one_timed(monkeypatch):
    kernel, answers = numba.njit(lambda k: k), []
    compiling = step(lambda instance, k: answers.append(kernel(k)))
    _timed(compiling, INSTANCE, 3, {})
    _timed(compiling, INSTANCE, 4, {})
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    _timed(step(lambda instance, k: answers.append(__import__("colorsys") and k)), INSTANCE, 5, {})
    assert answers == [3, 3, 4, 5, 5]


def test_no_algorithm_always_runs_first_but_what_it_needs_comes_before_it():
    plan = Plan([], seed=0)
    names = ["pam_restarts", "charikar", "multi_sample"]
    restarts, one, many = (plan.add(study.algorithm(name)) for name in names)
    orders = [Order(key, 3, 0, [restarts, one, many], {}) for key in range(20)]
    sequences = {tuple(_sequence(order, plan.steps)) for order in orders}
    assert sequences == {(LP, one, many, restarts), (LP, many, one, restarts)}


def test_the_warm_up_has_kmlibs_algorithms_wherever_they_live_and_nobody_elses():
    def solve(instance, k):
        return range(k)

    plan = Plan(study.cases(INSTANCE, 1), seed=0)
    ours = {LP, *(plan.add(study.algorithm(name)) for name in study.ORLIB)}
    plan.add(study.algorithm(solve))
    tasks = plan.warm_ups(plan.orders([pd.DataFrame()] * len(plan.steps)))
    solving, others = (task.orders[0].steps for task in tasks)
    assert sorted(solving + others) == sorted(ours) and len(ours) == len(study.ORLIB) + 1
    assert {plan.steps[n].name for n in solving} == {
        "the LP",
        "solve",
        "charikar",
        "multi_sample",
        "charikar_1999",
    }


def test_whatever_is_measured_has_one_core(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("kmlib.runtime.resources._quotas", list)
    plan = Plan(study.cases(INSTANCE, 1), seed=0)
    mine = plan.add(study.algorithm(lambda instance, k: range(usable_cores())))
    (task,) = plan.tasks({plan.cases[0].recipe: [Order(0, 1, 0, [mine], {})]})
    assert run_task(task).failure is None  # as the answer has k = 1 facilities
    assert usable_cores() == 64


def test_an_instance_with_side_conditions_is_refused():
    (case,) = study.cases(kmlib.Instance(INSTANCE.distances, opening_costs=1), 1)
    assert (
        "plain k-median, but this instance has opening_costs" in trial.run_trials(case.recipe, [], []).failure
    )
