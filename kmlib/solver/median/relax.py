"""The LP optimum, without building the LP."""

import numpy as np
from numpy.typing import ArrayLike

from kmlib.checks import check_k
from kmlib.instance import Instance, as_instance, warn_of_ignored
from kmlib.solution import Relaxation
from kmlib.solver.clock import Clock
from kmlib.solver.median.ascent import NONE
from kmlib.solver.median.fractional import Fractional, fractional_cost, solve_fractional
from kmlib.solver.median.no_route import PENALTY_GROWTH, FarTrips
from kmlib.solver.median.problem import Framing


def relax(
    instance: Instance | ArrayLike, k: int, time_limit: float | None = None, *, threads: int | None = None
) -> Relaxation:
    """An optimum of the LP relaxation, with multipliers that prove its value.

    At `time_limit` seconds it returns with `timed_out` set. The multipliers then still prove `value`, which is
    below the LP's, and y is the best at hand. `threads` defaults to the cores that the process may use.
    """
    clock = Clock(time_limit, threads)
    instance = as_instance(instance)
    warn_of_ignored(instance, "relax")
    k = check_k(k, instance.n_facilities)
    framing = Framing(instance, NONE, None, clock.untimed_pool)
    if (far := framing.distances.far()) is None:
        found = solve_fractional(framing.problem(k), clock)
    else:
        found = _with_far_trips(FarTrips(framing, k, *far), clock)
    y, v = np.empty(instance.n_facilities), np.empty(instance.n_clients)
    y[framing.facilities], v[framing.clients] = found.y, found.v + framing.weights * framing.floor
    y.flags.writeable = v.flags.writeable = False
    return Relaxation(found.value + framing.offset, y, v, clock.elapsed, not found.finished)


def _with_far_trips(trips: FarTrips, clock: Clock) -> Fractional:
    """The method of `no_route.py`. The multipliers of its two parts add up, as their values do."""
    penalty, count = trips.first_penalty(), None
    while True:
        found = solve_fractional(trips.at_penalty(penalty), clock)
        sent_far = fractional_cost(trips.counting, found.y, clock.untimed_pool)
        if sent_far == 0 or penalty == trips.far or not found.finished:
            break
        count = count or solve_fractional(trips.counting, clock)
        if trips.far == np.inf and count.value > 1e-9:
            raise trips.impossible()
        if sent_far <= count.value * (1 + 1e-9):
            break
        penalty = min(PENALTY_GROWTH * penalty, trips.far)
    if count is not None and count.value > 1e-9:
        beyond = trips.far - penalty
        found = Fractional(
            found.value + beyond * count.value, found.y, found.v + beyond * count.v, found.finished
        )
    if found.finished and sent_far > 0:
        plain = trips.framing.problem(trips.k)
        if fractional_cost(plain, found.y, clock.untimed_pool) > found.value * (
            1 + 1e-9
        ):  # the far distances differ
            again = solve_fractional(plain, clock)
            return again if again.value > found.value or again.finished else found._replace(finished=False)
    return found
