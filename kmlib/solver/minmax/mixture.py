"""The worst group costs no less than any mixture of the groups, which is a weighted k-median.

Where many sites open, its LP gives a bound and a start much sooner than the tree's cuts do.
"""

import numpy as np

from kmlib.checks import Floats
from kmlib.instance import Instance
from kmlib.solver.bound import top
from kmlib.solver.median.relax import relax
from kmlib.solver.minmax.record import Record
from kmlib.solver.minmax.swaps import swap_search

_MOST_ROUNDS = 12
_SWAPS = 50  # steps, to mend the rounding of each LP


def mix(record: Record, centre: Floats, rng: np.random.Generator) -> None:
    """Shift weight to the groups that come off worst, while that raises the bound. `centre` becomes the best y."""
    clock, free = record.clock, record.free
    by_client = np.ascontiguousarray(record.costs[free].T)
    shares, best = np.ones(len(record.start) - 1), 0.0
    for _ in range(_MOST_ROUNDS):
        clock.check()
        mixed = Instance(by_client, (shares / shares.sum())[record.group], metric="precomputed")
        found = relax(mixed, record.k, max(clock.stop_at - clock.elapsed, 0.0), threads=1)
        record.raise_bound(found.value * (1 - 1e-12))
        record.offer(sites := free[top(found.y, record.k)])
        swap_search(record, sites, _SWAPS, rng)
        if found.value <= best + 0.05 * (record.cost - best) or record.proven:
            return
        best, centre[free], sums = found.value, found.y, record.sums(record.paid(sites))
        shares = shares / shares.sum() * np.clip(sums / max(best, 1e-300), 0.5, 2) ** 2
