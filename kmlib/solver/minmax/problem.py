"""Presolve: the min-max problem as the search sees it."""

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.instance import Instance
from kmlib.runtime.threads import slices
from kmlib.solver.clock import Clock
from kmlib.solver.dense import distances_of
from kmlib.solver.incumbent import Incumbent

_BARRED = 16  # times the incumbent's cost: the cost given to a pair that no better solution can use
_MARGIN = 1.001  # times the incumbent's cost: what such a pair must take its group beyond
_BAR_AGAIN = 0.98  # pairs are looked at again once that cost has fallen to this share


class Problem:
    """Choose k of the `free` sites. Group g is the clients from `start[g]` up to `start[g + 1]`.

    `costs[i, j]` is what client j pays with site i and the kept sites open. Clients of no weight are left out.
    """

    def __init__(self, instance: Instance, group: Ints, k: int, kept: Ints) -> None:
        clients = np.flatnonzero(instance.weights > 0)
        clients = clients[np.argsort(group[clients], kind="stable")]
        weights = instance.weights[clients]
        distances = distances_of(instance, clients, "groups")
        n, m = distances.shape
        self.instance = instance
        _, self.group, sizes = np.unique(group[clients], return_inverse=True, return_counts=True)
        self.start = np.append(0, sizes.cumsum())
        self.n_groups = len(sizes)
        self.free = np.setdiff1d(np.arange(m), kept)
        self.k = k - len(kept)
        self.n_kept = len(kept)
        self.ceiling = weights * distances[:, kept].min(axis=1, initial=np.inf)  # the most that each pays
        self.costs = np.empty((m, n))
        for rows in slices(n, m, 2**19):
            self.costs[:, rows] = np.minimum(distances[rows].T * weights[rows], self.ceiling[rows])
        self.floor = self.costs.min(axis=0)  # and the least
        self._barred_at = np.inf

    def paid(self, sites: Ints) -> Floats:
        """By each client."""
        return self.costs[sites].min(axis=0) if len(sites) else self.ceiling

    def group_sums(self, paid: Floats) -> Floats:
        return np.asarray(np.bincount(self.group, paid), np.float64)

    def members(self, group: int) -> slice:
        return slice(self.start[group], self.start[group + 1])

    def cost(self, sites: Ints) -> float:
        return float(self.group_sums(self.paid(sites)).max())

    def costed(self, candidate: Ints, clock: Clock) -> tuple[Ints, float]:
        return np.sort(candidate), self.cost(candidate)

    def made_up_to_k(self, sites: Ints) -> Ints:
        spare = np.setdiff1d(self.free, sites)
        return np.append(sites, spare[: self.k - len(sites)])

    def bar_hopeless_pairs(self, to_beat: float) -> None:
        """A pair that alone puts its group beyond this gets one high cost: finite, and good for the bound."""
        if to_beat < _BAR_AGAIN * self._barred_at:
            self._barred_at = to_beat
            others_pay = self.group_sums(self.floor)[self.group] - self.floor
            limit = _MARGIN * to_beat - others_pay
            for rows in slices(len(self.costs), len(limit), 2**22):
                np.putmask(self.costs[rows], self.costs[rows] > limit, _BARRED * to_beat)


def offer_up_to_k(incumbent: Incumbent[Problem], sites: Ints) -> None:
    """Offer what may be fewer than k sites. If they beat the incumbent as they are, any others join them."""
    if incumbent.problem.cost(sites) < incumbent.cost:
        incumbent.offer(incumbent.problem.made_up_to_k(sites))
