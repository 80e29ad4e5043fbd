"""`solve` and `cost_curve` as users call them: the plain solver, unless there are capacities that can bind."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from kmlib.checks import Floats, InputError, Ints, check_each, random_generator
from kmlib.instance import Instance, as_instance, warn_of_ignored
from kmlib.labelled import aligned
from kmlib.solution import Solution
from kmlib.solver.clock import Clock, Progress
from kmlib.solver.median import curve
from kmlib.solver.median import solve as plain


class Capacitated(NamedTuple):
    instance: Instance
    kept: Ints
    opening: Floats | None
    capacities: Floats
    demands: Floats

    def solve(self, k: int, *rest: Any) -> Solution:
        from kmlib.solver.capacitated.solve import solve_capacitated

        return solve_capacitated(
            self.instance, k, self.kept, self.opening, self.capacities, self.demands, *rest
        )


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
    capacities: ArrayLike | None = None,
    demands: ArrayLike | None = None,
) -> Solution:
    """A proven optimum or, after `time_limit` seconds, the best solution found and a valid lower bound.

    `keep_open` gives facilities that are open already, by index, name or mask; they count toward k.

    With `opening_costs`, any number open, or at most k, and the cost includes them.

    With `capacities`, each client goes whole to the site that `assignment` names, which need not be its nearest, and
    the `demands` there add up to no more than its capacity. Demands default to the weights, and do not change the
    cost. If they cannot be fitted, the `InputError` says whether that is proven.

    Each of those three is one number for all, or one for each. Any of the four that is left out is the instance's own.
    `progress` draws a bar on standard error; or it is a function of (seconds, cost, bound), which stops the search
    by returning true. `threads` defaults to the cores that the process may use.
    The clock stands still while kernels compile, which the first call on a machine does for some seconds.
    """
    clock = Clock(time_limit, threads)
    if limited := _limited(instance, "solve", keep_open, opening_costs, capacities, demands):
        k = plain.number_to_open(limited.instance, k, limited.kept, limited.opening)
        return limited.solve(k, clock, random_generator(seed), progress)
    return plain.solve(
        instance, k, time_limit=time_limit, seed=seed, keep_open=keep_open, progress=progress, threads=threads,
        opening_costs=opening_costs,
    )  # fmt: skip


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
    capacities: ArrayLike | None = None,
    demands: ArrayLike | None = None,
) -> list[Solution]:
    """A `Solution` for each of `ks`, in their order. `time_limit` is for all together; the rest is as for `solve`.

    Each k starts from the solution before it, so costs never rise with k.
    """
    clock = Clock(time_limit, threads)
    if limited := _limited(instance, "cost_curve", keep_open, opening_costs, capacities, demands):
        listed = [
            plain.number_to_open(limited.instance, k, limited.kept, limited.opening)
            for k in curve.as_list(ks)
        ]
        rng = random_generator(seed)
        return curve.in_turn(listed, clock, lambda k, before: limited.solve(k, clock, rng, progress, before))
    return curve.cost_curve(
        instance, ks, time_limit=time_limit, seed=seed, keep_open=keep_open, progress=progress, threads=threads,
        opening_costs=opening_costs,
    )  # fmt: skip


def _limited(
    instance: Any, caller: str, keep_open: Any, opening_costs: Any, capacities: Any, demands: Any
) -> "Capacitated | None":
    """The problem under capacities, checked; or None if the plain solver can answer."""
    if isinstance(instance, Instance):
        warn_of_ignored(instance, caller, "open_sites", "opening_costs", "capacities")
    if capacities is None and (not isinstance(instance, Instance) or instance.capacities is None):
        if demands is not None:
            raise InputError(
                "demands use up capacities, and none are given. To weight the cost, give weights."
            )
        return None
    instance = as_instance(instance)
    room = _each(
        capacities, instance.capacities, instance.facility_names, instance.n_facilities, "capacities", "site"
    )
    own = instance.weights if instance.demands is None else instance.demands
    need = _each(demands, own, instance.client_names, instance.n_clients, "demands", "client")
    if not need.max() < 1e290 / len(need):
        raise InputError(f"demands[{need.argmax()}] is {need.max():g}, which overflows a sum")
    # The plain solver finds no route for a client of no weight.
    if room.min() >= math.fsum(need) and not (
        instance.has_missing_routes and need[instance.weights == 0].any()
    ):
        return None
    kept, opening = plain.sites_kept(instance, keep_open), plain.costs_of_opening(instance, opening_costs)
    return Capacitated(instance, kept, opening, room, need)


def _each(given: Any, own: Any, names: Sequence[str] | None, count: int, name: str, owner: str) -> Floats:
    return own if given is None else check_each(aligned(given, names, name, owner), count, name, owner)
