"""A solution under change: who is served where, with a log by which the last changes can be taken back.

A plan may overload sites and leave clients out. Its `excess` says by how much, and the search puts a fine on that.
"""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Bools, Ints
from kmlib.runtime.compiled import inner_kernel
from kmlib.solver.capacitated.problem import Problem

OPEN, EXCESS, MOVED, TOGGLED, RANDOM, SURCHARGE, WORK = range(7)  # the entries of `Plan.tally`
NOWHERE, UNMOVED = -1, -2


class Plan(NamedTuple):
    site: Ints  # of each client
    load: Ints
    first: Ints  # each site's clients form a list, linked both ways
    after: Ints
    before: Ints
    is_open: Bools
    opened: Ints  # the open sites, in no order
    place: Ints  # of each in `opened`
    moved: Ints  # the clients in the log
    was: Ints  # for each client in the log its site before, and else UNMOVED
    toggled: Ints  # the sites opened or closed since the log began
    tally: Ints


def empty_plan(problem: Problem, seed: int) -> Plan:
    (n, m), tally = problem.cost.shape, np.zeros(7, np.int64)
    tally[RANDOM], tally[SURCHARGE] = seed, 1 + problem.demand.sum() // (8 * n)
    tally[EXCESS] = problem.demand.sum() + n * tally[SURCHARGE]
    site, after, before, moved = np.full((4, n), NOWHERE)
    first, opened, place = np.full((3, m), NOWHERE)
    return Plan(
        site, np.zeros(m, np.int64), first, after, before, np.zeros(m, np.bool_), opened, place,
        moved, np.full(n, UNMOVED), np.empty(256, np.int64), tally,
    )  # fmt: skip


@inner_kernel
def draw(tally: Ints, below: int) -> int:
    """A random whole number from 0, by Knuth's linear congruential generator."""
    tally[RANDOM] = tally[RANDOM] * 6364136223846793005 + 1442695040888963407
    return (((tally[RANDOM] >> 33) & 0x7FFFFFFF) * below) >> 31


@inner_kernel
def excess(over: int, surcharge: int) -> int:
    """What a site this far over its capacity counts for. The surcharge keeps a tiny overload from being free."""
    return over + surcharge if over > 0 else 0


@inner_kernel
def move(problem: Problem, plan: Plan, j: int, to: int) -> None:
    """Take client j to a site, or to NOWHERE."""
    old, amount, tally, surcharge = plan.site[j], problem.demand[j], plan.tally, plan.tally[SURCHARGE]
    if plan.was[j] == UNMOVED:
        plan.was[j], plan.moved[tally[MOVED]] = old, j
        tally[MOVED] += 1
    for i, change in ((old, -amount), (to, amount)):
        if i >= 0:
            over = plan.load[i] - problem.capacity[i]
            tally[EXCESS] += excess(over + change, surcharge) - excess(over, surcharge)
            plan.load[i] += change
    tally[EXCESS] += (amount + surcharge) * (int(to < 0) - int(old < 0))
    if old >= 0:
        left, right = plan.before[j], plan.after[j]
        if left >= 0:
            plan.after[left] = right
        else:
            plan.first[old] = right
        if right >= 0:
            plan.before[right] = left
    if to >= 0:
        plan.before[j], plan.after[j] = NOWHERE, plan.first[to]
        if plan.first[to] >= 0:
            plan.before[plan.first[to]] = j
        plan.first[to] = j
    plan.site[j] = to


@inner_kernel
def toggle(plan: Plan, i: int) -> None:
    """Open a closed site, or close an open one."""
    tally = plan.tally
    plan.toggled[tally[TOGGLED]] = i
    tally[TOGGLED] += 1
    if plan.is_open[i]:
        tally[OPEN] -= 1
        last = plan.opened[tally[OPEN]]
        plan.opened[plan.place[i]], plan.place[last] = last, plan.place[i]
    else:
        plan.opened[tally[OPEN]], plan.place[i] = i, tally[OPEN]
        tally[OPEN] += 1
    plan.is_open[i] = not plan.is_open[i]


@inner_kernel
def change_in_cost(problem: Problem, plan: Plan) -> float:
    """Since the log began."""
    change = 0.0
    for e in range(plan.tally[MOVED]):
        j = plan.moved[e]
        new, old = plan.site[j], plan.was[j]
        change += (problem.cost[j, new] if new >= 0 else 0.0) - (problem.cost[j, old] if old >= 0 else 0.0)
    for e in range(plan.tally[TOGGLED]):
        i, times = plan.toggled[e], 0
        for later in range(e + 1, plan.tally[TOGGLED]):
            times += plan.toggled[later] == i
        change += problem.opening[i] if plan.is_open[i] == (times % 2 == 0) else -problem.opening[i]
    return change


@inner_kernel
def commit(plan: Plan) -> None:
    """Start the log afresh."""
    for e in range(plan.tally[MOVED]):
        plan.was[plan.moved[e]] = UNMOVED
    plan.tally[MOVED] = plan.tally[TOGGLED] = 0


@inner_kernel
def undo(problem: Problem, plan: Plan) -> None:
    for j in plan.moved[: plan.tally[MOVED]]:
        if plan.site[j] != plan.was[j]:
            move(problem, plan, j, plan.was[j])
    for e in range(plan.tally[TOGGLED]):
        toggle(plan, plan.toggled[e])
    commit(plan)
