"""The core: the few costs c[j, i] that matter near a good solution.

It holds chosen columns and, of each row, only the entries within that client's radius. Every entry left out is
at least the client's `cap`, so letting a client pay its cap instead of being served is a relaxation: a bound
for the core is a bound for those columns. Nothing is ever sorted.
"""

from typing import Any

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.distances.base import PIECE
from kmlib.runtime.compiled import kernel, vector_kernel
from kmlib.runtime.reductions import reduction
from kmlib.runtime.threads import ThreadPool, slices
from kmlib.solver.median.problem import Problem


class Core:
    def __init__(self, problem: Problem, facilities: Ints, radius: Floats, pool: ThreadPool) -> None:
        """`facilities` is sorted. A "column" of the core is a position in it."""
        self.problem, self.facilities, self.radius = problem, facilities, radius.copy()
        self.opening = problem.opening[facilities]
        self.columns, self.cap = problem.distances.within(problem.client_costs, facilities, radius, pool)
        self.size = len(self.columns.cost)
        self.cut_short = (self.cap > radius) & (
            self.cap < problem.ceiling
        )  # a larger radius would lift the cap

    def columns_of(self, facilities: Ints) -> Ints:
        """Where the core holds these facilities, if it does."""
        places = self.facilities.searchsorted(facilities).clip(max=len(self.facilities) - 1)
        return places[self.facilities[places] == facilities]

    def columns_in(self, entries: float) -> int:
        """How many columns like its own have this many entries."""
        return 1 + int(entries * len(self.facilities) / (1 + self.size))

    def model_size(self, low: Floats) -> float:
        """Roughly the entries in the model of `window.py`: a row for each client and for each cost above `low`."""
        _, client, cost = self.columns
        return self.size * (1 + np.count_nonzero(cost > low[client]) / len(low))

    def holds_back(self, v: Floats) -> bool:
        return bool(((v >= self.cap) & self.cut_short).any())

    def caps_after(self, opened: Ints) -> Floats:
        """No client pays more than at an open column. With that in its cap, the column can be forgotten."""
        cap = self.cap.copy()
        _cap_by(*self.columns, opened, cap)
        return cap

    def cost(self, opened: Ints, pool: ThreadPool, to_beat: float = np.inf) -> float:
        """The true cost of these columns, or any figure past `to_beat`. Only unlisted clients need looking up."""
        paid, problem = self.caps_after(opened), self.problem
        opening = self.opening[opened].sum()
        if len(opened) == 0:
            paid = problem.ceiling
        elif (
            len(unlisted := ((paid >= self.cap) & self.cut_short).nonzero()[0])
            and paid.sum() + opening < to_beat
        ):
            nearest = problem.nearest(np.sort(self.facilities[opened]), pool, unlisted)
            paid[unlisted] = problem.client_costs.of(unlisted).cost(nearest.first)
        return float(paid.sum() + opening)

    def prices(self, v: Floats, pool: ThreadPool, columns: Ints | None = None) -> Floats:
        """Of all columns or of these, net of opening costs."""
        chosen = np.arange(len(self.facilities)) if columns is None else columns
        p = np.empty(len(chosen))
        if self.size <= PIECE:  # the usual case, in which sharing out would take as long as the work
            pool.check()
            price(*self.columns, self.opening, chosen, v, p)
            return p
        pieces = slices(len(chosen), self.size / len(self.facilities), PIECE)
        pool.map(lambda piece: price(*self.columns, self.opening, chosen[piece], v, p[piece]), pieces)
        return p


@kernel
def price(start: Any, index: Any, cost: Floats, opening: Floats, columns: Ints, v: Floats, p: Floats) -> None:
    """p[t] = sum_j max(0, v[j] - c[j, i]) - opening[i], for i = columns[t]."""
    for t, i in enumerate(columns):
        p[t] = _surplus(start[i], start[i + 1], (v, index), cost) - opening[i]


@reduction("sum", lanes=4)
def _surplus(v: Floats, cost: Floats) -> Floats:
    return np.maximum(v - cost, 0.0)


@vector_kernel
def _cap_by(start: Any, index: Any, cost: Floats, opened: Ints, cap: Floats) -> None:
    for i in opened:
        for e in range(start[i], start[i + 1]):
            cap[index[e]] = min(cap[index[e]], cost[e])
