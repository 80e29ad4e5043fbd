"""From an instance with capacities to its `Solution`."""

from contextlib import suppress

import numpy as np

from kmlib.checks import Floats, InputError, Ints
from kmlib.instance import Instance
from kmlib.solution import Solution
from kmlib.solver.capacitated.problem import framed, totals, whole_amounts
from kmlib.solver.capacitated.record import Record
from kmlib.solver.capacitated.search import load_kernels, search
from kmlib.solver.clock import Clock, OutOfTime, Progress, reporting


def solve_capacitated(
    instance: Instance,
    k: int,
    kept: Ints,
    opening_costs: Floats | None,
    capacities: Floats,
    demands: Floats,
    clock: Clock,
    rng: np.random.Generator,
    progress: Progress,
    start: Solution | None = None,
) -> Solution:
    load_kernels()
    clients = np.flatnonzero((instance.weights > 0) | (demands > 0))  # the rest need no route
    opening = np.zeros(instance.n_facilities) if opening_costs is None else opening_costs
    problem, offset = framed(instance, clients, k, kept, opening, capacities, demands)
    record = Record(problem, clock, instance.has_whole_costs and not (opening % 1).any(), offset)
    stated = totals(k, kept, capacities, demands)
    routes = " by the routes that exist" * instance.has_missing_routes
    with reporting(clock, record.figures, progress), suppress(OutOfTime):
        search(record, rng, None if start is None else start.assignment[clients])
        if record.cost == np.inf:
            raise InputError(
                f"{stated}, but whole clients cannot be fitted into them{routes}. Serving all is proven "
                "impossible: open more sites, raise the capacities, or split the largest clients."
            )
    if record.cost == np.inf:
        raise InputError(
            f"{stated}, but the time limit passed before a way was found to fit whole clients into them{routes}. "
            "It is not proven impossible. Allow more time, open more sites, or raise the capacities."
        )
    sites = record.sites
    if opening_costs is None:
        sites = np.union1d(sites, np.setdiff1d(np.arange(instance.n_facilities), sites)[: k - len(sites)])
    nearest = instance.assign(sites, clock.untimed_pool)[0]
    assignment = nearest.copy()
    assignment[clients] = record.assignment
    _bring_home(assignment, nearest, demands, capacities)
    paid = instance.weights * np.where(instance.weights > 0, instance.distances_to(assignment), 0.0)
    cost, details = float(paid.sum()), {}
    if opening_costs is not None:
        details = {"connection_cost": cost, "opening_cost": float(opening[sites].sum())}
    return record.solution(sites, assignment, cost + details.get("opening_cost", 0.0), **details)


def _bring_home(assignment: Ints, nearest: Ints, demands: Floats, capacities: Floats) -> None:
    """Send clients to their nearest site if it has room: the search is careless with those of no weight."""
    demand, room = whole_amounts(demands, capacities)
    np.subtract.at(room, assignment, demand)
    for j in np.flatnonzero(assignment != nearest):
        if demand[j] <= room[nearest[j]]:
            room[assignment[j]] += demand[j]
            room[nearest[j]] -= demand[j]
            assignment[j] = nearest[j]
