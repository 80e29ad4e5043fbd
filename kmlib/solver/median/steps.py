"""Primal-dual steps toward the LP optimum.

The best multipliers are a saddle point of sum(v) - sum_i y[i] p[i], over y in [0, 1] with the right sum. The method
of Chambolle and Pock (2011) finds it: y moves toward high prices, and v[j] rises while less than one unit of y
lies within it. That takes far fewer steps than subgradient ascent, and yields a fractional y.

    y <- the projection of y + rate p;   v[j] <- v[j] + (size[j] / crowd[j]) (1 - the extrapolated y within v[j])

`crowd` counts the moving columns within v[j], and 1 / rate sums the sizes within a column: the diagonal scaling
that keeps the method stable. v[j] stops at the next cost that it meets, where its slope changes.
"""

from typing import Any

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.runtime.compiled import kernel, vector_kernel
from kmlib.runtime.reductions import reduction
from kmlib.runtime.threads import ThreadPool, slices
from kmlib.solver.median.core import Core, price


def take_steps(
    core: Core, columns: Ints, y: Floats, v: Floats, cap: Floats, stride: Floats, boost: Floats,
    counts: tuple[int, int], pool: ThreadPool,
) -> None:  # fmt: skip
    """Move `y` of these columns, whose sum stays between the two `counts`, and `v`. `boost` carries over."""
    lists, tuning, n, h = core.columns, core.problem.tuning, len(v), len(columns)
    if h * core.size < tuning.threaded_entries * len(core.facilities):
        _all_steps(*lists, core.opening, columns, y, v, cap, stride, boost, *counts, tuning.steps)
        return
    # The same, shared out. Every sum is still formed by one thread in one order, wherever the cuts fall.
    shares = 1 if pool.threads == 1 else 2 * pool.threads
    by_column, by_client = slices(h, 1, -(-h // shares)), slices(n, 1, -(-n // shares))
    before, size, crowd, seen = v.copy(), stride * boost, np.ones(n), np.empty((n, 5))
    p, rate, moved, z, smallest = np.empty(h), np.empty(h), np.empty(h), 0.0, _smallest(size)
    pool.map(lambda t: _rates(*lists, columns[t], v, size, smallest, rate[t]), by_column)
    for _ in range(tuning.steps):
        pool.map(lambda t: price(*lists, core.opening, columns[t], v, p[t]), by_column)
        z = move_y(y, p, rate, *counts, z, moved)
        pool.map(
            lambda j: _move_v(*lists, columns, moved, j.start, j.stop, v, cap, size, crowd, seen), by_client
        )
    _adapt(v, before, size, tuning.steps, boost)


@kernel
def _all_steps(
    start: Any, index: Any, cost: Floats, opening: Floats, columns: Ints, y: Floats, v: Floats, cap: Floats,
    stride: Floats, boost: Floats, fewest: int, most: int, steps: int,
) -> None:  # fmt: skip
    n, h, z = len(v), len(columns), 0.0
    p, rate, moved = np.empty(h), np.empty(h), np.empty(h)
    crowd, before, size, seen = np.empty(n), np.empty(n), np.empty(n), np.empty((n, 5))
    for j in range(n):
        crowd[j], before[j], size[j] = 1.0, v[j], stride[j] * boost[j]
    _rates(start, index, cost, columns, v, size, _smallest(size), rate)
    for _ in range(steps):
        price(start, index, cost, opening, columns, v, p)
        z = move_y(y, p, rate, fewest, most, z, moved)
        _move_v(start, index, cost, columns, moved, n - n, n, v, cap, size, crowd, seen)
    _adapt(v, before, size, steps, boost)


@vector_kernel
def _smallest(size: Floats) -> float:
    smallest = 1e300
    for j in range(len(size)):
        smallest = min(smallest, size[j] if size[j] > 0 else 1e300)
    return smallest


@kernel
def _rates(
    start: Any,
    index: Any,
    cost: Floats,
    columns: Ints,
    v: Floats,
    size: Floats,
    smallest: float,
    rate: Floats,
) -> None:
    for t, i in enumerate(columns):
        rate[t] = 1 / max(_sizes_within(start[i], start[i + 1], (size, index), (v, index), cost), smallest)


@reduction("sum", lanes=4)
def _sizes_within(size: Floats, v: Floats, cost: Floats) -> Floats:
    return size * (cost <= v + size * 0.25)


@vector_kernel
def move_y(y: Floats, p: Floats, rate: Floats, fewest: int, most: int, z: float, moved: Floats) -> float:
    """y <- clamp(y + rate (p - z), 0, 1), with z as near 0 as the two counts allow. `moved` is the extrapolation."""
    unpriced = _total_and_slope(0, len(y), y, p, rate, 0.0)[0]
    z = 0.0 if fewest < unpriced < most else _threshold(y, p, rate, most if unpriced >= most else fewest, z)
    for t in range(len(y)):
        new = min(max(y[t] + rate[t] * (p[t] - z), 0.0), 1.0)
        moved[t], y[t] = 2 * new - y[t], new
    return z


@vector_kernel
def _threshold(y: Floats, p: Floats, rate: Floats, k: int, guess: float) -> float:
    """The z at which the new y sums to k: Newton's method, kept inside a bracket."""
    low, high = _bracket(0, len(y), y, p, rate)
    z = min(max(guess, low), high)
    for _ in range(60):
        total, slope = _total_and_slope(0, len(y), y, p, rate, z)
        if abs(total - k) <= 1e-11 * k:
            break
        low, high = (z, high) if total > k else (low, z)
        z = z + (total - k) / slope if slope > 0 else low
        if not low < z < high:
            z = (low + high) / 2
    return z


@reduction("min", "max", lanes=4)
def _bracket(y: Floats, p: Floats, rate: Floats) -> tuple[Floats, Floats]:
    return p - (1 - y) / rate, p + y / rate


@reduction("sum", "sum", lanes=4)
def _total_and_slope(y: Floats, p: Floats, rate: Floats, z: float) -> tuple[Floats, Floats]:
    new = y + rate * (p - z)
    return np.minimum(np.maximum(new, 0.0), 1.0), rate * (new > 0) * (new < 1)


@vector_kernel
def _move_v(
    start: Any, index: Any, cost: Floats, columns: Ints, moved: Floats, first: int, stop: int,
    v: Floats, cap: Floats, size: Floats, crowd: Floats, seen: Floats,
) -> None:  # fmt: skip
    """For the clients from `first` up to `stop`. `seen` has the slopes up and down, the next costs, and the crowd."""
    for j in range(np.uint64(first), np.uint64(stop)):
        seen[j, 0], seen[j, 1], seen[j, 2], seen[j, 3], seen[j, 4] = 1.0, 1.0, cap[j], 0.0, 0.0
    for t, i in enumerate(columns):
        amount, low, high = moved[t], start[i], start[i + 1]
        if amount != 0:
            if stop - first < len(v):
                low, high = _first_from(index, low, high, first), _first_from(index, low, high, stop)
            for e in range(low, high):
                client, c = index[e], cost[e]
                within, inside = np.float64(c <= v[client]), np.float64(c < v[client])
                seen[client, 0] -= amount * within
                seen[client, 1] -= amount * inside
                seen[client, 2] = min(seen[client, 2], c + 1e300 * within)
                seen[client, 3] = max(seen[client, 3], c * inside)
                seen[client, 4] += within
    for j in range(np.uint64(first), np.uint64(stop)):
        crowd[j] = max(1.0, seen[j, 4], 0.9 * crowd[j])
        pace = size[j] / crowd[j]
        up, down = (
            min(v[j] + pace * seen[j, 0], seen[j, 2]),
            max(v[j] + pace * min(seen[j, 1], 0.0), seen[j, 3]),
        )
        v[j] = up if seen[j, 0] > 0 else down


@kernel
def _first_from(index: Any, low: Any, high: Any, client: int) -> Any:
    """Where, in a sorted stretch of `index`, the clients from this one on begin."""
    one = np.uint64(1)
    if low < high and index[high - one] < client:
        return high
    while low < high and index[low] < client:
        middle = (low + high) >> one
        low, high = (middle + one, high) if index[middle] < client else (low, middle)
    return low


@vector_kernel
def _adapt(v: Floats, before: Floats, size: Floats, steps: int, boost: Floats) -> None:
    """A client far from its place, such as an outlier, lengthens its stride."""
    for j in range(len(v)):
        boost[j] = 4 * boost[j] if abs(v[j] - before[j]) > 0.7 * steps * size[j] else max(1.0, boost[j] / 2)
