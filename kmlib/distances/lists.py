"""Many lists of indices and costs in three arrays, and a way to gather them that touches little fresh memory."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Floats
from kmlib.runtime.compiled import inner_kernel, kernel
from kmlib.runtime.resources import free_memory
from kmlib.runtime.threads import ThreadPool, slices

# Entries. numpy asks for huge pages from 4 MB on, and faulting in small ones costs more than filling them.
_PAGED = 2**16
_HUGE = 2**20


class Lists(NamedTuple):
    """List t holds index[e] and cost[e], for e from start[t] up to start[t + 1]. Unsigned, which indexes faster."""

    start: Any
    index: Any
    cost: Floats

    @staticmethod
    def with_room(count: int, entries: int) -> "Lists":
        # Past its limit, a container is killed unwarned.
        if entries > 8 * _HUGE and 8 * entries > free_memory():
            raise MemoryError
        held = entries if entries < _PAGED else max(entries, _HUGE)
        return Lists(
            np.zeros(count + 1, np.uint64), np.empty(held, np.uint32)[:entries], np.empty(held)[:entries]
        )

    def transposed(self, width: int, pool: ThreadPool) -> "Lists":
        """For each of `width` indices, the lists that hold it, in order."""
        ends = np.zeros(width + 2, np.uint64)
        _tally(self.index, ends[2:])
        ends = ends.cumsum()
        _, index, cost = Lists.with_room(0, len(self.cost))
        for piece in slices(len(self.start) - 1, len(cost) / len(self.start), 2 * _HUGE):
            pool.check()
            _scatter(self, piece.start, piece.stop, ends[1:], index, cost)
        return Lists(ends[:-1], index, cost)


def gathered(
    pieces: Sequence[slice], room: int, fill: Callable[[slice, Lists], Any], pool: ThreadPool
) -> Lists:
    """The lists of all the pieces. `fill` writes a piece's, and returns true if it needs more `room` than it got."""
    count = pieces[-1].stop
    end = 0
    n_threads = min(pool.threads, len(pieces)) if len(pieces) > 1 else 1
    buffers = [Lists.with_room(pieces[0].stop, room) for _ in range(n_threads)]

    def work(place: int) -> Lists:
        piece = pieces[place]
        buffer = place % len(buffers)
        while fill(piece, buffers[buffer]):
            buffers[buffer] = Lists.with_room(pieces[0].stop, 2 * len(buffers[buffer].cost))
        return buffers[buffer]

    if len(pieces) == 1:
        start, index, cost = pool.map(work, [0])[0]
        return Lists(start, index[: start[-1]], cost[: start[-1]])
    found = Lists.with_room(count, 0)
    for first in range(0, len(pieces), len(buffers)):
        wave = range(first, min(first + len(buffers), len(pieces)))
        for place, (start, index, cost) in zip(wave, pool.map(work, wave), strict=True):
            piece = pieces[place]
            size = int(start[piece.stop - piece.start])
            if end + size > len(found.cost):
                left = min((count - piece.stop) / piece.stop, 20)
                _, more_index, more_cost = Lists.with_room(0, int((end + size) * (1 + 2 * left)))
                more_index[:end] = found.index[:end]
                more_cost[:end] = found.cost[:end]
                found = Lists(found.start, more_index, more_cost)
            found.start[piece.start : piece.stop + 1] = start[: piece.stop - piece.start + 1] + np.uint64(end)
            found.index[end : end + size] = index[:size]
            found.cost[end : end + size] = cost[:size]
            end += size
    return Lists(found.start, found.index[:end], found.cost[:end])


@kernel
def _tally(index: Any, counts: Any) -> None:
    for t in index:
        counts[t] += np.uint64(1)


@kernel
def _scatter(lists: Lists, first: int, stop: int, ends: Any, owners: Any, costs: Floats) -> None:
    """Append the entries of the lists from `first` up to `stop` to their indices' lists."""
    start, index, cost = lists
    for j in range(first, stop):
        for e in range(start[j], start[j + 1]):
            place = ends[index[e]]
            owners[place] = j
            costs[place] = cost[e]
            ends[index[e]] = place + np.uint64(1)


@inner_kernel
def sort_list(index: Any, cost: Floats, first: int, stop: int) -> None:
    """Put the entries from `first` up to `stop` in order of cost, by Shell's sort, which needs no room."""
    gap = 1
    while gap < (stop - first) // 9:
        gap = 3 * gap + 1
    while gap:
        for e in range(first + gap, stop):
            held_index = index[e]
            held_cost = cost[e]
            place = e
            while place - gap >= first and cost[place - gap] > held_cost:
                index[place] = index[place - gap]
                cost[place] = cost[place - gap]
                place -= gap
            index[place] = held_index
            cost[place] = held_cost
        gap //= 3
