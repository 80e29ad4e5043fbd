"""The effect on the cost of every swap, kept current as local search moves.

With d1 <= d2 <= d3 a client's distances to its three nearest open facilities, closing the facility in slot r
and opening i changes the cost by removal[r, i] - saving[i], where

    saving[i]     = sum over all clients     of w max(0, d1 - d[j, i])
    removal[r, i] = sum over the clients of r of w (clamp(d[j, i], d1, d2) - d1).
"""

import time

import numpy as np

from kmlib.checks import Bools, Floats, Ints, check_memory
from kmlib.instance import Instance
from kmlib.runtime.compiled import vector_kernel
from kmlib.runtime.reductions import reduction

Move = list[tuple[int, int]]  # (slot to close, facility to open)

_NOISE = 1e-13  # a change this small, relative to the cost, is rounding
_FAR = 1e300  # stands for "no such facility" in kernels that may not see infinity


class SwapTable:
    def __init__(self, instance: Instance, opened: Ints) -> None:
        self.d, self.w = instance.distances, instance.weights
        n, m = self.d.shape
        check_memory(8 * len(opened) * m, f"local search with k = {len(opened):,}")
        self.opened = opened.copy()
        self.is_open = np.zeros(m, np.bool_)
        self.is_open[opened] = True
        self.saving, self.removal = np.empty(m), np.empty((len(opened), m))
        self.slots, self.near = np.empty((n, 3), np.int64), np.empty((n, 3))
        self.cost = 0.0
        self._columns: Floats | None = None
        self._next_column = 0
        self._exact = instance.has_whole_costs and instance.largest_cost < 2**53
        self._built = self._fresh = False

    def swap(self, slot: int, facility: int) -> None:
        self.is_open[self.opened[slot]], self.is_open[facility] = False, True
        self.opened[slot] = facility
        self._update(slot)
        self._fresh = self._exact

    def best_single_swap(self) -> Move:
        """The swap that lowers the cost most, or none. Rounding in the running sums never decides that."""
        if not self._built:
            self._rebuild()
        slot, facility, change = _best_swap(self.saving, self.removal, self.is_open, _NOISE * self.cost)
        if change < -_NOISE * self.cost and (
            self._fresh
            or _change(self.d, self.w, self.slots, self.near, slot, facility) < -_NOISE * self.cost
        ):
            return [(slot, facility)]
        if self._fresh:
            return []
        self._rebuild()
        return self.best_single_swap()

    def improving_double_swap(self, deadline: float) -> Move:
        """Two swaps that lower the cost together, or none if there are none or the time is up."""
        k, m = self.removal.shape
        if k < 2 or self.saving.max() <= 0:
            return []
        if self._columns is None:
            check_memory(self.d.nbytes, "local search with two swaps")
            self._columns = np.ascontiguousarray(self.d.T)
        _find_third(self.d, self.opened, self.slots, self.near)
        near = np.ascontiguousarray(self.near.T)
        loss = np.bincount(self.slots[:, 0], self.w * (near[1] - near[0]), k).astype(np.float64)
        removal = np.ascontiguousarray(self.removal.T)
        for _ in range(m):  # round and round, so that the columns just searched in vain come last
            a = self._next_column
            if time.perf_counter() >= deadline:
                break
            if not self.is_open[a]:
                b, r, s = _best_partner(
                    a, self._columns, self.w, self.is_open, self.slots, near, self.saving, removal, loss,
                    _NOISE * self.cost,
                )  # fmt: skip
                if b >= 0:
                    return [(r, a), (s, b)]
            self._next_column = (a + 1) % m
        return []

    def _rebuild(self) -> None:
        self.saving[:] = self.removal[:] = 0.0
        self._update(-1)
        self._built = self._fresh = True

    def _update(self, slot: int) -> None:
        self.cost = _update(
            self.d, self.w, self.opened, slot, self.slots, self.near, self.saving, self.removal
        )


