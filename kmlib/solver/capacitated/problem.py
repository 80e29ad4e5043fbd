"""Presolve: the problem as the search under capacities sees it, and the quick proofs that it has no solution."""

import math
from typing import NamedTuple

import numpy as np

from kmlib.checks import Bools, Floats, Ints
from kmlib.distances.base import lowest
from kmlib.instance import Instance
from kmlib.runtime.threads import slices
from kmlib.solver.clock import Clock
from kmlib.solver.dense import distances_of
from kmlib.solver.errors import Infeasible, named

ROUNDING = 1e-14  # a load may pass a capacity by this share, so that 0.1 and 0.2 fit into 0.3
_FEWEST_NEAR = 16  # sites in each client's list of near ones
_MOST_NEAR_ENTRIES = 10_000_000  # in all those lists together
_DECIMAL_SCALES = (1, 10, 100, 1000, 10_000)  # tried in turn, to make the demands whole
_LARGEST_DECIMAL_TOTAL = 1e13  # beyond this, ROUNDING would be worth a good part of a unit
_TOTAL_BITS = 60  # of the total demand, where no decimal scale makes it whole


class Problem(NamedTuple):
    """Open at most `most` sites. Amounts are whole numbers, so that loads add up exactly in any order."""

    cost: Floats  # by client and site, less the client's least; infinite where it cannot go
    near: Ints  # for each client some sites, the nearest first
    near_cost: Floats
    nearest_client: Ints  # of each site
    demand: Ints
    capacity: Ints
    opening: Floats  # nothing for the kept sites
    kept: Bools
    most: int

    def costed(self, candidate: Ints, clock: Clock) -> tuple[Ints, float]:
        """A copy of an assignment and its cost, infinite if it breaks a rule. Every answer passes through here."""
        sites = self.sites_of(candidate)
        if len(sites) > self.most or len(self.overloaded(candidate)):
            return candidate, math.inf
        travel = self.cost[np.arange(len(candidate)), candidate].sum()
        return candidate.copy(), float(travel + self.opening[sites].sum())

    def sites_of(self, assignment: Ints) -> Ints:
        """Those that it uses, and the kept ones."""
        used = np.bincount(assignment, minlength=len(self.kept)) > 0
        return np.flatnonzero(used | self.kept)

    def overloaded(self, assignment: Ints) -> Ints:
        load = np.zeros_like(self.capacity)
        np.add.at(load, assignment, self.demand)
        return np.flatnonzero(load > self.capacity)


def presolve(
    instance: Instance,
    clients: Ints,
    k: int,
    kept: Ints,
    excluded: Ints,
    opening: Floats,
    capacities: Floats,
    demands: Floats,
) -> tuple[Problem, float]:
    """The problem of these clients, and what every solution pays beyond its costs."""
    demand, capacity = whole_amounts(demands[clients], capacities)
    n = len(clients)
    m = len(capacity)
    is_kept = np.isin(np.arange(m), kept)
    others_by_size = np.flatnonzero(~is_kept)[np.argsort(-capacity[~is_kept], kind="stable")]
    largest = np.concatenate([kept, others_by_size])[:k]
    if sum(capacity[largest].tolist()) < int(demand.sum()):
        raise Infeasible(f"{totals(k, kept, capacities, demands)}{_waste(capacities[largest], demands)}")

    cost = distances_of(instance, clients, "capacities", excluded)
    width = min(m, _FEWEST_NEAR + 4 * math.isqrt(m), max(_FEWEST_NEAR, _MOST_NEAR_ENTRIES // n))
    near = np.empty((n, width), np.int64)
    nearest_client = np.zeros(m, np.int64)
    to_nearest_client = np.full(m, np.inf)
    floor = np.empty(n)
    weights = instance.weights[clients]
    for rows in slices(n, m, 2**20):
        block = cost[rows]
        block[demand[rows, None] > capacity] = np.inf
        near[rows] = lowest(block, width).reshape(-1, width)
        least = block.min(axis=0)
        closer = np.flatnonzero(least < to_nearest_client)
        nearest_client[closer] = rows.start + block[:, closer].argmin(axis=0)
        to_nearest_client[closer] = least[closer]
        floor[rows] = block.min(axis=1)
        if (floor[rows] < np.inf).all():
            block -= floor[rows, None]
            np.multiply(block, weights[rows, None], out=block, where=block < np.inf)

    too_large = clients[floor == np.inf]
    if len(too_large):
        raise Infeasible(
            f"{totals(k, kept, capacities, demands)}, but no site within reach has room for "
            f"{named(instance, too_large, most=1)}, whose demand is {demands[too_large[0]]:,.15g}. "
            "Serving all is proven impossible, as a client is not split."
        )
    problem = Problem(
        cost=cost,
        near=near,
        near_cost=np.take_along_axis(cost, near, axis=1),
        nearest_client=nearest_client,
        demand=demand,
        capacity=capacity,
        opening=np.where(is_kept, 0.0, opening),
        kept=is_kept,
        most=k,
    )
    return problem, float((weights * floor).sum() + opening[kept].sum())


def whole_amounts(demands: Floats, capacities: Floats) -> tuple[Ints, Ints]:
    """Both in a unit that makes them whole. No capacity is above the total demand."""
    total = math.fsum(demands)
    capacities = np.minimum(capacities, 2 * total) * (1 + ROUNDING)
    for scale in _DECIMAL_SCALES:
        if total * scale < _LARGEST_DECIMAL_TOTAL and (np.round(demands * scale) / scale == demands).all():
            demand = np.round(demands * scale).astype(np.int64)
            room = capacities * scale
            break
    else:
        power = _TOTAL_BITS - math.frexp(total)[1]
        demand = np.ldexp(demands, power).astype(np.int64)
        demand[(demand == 0) & (demands > 0)] = 1
        room = np.ldexp(capacities, power)
    unit = max(1, np.gcd.reduce(demand))
    return demand // unit, np.minimum(room.astype(np.int64), demand.sum()) // unit


def totals(k: int, kept: Ints, capacities: Floats, demands: Floats) -> str:
    """How every message about demands that do not fit begins."""
    others = np.sort(np.delete(capacities, kept))[::-1][: k - len(kept)]
    room = math.fsum([*capacities[kept], *others])
    sites = f"all {k:,} sites" if k == len(capacities) else f"k = {k:,} sites"
    if len(kept):
        sites += ", with those kept open,"
    return f"the demands total {math.fsum(demands):,.15g}, and {sites} can hold at most {room:,.15g}"


def _waste(capacities: Floats, demands: Floats) -> str:
    short = math.fsum(capacities) < math.fsum(demands)
    cause = "" if short else ", some of which no whole client can use"
    return f"{cause}. Serving all is proven impossible: open more sites, or raise the capacities."
