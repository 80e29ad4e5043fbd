"""The robust problem as the search sees it, and the best sites found so far."""

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.instance import Instance
from kmlib.runtime.threads import slices
from kmlib.solver.clock import Clock
from kmlib.solver.dense import distances_of
from kmlib.solver.standing import Standing

_BARRED = 16  # times the record: the cost given to a pair that no better solution can use


class Record(Standing):
    """Choose k of the `free` sites. Group g is the clients from `start[g]` up to `start[g + 1]`.

    `costs[i, j]` is what client j pays with site i and the kept sites open. Clients of no weight are left out.
    """

    def __init__(self, instance: Instance, group: Ints, k: int, kept: Ints, clock: Clock) -> None:
        super().__init__(clock, instance.has_whole_costs)
        clients = np.flatnonzero(instance.weights > 0)
        clients = clients[np.argsort(group[clients], kind="stable")]
        _, self.group, sizes = np.unique(group[clients], return_inverse=True, return_counts=True)
        self.start = np.append(0, sizes.cumsum())
        d = distances_of(instance, clients, "groups")
        self.ceiling = instance.weights[clients] * d[:, kept].min(axis=1, initial=np.inf)
        self.costs = np.empty(d.shape[::-1])
        for rows in slices(len(d), d.shape[1], 2**19):
            self.costs[:, rows] = np.minimum(d[rows].T * instance.weights[clients[rows]], self.ceiling[rows])
        self.free, self.k, self.n_kept = (
            np.setdiff1d(np.arange(len(self.costs)), kept),
            k - len(kept),
            len(kept),
        )
        self.floor = self.costs.min(axis=0)
        self.sites: Ints = np.empty(0, np.int64)
        self._barred_at = np.inf

    def sums(self, paid: Floats) -> Floats:
        return np.asarray(np.bincount(self.group, paid), np.float64)

    def paid(self, sites: Ints) -> Floats:
        return self.costs[sites].min(axis=0) if len(sites) else self.ceiling

    def offer(self, sites: Ints) -> None:
        """Keep these free sites, made up to k, if they are the best yet."""
        if (cost := float(self.sums(self.paid(sites)).max())) < self.cost:
            self.sites, self.cost = np.sort(sites), cost
            if missing := self.k - len(sites):
                self.sites = np.union1d(sites, np.setdiff1d(self.free, sites)[:missing])
                self.cost = float(self.sums(self.paid(self.sites)).max())

    def bar_hopeless_pairs(self) -> None:
        """A pair that alone puts its group beyond the record gets one high cost: finite, and good for the bound."""
        if self.cost < 0.98 * self._barred_at:
            self._barred_at = self.cost
            limit = 1.001 * self.cost - (self.sums(self.floor)[self.group] - self.floor)
            for rows in slices(len(self.costs), len(limit), 2**22):
                np.putmask(self.costs[rows], self.costs[rows] > limit, _BARRED * self.cost)
