"""A solution under change: who is served where, with a log by which the last changes can be taken back.

A plan may overload sites and leave clients out. Its excess says by how much, and the search puts a penalty on that.
"""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Bools, Ints
from kmlib.runtime.compiled import inner_kernel
from kmlib.solver.capacitated.problem import Problem

# The entries of `Plan.counters`. They are in an array because a kernel cannot change a tuple.
OPEN = 0  # how many sites are open
EXCESS = 1  # the sum of the overloads and of the unassigned demands, each with the surcharge
MOVED = 2  # how many clients are in the log
TOGGLED = 3  # and how many sites
RANDOM = 4  # the state of the random generator
SURCHARGE = 5  # keeps a tiny overload from being free
WORK = 6  # costs read so far

NOWHERE = -1
UNMOVED = -2

_SURCHARGES_PER_DEMAND = 8  # the surcharge is the mean demand over this
_MOST_TOGGLED = 256  # room in the log; one kick opens and closes far fewer


class Plan(NamedTuple):
    site: Ints  # of each client
    load: Ints  # of each site
    first_client: Ints  # each site's clients form a doubly linked list
    next_client: Ints
    previous_client: Ints
    is_open: Bools
    opened: Ints  # the open sites, in no order
    place: Ints  # of each in `opened`
    moved: Ints  # the clients in the log
    old_site: Ints  # for each client in the log its site before, and else UNMOVED
    toggled: Ints  # the sites opened or closed since the log began
    counters: Ints


def empty_plan(problem: Problem, seed: int) -> Plan:
    n, m = problem.cost.shape
    counters = np.zeros(WORK + 1, np.int64)
    counters[RANDOM] = seed
    counters[SURCHARGE] = 1 + problem.demand.sum() // (_SURCHARGES_PER_DEMAND * n)
    counters[EXCESS] = problem.demand.sum() + n * counters[SURCHARGE]
    return Plan(
        site=np.full(n, NOWHERE),
        load=np.zeros(m, np.int64),
        first_client=np.full(m, NOWHERE),
        next_client=np.full(n, NOWHERE),
        previous_client=np.full(n, NOWHERE),
        is_open=np.zeros(m, np.bool_),
        opened=np.full(m, NOWHERE),
        place=np.full(m, NOWHERE),
        moved=np.full(n, NOWHERE),
        old_site=np.full(n, UNMOVED),
        toggled=np.empty(_MOST_TOGGLED, np.int64),
        counters=counters,
    )


@inner_kernel
def draw(counters: Ints, below: int) -> int:
    """A random whole number from 0, by Knuth's linear congruential generator."""
    counters[RANDOM] = counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return (((counters[RANDOM] >> 33) & 0x7FFFFFFF) * below) >> 31


@inner_kernel
def excess(over: int, surcharge: int) -> int:
    """What a site this far over its capacity counts for."""
    return over + surcharge if over > 0 else 0


@inner_kernel
def move(problem: Problem, plan: Plan, j: int, to: int) -> None:
    """Take client j to a site, or to NOWHERE."""
    counters = plan.counters
    surcharge = counters[SURCHARGE]
    old = plan.site[j]
    amount = problem.demand[j]
    if plan.old_site[j] == UNMOVED:
        plan.old_site[j] = old
        plan.moved[counters[MOVED]] = j
        counters[MOVED] += 1

    for i, change in ((old, -amount), (to, amount)):
        if i >= 0:
            over = plan.load[i] - problem.capacity[i]
            counters[EXCESS] += excess(over + change, surcharge) - excess(over, surcharge)
            plan.load[i] += change
    counters[EXCESS] += (amount + surcharge) * (int(to < 0) - int(old < 0))

    if old >= 0:
        left = plan.previous_client[j]
        right = plan.next_client[j]
        if left >= 0:
            plan.next_client[left] = right
        else:
            plan.first_client[old] = right
        if right >= 0:
            plan.previous_client[right] = left
    if to >= 0:
        head = plan.first_client[to]
        plan.previous_client[j] = NOWHERE
        plan.next_client[j] = head
        if head >= 0:
            plan.previous_client[head] = j
        plan.first_client[to] = j
    plan.site[j] = to


@inner_kernel
def toggle(plan: Plan, i: int) -> None:
    """Open a closed site, or close an open one."""
    counters = plan.counters
    plan.toggled[counters[TOGGLED]] = i
    counters[TOGGLED] += 1
    if plan.is_open[i]:
        counters[OPEN] -= 1
        last = plan.opened[counters[OPEN]]
        plan.opened[plan.place[i]] = last
        plan.place[last] = plan.place[i]
    else:
        plan.opened[counters[OPEN]] = i
        plan.place[i] = counters[OPEN]
        counters[OPEN] += 1
    plan.is_open[i] = not plan.is_open[i]


@inner_kernel
def change_in_cost(problem: Problem, plan: Plan) -> float:
    """Since the log began."""
    change = 0.0
    for e in range(plan.counters[MOVED]):
        j = plan.moved[e]
        pays = problem.cost[j, plan.site[j]] if plan.site[j] >= 0 else 0.0
        paid = problem.cost[j, plan.old_site[j]] if plan.old_site[j] >= 0 else 0.0
        change += pays - paid
    for e in range(plan.counters[TOGGLED]):
        i = plan.toggled[e]
        later_toggles = 0
        for later in range(e + 1, plan.counters[TOGGLED]):
            later_toggles += plan.toggled[later] == i
        was_opened = plan.is_open[i] == (later_toggles % 2 == 0)
        change += problem.opening[i] if was_opened else -problem.opening[i]
    return change


@inner_kernel
def commit(plan: Plan) -> None:
    """Start the log afresh."""
    for e in range(plan.counters[MOVED]):
        plan.old_site[plan.moved[e]] = UNMOVED
    plan.counters[MOVED] = 0
    plan.counters[TOGGLED] = 0


@inner_kernel
def undo(problem: Problem, plan: Plan) -> None:
    for j in plan.moved[: plan.counters[MOVED]]:
        if plan.site[j] != plan.old_site[j]:
            move(problem, plan, j, plan.old_site[j])
    for e in range(plan.counters[TOGGLED]):
        toggle(plan, plan.toggled[e])
    commit(plan)
