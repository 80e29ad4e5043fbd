"""Solutions for groups: a greedy start, and tabu search (Glover, 1989) over swaps.

A swap is judged by how far it leaves the groups above a target. A group that stays above gains weight.
"""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.runtime.compiled import kernel
from kmlib.solver.incumbent import Incumbent
from kmlib.solver.minmax.problem import Problem

_CANDIDATES = 60  # sites tried in one step
_HEAD_START = 0.7  # in the draw for them, from 0 to 1, of a site that helps a group above the target
_TARGET = 0.995  # times the incumbent's cost
_WEIGHT_GAIN = 0.3  # times the mean weight, for a group that is alone above the target
_CLOSED_TENURE = 8  # a site that closes stays closed for up to so many more steps
_OPEN_TENURE = 4  # and one that opens stays open
_WORST_SHARE = 2.0  # of the target: a group that pays more counts as if it paid this
_TIE_BREAK = 0.01  # the weight of a group's cost itself, beside its overshoot


class TwoNearest(NamedTuple):
    place: Ints  # of each client's nearest among the open sites
    first: Floats  # what it pays there
    second: Floats  # and what it would pay at the next best


def greedy(problem: Problem) -> Ints:
    """Again and again, open the site nearest to the client of the worst group who has the most to gain."""
    paid = problem.ceiling
    may_open = np.isin(np.arange(len(problem.costs)), problem.free)
    sites = np.empty(problem.k, np.int64)
    for place in range(problem.k):
        worst = problem.members(int(problem.group_sums(paid).argmax()))
        j = worst.start + (paid[worst] - problem.floor[worst]).argmax()
        site = np.flatnonzero(may_open)[problem.costs[may_open, j].argmin()]
        sites[place] = site
        may_open[site] = False
        paid = np.minimum(paid, problem.costs[site])
    return sites


def swap_search(incumbent: Incumbent[Problem], sites: Ints, steps: int, rng: np.random.Generator) -> None:
    problem = incumbent.problem
    sites = sites.copy()
    k = len(sites)
    weights = np.ones(problem.n_groups)
    tabu_until = np.zeros(len(problem.costs), np.int64)
    for step in range(1, steps + 1):
        incumbent.clock.check()
        n = problem.costs.shape[1]
        nearest = TwoNearest(np.zeros(n, np.int64), np.full(n, np.inf), np.full(n, np.inf))
        _find_two_nearest(problem.costs, sites, nearest)
        sums = problem.group_sums(nearest.first)
        if sums.max() < incumbent.cost:
            incumbent.offer(sites)
        if incumbent.proven:
            return
        target = max(_TARGET * incumbent.cost, incumbent.bound)
        is_above = sums > target
        weights += _WEIGHT_GAIN * weights.mean() * is_above / (1 + is_above.sum()) ** 0.5
        weights /= weights.mean()

        may_open = tabu_until <= step
        may_open[sites] = False
        candidates = problem.free[may_open[problem.free]]
        if len(candidates) > _CANDIDATES:  # those that help a group above the target, and a few others
            members = problem.members(rng.choice(np.flatnonzero(sums >= min(target, sums.max()))))
            j = rng.integers(members.start, members.stop)
            helps = problem.costs[candidates, j] < nearest.first[members].max()
            order = np.argsort(rng.random(len(candidates)) - _HEAD_START * helps, kind="stable")
            candidates = candidates[order[:_CANDIDATES]]
        must_stay = tabu_until[sites] > step
        if len(candidates) == 0 or must_stay.all():
            continue

        scores = _swap_scores(problem.costs, problem.start, candidates, k, nearest, weights, target)
        scores[:, must_stay] = np.inf
        entering, leaving = np.divmod(scores.argmin(), k)
        tabu_until[sites[leaving]] = step + 2 + rng.integers(_CLOSED_TENURE)
        sites[leaving] = candidates[entering]
        tabu_until[sites[leaving]] = step + 1 + rng.integers(1 + min(k // 3, _OPEN_TENURE))


@kernel
def _find_two_nearest(costs: Floats, sites: Ints, nearest: TwoNearest) -> None:
    place, first, second = nearest
    n = len(place)
    for t, i in enumerate(sites):
        for j in range(n):
            cost = costs[i, j]
            least = first[j]
            place[j] = t if cost < least else place[j]
            second[j] = min(second[j], max(least, cost))
            first[j] = min(least, cost)


@kernel
def _swap_scores(
    costs: Floats, start: Ints, candidates: Ints, k: int, nearest: TwoNearest, weights: Floats, target: float
) -> Floats:
    """For each candidate, and each open site that it could replace: the weighted sum of the groups' overshoots."""
    place, first, second = nearest
    scores = np.zeros((len(candidates), k))
    extra = np.zeros(k)  # what a group pays more if that site closes
    for t, i in enumerate(candidates):
        common = 0.0
        for g in range(len(weights)):
            low = np.uint64(start[g])
            high = np.uint64(start[g + 1])
            total = 0.0
            for j in range(low, high):
                paid = min(costs[i, j], first[j])
                total += paid
                extra[np.uint64(place[j])] += min(costs[i, j], second[j]) - paid
            overshoot = _overshoot(total / target)
            common += weights[g] * overshoot
            few = high - low < k  # then only its own clients' sites need a look
            for e in range(start[g + 1] - start[g] if few else k):
                r = place[start[g] + e] if few else e
                scores[t, r] += weights[g] * (_overshoot((total + extra[r]) / target) - overshoot)
                extra[r] = 0.0
        for r in range(k):
            scores[t, r] += common
    return scores


@kernel
def _overshoot(share: float) -> float:
    """Of a group whose cost is this share of the target."""
    return max(min(share, _WORST_SHARE) - 1, 0.0) + _TIE_BREAK * share
