"""Solving the LP relaxation exactly, without building it.

Primal-dual steps bring the multipliers close, and swap search looks for a solution that meets their bound: such a
solution is an LP optimum. Otherwise HiGHS finishes the job on a small model around those multipliers.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats
from kmlib.distances.lists import Lists, sort_list
from kmlib.instance import Instance
from kmlib.runtime.compiled import kernel
from kmlib.runtime.threads import ThreadPool
from kmlib.solution import PROOF_TOLERANCE, Relaxation
from kmlib.solver.bound import lagrangian_bound, top
from kmlib.solver.clock import Clock, until_stopped
from kmlib.solver.median.core import Core
from kmlib.solver.median.multilevel import begin
from kmlib.solver.median.no_route import PENALTY_GROWTH, FarTrips
from kmlib.solver.median.presolve import NONE, Presolve, Problem
from kmlib.solver.median.root import Root, State
from kmlib.solver.median.search import OPENING_PASSES, OPENING_ROUNDS

# Ascent
LP_ROUNDS = 16  # in each pass,
K_PER_ROUND = 20  # and one more for so many open facilities
MOST_PASSES = 8  # before the first window
ROUNDS_PER_PASS = 8  # on a partial core, a window's rounds are repeated in one pass for so many

# The first window
WINDOW = 0.02  # of a client's step size, either way from its multiplier
NARROWEST_WINDOW = 0.002  # it is halved down to this while the model would be too large
MODEL_ENTRIES = 400_000  # beyond this, HiGHS is slower than more ascent
LP_GROWTH = 1.4  # of the rounds of ascent and of MODEL_ENTRIES, at each such halving
SMALL_CORE = 0.05  # of MODEL_ENTRIES: a core this small goes to HiGHS as it is
UNPRICED = 1e-5  # of the bound, that facilities outside the core may take off by then

# Later windows
WIDENING = 8.0  # of a window that its multiplier presses against
SMALL_MODEL = 30_000  # entries, below which all windows are widened at once
GENERAL_WIDENING = 3.0  # by this
CLOSER_LOOK = 1e-3  # of the windows, once what is left is below HiGHS's tolerances
MOST_LPS = 100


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
        begin(root)
        _approach(root)
        if not incumbent.proven:
            y = _finish(root)
    if y is not None and not incumbent.proven:
        return Fractional(root.best_bound, y, root.best_v, finished=True)

    y = np.zeros(problem.n_facilities)
    y[incumbent.solution] = 1.0
    if incumbent.proven:  # perhaps only by the bound that the LP has just given
        return Fractional(incumbent.cost, y, root.best_v, finished=True)
    if abs(root.y.sum() - problem.most) < 1e-6:
        y = root.y
    return Fractional(root.best_bound, y, root.best_v, finished=False)


def _approach(root: Root) -> None:
    while not root.incumbent.proven and root.passes < MOST_PASSES:
        if root.passes >= OPENING_PASSES and root.state is State.SUFFICIENT:
            return
        root.improve(LP_ROUNDS + root.incumbent.k // K_PER_ROUND if root.passes else OPENING_ROUNDS)


def _first_reach(root: Root) -> Floats:
    """How far the first window reaches from root.v. While its model would be large, ascent is the cheaper way on."""
    share = WINDOW
    allowed = float(MODEL_ENTRIES)
    rounds = LP_ROUNDS
    while root.core.size > SMALL_CORE * allowed and not root.incumbent.proven:
        reach = share * root.step_size
        p = root.core.prices(root.v, root.pool)
        highest = root.core.prices(root.v + reach, root.pool)
        facilities = root.core.facilities[highest >= _kth(p, root.problem.most)]
        core = Core(root.problem, facilities, root.v + reach, root.pool)
        priced_out = root.complete or root.best_bound > (1 - UNPRICED) * root.core_bound
        if priced_out and core.model_size(root.v - reach) < allowed:
            break
        for _ in range(1 if root.complete else rounds // ROUNDS_PER_PASS):
            root.improve(rounds, short_steps=True)
        share = max(share / 2, NARROWEST_WINDOW)
        allowed *= LP_GROWTH
        rounds = int(LP_GROWTH * rounds)
    return share * root.step_size


class _Box(NamedTuple):
    """Each multiplier's window, from `down` below its centre to `up` above."""

    centre: Floats
    down: Floats
    up: Floats

    def moved(self, centre: Floats, factor: float) -> "_Box":
        return _Box(centre, self.down * factor, self.up * factor)


