"""The problem as the search under capacities sees it, and the quick proofs that it has no solution."""

import math
from typing import NamedTuple

import numpy as np

from kmlib.checks import Bools, Floats, InputError, Ints
from kmlib.distances.base import lowest
from kmlib.instance import Instance
from kmlib.runtime.threads import slices
from kmlib.solver.dense import distances_of
from kmlib.solver.errors import named

ROUNDING = 1e-14  # a load may pass a capacity by this share, so that 0.1 and 0.2 fit into 0.3


class Problem(NamedTuple):
    """Open at most `most` sites. Amounts are whole numbers, so that loads add up exactly in any order."""

    cost: Floats  # by client and site, less the client's least; infinite where it cannot go
    near: Ints  # for each client some sites, the nearest first
    near_cost: Floats
    beside: Ints  # for each site, the nearest client
    demand: Ints
    capacity: Ints
    opening: Floats  # nothing for the kept sites
    kept: Bools
    most: int


def framed(
    instance: Instance,
    clients: Ints,
    k: int,
    kept: Ints,
    opening: Floats,
    capacities: Floats,
    demands: Floats,
) -> tuple[Problem, float]:
    """The problem of these clients, and what every solution pays beyond its costs."""
    demand, capacity = whole_amounts(demands[clients], capacities)
    is_kept = np.isin(np.arange(len(capacity)), kept)
    largest = np.concatenate(
        [kept, np.flatnonzero(~is_kept)[np.argsort(-capacity[~is_kept], kind="stable")]]
    )[:k]
    if sum(capacity[largest].tolist()) < int(demand.sum()):
        raise InputError(f"{totals(k, kept, capacities, demands)}{_waste(capacities[largest], demands)}")

    cost, (n, m) = distances_of(instance, clients, "capacities"), (len(clients), len(capacity))
    width = min(m, 16 + 4 * math.isqrt(m), max(16, 10_000_000 // n))
    near, beside, nearest = np.empty((n, width), np.int64), np.zeros(m, np.int64), np.full(m, np.inf)
    floor, weights = np.empty(n), instance.weights[clients]
    for rows in slices(n, m, 2**20):
        block = cost[rows]
        block[demand[rows, None] > capacity] = np.inf
        near[rows], least = lowest(block, width).reshape(-1, width), block.min(axis=0)
        closer = np.flatnonzero(least < nearest)
        beside[closer], nearest[closer] = rows.start + block[:, closer].argmin(axis=0), least[closer]
        floor[rows] = block.min(axis=1)
        if (floor[rows] < np.inf).all():
            block -= floor[rows, None]
            np.multiply(block, weights[rows, None], out=block, where=block < np.inf)
    if len(too_large := clients[floor == np.inf]):
        raise InputError(
            f"{totals(k, kept, capacities, demands)}, but no site within reach has room for "
            f"{named(instance, too_large)}, whose demand is {demands[too_large[0]]:,.15g}. "
            "Serving all is proven impossible, as a client is not split."
        )
    problem = Problem(
        cost, near, np.take_along_axis(cost, near, axis=1), beside, demand, capacity,
        np.where(is_kept, 0.0, opening), is_kept, k,
    )  # fmt: skip
    return problem, float((weights * floor).sum() + opening[kept].sum())


def whole_amounts(demands: Floats, capacities: Floats) -> tuple[Ints, Ints]:
    """Both in a unit that makes them whole. No capacity is above the total demand."""
    total = math.fsum(demands)
    capacities = np.minimum(capacities, 2 * total) * (1 + ROUNDING)
    for scale in (1, 10, 100, 1000, 10_000):
        if total * scale < 1e13 and (np.round(demands * scale) / scale == demands).all():
            demand, room = np.round(demands * scale).astype(np.int64), capacities * scale
            break
    else:
        power = 60 - math.frexp(total)[1]
        demand, room = np.ldexp(demands, power).astype(np.int64), np.ldexp(capacities, power)
        demand[(demand == 0) & (demands > 0)] = 1
    unit = max(1, np.gcd.reduce(demand))
    return demand // unit, np.minimum(room.astype(np.int64), demand.sum()) // unit


def totals(k: int, kept: Ints, capacities: Floats, demands: Floats) -> str:
    """How every message about demands that do not fit begins."""
    others = np.sort(np.delete(capacities, kept))[::-1][: k - len(kept)]
    sites = f"all {k:,} sites" if k == len(capacities) else f"k = {k:,} sites"
    return (
        f"the demands total {math.fsum(demands):,.15g}, and {sites}{', with those kept open,' * bool(len(kept))} "
        f"can hold at most {math.fsum([*capacities[kept], *others]):,.15g}"
    )


def _waste(capacities: Floats, demands: Floats) -> str:
    short = math.fsum(capacities) < math.fsum(demands)
    cause = "" if short else ", some of which no whole client can use"
    return f"{cause}. Serving all is proven impossible: open more sites, or raise the capacities."
