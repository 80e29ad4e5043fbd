"""Finishing the LP by the boxstep method: HiGHS solves the model of `window.py` in a box around the multipliers."""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats
from kmlib.solver.bound import top
from kmlib.solver.median.core import Core
from kmlib.solver.median.fractional import fractional_cost, kth_largest, meets_bound, open_within, take_answer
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


def _approach(root: Root) -> None:
    while not root.incumbent.proven and root.passes < MOST_PASSES:
        if root.passes >= OPENING_PASSES and root.state is State.SUFFICIENT:
            return
        root.improve(LP_ROUNDS + root.incumbent.k // K_PER_ROUND if root.passes else OPENING_ROUNDS)


def _first_margin(root: Root) -> Floats:
    """How far the first window reaches from root.v. While its model would be large, ascent is the cheaper way on."""
    share = WINDOW
    allowed = float(MODEL_ENTRIES)
    rounds = LP_ROUNDS
    while root.core.size > SMALL_CORE * allowed and not root.incumbent.proven:
        margin = share * root.step_size
        p = root.core.prices(root.v, root.pool)
        highest = root.core.prices(root.v + margin, root.pool)
        facilities = root.core.facilities[highest >= kth_largest(p, root.problem.most)]
        core = Core(root.problem, facilities, root.v + margin, root.pool)
        priced_out = root.complete or root.best_bound > (1 - UNPRICED) * root.core_bound
        if priced_out and core.model_size(root.v - margin) < allowed:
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


def finish_by_windows(root: Root) -> Floats:
    """Solve the LP with each v[j] confined to a window, and widen those that bind, until y costs what v proves."""
    from kmlib.solver.median.window import solve_window, window  # only now, as it imports scipy

    incumbent = root.incumbent
    problem = root.problem
    pool = root.pool
    k = problem.most
    _approach(root)
    margin = _first_margin(root)
    best_y = root.y
    least_cost = np.inf
    if incumbent.proven:
        return best_y
    v = root.v
    p = problem.prices(v, pool)
    box = _Box(v, margin, margin)
    included = (root.y > 0) | (problem.prices(v + margin, pool) > kth_largest(p, k))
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
        v = answer[1]
        y, p = take_answer(root, core, *answer)
        cost = fractional_cost(problem, y, pool, high)
        if cost < least_cost:
            best_y = y
            least_cost = cost
        if incumbent.proven or meets_bound(root, least_cost):
            return best_y

        underserved = (open_within(core, y, np.nextafter(high, np.inf)) < 1 - 1e-9) & (high < problem.ceiling)
        overserved = open_within(core, y, low) > 1 + 1e-9
        wanted = ~included & (p > kth_largest(p[core.facilities], k))
        nothing_binds = not (underserved.any() or overserved.any() or wanted.any())
        if nothing_binds or least_cost - root.best_bound < 1e-6 * unit:
            box = box.moved(root.best_v, CLOSER_LOOK)
        elif core.model_size(low) < SMALL_MODEL:  # fewer and larger models are quicker
            box = box.moved(v, GENERAL_WIDENING)
            included |= problem.prices(np.minimum(v + box.up, problem.ceiling), pool) > kth_largest(p, k)
        else:
            box = _Box(box.centre, box.down * WIDENING**overserved, box.up * WIDENING**underserved)
        included |= wanted
    raise RuntimeError("the LP did not converge; its distances may span too many orders of magnitude")
