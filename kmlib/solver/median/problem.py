"""The problem as the search sees it: finite costs, of which each client's least is zero."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kmlib.checks import Bools, Floats, Ints
from kmlib.distances.base import ClientCosts, Distances, Nearest
from kmlib.instance import Instance
from kmlib.runtime.threads import ThreadPool
from kmlib.solver.median.tuning import Tuning


@dataclass(frozen=True, eq=False)
class Problem:
    """Open `fewest` to `most` of the usable facilities, at the least sum of opening costs and what clients pay."""

    distances: Distances
    client_costs: ClientCosts
    fewest: int
    most: int
    opening: Floats
    usable: Bools
    stand_in: Ints  # for each facility, itself or the usable twin that replaces it
    whole: bool  # all costs are whole numbers
    tuning: Tuning

    @cached_property
    def ceiling(self) -> Floats:
        """The most that each client can pay."""
        return self.client_costs.cost(self.client_costs.limit)

    def nearest(self, opened: Ints, pool: ThreadPool, clients: Ints | None = None) -> Nearest:
        if len(opened) == 0:
            return Nearest.none_yet(len(self.ceiling if clients is None else clients), -1)
        return self.distances.nearest(opened, pool, clients)

    def cost(self, opened: Ints, pool: ThreadPool) -> float:
        return float(
            self.client_costs.cost(self.nearest(opened, pool).first).sum() + self.opening[opened].sum()
        )


class Framing:
    """The way from an instance to a `Problem`, and back.

    Clients and facilities are put in the order that suits their distances. What a client pays in any case is
    taken off, so that one remote client cannot drown the rest in rounding. Sites that are open already become a
    limit on each client's distance.
    """

    def __init__(
        self,
        instance: Instance,
        kept: Ints,
        opening_costs: Floats | None,
        pool: ThreadPool,
        tuning: Tuning | None = None,
    ) -> None:
        self.instance, self.kept, self.opening_costs, self.tuning = (
            instance,
            kept,
            opening_costs,
            tuning or Tuning(),
        )
        self.distances, clients, facilities = instance.source.arranged(pool)
        self.clients = np.arange(instance.n_clients) if clients is None else clients
        self.facilities = np.arange(instance.n_facilities) if facilities is None else facilities
        self.weights, self.optional = instance.weights[self.clients], opening_costs is not None
        self.opening = (
            np.zeros(len(self.facilities)) if opening_costs is None else opening_costs[self.facilities]
        )
        self.whole = instance.has_whole_costs and not (self.optional and (self.opening % 1).any())
        self.usable, self.to_kept = (
            np.ones(len(self.facilities), np.bool_),
            np.full(len(self.clients), np.inf),
        )
        self.stand_in = np.arange(len(self.facilities))
        if len(kept):
            self.usable[own := self.inward(kept)] = False
            self.to_kept = self.distances.nearest(own, pool).first
        self.floor = np.where(self.weights > 0, self.distances.floor, 0.0)
        self.offset = float((self.weights * self.floor).sum() + self.opening[~self.usable].sum())

    def drop_twins(self, pool: ThreadPool) -> None:
        """Of facilities that are the same to every client keep the cheapest: the rest only multiply the branches."""
        if (label := self.distances.twins(pool)) is not None:
            order = np.lexsort((self.opening, self.usable, label))
            self.stand_in[order] = order[label[order].searchsorted(label[order])]
            self.usable &= self.stand_in == np.arange(len(order))

    def problem(self, k: int, limit: Floats | float | None = None) -> Problem:
        """For k facilities, the kept ones included. No client travels further than `limit`."""
        limits = np.minimum(self.to_kept, self.distances.largest if limit is None else limit)
        most = min(k - len(self.kept), int(self.usable.sum()))
        fewest = most if not self.optional else 0 if len(self.kept) else 1
        client_costs = ClientCosts(self.weights, self.floor, np.maximum(limits, self.floor))
        return Problem(
            self.distances,
            client_costs,
            fewest,
            most,
            self.opening,
            self.usable,
            self.stand_in,
            self.whole,
            self.tuning,
        )

    def counting(self, k: int, near: float, weights: Floats) -> Problem:
        """The problem in which a client pays its weight if it must travel further than `near`, and else nothing.

        No distance may lie between `near` and twice that.
        """
        step = near or 1.0
        limit = np.where((self.to_kept > near) & (self.floor <= near), near + step, near)
        plain, client_costs = self.problem(k), ClientCosts(weights / step, np.full(len(limit), near), limit)
        whole, free = not (weights % 1).any(), np.zeros(len(self.opening))
        return replace(plain, client_costs=client_costs, fewest=plain.most, opening=free, whole=whole)

    def inward(self, facilities: Ints) -> Ints:
        """The problem's numbers for these facilities of the instance, sorted."""
        return np.flatnonzero(np.isin(self.facilities, facilities, kind="table"))

    def outward(self, opened: Ints, k: int) -> Ints:
        """The instance's solution: these and the kept ones, and without opening costs any others up to k."""
        is_open = np.zeros(len(self.facilities), np.bool_)
        is_open[self.facilities[opened]] = is_open[self.kept] = True
        if not self.optional and (missing := k - len(opened) - len(self.kept)):
            is_open[np.flatnonzero(~is_open)[:missing]] = True
        return np.flatnonzero(is_open)
