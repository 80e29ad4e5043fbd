"""Solving the LP relaxation exactly, without building it.

Primal-dual steps bring the multipliers close, and swap search looks for a solution that meets their bound: such a
solution is an LP optimum. Otherwise a simplex method finishes the job on the few columns that matter: our own
where k is small, and else that of HiGHS.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats
from kmlib.instance import Instance
from kmlib.solution import Relaxation
from kmlib.solver.bound import top
from kmlib.solver.clock import Clock, until_stopped
from kmlib.solver.median.boxstep import finish_by_windows
from kmlib.solver.median.core import Core
from kmlib.solver.median.fractional import fractional_cost, kth_largest, meets_bound, open_within, take_answer
from kmlib.solver.median.multilevel import find_start
from kmlib.solver.median.no_route import PENALTY_GROWTH, FarTrips
from kmlib.solver.median.presolve import NONE, Presolve, Problem
from kmlib.solver.median.root import Root
from kmlib.solver.median.search import OPENING_PASSES, OPENING_ROUNDS
from kmlib.solver.median.simplex import solve_by_simplex

SIMPLEX_K = 20  # up to which our own simplex method is tried,
SIMPLEX_CLIENTS = 10  # given so many clients per open facility
FIRST_COLUMNS = 8  # the best priced, per open facility
MARGIN = 0.25  # step sizes beyond a client's multiplier
MOST_COLUMNS = 250  # beyond which its dense table is slower than HiGHS
LARGEST_CORE = 500_000  # which bounds the time of one call


class Fractional(NamedTuple):
    value: float  # which v proves
    y: Floats
    v: Floats
    finished: bool


def solve_relaxation(instance: Instance, k: int, clock: Clock) -> Relaxation:
    presolve = Presolve(instance, NONE, None, clock.untimed_pool)
    far = presolve.distances.far()
    if far is None:
        found = _solve(presolve.problem(k), clock)
    else:
        found = _solve_with_far_trips(FarTrips(presolve, k, *far), clock)
    y = np.empty(instance.n_facilities)
    y[presolve.facilities] = found.y
    v = np.empty(instance.n_clients)
    v[presolve.clients] = found.v + presolve.weights * presolve.floor
    y.flags.writeable = v.flags.writeable = False
    return Relaxation(found.value + presolve.offset, y, v, clock.elapsed, not found.finished)


def _solve(problem: Problem, clock: Clock) -> Fractional:
    incumbent = replace(problem, whole=False).new_incumbent(clock)  # the LP's value need not be whole
    root = Root(incumbent, np.random.default_rng(0), fixing=False)
    y = None
    with until_stopped():
        find_start(root)
        if problem.most <= SIMPLEX_K and problem.n_clients >= SIMPLEX_CLIENTS * problem.most:
            y = _finish_by_simplex(root)
        if y is None and not incumbent.proven:
            y = finish_by_windows(root)
    if y is not None and not incumbent.proven:
        return Fractional(root.best_bound, y, root.best_v, finished=True)

    y = np.zeros(problem.n_facilities)
    y[incumbent.solution] = 1.0
    if incumbent.proven:  # perhaps only by the bound that the LP has just given
        return Fractional(incumbent.cost, y, root.best_v, finished=True)
    if abs(root.y.sum() - problem.most) < 1e-6:
        y = root.y
    return Fractional(root.best_bound, y, root.best_v, finished=False)


def _finish_by_simplex(root: Root) -> Floats | None:
    """Column generation, until y costs what v proves. None if the incumbent is proven, or the LP does not suit."""
    incumbent = root.incumbent
    problem = root.problem
    k = problem.most
    while not incumbent.proven and root.passes < OPENING_PASSES + (not root.complete):
        root.improve(OPENING_ROUNDS)
    if incumbent.proven or not root.complete:
        return None
    included = root.y > 0
    included[top(root.p, FIRST_COLUMNS * k)] = True
    margin = MARGIN * root.step_size
    radius = root.v + margin
    while not incumbent.proven:
        included[incumbent.solution] = True
        core = Core(problem, np.flatnonzero(included), radius, root.pool)
        if core.width > MOST_COLUMNS or core.size > LARGEST_CORE:
            return None
        answer = solve_by_simplex(core, core.columns_of(incumbent.solution), root.v)
        if answer is None:
            return None
        y, p = take_answer(root, core, *answer)
        underserved = (open_within(core, y, core.cap) < 1 - 1e-9) & core.cut_short
        wanted = ~included & (p > kth_largest(p[core.facilities], k))
        if not (underserved.any() or wanted.any()):
            return y if meets_bound(root, fractional_cost(problem, y, root.pool, radius)) else None
        included |= wanted
        if underserved.any():
            margin = np.where(underserved, 2 * margin, margin)
            radius = np.where(underserved, core.cap, radius) + margin
    return None


def _solve_with_far_trips(trips: FarTrips, clock: Clock) -> Fractional:
    """The method of `no_route.py`. The multipliers of its two parts add up, as their values do."""
    penalty = trips.first_penalty()
    covering = None
    while True:
        found = _solve(trips.at_penalty(penalty), clock)
        sent_far = fractional_cost(trips.covering, found.y, clock.untimed_pool, trips.covering.ceiling)
        if sent_far == 0 or penalty == trips.far or not found.finished:
            break
        covering = covering or _solve(trips.covering, clock)
        if trips.far == np.inf and covering.value > 1e-9:
            raise trips.impossible()
        if sent_far <= covering.value * (1 + 1e-9):
            break
        penalty = min(PENALTY_GROWTH * penalty, trips.far)
    if covering is not None and covering.value > 1e-9:
        beyond = trips.far - penalty
        found = found._replace(value=found.value + beyond * covering.value, v=found.v + beyond * covering.v)
    if not found.finished or sent_far == 0:
        return found

    plain = trips.presolve.problem(trips.k)
    if fractional_cost(plain, found.y, clock.untimed_pool) <= found.value * (1 + 1e-9):
        return found
    again = _solve(plain, clock)  # the far distances differ among themselves
    return again if again.value > found.value or again.finished else found._replace(finished=False)
