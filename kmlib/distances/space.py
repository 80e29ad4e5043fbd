"""Points in up to three dimensions, or on the Earth, where a tree skips the pairs that are out of reach.

The norm is the Euclidean, the Manhattan or the maximum norm.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Bools, Floats, Ints
from kmlib.distances.base import PIECE, ClientCosts, paid, surplus
from kmlib.distances.boxes import (
    RUN,
    Boxes,
    depth,
    even_cells,
    in_tree_order,
    length_of,
    runs_in_reach,
    spans_of,
)
from kmlib.distances.lists import Lists, gathered
from kmlib.distances.metrics import finish
from kmlib.distances.points import Points
from kmlib.runtime.compiled import vector_kernel
from kmlib.runtime.reductions import reduction
from kmlib.runtime.threads import OutOfTime, ThreadPool, slices

_LONG_LIST = 1000  # clients in reach of a facility, from which it pays to bound whole groups of facilities
_MANY_PAIRS = 10**8  # in reach of each other, and likewise
_OVERSTATED = 0.15  # of the largest excess over a hurdle


class _Walk(NamedTuple):
    """What a kernel needs to visit the pairs that cost less than `amounts`. Points have a row for each coordinate."""

    boxes: Boxes
    clients: Floats
    sites: Floats
    rule: tuple[float, float, float, float]  # the metric's `finish` and `norm`
    costs: ClientCosts
    amounts: Floats


class Space(Points):
    """Right in any order of the points, but quick only as `arranged` puts them."""

    by_place = True

    def arranged(self, pool: ThreadPool) -> tuple["Space", Ints, Ints]:
        if "_arranged" not in vars(self):
            same = self.clients is self.facilities
            rows = in_tree_order(_xyz(self.clients), pool, more_levels=2)
            columns = rows if same else in_tree_order(_xyz(self.facilities), pool, more_levels=2)
            clients = self.clients[rows]
            facilities = clients if same else self.facilities[columns]
            self._arranged = Space(clients, facilities, self.metric), rows, columns
        return self._arranged

    def within(
        self, costs: ClientCosts, facilities: Ints, radius: Floats, pool: ThreadPool
    ) -> tuple[Lists, Floats]:
        if self.whole:  # the next whole distance is the least that can lie beyond
            radius = costs.cost(np.floor(costs.reach(radius).clip(0, self.largest)) + 1)
        cap = np.minimum(np.nextafter(radius, np.inf) if not self.whole else radius, costs.cost(costs.limit))
        walk, length = self._walk(costs, cap, facilities)

        pieces = slices(len(facilities), length, 2 * PIECE)
        room = int(2 * length * pieces[0].stop) + 4 * RUN
        found = gathered(pieces, room, lambda piece, lists: _gather(walk, facilities[piece], lists), pool)
        return found, cap

    def prices(self, costs: ClientCosts, v: Floats, pool: ThreadPool, hurdle: Floats | None = None) -> Floats:
        offers = np.minimum(v, costs.cost(costs.limit))
        everyone = np.arange(self.shape[1])
        to_all = np.maximum(v - offers, 0.0).sum()
        walk, length = self._walk(costs, offers, everyone)

        def exactly(facilities: Ints) -> Floats:
            p = np.empty(len(facilities))
            pieces = slices(len(facilities), length, 8 * PIECE)
            pool.map(lambda piece: _price(walk, facilities[piece], p[piece]), pieces)
            return p

        if hurdle is None or length < _LONG_LIST or length * self.shape[1] < _MANY_PAIRS:
            return exactly(everyone) + to_all
        # As if nothing were taken off a distance.
        offered = offers + costs.weight * (costs.floor + self.whole)
        hurdle = hurdle - to_all
        p = np.full(self.shape[1], np.inf)

        def bounded(spans: Ints) -> Floats:
            excess = np.empty(len(spans))
            pieces = slices(len(spans), length, 2 * PIECE)
            pool.map(
                lambda piece: _bound_groups(walk, offered, hurdle, p, spans[piece], excess[piece]), pieces
            )
            return excess

        try:
            _from_the_top(p, hurdle, bounded, exactly)
        except OutOfTime:  # the prices so far are too high, which still gives a bound
            if p.max() == np.inf:
                raise
        return p + to_all

    def merged(
        self, weights: Floats, usable: Bools, count: int, pool: ThreadPool
    ) -> tuple["Space", Ints, Ints]:
        starts = even_cells(self._laid_out[1], weights, count)
        share = weights + 1e-9 * weights.mean() + 1e-300  # a cell of no weight has a middle too
        middles = (
            np.add.reduceat(share[:, None] * self.clients, starts) / np.add.reduceat(share, starts)[:, None]
        )
        near = np.unique(self._near(middles, 1, pool))
        near = near[usable[near]]
        return Space(middles, self.facilities[near], self.metric), starts, near

    @cached_property
    def floor(self) -> Floats:
        if self.clients is self.facilities:
            return np.zeros(self.shape[0])
        return self.nearest(np.arange(self.shape[1])).first

    @cached_property
    def _laid_out(self) -> tuple[Boxes, Floats, Floats]:
        xyz = _xyz(self.clients)
        return Boxes.of(xyz), xyz, xyz if self.clients is self.facilities else _xyz(self.facilities)

    def _walk(self, costs: ClientCosts, amounts: Floats, facilities: Ints) -> tuple[_Walk, float]:
        """The walk over the pairs that cost less than `amounts`, and about how many of them a facility has."""
        boxes, clients, sites = self._laid_out
        reach = costs.reach(amounts)
        reach = (np.floor(reach) + 1 if self.whole else reach) / (self.metric.finish[0] or 1.0)
        boxes = boxes.reaching(np.where(amounts > 0, reach, -1.0))
        sample = facilities[:: max(1, len(facilities) // 64)]
        length = 100 + _count(boxes, sites, self.metric.norm, np.array(sample)) / len(sample)
        return _Walk(boxes, clients, sites, (*self.metric.finish, self.metric.norm), costs, amounts), length


def _from_the_top(
    p: Floats, hurdle: Floats, bounded: Callable[[Ints], Floats], exactly: Callable[[Ints], Floats]
) -> None:
    """Halve each group of the facilities' tree whose bound is above the hurdle and still loose, the highest first."""
    count = len(p)
    highest = 0.0
    first_level = min(depth(count), 6)
    last_level = depth(count) + 2
    fresh = np.arange(2**first_level, 2 ** (first_level + 1))
    nodes = fresh[:0]
    excess = p[:0]
    known = p[:0]  # `known` is the excess of a group's middle facility
    while len(fresh) or len(nodes):
        spans = spans_of(fresh, count)
        fresh, spans = (values[spans[:, 0] < spans[:, 1]] for values in (fresh, spans))
        above = bounded(spans)
        middles = spans.sum(axis=1) // 2
        least = np.full(len(fresh), -np.inf)
        tried = (above > 0) & ((above < 3 * highest) | (np.arange(len(fresh)) % 16 == 0))
        p[middles[tried]] = exactly(middles[tried])
        least[tried] = p[middles[tried]] - hurdle[middles[tried]]
        highest = least.max(initial=highest)
        nodes = np.append(nodes, fresh)
        excess = np.append(excess, above)
        known = np.append(known, least)
        loose = (excess > 0) & (excess - known > _OVERSTATED * highest)
        due = loose & (excess >= excess[loose].max(initial=0.0) / 4)
        leaves = spans_of(nodes[due & (nodes >= 2**last_level)], count)
        members = np.unique(
            (leaves[:, :1] + np.arange(1 + (count >> last_level))).clip(max=leaves[:, 1:] - 1)
        )
        members = members[p[members] > hurdle[members]]
        p[members] = exactly(members)
        fresh = np.sort((2 * nodes[due & (nodes < 2**last_level), None] + [0, 1]).ravel())
        nodes, excess, known = (values[loose & ~due] for values in (nodes, excess, known))


