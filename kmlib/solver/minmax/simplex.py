"""A dual simplex method for a small dense LP that gains a few rows at a time:

    minimize z   subject to   rows @ (y, z, 1) >= 0,   y >= 0,   z >= 0,   sum(y) <= k.

The tree solves it thousands of times a second, each time from the last answer, which is too often to call HiGHS.
Rounding errors in the table can weaken a bound but not falsify it, as `certified` goes back to the rows.
"""

import numpy as np

from kmlib.checks import Bools, Floats, Ints
from kmlib.runtime.compiled import inner_kernel, kernel

TOLERANCE = 1e-12  # z should be near 1
PIECE = 10_000_000  # entries changed by one call of the kernel
_SMALLEST_PIVOT = 1e-8
_SITE_WEIGHT = 0.01  # of a negative y, against a violated row, in the choice of what to put right first
_ROOM = 48  # rows that can be added before the slack ones are dropped


class Lp:
    """With m sites, variable m is z, m + 1 is the constant 1, and -1 - r is the slack of row r.

    `basic[b] = table[b] @ nonbasic`, with z the first of the one and the constant the first of the other. A basic
    slack needs no line in the table, as its row gives it. A site that is in neither list is closed.
    """

    table: Floats
    basic: Ints
    nonbasic: Ints
    n_basic: int

    def __init__(self, m: int, k: int, sites: Ints) -> None:
        self.m, self.k, self.n_rows = m, k, 2
        self.rows, self.lasting = np.zeros((2, m + 2)), np.ones(2, np.bool_)  # lasting rows are never dropped
        # Row 0 follows from z >= 0. It is tilted because a start at which all sites tie makes the method cycle.
        self.rows[0] = np.append(-(1 + np.arange(m) * 0.618034 % 1) / (200 * k), [1, 0.01])
        self.rows[1, :m], self.rows[1, m + 1] = -1, k
        self._start(sites)

    @property
    def z(self) -> float:
        return float(self.table[0, 0])

    @property
    def y(self) -> Floats:
        y = np.zeros(self.m)
        y[self.basic[1 : self.n_basic]] = np.maximum(self.table[1 : self.n_basic, 0], 0.0)
        return y

    @property
    def sites(self) -> Ints:
        """Those that are not closed."""
        return np.append(self.basic[1 : self.n_basic], self.nonbasic[1:][self.nonbasic[1:] >= 0])

    def close(self, hopeless: Bools) -> None:
        """Close those of these sites that are not basic."""
        stay = ~np.append(hopeless, [False, False])[np.where(self.nonbasic < 0, self.m, self.nonbasic)]
        self.table, self.nonbasic = self.table.compress(stay, axis=1), self.nonbasic[stay]

    def add(self, rows: Floats, *, lasting: bool = False) -> None:
        if self.n_rows + len(rows) > len(self.rows):
            self.make_room()
        added = slice(self.n_rows, self.n_rows + len(rows))
        self.rows[added], self.lasting[added], self.n_rows = rows, lasting, added.stop

    def make_room(self) -> None:
        """Drop the slack rows. Every array is made anew, so that a shallow copy becomes a full one."""
        slacks, stay = self.nonbasic < 0, self.lasting[: self.n_rows].copy()
        stay[-1 - self.nonbasic[slacks]] = True
        self.nonbasic, places = self.nonbasic.copy(), stay.cumsum()
        self.nonbasic[slacks], kept = -places[-1 - self.nonbasic[slacks]], np.flatnonzero(stay)
        self.n_rows, size = len(kept), len(kept) + _ROOM  # no more variables are basic than there are rows
        self.rows, self.lasting = _padded(self.rows[kept], size), _padded(self.lasting[kept], size)
        self.table, self.basic = (
            _padded(each[: self.n_basic], size + 1) for each in (self.table, self.basic)
        )

    def restart(self) -> None:
        """Forget the table, with the rounding errors that it has gathered."""
        self._start(self.sites)

    def _start(self, sites: Ints) -> None:
        self.table, self.n_basic = np.zeros((len(self.rows) + 1, len(sites) + 2)), 1
        self.basic, self.nonbasic = np.full(len(self.table), self.m), np.append([self.m + 1, -1], sites)
        self.table[0], self.blocked = np.append([-self.rows[0, -1], 1], -self.rows[0, sites]), False

    def pivot(self, target: float) -> int:
        """Pivot for at most one piece of work, until no row is violated or z reaches the target. Returns the work."""
        self.line, rows = np.zeros(len(self.nonbasic)), self.rows[: self.n_rows]
        self.n_basic, self.blocked, self.leaving, work = _pivot(
            rows, self.table, self.basic, self.nonbasic, self.n_basic, target, self.line, np.empty(len(rows))
        )
        return int(work)

    def certified(self) -> tuple[float, Floats]:
        """A bound on z, and what each site adds to it by opening. Any sum of the rows gives such a bound."""
        if self.blocked:  # some y or slack cannot be raised to 0, and its line says which rows forbid that
            total = self._sum(-self.line) + (self.rows[-1 - self.leaving] if self.leaving < 0 else 0)
            if (bound := self._bound(total, max(total[self.m], 1e-6))[0]) > self.z:
                return bound, np.zeros(self.m)
        total = self._sum(self.table[0])
        return self._bound(total, max(total[self.m], 1e-6))

    def _sum(self, multipliers: Floats) -> Floats:
        used = (self.nonbasic < 0) & (multipliers > 0)
        return np.asarray((multipliers[used, None] * self.rows[-1 - self.nonbasic[used]]).sum(axis=0))

    def _bound(self, total: Floats, weight_of_z: float) -> tuple[float, Floats]:
        top = total[self.sites].max(initial=0.0)
        return float(-total[-1] - self.k * top) / weight_of_z, (top - total[: self.m]) / weight_of_z


