"""From facility location to k-median: the search on the opening cost, and Jain and Vazirani's rounding.

Charge every facility the same opening cost. A higher cost opens fewer, so search for one that opens k. The
count may jump past k; what is left then is a *bipoint*, two solutions whose mixture opens k on average.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kmlib.algorithms.dual_ascent import DualAscent
from kmlib.checks import Floats, Ints, check_k, random_generator
from kmlib.distances.metrics import pairwise
from kmlib.instance import Instance, as_matrix_instance
from kmlib.runtime.threads import ONE_THREAD
from kmlib.solution import Solution, make_solution
from kmlib.solver.bound import lagrangian_bound

# An algorithm for facility location: from opening costs to the open facilities and the clients' budgets.
Locate = Callable[[DualAscent, Floats], tuple[Ints, Floats]]

# The search ends once k times the width of the bracket is this share of the mixture's cost. That is the most
# that the two opening costs' difference adds in the proof, so the factor grows by a few parts in a million.
_PRECISION = 1e-6


@dataclass(frozen=True, eq=False)
class Trial:
    """What one opening cost gave."""

    opening_cost: float
    facilities: Ints
    cost: float  # of the connections alone
    alpha: Floats | None = None


@dataclass(frozen=True, eq=False)
class Bipoint:
    """`few` opens at most k facilities and `many` at least k. They are the same if the search found k."""

    few: Trial
    many: Trial
    k: int
    lower_bound: float = 0.0
    ascents: int = 0

    @property
    def needs_rounding(self) -> bool:
        return self.few is not self.many

    @property
    def a(self) -> float:
        """The share of `few` in the mixture; `many` has b = 1 - a."""
        k1, k2 = len(self.few.facilities), len(self.many.facilities)
        return (k2 - self.k) / (k2 - k1) if self.needs_rounding else 1.0

    @property
    def cost(self) -> float:
        return self.a * self.few.cost + (1 - self.a) * self.many.cost

    @property
    def details(self) -> dict[str, Any]:
        return {
            "rounded": self.needs_rounding,
            "opening_cost": self.few.opening_cost,
            "few": len(self.few.facilities),
            "many": len(self.many.facilities),
            "bipoint_cost": self.cost,
            "ascents": self.ascents,
        }


def search_and_round(
    instance: Instance | ArrayLike, k: int, seed: int, locate: Locate, scales: tuple[float, ...]
) -> Solution:
    """The k-median algorithm that `locate` gives: all of `jain_vazirani` and `jms` that they share."""
    started = time.perf_counter()
    instance = as_matrix_instance(instance, locate.__module__.rpartition(".")[2])
    k = check_k(k, instance.n_facilities)
    rng = random_generator(seed)
    bipoint = search_opening_cost(instance, k, locate, scales)
    facilities = round_bipoint(instance, bipoint, rng)
    return make_solution(instance, facilities, k, started, lower_bound=bipoint.lower_bound, **bipoint.details)


def search_opening_cost(instance: Instance, k: int, locate: Locate, scales: tuple[float, ...]) -> Bipoint:
    """Run `locate` at one opening cost after another. The bound comes from its budgets times `scales`."""
    nearest = instance.source.nearest(
        np.arange(instance.n_facilities), ONE_THREAD
    ).facility  # argmin would copy
    floor = float((instance.weights * instance.distances[np.arange(len(nearest)), nearest]).sum())
    many = free = Trial(0.0, np.unique(nearest[instance.weights > 0]), floor)
    if len(free.facilities) <= k:  # at no cost every client opens its nearest, and nothing is cheaper
        return _padded(instance, free, k, 0)

    ascent, few, ascents = DualAscent(instance), None, 0
    opening_cost = _first_guess(ascent, free, k)
    while True:
        facilities, alpha = locate(ascent, np.full(instance.n_facilities, opening_cost))
        trial = Trial(opening_cost, facilities, ascent.connection_cost(facilities), alpha)
        ascents += 1
        if len(facilities) < k and trial.cost <= floor * (1 + 1e-14):
            return _padded(instance, trial, k, ascents)
        few = trial if len(facilities) <= k else few
        many = trial if len(facilities) >= k else many
        opening_cost = _coarse(_next_guess(few, many, k, len(free.facilities), ascents))
        if few is not None and (
            k * (few.opening_cost - many.opening_cost) <= _PRECISION * Bipoint(few, many, k).cost
            or not many.opening_cost < opening_cost < few.opening_cost
        ):
            budgets = [t.alpha * scale for t in {few, many} if t.alpha is not None for scale in scales]
            bound = max(floor, *(lagrangian_bound(*ascent.dual(alpha), k, k).bound for alpha in budgets))
            return Bipoint(few, many, k, bound, ascents)


def round_bipoint(instance: Instance, bipoint: Bipoint, rng: np.random.Generator) -> Ints:
    """Exactly k facilities, at an expected cost of at most 1 + max(a, b) times the mixture's, in a metric.

    Each of `few` has a stand-in, its nearest in `many`. Open `few` with probability a, or else the stand-ins.
    Then open a random choice of the rest of `many`.
    """
    few, many = np.sort(bipoint.few.facilities), np.sort(bipoint.many.facilities)
    if not bipoint.needs_rounding:
        return few
    stand_ins = np.unique(nearest_facility(instance, few, many))
    rest = np.setdiff1d(many, stand_ins)
    shared = len(few) - len(stand_ins)  # any others make up the number
    stand_ins, rest = np.append(stand_ins, rest[:shared]), rest[shared:]
    base = few if rng.random() < bipoint.a else stand_ins
    return np.append(base, rng.choice(rest, bipoint.k - len(few), replace=False))


def nearest_facility(instance: Instance, sources: Ints, targets: Ints) -> Ints:
    """For each source the nearest target, itself first: by the points, or the shortest way via a client."""
    nearest, points = sources.copy(), instance.facility_points
    for place in np.flatnonzero(~np.isin(sources, targets)):
        i = sources[place]
        if points is not None and instance.metric is not None:
            apart = pairwise(points[i : i + 1], points[targets], instance.metric)[0]
        elif instance.clients_are_facilities:
            apart = instance.distances[i, targets]
        else:
            apart = (instance.distances[:, targets] + instance.distances[:, i : i + 1]).min(axis=0)
        nearest[place] = targets[apart.argmin()]
    return nearest


def _padded(instance: Instance, optimal: Trial, k: int, ascents: int) -> Bipoint:
    """Every client is at its nearest facility already, so it does not matter which others open."""
    closed = np.ones(instance.n_facilities, dtype=np.bool_)
    closed[optimal.facilities] = False
    facilities = np.append(optimal.facilities, np.flatnonzero(closed)[: k - len(optimal.facilities)])
    full = Trial(optimal.opening_cost, facilities, optimal.cost)
    return Bipoint(full, full, k, optimal.cost, ascents)


def _first_guess(ascent: DualAscent, free: Trial, k: int) -> float:
    """Roughly what a k-th facility saves, judging by k evenly spread ones. Any positive number would do."""
    spread = free.facilities[np.arange(k) * len(free.facilities) // k]
    excess = ascent.connection_cost(spread) - free.cost
    return max(0.3 * excess / k, 1e-9 * free.cost / k, 1e-300)


def _coarse(guess: float) -> float:
    """Without its last bits, in which exp and log differ between processors."""
    fraction, exponent = math.frexp(guess)
    return math.ldexp(round(fraction * 2**32), exponent - 32)


def _next_guess(few: Trial | None, many: Trial, k: int, most: int, ascents: int) -> float:
    """Interpolate: the log odds of the count, out of the `most` that open, fall with the log of the cost."""

    def surplus(trial: Trial) -> float:
        count = min(len(trial.facilities), most)
        return math.log(count / (most + 1 - count) * (most + 1 - k) / k)

    stride = 0.03 * 2 ** min(ascents, 8)  # grows until k is bracketed
    if few is None:
        return many.opening_cost * math.exp(surplus(many) + stride)
    if many.opening_cost == 0:
        return few.opening_cost * math.exp(surplus(few) - stride)
    if few is many:
        return few.opening_cost
    share = min(max(surplus(many) / (surplus(many) - surplus(few)), 0.3), 0.7)
    return many.opening_cost ** (1 - share) * few.opening_cost**share