@vector_kernel
def _update(
    d: Floats,
    w: Floats,
    opened: Ints,
    changed: int,
    slots: Ints,
    near: Floats,
    saving: Floats,
    removal: Floats,
) -> float:
    """Redo the terms of the clients that slot `changed` affects, or add everyone's if it is -1. Returns the cost."""
    cost = 0.0
    for j in range(d.shape[0]):
        row, weight = d[j], w[j]
        if (
            changed < 0
            or slots[j, 0] == changed
            or slots[j, 1] == changed
            or row[opened[changed]] < near[j, 1]
        ):
            if changed >= 0:
                d1, d2, terms = near[j, 0], near[j, 1], removal[slots[j, 0]]
                for i in range(len(row)):
                    saving[i] -= weight * max(0.0, d1 - row[i])
                    terms[i] -= weight * max(0.0, min(row[i], d2) - d1)
            first, second, d1, d2 = -1, -1, _FAR, _FAR
            for slot in range(len(opened)):
                distance = row[opened[slot]]
                if distance < d2:
                    if distance < d1:
                        first, second, d1, d2 = slot, first, distance, d1
                    else:
                        second, d2 = slot, distance
            slots[j, 0], slots[j, 1], near[j, 0], near[j, 1] = first, second, d1, d2
            terms = removal[first]
            for i in range(len(row)):
                saving[i] += weight * max(0.0, d1 - row[i])
                terms[i] += weight * max(0.0, min(row[i], d2) - d1)
        cost += weight * near[j, 0]
    return cost


@vector_kernel
def _best_swap(saving: Floats, removal: Floats, is_open: Bools, tie: float) -> tuple[int, int, float]:
    """argmin of removal[r, i] - saving[i] over closed i. Within `tie`, the lowest i and then the lowest r wins."""
    least = np.empty(len(saving))
    for i in range(len(saving)):
        least[i] = _FAR
    for r in range(removal.shape[0]):
        for i in range(len(saving)):
            least[i] = min(least[i], removal[r, i])
    slot, facility, change = 0, 0, _FAR
    for i in range(len(saving)):
        if not is_open[i] and least[i] - saving[i] < change - tie:
            facility, change = i, least[i] - saving[i]
    while removal[slot, facility] > least[facility] + tie:
        slot += 1
    return slot, facility, change


@vector_kernel
def _change(d: Floats, w: Floats, slots: Ints, near: Floats, slot: int, facility: int) -> float:
    """The change in cost of one swap, summed directly."""
    change = 0.0
    for j in range(d.shape[0]):
        without = near[j, 1] if slots[j, 0] == slot else near[j, 0]
        change += w[j] * (min(without, d[j, facility]) - near[j, 0])
    return change


@vector_kernel
def _find_third(d: Floats, opened: Ints, slots: Ints, near: Floats) -> None:
    """d3, which only double swaps need."""
    for j in range(d.shape[0]):
        third = _FAR
        for slot in range(len(opened)):
            if slot != slots[j, 0] and slot != slots[j, 1]:
                third = min(third, d[j, opened[slot]])
        near[j, 2] = third


@reduction("sum")
def _saved_by_both(w: Floats, nearest: Floats, a: Floats, b: Floats) -> Floats:
    return w * np.maximum(nearest - np.minimum(a, b), 0.0)


@vector_kernel
def _best_partner(
    a: int, columns: Floats, w: Floats, is_open: Bools, slots: Ints, near: Floats,
    saving: Floats, removal: Floats, loss: Floats, noise: float,
) -> tuple[int, int, int]:  # fmt: skip
    """The facility b > a, and the slots r and s, of the best improving double swap that opens a; else b = -1.

    Two facilities save at most the sum of their separate savings. So a and b together save at most
    saving[a] + saving[b], and closing r then costs at least removal[r, a] + removal[r, b] - loss[r], where loss[r]
    is the cost of closing r with nothing opened. Few pairs pass this test; those are costed exactly.
    """
    k, n = len(loss), len(w)
    best, found = -noise, (-1, -1, -1)
    closing = np.empty(k)
    for b in range(a + 1, len(saving)):
        if is_open[b] or -saving[a] - saving[b] >= best:
            continue
        least, next_least = _FAR, _FAR
        for r in range(k):
            at_least = max(0.0, removal[a, r] + removal[b, r] - loss[r] * (1 + _NOISE))
            least, next_least = min(least, at_least), min(next_least, max(least, at_least))
        if least + next_least - saving[a] - saving[b] >= best:
            continue
        saved = _saved_by_both(0, n, w, near[0], columns[a], columns[b])
        if least + next_least - saved >= best:
            continue
        for r in range(k):
            closing[r] = 0.0
        for j in range(n):
            closing[slots[j, 0]] += w[j] * max(
                0.0, min(columns[a, j], columns[b, j], near[1, j]) - near[0, j]
            )
        for r in range(k):
            for s in range(r + 1, k if closing[r] - saved < best else 0):
                change = closing[r] + closing[s] - saved
                if change < best:
                    for j in range(n):  # a client that loses both of its nearest two goes further
                        if min(slots[j, 0], slots[j, 1]) == r and max(slots[j, 0], slots[j, 1]) == s:
                            change += w[j] * max(
                                0.0, min(columns[a, j], columns[b, j], near[2, j]) - near[1, j]
                            )
                    if change < best:
                        best, found = change, (b, r, s)
    return found
