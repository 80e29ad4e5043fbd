"""The best solution that can be found in the time given, with a bound that says how good it is."""

import time
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from kmlib.checks import SHRINK, Floats, InputError, Ints, check_each, check_k, random_generator
from kmlib.instance import Instance, as_instance
from kmlib.labelled import aligned, site_indices
from kmlib.solution import Solution, make_solution
from kmlib.solver.clock import Clock, Progress, reporting, until_stopped
from kmlib.solver.median.no_route import FarSearch, FarTrips
from kmlib.solver.median.problem import Framing
from kmlib.solver.median.record import Record
from kmlib.solver.median.root import Root
from kmlib.solver.median.search import begin, search
from kmlib.solver.median.tabu import tabu_search


def solve(
    instance: Instance | ArrayLike,
    k: int | None = None,
    *,
    time_limit: float | None = 60,
    seed: int = 0,
    keep_open: ArrayLike | None = None,
    progress: Progress = False,
    threads: int | None = None,
    opening_costs: ArrayLike | None = None,
) -> Solution:
    """A proven optimum or, after `time_limit` seconds, the best solution found and a valid lower bound.

    `keep_open` gives facilities that are open already, by index, name or mask; they count toward k. With
    `opening_costs`, one for each facility or one for all, any number open, or at most k, and the cost includes them.
    `progress` draws a bar on standard error; or it is a function of (seconds, cost, bound), which stops the search
    by returning true. `threads` defaults to the cores that the process may use.
    The clock stands still while kernels compile, which the first call on a machine does for some seconds.
    """
    load_kernels()
    clock, rng = Clock(time_limit, threads), random_generator(seed)
    instance = as_instance(instance)
    kept, opening = sites_kept(instance, keep_open), costs_of_opening(instance, opening_costs)
    k = number_to_open(instance, k, kept, opening)
    framing = Framing(instance, kept, opening, clock.untimed_pool)
    framing.drop_twins(clock.untimed_pool)
    return solve_framed(framing, k, clock, rng, progress)


def solve_framed(
    framing: Framing,
    k: int,
    clock: Clock,
    rng: np.random.Generator,
    progress: Progress,
    start: Ints | None = None,
) -> Solution:
    """`start` names facilities of the instance to begin with; any that it lacks are drawn."""
    far = framing.distances.far()
    best = Record(framing.problem(k), clock) if far is None else FarSearch(FarTrips(framing, k, *far), clock)

    def standing() -> tuple[float, float]:
        return framing.offset + best.cost, framing.offset + (
            best.cost if best.proven else best.reported_bound
        )

    with reporting(clock, standing, progress), until_stopped():
        begun = None if start is None else framing.inward(start)
        if isinstance(best, FarSearch):
            best.run(rng, begun)
        else:
            begin(root := Root(best, rng), begun)
            search(root)
    if best.cost == np.inf and not len(best.facilities):
        raise InputError(f"solve ran out of memory before it had a solution. {SHRINK}")
    opened = framing.outward(best.facilities, k)
    return make_solution(
        framing.instance,
        opened,
        len(opened),
        time.perf_counter() - clock.elapsed,
        lower_bound=np.inf if best.proven else standing()[1],
        timed_out=not best.proven,
        opening_costs=framing.opening_costs,
        pool=clock.untimed_pool,
    )


def sites_kept(instance: Instance, keep_open: ArrayLike | None) -> Ints:
    given = instance.open_sites if keep_open is None else keep_open
    return site_indices(given, instance.facility_names, instance.n_facilities, "keep_open")


def costs_of_opening(instance: Instance, opening_costs: ArrayLike | None) -> Floats | None:
    if opening_costs is None:
        costs = instance.opening_costs
    else:
        given = aligned(opening_costs, instance.facility_names, "opening_costs", "site")
        costs = check_each(given, instance.n_facilities, "opening_costs", "facility")
    if costs is not None and not costs.max() * len(costs) < 1e280:
        raise InputError(f"opening_costs[{costs.argmax()}] is {costs.max():g}, which overflows a sum")
    return costs


def number_to_open(instance: Instance, k: int | None, kept: Ints, opening_costs: Floats | None) -> int:
    """k, checked. With opening costs it is only the most that may open."""
    if k is None and opening_costs is None:
        raise InputError("k must be a whole number, not None: only with opening_costs may it be left out")
    k = check_k(instance.n_facilities if k is None else k, instance.n_facilities)
    if len(kept) > k:
        raise InputError(f"keep_open holds {len(kept)} facilities, but they count toward k, which is {k}")
    return k


@cache
def load_kernels() -> None:
    """Run the usual kernels once, so that after a first call, however small, a short time limit holds."""
    points, clock = np.random.default_rng(0).random((40, 2)), Clock()
    framing = Framing(Instance(np.abs(points[:, None] - points).sum(axis=2)), np.arange(0), None, clock.pool)
    framing.drop_twins(clock.pool)
    solve_framed(framing, 4, clock, np.random.default_rng(0), progress=False)
    problem = framing.problem(4)
    problem.distances.prices(problem.client_costs, problem.ceiling, clock.pool)
    begin(root := Root(Record(problem, clock), np.random.default_rng(0)))
    root.improve(rounds=1, patience=np.inf, eliminate=False)
    tabu_search(root, root.tuning.tabu_entries)  # which only a hard instance comes to
