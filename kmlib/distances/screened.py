"""Euclidean points in many dimensions, where no tree helps but a matrix product rules out most pairs.

The product is in float32 and errs toward keeping a pair. What it keeps is measured exactly, so neither its rounding
nor the BLAS at hand shows in any result.
"""

from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from kmlib.checks import Floats, Ints
from kmlib.distances.base import PIECE, ClientCosts, lowest_bit, paid
from kmlib.distances.lists import Lists, gathered
from kmlib.distances.points import Points
from kmlib.runtime.compiled import vector_kernel
from kmlib.runtime.reductions import reduction
from kmlib.runtime.threads import ThreadPool, slices

_TILE = 1024  # clients in a product


class _Factors(NamedTuple):
    """Rows (x, 1, |x|^2) and (-2y, |y|^2, 1), whose product is just below the squared distance in units of `scale`."""

    scale: float
    clients: Any
    facilities: Any


class Screened(Points):
    def block(self, clients: slice | Ints, facilities: Ints | None) -> Floats:
        rows = np.arange(*clients.indices(self.shape[0])) if isinstance(clients, slice) else clients
        columns = np.arange(self.shape[1]) if facilities is None else facilities
        return self.between(rows.repeat(len(columns)), np.tile(columns, len(rows))).reshape(len(rows), -1)

    def between(self, clients: Ints, facilities: Ints) -> Floats:
        found = np.empty(len(clients))
        _measure(self.clients, self.facilities, np.array(clients), np.array(facilities), found)
        return found

    def within(
        self, costs: ClientCosts, facilities: Ints, radius: Floats, pool: ThreadPool
    ) -> tuple[Lists, Floats]:
        cap = np.minimum(np.nextafter(radius, np.inf), costs.cost(costs.limit))
        columns = self._factors.facilities[facilities]

        def gather(rows: slice, lists: Lists) -> bool:
            signs = self._reaching(costs, cap, rows) @ columns.T
            return _keep(
                signs, self.clients[rows], self.facilities, facilities, costs.of(rows), cap[rows], lists
            )

        with _blas().limit(limits=1):  # the pool decides how many threads work
            found = gathered(slices(len(cap), len(facilities), 2 * PIECE), PIECE, gather, pool)
        return found.transposed(len(facilities), pool), cap

    def prices(self, costs: ClientCosts, v: Floats, pool: ThreadPool, hurdle: Floats | None = None) -> Floats:
        offers = np.minimum(v, costs.cost(costs.limit))
        p = np.full(self.shape[1], np.inf)
        wanted = np.arange(len(p)) if hurdle is None else np.flatnonzero(hurdle < np.inf)
        columns = self._factors.facilities[wanted]
        strips = slices(len(wanted), _TILE, PIECE)
        p[wanted] = (v - offers).sum()

        def add(strip: slice, rows: slice, reaching: Any) -> None:
            """A tile's points stay in the cache while its pairs are measured."""
            signs = reaching @ columns[strip].T
            lists = Lists.with_room(len(reaching), PIECE // 16)
            terms = self.clients[rows], self.facilities, wanted[strip], costs.of(rows), offers[rows]
            while _keep(signs, *terms, lists):
                lists = Lists.with_room(len(reaching), signs.size + 64)
            counts = np.diff(lists.start.view(np.int64))
            end = lists.start[-1]
            p[wanted[strip]] += np.bincount(
                lists.index[:end], offers[rows].repeat(counts) - lists.cost[:end], len(signs.T)
            )

        with _blas().limit(limits=1):
            for rows in slices(len(v), 1, _TILE):
                pool.map(partial(add, rows=rows, reaching=self._reaching(costs, offers, rows)), strips)
        return p

    def _reaching(self, costs: ClientCosts, amounts: Floats, rows: slice) -> Any:
        """These clients' factors, shifted so that a product is negative wherever they pay less than their amounts."""
        scale = self._factors.scale
        factors = self._factors.clients[rows].copy()
        reach = np.minimum(costs.of(rows).reach(amounts[rows]) / scale, 1e6)
        factors[:, -1] = factors[:, -1] - (1 + _error(factors)) * reach**2 - 1e-30
        return factors

    @cached_property
    def _factors(self) -> _Factors:
        middle = np.median(self.clients[:: 1 + self.shape[0] // 1000], axis=0)
        scale = self.largest or 1.0

        def factor(points: Floats, times: float, last: int) -> Any:
            found = np.ones((len(points), points.shape[1] + 2), np.float32)
            for piece in slices(len(points), points.shape[1], PIECE):
                centred = (points[piece] - middle) / scale
                found[piece, last] = (centred**2).sum(axis=1) * (1 - _error(found))
                found[piece, :-2] = times * centred
            return found

        return _Factors(scale, factor(self.clients, 1, -1), factor(self.facilities, -2, -2))


def _error(factor: Any) -> float:
    """A bound on the product's rounding, as a share of |x|^2 + |y|^2 + reach^2."""
    return (factor.shape[1] + 8) * 2.0**-22


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


@reduction("sum", lanes=8)
def _squared(x: Floats, y: Floats) -> Floats:
    return (x - y) * (x - y)


@vector_kernel
def _measure(points: Floats, sites: Floats, clients: Ints, facilities: Ints, d: Floats) -> None:
    for e in range(len(d)):
        d[e] = np.sqrt(_squared(0, points.shape[1], points[clients[e]], sites[facilities[e]]))


@vector_kernel
def _keep(
    signs: Any, points: Floats, sites: Floats, facilities: Ints, costs: ClientCosts, cap: Floats, lists: Lists
) -> bool:
    """List each row's entries with c < cap, among those whose sign is negative. True if the room runs out."""
    w, floor, limit = costs
    start, index, cost = lists
    end = np.uint64(0)
    for j in range(len(signs)):
        for first in range(0, signs.shape[1] if cap[j] > 0 else 0, 64):
            mask = np.uint64(0)
            for bit in range(np.uint64(min(64, signs.shape[1] - first))):
                mask |= np.uint64(signs[j, np.uint64(first) + np.uint64(bit)] <= 0) << np.uint64(bit)
            if end + 64 > len(cost):
                return True
            while mask:
                t, mask = lowest_bit(mask, first)
                d = np.sqrt(_squared(0, points.shape[1], points[j], sites[facilities[t]]))
                index[end] = t
                cost[end] = paid(d, w[j], floor[j], limit[j])
                end += np.uint64(cost[end] < cap[j])
        start[j + 1] = end
    return False
