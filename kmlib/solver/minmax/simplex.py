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
_PIVOT_WORK = 1000  # what a pivot counts for, beside the entries that it changes
_TIE = 1e-13  # reduced costs this close tie in the ratio test
_LEAST_WEIGHT_OF_Z = 1e-6  # in a sum of rows that is to give a bound


class Lp:
    """The dual simplex method (Lemke, 1954), on a dense table.

    With m sites, variable m is z, m + 1 is the constant 1, and -1 - r is the slack of row r.

    `basic[b] = table[b] @ nonbasic`, with z the first of the one and the constant the first of the other. A basic
    slack needs no line in the table, as its row gives it. A site that is in neither list is closed.
    """

    def __init__(self, m: int, k: int, sites: Ints) -> None:
        self.m = m
        self.k = k
        self.n_rows = 2
        self.rows = np.zeros((2, m + 2))
        self.lasting = np.ones(2, np.bool_)  # such rows are never dropped
        # Row 0 follows from z >= 0. It is tilted because a start at which all sites tie makes the method cycle.
        self.rows[0] = np.append(-(1 + np.arange(m) * 0.618034 % 1) / (200 * k), [1, 0.01])
        self.rows[1, :m] = -1
        self.rows[1, m + 1] = k
        self.table, self.basic, self.nonbasic = self._first_table(sites)
        self.n_basic = 1
        self.blocked = False  # the last call found no pivot,
        self.leaving = m  # for this variable,
        self.line = np.zeros(0)  # whose line in the table was this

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
        self.table = self.table.compress(stay, axis=1)
        self.nonbasic = self.nonbasic[stay]

    def add(self, rows: Floats, *, lasting: bool = False) -> None:
        if self.n_rows + len(rows) > len(self.rows):
            self.make_room()
        added = slice(self.n_rows, self.n_rows + len(rows))
        self.rows[added] = rows
        self.lasting[added] = lasting
        self.n_rows = added.stop

    def make_room(self) -> None:
        """Drop the slack rows. Every array is made anew, so that a shallow copy becomes a full one."""
        is_slack = self.nonbasic < 0
        tight = -1 - self.nonbasic[is_slack]
        stay = self.lasting[: self.n_rows].copy()
        stay[tight] = True
        self.nonbasic = self.nonbasic.copy()
        self.nonbasic[is_slack] = -stay.cumsum()[tight]
        kept = np.flatnonzero(stay)
        self.n_rows = len(kept)
        size = len(kept) + _ROOM
        self.rows = _padded(self.rows[kept], size)
        self.lasting = _padded(self.lasting[kept], size)
        self.table = _padded(self.table[: self.n_basic], size + 1)  # no more are basic than there are rows
        self.basic = _padded(self.basic[: self.n_basic], size + 1)

    def restart(self) -> None:
        """Forget the table, with the rounding errors that it has gathered."""
        self.table, self.basic, self.nonbasic = self._first_table(self.sites)
        self.n_basic = 1
        self.blocked = False

    def _first_table(self, sites: Ints) -> tuple[Floats, Ints, Ints]:
        """The table, the basic and the nonbasic variables, when only z is basic and row 0 is tight."""
        table = np.zeros((len(self.rows) + 1, len(sites) + 2))
        table[0] = np.append([-self.rows[0, -1], 1], -self.rows[0, sites])
        return table, np.full(len(table), self.m), np.append([self.m + 1, -1], sites)

    def pivot(self, target: float) -> int:
        """Pivot for at most one piece of work, until no row is violated or z reaches the target. Returns the work."""
        self.line = np.zeros(len(self.nonbasic))
        rows = self.rows[: self.n_rows]
        self.n_basic, self.blocked, self.leaving, work = _pivot(
            rows, self.table, self.basic, self.nonbasic, self.n_basic, target, self.line, np.empty(len(rows))
        )
        return int(work)

    def certified(self) -> tuple[float, Floats]:
        """A bound on z, and each site's reduced cost. Any sum of the rows gives such a bound."""
        if self.blocked:  # some y or slack cannot be raised to 0, and its line says which rows forbid that
            total = self._sum(-self.line)
            if self.leaving < 0:
                total += self.rows[-1 - self.leaving]
            bound, _ = self._bound(total)
            if bound > self.z:
                return bound, np.zeros(self.m)
        return self._bound(self._sum(self.table[0]))

    def _sum(self, multipliers: Floats) -> Floats:
        used = (self.nonbasic < 0) & (multipliers > 0)
        return np.asarray((multipliers[used, None] * self.rows[-1 - self.nonbasic[used]]).sum(axis=0))

    def _bound(self, total: Floats) -> tuple[float, Floats]:
        weight_of_z = max(total[self.m], _LEAST_WEIGHT_OF_Z)
        top = total[self.sites].max(initial=0.0)
        return float(-total[-1] - self.k * top) / weight_of_z, (top - total[: self.m]) / weight_of_z


def _padded(values: np.ndarray, size: int) -> np.ndarray:
    padded = np.empty((size, *values.shape[1:]), values.dtype)
    padded[: len(values)] = values
    return padded


@kernel
def _pivot(
    rows: Floats,
    table: Floats,
    basic: Ints,
    nonbasic: Ints,
    count: int,
    target: float,
    line: Floats,
    slack: Floats,
) -> tuple[int, bool, int, int]:
    """Returns how many are basic, whether it found no pivot, the variable that was to leave, and the work done."""
    m = rows.shape[1] - 2
    work = 0
    while work < PIECE and table[0, 0] < target:
        # The variable that is furthest below 0 leaves.
        worst = 0.0
        leaving = m
        place = -1  # of its line in the table, if it has one
        for r in range(len(rows)):
            slack[r] = rows[r, m + 1]
        for b in range(count):
            value = table[b, 0]
            column = np.uint64(basic[b])
            for r in range(len(rows)):
                slack[r] += rows[r, column] * value
            if b > 0 and value < -TOLERANCE and _SITE_WEIGHT * value < worst:
                worst = _SITE_WEIGHT * value
                leaving = basic[b]
                place = b
        for variable in nonbasic:
            if variable < 0:  # that row is tight, whatever rounding says
                slack[-1 - variable] = 0.0
        for r in range(len(rows)):
            if slack[r] < min(worst, -TOLERANCE):
                worst = slack[r]
                leaving = -1 - r
                place = -1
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
            factor = table[b, entering]
            table[b, entering] = 0.0
            _add(table[count], factor, table[b])
        basic[count] = nonbasic[entering]
        nonbasic[entering] = leaving
        work += _PIVOT_WORK + count * (len(line) + len(rows))
        count += basic[count] >= 0  # a slack needs no line
    return count, False, m, work


@inner_kernel
def _entering(costs: Floats, line: Floats) -> int:
    """Harris's ratio test: of the columns that nearly tie, the one with the largest pivot. 0 if there is none."""
    limit = np.inf
    for c in range(1, len(costs)):
        limit = min(limit, (max(costs[c], 0.0) + _TIE) / line[c] if line[c] > _SMALLEST_PIVOT else np.inf)
    best = 0
    largest = _SMALLEST_PIVOT
    for c in range(1, len(costs)):
        if costs[c] <= limit * line[c] and line[c] > largest:
            best = c
            largest = line[c]
    return best


@inner_kernel
def _add(source: Floats, factor: float, to: Floats) -> None:
    if factor != 0:
        for c in range(len(source)):
            to[c] += factor * source[c]
