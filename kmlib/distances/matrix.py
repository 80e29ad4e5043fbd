"""Distances held as a matrix of float32 or float64, by rows or by columns."""

import threading
from collections import defaultdict
from typing import Any

import numpy as np

from kmlib.checks import Floats, Ints, check_entries
from kmlib.distances.base import (
    PIECE,
    ClientCosts,
    Distances,
    Nearest,
    lowest_bit,
    paid,
    read_only,
    surplus,
)
from kmlib.distances.far import Far, far_apart
from kmlib.distances.lists import Lists, gathered
from kmlib.runtime.compiled import kernel, vector_kernel
from kmlib.runtime.reductions import reduction
from kmlib.runtime.threads import ONE_THREAD, ThreadPool, slices

_SAMPLED_ROWS = 12  # enough to tell most columns apart


class RowMatrix(Distances):
    """Holds a read-only, contiguous matrix, and never copies it."""

    def __init__(self, d: Any) -> None:
        self.d = d
        self.shape = d.shape
        lines = self._lines
        self.floor = np.full(len(d), np.inf)
        self.largest = 0.0
        self.whole = True
        for piece in slices(len(lines), lines.shape[1], 64 * PIECE):
            floor = self.floor[piece] if lines is d else self.floor
            largest, whole, sound = _survey(lines[piece], floor, lines is d)
            if not sound:
                check_entries(d, "distances", infinite_allowed=True)
            self.largest = max(self.largest, largest)
            self.whole = self.whole and whole
        if self.largest == np.inf:
            self.missing_routes = True
            self.largest = self._split(np.inf, np.inf)[0]

    def block(self, clients: slice | Ints, facilities: Ints | None) -> Floats:
        if facilities is None:
            return self.d[clients]
        if isinstance(clients, slice):
            return self.d[clients, facilities]
        return self.d[clients[:, None], facilities]

    def between(self, clients: Ints, facilities: Ints) -> Floats:
        return self.d[clients, facilities].astype(np.float64)

    def closest(self, clients: Ints, pool: ThreadPool = ONE_THREAD) -> Ints:
        found = np.empty(len(clients), np.int64)
        pieces = slices(len(clients), self.shape[1], 8 * PIECE)
        pool.map(lambda piece: _find(self.d, self.floor, clients[piece], found[piece]), pieces)
        return found

    def twins(self, pool: ThreadPool) -> Ints | None:
        n, m = self.shape
        sample = self.d[:: max(1, n // _SAMPLED_ROWS)]
        marks = np.sort(_fingerprints(read_only(np.ascontiguousarray(sample))))
        if (marks[1:] != marks[:-1]).all():
            return None
        pool.check()
        _, first, label = np.unique(_fingerprints(self.d), return_index=True, return_inverse=True)
        if len(first) == m:
            return None
        label = first[label]
        suspects = np.flatnonzero(label != np.arange(m))
        for rows in slices(n, len(suspects), PIECE):  # equal fingerprints are no proof
            pool.check()
            differ = suspects[(self.d[rows, suspects] != self.d[rows, label[suspects]]).any(axis=0)]
            label[differ] = differ
        return label

    def far(self) -> Far:
        return far_apart(self.largest, self.missing_routes, self._split)

    def matrix(self) -> Floats:
        return self.d if self.d.dtype == np.float64 and self._lines is self.d else super().matrix()

    @property
    def _lines(self) -> Any:
        """The matrix or its transpose, whichever has contiguous rows."""
        return self.d if self.d.flags.c_contiguous else self.d.T

    def _split(self, at: float, enough: float) -> tuple[float, float]:
        return _split(self._lines, at, enough)

    def _rows(self, clients: slice | Ints, facilities: Ints | None) -> tuple[Any, Any]:
        if isinstance(clients, slice) and self._lines is self.d:
            return self.d[clients], None if facilities is None else facilities.astype(np.uint64)
        return super()._rows(clients, facilities)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.d = read_only(self.d)  # pickle drops the flag


class ColumnMatrix(RowMatrix):
    """A facility's distances lie together, so the loops over clients go inside."""

    def nearest(
        self, facilities: Ints, pool: ThreadPool = ONE_THREAD, clients: Ints | None = None
    ) -> Nearest:
        if clients is not None:
            return super().nearest(facilities, pool, clients)
        found = Nearest.none_yet(self.shape[0], facilities[0])
        for piece in slices(len(facilities), self.shape[0], 8 * PIECE):
            pool.check()
            _lower(self._lines, facilities[piece], found)
        return found

    def within(
        self, costs: ClientCosts, facilities: Ints, radius: Floats, pool: ThreadPool
    ) -> tuple[Lists, Floats]:
        n = self.shape[0]
        reach = costs.listed_up_to(radius)
        pieces = slices(len(facilities), n, PIECE)
        beyond: dict[int, Floats] = defaultdict(costs.limit.copy)  # for each thread

        def gather(piece: slice, lists: Lists) -> None:
            _gather(self._lines, facilities[piece], costs, reach, beyond[threading.get_ident()], lists)

        columns = gathered(pieces, pieces[0].stop * n, gather, pool)
        return columns, costs.cost(np.minimum.reduce(list(beyond.values())))

    def prices(self, costs: ClientCosts, v: Floats, pool: ThreadPool, hurdle: Floats | None = None) -> Floats:
        p = np.empty(self.shape[1])
        pieces = slices(self.shape[1], self.shape[0], 8 * PIECE)
        pool.map(lambda piece: _price(self._lines[piece], costs, v, p[piece]), pieces)
        return p


@kernel
def _survey(lines: Any, floor: Floats, by_rows: bool) -> tuple[float, bool, bool]:
    """Each client's least distance; the largest of all, whether all are whole, and that none is negative or NaN."""
    largest = 0.0
    whole = True
    for t in range(len(lines)):
        least, most, total, fraction = _extremes(0, lines.shape[1], lines[t])
        if not (least >= 0 and total >= 0):
            return largest, whole, False
        largest = max(largest, most)
        whole = whole and fraction <= 0
        if by_rows:
            floor[t] = least
        else:
            _lower_to(floor, lines[t])
    return largest, whole, True


@reduction("min", "max", "sum", "max", lanes=8)
def _extremes(d: Floats) -> tuple[Floats, ...]:
    return d, d, d, d - np.floor(d)


@vector_kernel
def _lower_to(floor: Floats, line: Any) -> None:
    for j in range(len(floor)):
        floor[j] = min(floor[j], line[j])


@kernel
def _split(lines: Any, at: float, enough: float) -> tuple[float, float]:
    """The largest entry below `at` and the least of the others, in the lines up to one that passes `enough`."""
    below = 0.0
    above = np.inf
    for t in range(len(lines)):
        for distance in lines[t]:
            below = distance if below < distance < at else below
            above = distance if at <= distance < above else above
        if below > enough:
            break
    return below, above


@kernel
def _find(d: Any, floor: Floats, clients: Ints, found: Ints) -> None:
    """A column in which each client meets its floor: its own if that does, and else the first."""
    for t in range(len(clients)):
        j = clients[t]
        i = 0
        if j < d.shape[1] and d[j, j] == floor[j]:
            i = j
        while d[j, i] != floor[j]:
            i += 1
        found[t] = i


@vector_kernel
def _fingerprints(d: Any) -> Floats:
    """sum_j (a number that depends on j) d[j, i]."""
    marks = np.zeros(d.shape[1])
    for j in range(d.shape[0]):
        factor = np.sqrt(j + 1.618)
        for i in range(d.shape[1]):
            marks[i] += factor * (d[j, i] if d[j, i] < 1e290 else -1.0)
    return marks


@vector_kernel
def _lower(lines: Any, facilities: Ints, found: Nearest) -> None:
    """Bring the nearest facility and the two least distances d1 <= d2 up to date with more facilities."""
    facility, d1, d2 = found
    for i in facilities:
        for j in range(len(d1)):
            distance = np.float64(lines[i, j])
            first = d1[j]
            facility[j] += (i - facility[j]) * (distance < first)
            d1[j] = min(first, distance)
            d2[j] = min(d2[j], max(first, distance))


@vector_kernel
def _gather(
    lines: Any, facilities: Ints, costs: ClientCosts, reach: Floats, beyond: Floats, lists: Lists
) -> None:
    """List each facility's clients with d <= reach, and lower `beyond` to the others. A mask marks 64 at a time."""
    w, floor, limit = costs
    start, index, cost = lists
    end = start[0]
    for t in range(len(facilities)):
        d = lines[facilities[t]]
        for first in range(0, len(d), 64):
            mask = np.uint64(0)
            for bit in range(np.uint64(min(64, len(d) - first))):
                j: Any = np.uint64(first) + np.uint64(bit)
                mask |= np.uint64(d[j] <= reach[j]) << np.uint64(bit)
                beyond[j] = min(beyond[j], max(d[j], 1e300 * (d[j] <= reach[j])))
            while mask:
                j, mask = lowest_bit(mask, first)
                index[end] = j
                cost[end] = paid(d[j], w[j], floor[j], limit[j])
                end += np.uint64(1)
        start[t + 1] = end


@kernel
def _price(lines: Any, costs: ClientCosts, v: Floats, p: Floats) -> None:
    """p[i] = sum_j max(0, v[j] - c[j, i])."""
    w, floor, limit = costs
    for i in range(len(p)):
        p[i] = surplus(0, len(v), lines[i], w, floor, limit, v)
