"""Distances computed from points, a block at a time, in any metric and any number of dimensions."""

from functools import cached_property
from typing import Any

import numpy as np

from kmlib.checks import Floats, InputError, Ints
from kmlib.distances.base import PIECE, Distances, Nearest, lowest
from kmlib.distances.metrics import Metric, transposed
from kmlib.runtime.compiled import kernel
from kmlib.runtime.threads import ONE_THREAD, ThreadPool, slices

_UNKNOWN = 1e100  # the largest distance allowed in a metric for which no bound is known
_FEW = 48  # facilities, which are quicker to scan than to search
_TREE_DIMENSIONS = 8  # up to which a KD-tree is searched sooner than that,
_FEW_PER_DIMENSION = 2.5  # given so many times more facilities for each dimension above three


class Points(Distances):
    """`facilities` may be the very array `clients`. Both are as `metric.placed` gives them."""

    def __init__(self, clients: Floats, facilities: Floats, metric: Metric) -> None:
        self.clients = clients
        self.facilities = facilities
        self.metric = metric
        self.shape = (len(clients), len(facilities))
        self.whole = metric.rounded
        self.effort = 1 + clients.shape[1] / (8 if metric.norm == 2 else 2)

    @cached_property
    def largest(self) -> float:  # type: ignore[override]
        if not self.metric.norm:
            return _UNKNOWN
        low = np.minimum(self.clients.min(axis=0), self.facilities.min(axis=0))
        high = np.maximum(self.clients.max(axis=0), self.facilities.max(axis=0))
        with np.errstate(over="ignore"):
            diagonal = self.metric.straight_pairs(low[None], high[None])[0]
        return float(diagonal if self.whole else diagonal * (1 + 1e-12))

    def block(self, clients: slice | Ints, facilities: Ints | None) -> Floats:
        d = self.metric.all_pairs(self.clients[clients], *self._columns(facilities))
        if self.clients is self.facilities and (self.metric.rounded or not self.metric.norm):
            # Cosine and its kin leave rounding noise between a point and itself.
            own = np.arange(*clients.indices(self.shape[0])) if isinstance(clients, slice) else clients
            place = own if facilities is None else facilities.searchsorted(own).clip(max=len(facilities) - 1)
            rows = np.arange(len(own)) if facilities is None else np.flatnonzero(facilities[place] == own)
            d[rows, place[rows]] = 0.0
        if not self.metric.norm:
            self._check(d, clients, facilities)
        return d

    def between(self, clients: Ints, facilities: Ints) -> Floats:
        found = np.empty(len(clients))
        if self.metric.norm:
            for e in slices(len(clients), self.clients.shape[1], PIECE):
                found[e] = self.metric.straight_pairs(
                    self.clients[clients[e]], self.facilities[facilities[e]]
                )
            if self.clients is self.facilities:
                found[clients == facilities] = 0.0
            return found
        order = np.argsort(facilities, kind="stable")
        for group in np.split(order, 1 + np.flatnonzero(np.diff(facilities[order]))):
            found[group] = self.block(clients[group], facilities[group[:1]])[:, 0]
        return found

    def nearest(
        self, facilities: Ints, pool: ThreadPool = ONE_THREAD, clients: Ints | None = None
    ) -> Nearest:
        """Among many facilities, a tie may go to any of them."""
        if not self._tree_pays(len(facilities)):
            return self._scan(facilities, pool, clients)
        tree = self._tree if len(facilities) == self.shape[1] else _Tree(self.facilities[facilities])
        clients = np.arange(self.shape[0]) if clients is None else clients
        found = Nearest.none_yet(len(clients), 0)

        def search(piece: slice) -> None:
            lengths, places = tree.query(self.clients[clients[piece]], 2, self.metric.norm)
            found.facility[piece] = facilities[places[:, 0]]
            found.first[piece], found.second[piece] = self.metric.finished(np.array(lengths.T, order="C"))

        pool.map(search, slices(len(clients), self._few, PIECE))
        return found

    def serving(self, facilities: Ints, pool: ThreadPool = ONE_THREAD) -> tuple[Ints, Floats]:
        """An open point serves itself. The last answer is kept, as the best solution is costed again at the end."""
        last = vars(self).get("_served")
        if last is None or not np.array_equal(last[0], facilities):
            n = self.shape[0]
            if self.clients is self.facilities and 8 * len(facilities) > n:
                served, distance = np.arange(n), np.zeros(n)
                others = np.delete(served, facilities)
                if len(others):
                    served[others], distance[others] = self._serve(facilities, pool, others)
            else:
                served, distance = self._serve(facilities, pool, None)
            last = vars(self)["_served"] = (facilities.copy(), served, distance)
        return last[1].copy(), last[2].copy()

    def closest(self, clients: Ints, pool: ThreadPool = ONE_THREAD) -> Ints:
        return clients if self.clients is self.facilities else super().closest(clients, pool)

    def around(self, opened: Ints, served: Nearest, weights: Floats, count: int, pool: ThreadPool) -> Ints:
        """The facilities nearest to where a step of Weiszfeld's method would move each open one."""
        slot = opened.searchsorted(served.facility)
        pull = np.divide(weights, served.first, out=np.zeros(len(slot)), where=served.first > 0)
        total = np.bincount(slot, pull, len(opened))
        middles = self.facilities[opened]
        sums = np.zeros_like(middles)
        add_rows(self.clients, pull, slot, sums)
        np.divide(sums, total[:, None], out=middles, where=total[:, None] > 0)
        return self._near(middles, count, pool)

    def twins(self, pool: ThreadPool) -> Ints | None:
        if len(np.unique(self.facilities[:, 0])) == self.shape[1]:
            return None
        order = np.lexsort(self.facilities.T)
        label = np.zeros(self.shape[1], np.int64)
        ordered = self.facilities[order]
        label[order[1:]] = (ordered[1:] != ordered[:-1]).any(axis=1).cumsum()
        repeats = np.flatnonzero(np.diff(label[order]) == 0)
        if not len(repeats):
            return None
        # A point is 0 from itself, but in a metric such as Russell and Rao's not from an equal one.
        if self.clients is self.facilities and self.between(order[repeats], order[repeats + 1]).max() > 1e-12:
            return None
        return label

    def __reduce__(self) -> tuple[type, tuple[Floats, Floats, Metric]]:
        return type(self), (self.clients, self.facilities, self.metric)

    def _check(self, d: Floats, clients: slice | Ints, facilities: Ints | None) -> None:
        sound = (d >= 0) & (d <= _UNKNOWN)
        if sound.all():
            return
        row, column = np.argwhere(~sound)[0]
        j = np.arange(self.shape[0])[clients][row]
        i = column if facilities is None else facilities[column]
        value = "NaN" if np.isnan(d[row, column]) else f"{d[row, column]:g}"
        raise InputError(
            f"distances[{j}, {i}] is {value} in metric {self.metric.name!r} (row {j}, column {i})"
        )

    @property
    def _few(self) -> float:
        return float(_FEW * _FEW_PER_DIMENSION ** max(0, min(self.clients.shape[1], _TREE_DIMENSIONS) - 3))

    def _tree_pays(self, n_facilities: int) -> bool:
        suits = self.metric.is_a_norm and self.clients.shape[1] <= _TREE_DIMENSIONS
        return suits and n_facilities > self._few

    @cached_property
    def _tree(self) -> "_Tree":
        return _Tree(self.facilities)

    def _serve(self, facilities: Ints, pool: ThreadPool, clients: Ints | None) -> tuple[Ints, Floats]:
        return self.nearest(facilities, pool, clients)[:2]

    def _scan(self, facilities: Ints, pool: ThreadPool, clients: Ints | None) -> Nearest:
        return super().nearest(facilities, pool, clients)

    def _near(self, places: Floats, count: int, pool: ThreadPool) -> Ints:
        """The `count` nearest facilities to each place, in one list."""
        if not self._tree_pays(self.shape[1]):
            return self._scan_near(places, count, pool)
        tree = self._tree
        count = min(count, len(tree.held))
        pieces = slices(len(places), self._few * count, PIECE)
        found = pool.map(lambda piece: tree.query(places[piece], count, self.metric.norm)[1].ravel(), pieces)
        return np.concatenate(found)

    def _scan_near(self, places: Floats, count: int, pool: ThreadPool) -> Ints:
        def nearest_to(piece: slice) -> Ints:
            return lowest(np.nan_to_num(self.metric.all_pairs(places[piece], *self._columns(None))), count)

        return np.concatenate(pool.map(nearest_to, slices(len(places), self.shape[1], 4 * PIECE)))

    def _columns(self, facilities: Any) -> tuple[Floats, Floats | None]:
        """These facilities' points, laid out both ways. The blocks of one pass all ask for the same ones."""
        last = vars(self).get("_last")
        if last is None or not (last[0] is facilities is None or np.array_equal(last[0], facilities)):
            points = self.facilities if facilities is None else self.facilities[facilities]
            across = transposed(points) if self.metric.norm == 2 else None
            asked = None if facilities is None else facilities.copy()
            last = vars(self)["_last"] = (asked, points, across)
        return last[1:]


class _Tree:
    """scipy's KD-tree. It holds a point twice at most, as it would scan a heap of equal ones at every query."""

    def __init__(self, points: Floats) -> None:
        from scipy.spatial import cKDTree

        self.held = np.arange(len(points))
        along_one_axis = np.sort(points[:, 0])
        if (along_one_axis[_FEW:] == along_one_axis[:-_FEW]).any():
            order = np.lexsort(points.T)
            is_third = (points[order[2:]] == points[order[:-2]]).all(axis=1)
            self.held = np.delete(self.held, order[2:][is_third])
        self.tree = cKDTree(points[self.held], balanced_tree=False)

    def query(self, places: Floats, count: int, norm: float) -> tuple[Floats, Ints]:
        """The distances to each place's `count` nearest points, and which they are."""
        lengths, found = self.tree.query(places, count, p=norm)
        return lengths, self.held[found]


@kernel
def add_rows(points: Floats, weights: Floats, group: Ints, sums: Floats) -> None:
    """sums[group[j]] += weights[j] points[j]."""
    for j in range(len(points)):
        for x in range(points.shape[1]):
            sums[group[j], x] += weights[j] * points[j, x]
