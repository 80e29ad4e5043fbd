"""The most profit that fits into one site."""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Bools, Floats, Ints
from kmlib.runtime.compiled import inner_kernel

_MOST_NODES = 2000  # of the search for one knapsack


class Items(NamedTuple):
    """Sorted by falling profit per unit of size. All profits are positive."""

    profit: Floats
    size: Ints
    client: Ints
    taken: Bools  # the answer
    trying: Bools


@inner_kernel
def pack(items: Items, count: int, room: int) -> tuple[float, float, int]:
    """Depth-first search under Dantzig's bound, on the first `count` items.

    Returns a value that no packing beats, which is that of `taken` unless the search was cut short; the profit per
    unit of the first item that did not fit; and the work done.
    """
    profit, size, trying = items.profit, items.size, items.trying
    best, value, e, ceiling, rate, work = -1.0, 0.0, 0, -1.0, 0.0, 0
    for _ in range(_MOST_NODES):
        stop, gain, left = e, 0.0, room
        while stop < count and size[stop] <= left:
            gain, left, stop = gain + profit[stop], left - size[stop], stop + 1
        work += 4 + stop - e
        last_rate = profit[stop] / size[stop] if stop < count else 0.0
        bound = value + gain + left * last_rate
        if ceiling < 0:
            ceiling, rate = bound, last_rate
            if count > 64:  # the fractional answer is close enough, and the search long
                for t in range(count):
                    items.taken[t] = t < stop
                return ceiling, rate, work
        if bound > best:
            for t in range(e, stop):
                trying[t] = True
            value, room, e = value + gain, left, stop
            while e < count and size[e] > room:
                trying[e], e = False, e + 1
            if e < count:
                continue
            if value > best:
                best = value
                for t in range(count):
                    items.taken[t] = trying[t]
        e -= 1
        while e >= 0 and not trying[e]:
            e -= 1
        if e < 0:
            return best, rate, work
        trying[e], value, room, e = False, value - profit[e], room + size[e], e + 1
    return ceiling, rate, work


@inner_kernel
def sort_items(items: Items, count: int, rate: Floats) -> None:
    """Shell's sort, which needs no room. `rate` holds each item's profit per unit."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for e in range(gap, count):
            held, t = (rate[e], items.profit[e], items.size[e], items.client[e]), e
            while t >= gap and rate[t - gap] < held[0]:
                s = t - gap
                rate[t], items.profit[t], items.size[t], items.client[t] = (
                    rate[s], items.profit[s], items.size[s], items.client[s],
                )  # fmt: skip
                t = s
            rate[t], items.profit[t], items.size[t], items.client[t] = held
        gap //= 3


def room_for_items(count: int) -> Items:
    size, client = np.zeros((2, count), np.int64)
    return Items(np.zeros(count), size, client, np.zeros(count, np.bool_), np.zeros(count, np.bool_))