def _padded(values: np.ndarray, size: int) -> np.ndarray:
    padded = np.empty((size, *values.shape[1:]), values.dtype)
    padded[: len(values)] = values
    return padded


@kernel
def _pivot(
    rows: Floats, table: Floats, basic: Ints, nonbasic: Ints, count: int, target: float, line: Floats,
    slack: Floats,
) -> tuple[int, bool, int, int]:  # fmt: skip
    """Returns how many are basic, whether it found no pivot, the variable that was to leave, and the work done."""
    m, work = rows.shape[1] - 2, 0
    while work < PIECE and table[0, 0] < target:
        worst, leaving, place = 0.0, m, -1
        for r in range(len(rows)):
            slack[r] = rows[r, m + 1]
        for b in range(count):
            value, column = table[b, 0], np.uint64(basic[b])
            for r in range(len(rows)):
                slack[r] += rows[r, column] * value
            if b > 0 and value < -TOLERANCE and _SITE_WEIGHT * value < worst:
                worst, leaving, place = _SITE_WEIGHT * value, basic[b], b
        for variable in nonbasic:
            if variable < 0:  # that row is tight, whatever rounding says
                slack[-1 - variable] = 0.0
        for r in range(len(rows)):
            if slack[r] < min(worst, -TOLERANCE):
                worst, leaving, place = slack[r], -1 - r, -1
        if leaving == m:
            break

        if place >= 0:
            for c in range(len(line)):
                line[c] = table[place, c]
        else:
            for c in range(len(line)):
                line[c] = rows[-1 - leaving, nonbasic[c]] if nonbasic[c] >= 0 else 0.0
            for b in range(count):
                _add(table[b], rows[-1 - leaving, basic[b]], line)
        entering = _entering(table[0], line)
        if entering == 0:
            return count, True, leaving, work

        if place >= 0:
            count -= 1
            basic[place] = basic[count]
            for c in range(len(line)):
                table[place, c] = table[count, c]
        inverse = 1 / line[entering]
        for c in range(len(line)):
            table[count, c] = -inverse * line[c]
        table[count, entering] = inverse
        for b in range(count):
            factor, table[b, entering] = table[b, entering], 0.0
            _add(table[count], factor, table[b])
        basic[count], nonbasic[entering] = nonbasic[entering], leaving
        count, work = count + (basic[count] >= 0), work + 1000 + count * (len(line) + len(rows))
    return count, False, m, work


@inner_kernel
def _entering(costs: Floats, line: Floats) -> int:
    """Harris's ratio test: of the columns that nearly tie, the one with the largest pivot. 0 if there is none."""
    limit, best, largest = np.inf, 0, _SMALLEST_PIVOT
    for c in range(1, len(costs)):
        limit = min(limit, (max(costs[c], 0.0) + 1e-13) / line[c] if line[c] > _SMALLEST_PIVOT else np.inf)
    for c in range(1, len(costs)):
        if costs[c] <= limit * line[c] and line[c] > largest:
            best, largest = c, line[c]
    return best


@inner_kernel
def _add(source: Floats, factor: float, to: Floats) -> None:
    if factor != 0:
        for c in range(len(source)):
            to[c] += factor * source[c]
