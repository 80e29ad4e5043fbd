"""What to branch on: the number of open sites in a region.

Closing one site gains little, as its neighbours stand in. But the LP loves to share a site between two towns, and
a branch on how many a town gets puts an end to that.
"""

import numpy as np

from kmlib.checks import Floats, Ints

_MOST_SITES, _MOST_CLIENTS = 2000, 128  # that are clustered, and that they are compared by
_PRIOR = 0.3  # trials: the weight of what is usual, beside a region's own gains


class Regions:
    """Region q is `sites[first[q] : stop[q]]`. First each site alone, and then the clusters of Ward's method."""

    def __init__(self, costs: Floats, sites: Ints, ceiling: float) -> None:
        """`costs` is by site and client. Sites are near each other if their costs, up to the ceiling, are."""
        from scipy.cluster.hierarchy import leaves_list, linkage
        from scipy.spatial.distance import pdist

        self.sites = sites
        spans = [(place, place + 1) for place in range(len(sites))]
        if 2 < len(sites) <= _MOST_SITES:
            views = costs[:, :: -(-costs.shape[1] // _MOST_CLIENTS)][sites]
            merges = linkage(pdist(np.minimum(views, ceiling) / ceiling), "ward")
            order = leaves_list(merges)
            self.sites, clusters = sites[order], [spans[place] for place in order.argsort()]
            for one, other in merges[:-1, :2].astype(int):
                clusters.append((min(clusters[one] + clusters[other]), max(clusters[one] + clusters[other])))
            spans += clusters[len(sites) :]
        self.first, self.stop = np.array(spans, np.int64).reshape(-1, 2).T
        # For fewer sites and for more: the bound gained per unit of y moved, and in how many trials.
        self._gained, self.trials = np.zeros((2, len(spans))), np.zeros(len(spans))

    def counts(self, y: Floats) -> Floats:
        totals = np.append(0, y[self.sites].cumsum())
        return np.asarray(totals[self.stop] - totals[self.first])

    def members(self, region: int) -> Ints:
        return self.sites[self.first[region] : self.stop[region]]

    def ranked(self, regions: Ints, fractions: Floats) -> Ints:
        """The most promising first, by what each gained before and by its size."""
        usual = (self._gained.sum(axis=1, keepdims=True) + 1e-15) / (self.trials.sum() + 1e-6)
        down, up = (self._gained[:, regions] + _PRIOR * usual) / (self.trials[regions] + _PRIOR)
        promise = down * fractions * up * (1 - fractions) * (self.stop - self.first)[regions]
        return regions[np.argsort(-promise, kind="stable")]

    def learn(self, region: int, fraction: float, gains: Floats) -> None:
        self._gained[:, region] += gains / np.maximum([fraction, 1 - fraction], 0.1)
        self.trials[region] += 1
