"""Solving the LP of a `Problem` exactly.

Primal-dual steps bring the multipliers close, and swap search looks for a solution that meets their bound: such a
solution is an LP optimum. Otherwise HiGHS finishes the job on a small model around those multipliers.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Floats
from kmlib.runtime.compiled import kernel
from kmlib.runtime.threads import ThreadPool
from kmlib.solution import PROOF_TOLERANCE
from kmlib.solver.bound import lagrangian_bound, top
from kmlib.solver.clock import Clock, until_stopped
from kmlib.solver.median.core import Core
from kmlib.solver.median.problem import Problem
from kmlib.solver.median.record import Record
from kmlib.solver.median.root import Root
from kmlib.solver.median.search import begin

_MOST_LPS = 100


class Fractional(NamedTuple):
    value: float  # which v proves
    y: Floats
    v: Floats
    finished: bool


def solve_fractional(problem: Problem, clock: Clock) -> Fractional:
    record = Record(replace(problem, whole=False), clock)  # the LP's value need not be whole
    root, y, finished = Root(record, np.random.default_rng(0)), None, False
    with until_stopped():
        begin(root)
        _approach(root)
        y, finished = None if record.proven else _finish(root), True
    if not finished and abs(root.y.sum() - problem.most) < 1e-6:
        y = root.y
    if record.proven or y is None:  # perhaps only by the bound that the LP has just given
        y = np.zeros(len(root.y))
        y[record.facilities] = 1.0
    return Fractional(
        record.cost if record.proven else root.best_bound, y, root.best_v, finished or record.proven
    )


def _approach(root: Root) -> None:
    record, tuning = root.record, root.tuning
    while not record.proven and (
        root.rounds < 2 or (root.rounds < 8 and (root.pressed or not root.complete))
    ):
        rounds = tuning.lp_rounds + record.k // 20 if root.rounds else tuning.opening_rounds
        root.improve(rounds=rounds, patience=np.inf, eliminate=False)


def _narrow_enough(root: Root) -> tuple[Floats, Floats]:
    """A centre and a reach for the first window. While its model would be large, ascent is the cheaper way on."""
    record, tuning, k = root.record, root.tuning, root.problem.most
    share, allowed, rounds = tuning.window, float(tuning.model_entries), tuning.lp_rounds
    while root.core.size > tuning.lp_core_share * allowed and not record.proven:
        reach = share * root.stride
        p, highest = (root.core.prices(v, record.pool) for v in (root.v, root.v + reach))
        columns = root.core.facilities[highest >= _kth(p, k)]
        core = Core(root.problem, columns, root.v + reach, record.pool)
        priced_out = root.complete or root.best_bound > (1 - tuning.unpriced_lp) * root.promise
        if priced_out and core.model_size(root.v - reach) < allowed:
            break
        for _ in range(1 if root.complete else rounds // tuning.steps):
            root.improve(rounds=rounds, patience=np.inf, eliminate=False, gently=True)
        share = max(share / 2, tuning.narrowest_window)
        allowed, rounds = tuning.lp_growth * allowed, int(tuning.lp_growth * rounds)
    return root.v, share * root.stride


def _finish(root: Root) -> Floats:
    """Solve the LP with each v[j] confined to a window, and widen those that bind, until y costs what v proves."""
    from kmlib.solver.median.window import (
        solve_lp,  # only now, as it imports scipy
        window,
    )

    record, problem, pool, k = root.record, root.problem, root.record.pool, root.problem.most

    def prices(v: Floats) -> Floats:
        return problem.distances.prices(problem.client_costs, v, pool)

    centre, reach = _narrow_enough(root)
    best_y, least_cost, tuning = root.y, np.inf, root.tuning
    if record.proven:
        return best_y
    v, p, down, up = centre, prices(centre), reach, reach
    included = (root.y > 0) | (prices(centre + reach) > _kth(p, k))
    for _ in range(_MOST_LPS):
        low, high = np.maximum(centre - down, 0.0), np.minimum(centre + up, problem.ceiling)
        included[top(p, k)] = True
        core = Core(problem, columns := np.flatnonzero(included), high, pool)
        unit = float(max(np.minimum(down, centre).max(), (high - centre).max(), 1e-300))
        if (answer := solve_lp(window(core, low, high), k, unit, record.check)) is None:
            centre, down, up = v, down * tuning.general_widening, up * tuning.general_widening
            continue
        y = np.zeros(len(p))
        y[columns], v = _cleaned(answer[0]), answer[1]
        p = prices(v)
        root.take_bound(v, lagrangian_bound(v.sum(), p, k, k).bound)
        if (cost := fractional_cost(problem, y, pool, high)) < least_cost:
            best_y, least_cost = y, cost
        record.offer(top(y, k))
        rounding = 1e-14 * root.best_v.sum()
        if record.proven or least_cost <= root.best_bound * (1 + PROOF_TOLERANCE) + rounding:
            return best_y
        short = (_open_within(core, y, np.nextafter(high, np.inf)) < 1 - 1e-9) & (high < problem.ceiling)
        over = _open_within(core, y, low) > 1 + 1e-9
        wanted = ~included & (p > _kth(p[columns], k))
        if least_cost - root.best_bound < 1e-6 * unit or not (short.any() or over.any() or wanted.any()):
            # What is left is below HiGHS's tolerances at this scale, so look closer.
            centre, down, up = root.best_v, down * 1e-3, up * 1e-3
        elif core.model_size(low) < tuning.small_model:  # fewer and larger models are quicker
            centre, down, up = v, down * tuning.general_widening, up * tuning.general_widening
            included |= prices(np.minimum(centre + up, problem.ceiling)) > _kth(p, k)
        else:
            down, up = down * tuning.widening**over, up * tuning.widening**short
        included |= wanted
    raise RuntimeError("the LP did not converge; its distances may span too many orders of magnitude")


def _kth(p: Floats, k: int) -> float:
    return float(np.partition(p, -k)[-k])


def _open_within(core: Core, y: Floats, radius: Floats) -> Floats:
    """For each client, the y that costs it less than its radius."""
    start, client, cost = core.columns
    amount = y[core.facilities].repeat(np.diff(start.view(np.int64)))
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
        paid, missing = np.zeros(len(radius)), np.ones(len(radius))
        start, client, cost = core.columns
        order = np.argsort(cost, kind="stable")
        _take(
            client[order], cost[order], y[support].repeat(np.diff(start.view(np.int64)))[order], paid, missing
        )
        if not (short := (missing > 0) & core.cut_short).any():
            return float((paid + missing * core.cap).sum())
        radius = np.where(short, 2 * core.cap, radius)


@kernel
def _take(client: Any, cost: Floats, amount: Floats, paid: Floats, missing: Floats) -> None:
    """Entry by entry, each client takes what it still lacks of one unit."""
    for e, j in enumerate(client):
        paid[j] += min(amount[e], missing[j]) * cost[e]
        missing[j] = missing[j] - amount[e] if missing[j] - amount[e] > 1e-9 else 0.0