def _xyz(points: Floats) -> Floats:
    xyz = np.zeros((3, len(points)))
    xyz[: points.shape[1]] = points.T
    return xyz


@vector_kernel
def _measure(
    clients: Floats, first: int, stop: int, x: float, y: float, z: float, rule: Any, d: Floats
) -> None:
    """The distances from a run of clients to (x, y, z)."""
    norm = rule[3]
    for t in range(stop - first):
        j = np.uint64(first + t)
        d[t] = length_of(clients[0, j] - x, clients[1, j] - y, clients[2, j] - z, norm)
    if rule[0] != 0 or rule[1] != 0:
        finish(d, stop - first, rule[0], rule[1], rule[2])


@vector_kernel
def _count(boxes: Boxes, sites: Floats, norm: float, facilities: Ints) -> int:
    runs = np.empty((len(boxes.leaf_edges), 2), np.int64)
    total = 0
    for i in facilities:
        for r in range(runs_in_reach(boxes, sites[0, i], sites[1, i], sites[2, i], norm, 0.0, runs)):
            total += runs[r, 1] - runs[r, 0]
    return total


@vector_kernel
def _gather(walk: _Walk, facilities: Ints, lists: Lists) -> bool:
    """List each facility's clients with c < cap. True if the room runs out."""
    boxes, clients, sites, rule, costs, cap = walk
    w, floor, limit = costs
    start, index, cost = lists
    runs = np.empty((len(boxes.leaf_edges), 2), np.int64)
    d = np.empty(RUN)
    end = np.uint64(0)
    for t in range(len(facilities)):
        x, y, z = sites[0, facilities[t]], sites[1, facilities[t]], sites[2, facilities[t]]
        for r in range(runs_in_reach(boxes, x, y, z, rule[3], 0.0, runs)):
            first, stop = runs[r, 0], runs[r, 1]
            if end + RUN > len(cost):
                return True
            _measure(clients, first, stop, x, y, z, rule, d)
            for e in range(stop - first):
                j = np.uint64(first + e)
                index[end] = j
                cost[end] = paid(d[e], w[j], floor[j], limit[j])
                end += np.uint64(cost[end] < cap[j])
        start[t + 1] = end
    return False


