"""A penalty under capacities: one more site, which is open, has room for all, and is that far from everyone."""

import math
from dataclasses import replace

import numpy as np

from kmlib.checks import Floats, InputError, Ints
from kmlib.distances.base import Distances
from kmlib.instance import Instance
from kmlib.solution import UNSERVED, Solution
from kmlib.solver.arguments import Conditions
from kmlib.solver.capacitated.solve import solve_capacitated
from kmlib.solver.clock import Clock, Progress


class _WithDummySite(Distances):
    def __init__(self, real: Distances, penalty: float) -> None:
        self.real = real
        self.penalty = penalty
        self.shape = (real.shape[0], real.shape[1] + 1)
        self.largest = max(real.largest, penalty)
        self.whole = real.whole and penalty.is_integer()
        self.missing_routes = real.missing_routes

    def block(self, clients: slice | Ints, facilities: Ints | None) -> Floats:
        if facilities is None:
            real = self.real.block(clients, None)
            return np.column_stack([real, np.full(len(real), self.penalty)])
        return self.block(clients, None)[:, facilities]

    def between(self, clients: Ints, facilities: Ints) -> Floats:
        distances = np.full(len(clients), self.penalty)
        is_real = facilities < self.real.shape[1]
        if is_real.any():
            distances[is_real] = self.real.between(clients[is_real], facilities[is_real])
        return distances


def solve_with_penalty(
    instance: Instance,
    k: int,
    conditions: Conditions,
    clock: Clock,
    rng: np.random.Generator,
    progress: Progress,
    start: Solution | None,
) -> Solution:
    kept, opening_costs, capacities, excluded, penalty, _ = conditions
    assert capacities is not None
    dummy = instance.n_facilities
    if start is not None:
        start = replace(start, assignment=np.where(start.assignment == UNSERVED, dummy, start.assignment))
    found = solve_capacitated(
        Instance(_WithDummySite(instance.source, penalty), instance.weights),
        k + 1,
        np.append(kept, dummy),
        None if opening_costs is None else np.append(opening_costs, 0.0),
        np.append(capacities.of_sites, 2 * math.fsum(capacities.demands)),
        capacities.demands,
        clock,
        rng,
        progress,
        start,
        excluded,
    )
    if len(found.facilities) == 1:
        raise InputError(
            "at this penalty, no site was found that is worth opening. Raise it, or keep a site open."
        )
    is_unserved = found.assignment == dummy
    assignment = np.where(is_unserved, UNSERVED, found.assignment)
    assignment.flags.writeable = False
    travels = ~is_unserved & (instance.weights > 0)
    parts = {
        "connection_cost": float(
            (instance.weights[travels] * instance.distances_to(assignment)[travels]).sum()
        ),
        "penalty_cost": float(instance.weights[is_unserved].sum() * penalty),
    }
    return replace(
        found, facilities=found.facilities[:-1], assignment=assignment, details={**found.details, **parts}
    )
