"""What to branch on: the number of open sites in a region.

Closing one site gains little, as its neighbours stand in. But the LP loves to share a site between two towns, and
a branch on how many a town gets puts an end to that.
"""

import math

import numpy as np

from kmlib.checks import Floats, Ints

_MOST_SITES = 2000  # that are clustered
_MOST_CLIENTS = 128  # that they are compared by
_PRIOR = 0.3  # trials: the weight of the mean pseudo-cost, beside a region's own
_LEAST_MOVE = 0.1  # of y: a branch that moves less is counted as if it had moved this much


class Regions:
    """Sets of sites to branch on, ranked by pseudo-costs (Bénichou and others, 1971).

    Region q is `sites[first[q] : stop[q]]`. First each site alone, and then the clusters of Ward's method.
    """

    def __init__(self, costs: Floats, sites: Ints, ceiling: float) -> None:
        """`costs` is by site and client. Sites are near each other if their costs, up to the ceiling, are."""
        self.sites = sites
        spans = [(place, place + 1) for place in range(len(sites))]
        if 2 < len(sites) <= _MOST_SITES:
            sample = costs[:, :: math.ceil(costs.shape[1] / _MOST_CLIENTS)][sites]
            order, clusters = _ward_clusters(np.minimum(sample, ceiling) / ceiling)
            self.sites = sites[order]
            spans += clusters
        self.first, self.stop = np.array(spans, np.int64).reshape(-1, 2).T
        self.trials = np.zeros(len(spans))
        # For fewer sites and for more: the bound gained per unit of y moved, summed over the trials.
        self._pseudo_cost_sums = np.zeros((2, len(spans)))

    def counts(self, y: Floats) -> Floats:
        totals = np.append(0, y[self.sites].cumsum())
        return np.asarray(totals[self.stop] - totals[self.first])

    def members(self, region: int) -> Ints:
        return self.sites[self.first[region] : self.stop[region]]

    def ranked(self, regions: Ints, fractions: Floats) -> Ints:
        """The most promising first, by the product of the two expected gains and the size."""
        sums = self._pseudo_cost_sums
        mean = (sums.sum(axis=1, keepdims=True) + 1e-15) / (self.trials.sum() + 1e-6)
        down, up = (sums[:, regions] + _PRIOR * mean) / (self.trials[regions] + _PRIOR)
        score = down * fractions * up * (1 - fractions) * (self.stop - self.first)[regions]
        return regions[np.argsort(-score, kind="stable")]

    def update_pseudo_costs(self, region: int, fraction: float, gains: Floats) -> None:
        self._pseudo_cost_sums[:, region] += gains / np.maximum([fraction, 1 - fraction], _LEAST_MOVE)
        self.trials[region] += 1


def _ward_clusters(points: Floats) -> tuple[Ints, list[tuple[int, int]]]:
    """An order of the points in which every cluster is a span, and the spans of all but the whole."""
    from scipy.cluster.hierarchy import leaves_list, linkage
    from scipy.spatial.distance import pdist

    merges = linkage(pdist(points), "ward")
    order = leaves_list(merges)
    spans = [(place, place + 1) for place in order.argsort().tolist()]
    for one, other in merges[:-1, :2].astype(int):
        ends = spans[one] + spans[other]
        spans.append((min(ends), max(ends)))
    return order, spans[len(points) :]