@vector_kernel
def _price(walk: _Walk, facilities: Ints, p: Floats) -> None:
    """p[t] = sum_j max(0, v[j] - c[j, i]), for i = facilities[t]."""
    boxes, clients, sites, rule, costs, v = walk
    w, floor, limit = costs
    runs = np.empty((len(boxes.leaf_edges), 2), np.int64)
    d = np.empty(RUN)
    for t in range(len(facilities)):
        x, y, z = sites[0, facilities[t]], sites[1, facilities[t]], sites[2, facilities[t]]
        p[t] = 0.0
        for r in range(runs_in_reach(boxes, x, y, z, rule[3], 0.0, runs)):
            first, stop = runs[r, 0], runs[r, 1]
            _measure(clients, first, stop, x, y, z, rule, d)
            p[t] += surplus(0, stop - first, d, w[first:], floor[first:], limit[first:], v[first:])


@vector_kernel
def _bound_groups(
    walk: _Walk, offered: Floats, hurdle: Floats, p: Floats, spans: Ints, excess: Floats
) -> None:
    """Lower p to a bound for each run of facilities, and give the run's largest excess over the hurdle.

    A distance is at least its tangent plane at the run's middle. So at an offset of at most rho from there, a
    price is at most  value + slope . offset + rim |offset| / rho,  where `rim` is for the clients at the edge of reach.
    """
    boxes, clients, sites, rule, costs, v = walk
    w = costs.weight
    norm = rule[3]
    xs, ys, zs = clients[0], clients[1], clients[2]
    runs = np.empty((len(boxes.leaf_edges), 2), np.int64)
    middle = np.empty(3)
    scale, bend = (rule[0], 1 / 24) if rule[0] > 0 else (1.0, 0.0)
    for t in range(len(spans)):
        members = range(spans[t, 0], spans[t, 1])
        for axis in range(3):
            least, most = 1e300, -1e300
            for i in members:
                least, most = min(least, sites[axis, i]), max(most, sites[axis, i])
            middle[axis] = (least + most) / 2
        x, y, z = middle[0], middle[1], middle[2]
        rho = 1e-300
        for i in members:
            rho = max(rho, length_of(sites[0, i] - x, sites[1, i] - y, sites[2, i] - z, norm))
        value = rim = along_x = along_y = along_z = 0.0
        for r in range(runs_in_reach(boxes, x, y, z, norm, rho, runs)):
            first, stop = runs[r, 0], runs[r, 1]
            if norm == 2:
                sums = _tangent(first, stop, xs, ys, zs, w, offered, v, x, y, z, rho, scale, bend)
            else:
                sums = _facet(first, stop, xs, ys, zs, w, offered, v, x, y, z, rho, 1.0 * (norm == 1))
            value += sums[0]
            rim += sums[1]
            along_x += sums[2]
            along_y += sums[3]
            along_z += sums[4]
        excess[t] = -1e300
        for i in members:
            dx, dy, dz = sites[0, i] - x, sites[1, i] - y, sites[2, i] - z
            rise = along_x * dx + along_y * dy + along_z * dz + rim * length_of(dx, dy, dz, norm) / rho
            p[i] = min(p[i], max(value + rise, 0.0) + 1e-9 * (value + abs(rise)))
            excess[t] = max(excess[t], p[i] - hurdle[i])


