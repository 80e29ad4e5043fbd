"""Tabu search over swaps, on how far the groups are above a target. A group that stays above gains weight."""

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.runtime.compiled import kernel
from kmlib.solver.minmax.record import Record

_CANDIDATES = 60  # sites tried in one step
AIM = 0.995
WEIGH = 0.3


def swap_search(record: Record, sites: Ints, steps: int, rng: np.random.Generator) -> None:
    sites, weights = sites.copy(), np.ones(len(record.start) - 1)
    barred_until = np.zeros(len(record.costs), np.int64)
    for step in range(1, steps + 1):
        record.clock.check()
        place, first, second = _two_nearest(record.costs, sites)
        sums = record.sums(first)
        if sums.max() < record.cost:
            record.offer(sites)
        if record.proven:
            return
        target = max(AIM * record.cost, record.bound)
        weights += WEIGH * weights.mean() * (sums > target) / (1 + (sums > target).sum()) ** 0.5
        weights /= weights.mean()
        may_open = barred_until <= step
        may_open[sites] = False
        candidates = record.free[may_open[record.free]]
        if len(candidates) > _CANDIDATES:  # those that help a group above the target, and a few others
            group = rng.choice(np.flatnonzero(sums >= min(target, sums.max())))
            own = slice(record.start[group], record.start[group + 1])
            helps = record.costs[candidates, rng.integers(own.start, own.stop)] < first[own].max()
            candidates = candidates[
                np.argsort(rng.random(len(candidates)) - 0.7 * helps, kind="stable")[:_CANDIDATES]
            ]
        stays = barred_until[sites] > step
        if len(candidates) == 0 or stays.all():
            continue
        above = _overshoots(
            record.costs, record.start, candidates, len(sites), place, first, second, weights, target
        )
        above[:, stays] = np.inf
        entering, leaving = np.divmod(above.argmin(), len(sites))
        barred_until[sites[leaving]] = step + 2 + rng.integers(8)
        sites[leaving] = candidates[entering]
        barred_until[sites[leaving]] = step + 1 + rng.integers(1 + min(len(sites) // 3, 4))


@kernel
def _two_nearest(costs: Floats, sites: Ints) -> tuple[Ints, Floats, Floats]:
    """Each client's place in `sites`, what it pays there, and what it would pay at the next best."""
    n = costs.shape[1]
    place, first, second = np.zeros(n, np.int64), np.full(n, np.inf), np.full(n, np.inf)
    for t, i in enumerate(sites):
        for j in range(n):
            c = costs[i, j]
            place[j] = t if c < first[j] else place[j]
            first[j], second[j] = min(first[j], c), min(second[j], max(first[j], c))
    return place, first, second


@kernel
def _overshoots(
    costs: Floats, start: Ints, candidates: Ints, k: int, place: Ints, first: Floats, second: Floats,
    weights: Floats, target: float,
) -> Floats:  # fmt: skip
    """For each candidate, and each open site that it could replace: the weighted sum of `_strain` over the groups."""
    above, extra = np.zeros((len(candidates), k)), np.zeros(k)
    for t, i in enumerate(candidates):
        common = 0.0
        for g in range(len(weights)):
            total, low, high = 0.0, np.uint64(start[g]), np.uint64(start[g + 1])
            for j in range(low, high):
                paid = min(costs[i, j], first[j])
                total += paid
                extra[np.uint64(place[j])] += min(costs[i, j], second[j]) - paid
            strain, few = _strain(total / target), high - low < k
            common += weights[g] * strain
            for e in range(start[g + 1] - start[g] if few else k):
                r = place[start[g] + e] if few else e
                above[t, r] += weights[g] * (_strain((total + extra[r]) / target) - strain)
                extra[r] = 0.0
        for r in range(k):
            above[t, r] += common
    return above


@kernel
def _strain(share: float) -> float:
    """Of a group whose cost is this share of the target. Below it a little counts, which breaks ties."""
    return max(min(share, 2.0) - 1, 0.0) + 0.01 * share