def _finish(root: Root) -> Floats:
    """Solve the LP with each v[j] confined to a window, and widen those that bind, until y costs what v proves."""
    from kmlib.solver.median.window import solve_window, window  # only now, as it imports scipy

    incumbent = root.incumbent
    problem = root.problem
    pool = root.pool
    k = problem.most
    reach = _first_reach(root)
    best_y = root.y
    least_cost = np.inf
    if incumbent.proven:
        return best_y
    v = root.v
    p = problem.prices(v, pool)
    box = _Box(v, reach, reach)
    included = (root.y > 0) | (problem.prices(v + reach, pool) > _kth(p, k))
    for _ in range(MOST_LPS):
        low = np.maximum(box.centre - box.down, 0.0)
        high = np.minimum(box.centre + box.up, problem.ceiling)
        unit = float(max(np.minimum(box.down, box.centre).max(), (high - box.centre).max(), 1e-300))
        included[top(p, k)] = True
        core = Core(problem, np.flatnonzero(included), high, pool)
        answer = solve_window(window(core, low, high), k, unit, incumbent.clock.check)
        if answer is None:
            box = box.moved(v, GENERAL_WIDENING)
            continue
        y = np.zeros(problem.n_facilities)
        y[core.facilities] = _cleaned(answer[0])
        v = answer[1]

        p = problem.prices(v, pool)
        root.take_bound(v, lagrangian_bound(v.sum(), p, k, k).bound)
        cost = fractional_cost(problem, y, pool, high)
        if cost < least_cost:
            best_y = y
            least_cost = cost
        incumbent.offer(top(y, k))
        rounding = 1e-14 * root.best_v.sum()
        if incumbent.proven or least_cost <= root.best_bound * (1 + PROOF_TOLERANCE) + rounding:
            return best_y

        underserved = (_open_within(core, y, np.nextafter(high, np.inf)) < 1 - 1e-9) & (
            high < problem.ceiling
        )
        overserved = _open_within(core, y, low) > 1 + 1e-9
        wanted = ~included & (p > _kth(p[core.facilities], k))
        nothing_binds = not (underserved.any() or overserved.any() or wanted.any())
        if nothing_binds or least_cost - root.best_bound < 1e-6 * unit:
            box = box.moved(root.best_v, CLOSER_LOOK)
        elif core.model_size(low) < SMALL_MODEL:  # fewer and larger models are quicker
            box = box.moved(v, GENERAL_WIDENING)
            included |= problem.prices(np.minimum(v + box.up, problem.ceiling), pool) > _kth(p, k)
        else:
            box = _Box(box.centre, box.down * WIDENING**overserved, box.up * WIDENING**underserved)
        included |= wanted
    raise RuntimeError("the LP did not converge; its distances may span too many orders of magnitude")


def _kth(p: Floats, k: int) -> float:
    return float(np.partition(p, -k)[-k])


def _open_within(core: Core, y: Floats, radius: Floats) -> Floats:
    """For each client, the y that costs it less than its radius."""
    _, client, cost = core.columns
    amount = core.for_each_entry(y[core.facilities])
    return np.bincount(client, amount * (cost < radius[client]), len(radius)).astype(np.float64)


def _cleaned(y: Floats) -> Floats:
    return np.where(np.abs(y - np.round(y)) < 1e-9, np.round(y), y) + 0.0


def fractional_cost(problem: Problem, y: Floats, pool: ThreadPool, radius: Floats | None = None) -> float:
    """The LP's objective at y: each client takes its nearest unit of it. `radius` is a guess at how far that is."""
    support = np.flatnonzero(y)
    if radius is None:
        radius = problem.client_costs.cost(problem.nearest(support, pool).second)
    while True:
        core = Core(problem, support, radius, pool)
        paid = np.zeros(len(radius))
        missing = np.ones(len(radius))
        _take(core.columns.transposed(len(radius), pool), y[support], paid, missing)
        short = (missing > 0) & core.cut_short
        if not short.any():
            return float((paid + missing * core.cap).sum())
        radius = np.where(short, 2 * core.cap, radius)


@kernel
def _take(by_client: Lists, y: Floats, paid: Floats, missing: Floats) -> None:
    """From its cheapest column on, each client takes what it still lacks of one unit."""
    start, column, cost = by_client
    for j in range(len(paid)):
        sort_list(column, cost, np.int64(start[j]), np.int64(start[j + 1]))  # type: ignore[arg-type]
        for e in range(start[j], start[j + 1]):
            amount = y[column[e]]
            paid[j] += min(amount, missing[j]) * cost[e]
            missing[j] = missing[j] - amount if missing[j] - amount > 1e-9 else 0.0


def _solve_with_far_trips(trips: FarTrips, clock: Clock) -> Fractional:
    """The method of `no_route.py`. The multipliers of its two parts add up, as their values do."""
    penalty = trips.first_penalty()
    covering = None
    while True:
        found = _solve(trips.at_penalty(penalty), clock)
        sent_far = fractional_cost(trips.covering, found.y, clock.untimed_pool)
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
