"""Distances computed from points, a block at a time, in any metric and any number of dimensions."""

from functools import cached_property
from typing import Any

import numpy as np

from kmlib.checks import Floats, InputError, Ints
from kmlib.distances.base import PIECE, Distances, Nearest, lowest
from kmlib.distances.metrics import Metric, transposed
from kmlib.runtime.threads import ONE_THREAD, ThreadPool, slices

_UNKNOWN = 1e100  # the largest distance allowed in a metric for which no bound is known


class Points(Distances):
    """`facilities` may be the very array `clients`. Both are as `metric.placed` gives them."""

    def __init__(self, clients: Floats, facilities: Floats, metric: Metric) -> None:
        self.clients = clients
        self.facilities = facilities
        self.metric = metric
        self.shape = (len(clients), len(facilities))
        self.whole = metric.rounded
        self.effort = 1 + clients.shape[1] / (8 if metric.straight else 2)

    @cached_property
    def largest(self) -> float:  # type: ignore[override]
        if not self.metric.straight:
            return _UNKNOWN
        low = np.minimum(self.clients.min(axis=0), self.facilities.min(axis=0))
        high = np.maximum(self.clients.max(axis=0), self.facilities.max(axis=0))
        with np.errstate(over="ignore"):
            diagonal = self.metric.straight_pairs(low[None], high[None])[0]
        return float(diagonal if self.whole else diagonal * (1 + 1e-12))

    def block(self, clients: slice | Ints, facilities: Ints | None) -> Floats:
        d = self.metric.all_pairs(self.clients[clients], *self._columns(facilities))
        if self.clients is self.facilities and (self.metric.rounded or not self.metric.straight):
            # Cosine and its kin leave rounding noise between a point and itself.
            own = np.arange(*clients.indices(self.shape[0])) if isinstance(clients, slice) else clients
            place = own if facilities is None else facilities.searchsorted(own).clip(max=len(facilities) - 1)
            rows = np.arange(len(own)) if facilities is None else np.flatnonzero(facilities[place] == own)
            d[rows, place[rows]] = 0.0
        if not self.metric.straight:
            self._check(d, clients, facilities)
        return d

    def between(self, clients: Ints, facilities: Ints) -> Floats:
        found = np.empty(len(clients))
        if self.metric.straight:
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

    def closest(self, clients: Ints, pool: ThreadPool = ONE_THREAD) -> Ints:
        return clients if self.clients is self.facilities else super().closest(clients, pool)

    def around(self, opened: Ints, served: Nearest, weights: Floats, count: int, pool: ThreadPool) -> Ints:
        """The facilities nearest to where a step of Weiszfeld's method would move each open one."""
        slot = opened.searchsorted(served.facility)
        pull = np.divide(weights, served.first, out=np.zeros(len(slot)), where=served.first > 0)
        total = np.bincount(slot, pull, len(opened))
        middles = self.facilities[opened]
        for x, coordinates in enumerate(self.clients.T):
            np.divide(
                np.bincount(slot, pull * coordinates, len(opened)), total, out=middles[:, x], where=total > 0
            )
        return self._near(middles, count, pool)

    def twins(self, pool: ThreadPool) -> Ints | None:
        if len(np.unique(self.facilities[:, 0])) == self.shape[1]:
            return None
        order = np.lexsort(self.facilities.T)
        label = np.zeros(self.shape[1], np.int64)
        ordered = self.facilities[order]
        label[order[1:]] = (ordered[1:] != ordered[:-1]).any(axis=1).cumsum()
        return label if label.max() < self.shape[1] - 1 else None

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

    def _near(self, places: Floats, count: int, pool: ThreadPool) -> Ints:
        def nearest_to(piece: slice) -> Ints:
            return lowest(np.nan_to_num(self.metric.all_pairs(places[piece], *self._columns(None))), count)

        return np.concatenate(pool.map(nearest_to, slices(len(places), self.shape[1], 4 * PIECE)))

    def _columns(self, facilities: Any) -> tuple[Floats, Floats | None]:
        """These facilities' points, laid out both ways. The blocks of one pass all ask for the same ones."""
        last = vars(self).get("_last")
        if last is None or not (last[0] is facilities is None or np.array_equal(last[0], facilities)):
            points = self.facilities if facilities is None else self.facilities[facilities]
            across = transposed(points) if self.metric.straight else None
            asked = None if facilities is None else facilities.copy()
            last = vars(self)["_last"] = (asked, points, across)
        return last[1:]