@reduction("sum", "sum", "sum", "sum", "sum", lanes=4)
def _tangent(
    xs: Floats, ys: Floats, zs: Floats, w: Floats, offered: Floats, v: Floats,
    x: float, y: float, z: float, rho: float, scale: float, bend: float,
) -> tuple[Floats, ...]:  # fmt: skip
    """An arc is at least chord + chord^3 / 24. A client that offers nothing is left out."""
    dx, dy, dz = xs - x, ys - y, zs - z
    weight = w * scale * (v > 0)
    chord = np.sqrt(dx * dx + dy * dy + dz * dz)
    shortest = np.maximum(chord - rho, 0.0)
    left = offered * (v > 0) - weight * (chord + bend * shortest * shortest * shortest)
    pull = (left > 0) * weight / np.maximum(chord, 1e-150)
    return (
        np.maximum(left, 0.0),
        np.maximum(weight * rho - np.absolute(left), 0.0),
        pull * dx,
        pull * dy,
        pull * dz,
    )


@reduction("sum", "sum", "sum", "sum", "sum", lanes=4)
def _facet(
    xs: Floats, ys: Floats, zs: Floats, w: Floats, offered: Floats, v: Floats,
    x: float, y: float, z: float, rho: float, manhattan: float,
) -> tuple[Floats, ...]:  # fmt: skip
    """The same for the other two norms. Manhattan distance grows along every axis, and the other along the longest."""
    dx, dy, dz = xs - x, ys - y, zs - z
    weight = w * (v > 0)
    x_longest = (np.absolute(dx) >= np.maximum(np.absolute(dy), np.absolute(dz))) * 1.0
    y_longest = (1 - x_longest) * (np.absolute(dy) >= np.absolute(dz))
    slope_x = np.maximum(manhattan, x_longest) * (2.0 * (dx > 0) - 1) * (np.absolute(dx) > 0)
    slope_y = np.maximum(manhattan, y_longest) * (2.0 * (dy > 0) - 1) * (np.absolute(dy) > 0)
    slope_z = np.maximum(manhattan, 1 - x_longest - y_longest) * (2.0 * (dz > 0) - 1) * (np.absolute(dz) > 0)
    left = offered * (v > 0) - weight * (slope_x * dx + slope_y * dy + slope_z * dz)
    pull = (left > 0) * weight
    rim = np.maximum(weight * rho - np.absolute(left), 0.0)
    return np.maximum(left, 0.0), rim, pull * slope_x, pull * slope_y, pull * slope_z
