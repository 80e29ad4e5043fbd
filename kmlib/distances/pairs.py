"""Distances given for some pairs only. Every other pair has one and the same distance, which may be infinite."""

from typing import Any

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.distances.base import PIECE, ClientCosts, Distances, Nearest, closest_clients, paid
from kmlib.distances.far import Far, far_apart
from kmlib.distances.lists import Lists, gathered
from kmlib.runtime.compiled import kernel
from kmlib.runtime.threads import ONE_THREAD, ThreadPool, slices


class Pairs(Distances):
    """The pairs are distinct, and in order of facility and then client. No distance is as large as `missing`."""

    def __init__(
        self, clients: Ints, facilities: Ints, d: Floats, shape: tuple[int, int], missing: float
    ) -> None:
        self.shape = shape
        self.missing = missing
        start = facilities.searchsorted(np.arange(shape[1] + 1))
        self.lists = Lists(start.astype(np.uint64), clients.astype(np.uint32), d)
        self.missing_routes = missing == np.inf and len(d) < shape[0] * shape[1]
        self.largest = float(d.max(initial=0.0)) if missing == np.inf else missing
        self.whole = bool((d == np.floor(d)).all() and missing == np.floor(missing))
        self._closest, self.floor, _ = self.nearest(np.arange(shape[1]))

    def block(self, clients: slice | Ints, facilities: Ints | None) -> Floats:
        rows = np.arange(self.shape[0])[clients]
        columns = np.arange(self.shape[1]) if facilities is None else facilities
        return self.between(rows.repeat(len(columns)), np.tile(columns, len(rows))).reshape(len(rows), -1)

    def between(self, clients: Ints, facilities: Ints) -> Floats:
        found = np.full(len(clients), self.missing)
        _look_up(self.lists, np.array(clients), np.array(facilities), found)
        return found

    def nearest(
        self, facilities: Ints, pool: ThreadPool = ONE_THREAD, clients: Ints | None = None
    ) -> Nearest:
        found = Nearest.none_yet(self.shape[0], facilities[0])
        found.first[:] = self.missing
        found.second[:] = self.missing
        for piece in self._pieces(len(facilities)):
            pool.check()
            _lower(self.lists, facilities[piece], found)
        if len(facilities) == 1:
            found.second[:] = np.inf
        return found if clients is None else found.of(clients)

    def within(
        self, costs: ClientCosts, facilities: Ints, radius: Floats, pool: ThreadPool
    ) -> tuple[Lists, Floats]:
        cap = costs.cost(np.full(self.shape[0], self.missing))
        radius = np.minimum(radius, np.nextafter(cap, -1))
        lengths = np.diff(self.lists.start)
        pieces = self._pieces(len(facilities))
        room = max(int(lengths[facilities[piece]].sum()) for piece in pieces)

        def gather(piece: slice, kept: Lists) -> None:
            _filter(self.lists, facilities[piece], costs, radius, cap, kept)

        one_thread = ThreadPool(1, pool.check)  # as all pieces lower the same caps
        return gathered(pieces, room, gather, one_thread), cap

    def prices(self, costs: ClientCosts, v: Floats, pool: ThreadPool, hurdle: Floats | None = None) -> Floats:
        """What a client offers beyond the cost of an absent pair, it offers to every facility."""
        offers = np.minimum(v, costs.cost(np.full(self.shape[0], self.missing)))
        p = np.empty(self.shape[1])
        pieces = self._pieces(self.shape[1])
        pool.map(lambda piece: _price(self.lists, piece.start, costs, offers, p[piece]), pieces)
        return p + (v - offers).sum()

    def closest(self, clients: Ints, pool: ThreadPool = ONE_THREAD) -> Ints:
        return self._closest[clients]

    def around(self, opened: Ints, served: Nearest, weights: Floats, count: int, pool: ThreadPool) -> Ints:
        return self._closest[closest_clients(served, count)]

    def twins(self, pool: ThreadPool) -> Ints | None:
        start, index, d = self.lists
        first: dict[bytes, int] = {}
        entries = map(slice, start[:-1].tolist(), start[1:].tolist())
        label = [first.setdefault(index[e].tobytes() + d[e].tobytes(), i) for i, e in enumerate(entries)]
        return np.array(label) if len(first) < self.shape[1] else None

    def far(self) -> Far:
        d = self.lists.cost

        def split(at: float, enough: float) -> tuple[float, float]:
            return float(d.max(initial=0.0, where=d < at)), float(d.min(initial=self.missing, where=d >= at))

        return far_apart(self.largest, self.missing_routes, split)

    def _pieces(self, count: int) -> list[slice]:
        return slices(count, len(self.lists.cost) / self.shape[1], 2 * PIECE)


@kernel
def _look_up(lists: Lists, clients: Ints, facilities: Ints, found: Floats) -> None:
    """Bisect each facility's list for its client."""
    start, index, d = lists
    for t in range(len(clients)):
        low: Any = np.int64(start[facilities[t]])
        high = stop = np.int64(start[facilities[t] + 1])
        while low < high:
            middle = (low + high) // 2
            if index[middle] < clients[t]:
                low = middle + 1
            else:
                high = middle
        if low < stop and index[low] == clients[t]:
            found[t] = d[low]


@kernel
def _lower(lists: Lists, facilities: Ints, found: Nearest) -> None:
    """Bring the nearest facility and the two least distances d1 <= d2 up to date with more facilities."""
    start, index, d = lists
    facility, d1, d2 = found
    for i in facilities:
        for e in range(start[i], start[i + 1]):
            j = index[e]
            if d[e] < d1[j]:
                facility[j] = i
            d2[j] = min(d2[j], max(d1[j], d[e]))
            d1[j] = min(d1[j], d[e])


@kernel
def _filter(
    lists: Lists, facilities: Ints, costs: ClientCosts, radius: Floats, cap: Floats, kept: Lists
) -> None:
    """List each facility's clients with c <= radius, and lower each cap to the least entry beyond."""
    start, index, d = lists
    w, floor, limit = costs
    kept_start, kept_index, kept_cost = kept
    end = 0
    for t in range(len(facilities)):
        for e in range(start[facilities[t]], start[facilities[t] + 1]):
            j = index[e]
            c = paid(d[e], w[j], floor[j], limit[j])
            if c <= radius[j]:
                kept_index[end] = j
                kept_cost[end] = c
                end += 1
            else:
                cap[j] = min(cap[j], c)
        kept_start[t + 1] = end


@kernel
def _price(lists: Lists, first: int, costs: ClientCosts, v: Floats, p: Floats) -> None:
    """p[t] = sum_j max(0, v[j] - c[j, first + t]), over the listed clients."""
    start, index, d = lists
    w, floor, limit = costs
    for t in range(len(p)):
        p[t] = 0.0
        for e in range(start[first + t], start[first + t + 1]):
            j = index[e]
            p[t] += max(0.0, v[j] - paid(d[e], w[j], floor[j], limit[j]))
