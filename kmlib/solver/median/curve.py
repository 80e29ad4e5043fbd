"""The optimum for each of several k."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from numpy.typing import ArrayLike

from kmlib.checks import InputError, random_generator
from kmlib.instance import Instance, as_instance
from kmlib.solution import Solution
from kmlib.solver.clock import Clock, Progress
from kmlib.solver.median.problem import Framing
from kmlib.solver.median.solve import costs_of_opening, load_kernels, number_to_open, sites_kept, solve_framed


def cost_curve(
    instance: Instance | ArrayLike,
    ks: Iterable[int],
    *,
    time_limit: float | None = 60,
    seed: int = 0,
    keep_open: ArrayLike | None = None,
    progress: Progress = False,
    threads: int | None = None,
    opening_costs: ArrayLike | None = None,
) -> list[Solution]:
    """A `Solution` for each of `ks`, in their order. `time_limit` is for all together; the rest is as for `solve`.

    The distances are prepared once, and each k starts from the solution before it, so costs never rise with k.
    """
    load_kernels()
    clock, rng = Clock(time_limit, threads), random_generator(seed)
    instance = as_instance(instance)
    kept, opening = sites_kept(instance, keep_open), costs_of_opening(instance, opening_costs)
    listed = [number_to_open(instance, k, kept, opening) for k in as_list(ks)]
    framing = Framing(instance, kept, opening, clock.untimed_pool)
    framing.drop_twins(clock.untimed_pool)

    def solve_next(k: int, before: Solution | None) -> Solution:
        return solve_framed(framing, k, clock, rng, progress, None if before is None else before.facilities)

    return in_turn(listed, clock, solve_next)


def as_list(ks: Iterable[int]) -> list[int]:
    if isinstance(ks, str) or not isinstance(ks, Iterable) or not (listed := list(ks)):
        raise InputError(f"ks must be a list of one or more k, such as range(2, 13), not {ks!r}")
    return listed


def in_turn(
    ks: list[int], clock: Clock, solve_next: Callable[[int, Solution | None], Solution]
) -> list[Solution]:
    """Solve for rising k, each from the solution before it and with its share of the time that is left."""
    found: dict[int, Solution] = {}
    rising, solution, begun = sorted(set(ks)), None, 0.0
    for done, k in enumerate(rising):
        clock.stop_at = begun + (clock.limit - begun) / (len(rising) - done)
        solution = solve_next(k, solution)
        found[k], begun = replace(solution, seconds=solution.seconds - begun), solution.seconds
    bound = 0.0
    for k in reversed(rising):  # fewer sites cannot cost less
        bound = max(bound, found[k].lower_bound or 0.0)
        found[k] = replace(found[k], lower_bound=min(bound, found[k].cost))
    return [found[k] for k in ks]
