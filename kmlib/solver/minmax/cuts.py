"""The LP of the groups, by Benders's cuts. For any t, a group pays at least

    sum_j t[j] - sum_i y[i] sum_j max(0, t[j] - c[j, i]),   over its clients j,

and exactly that if t[j] is the cost at which the y of j's nearest sites add up to 1.
"""

import math

import numpy as np
from numpy.typing import NDArray

from kmlib.checks import Floats, Ints
from kmlib.runtime.compiled import kernel
from kmlib.runtime.threads import slices
from kmlib.solver.bound import top
from kmlib.solver.minmax.record import Record

Places = NDArray[np.unsignedinteger]  # which a kernel need not test for being negative

_MOST_CUTS = 12  # at a time


class Cuts:
    """Costs here are in a `unit` that puts the record's near 1."""

    def __init__(self, record: Record) -> None:
        m, n = len(record.costs), len(record.group)
        self.start, self.unit = record.start, 2.0 ** math.frexp(record.cost)[1]
        self.near, self.cost, self.reach = (
            np.empty((n, m), np.uint32),
            np.empty((n, m)),
            np.empty(n, np.uint64),
        )
        for clients in slices(n, m, 2**18):
            record.clock.check()
            block = np.ascontiguousarray(record.costs[:, clients].T)
            self.near[clients] = order = block.argsort(axis=1, kind="stable")
            self.cost[clients] = np.take_along_axis(block, order, axis=1) / self.unit

    def at(self, y: Floats, above: float) -> tuple[float, Floats]:
        """What the worst group pays under y, and as rows for `Lp` the cuts of those that pay the most above this."""
        paid = np.zeros(len(self.start) - 1)
        _pay(self.near, self.cost, self.start, y, self.reach, paid)
        worst = top(paid, _MOST_CUTS)
        worst = worst[paid[worst] > above]
        rows = np.zeros((len(worst), len(y) + 2))
        _write(self.near, self.cost, self.start, self.reach, worst, rows)
        return float(paid.max()), rows


@kernel
def _pay(near: Places, cost: Floats, start: Ints, y: Floats, reach: Places, paid: Floats) -> None:
    """`reach[j]` becomes the place of t[j] among client j's costs."""
    last, one = np.uint64(len(y) - 1), np.uint64(1)
    for g in range(len(paid)):
        for j in range(start[g], start[g + 1]):
            e, covered, total = np.uint64(0), 0.0, 0.0
            while e < last and covered + y[near[j, e]] < 1 - 1e-13:
                total, covered, e = total + y[near[j, e]] * cost[j, e], covered + y[near[j, e]], e + one
            paid[g], reach[j] = paid[g] + total + (1 - covered) * cost[j, e], e


@kernel
def _write(near: Places, cost: Floats, start: Ints, reach: Places, groups: Ints, rows: Floats) -> None:
    for r, g in enumerate(groups):
        rows[r, -2] = 1
        for j in range(start[g], start[g + 1]):
            t = cost[j, reach[j]]
            rows[r, -1] -= t
            for e in range(reach[j]):
                rows[r, near[j, e]] += t - cost[j, e]
