"""Reverse greedy: Algorithm 2 of the paper."""

import time

import numpy as np
from numpy.typing import ArrayLike

from kmlib.checks import Floats, Ints, check_k
from kmlib.instance import Instance, as_matrix_instance
from kmlib.runtime.compiled import kernel
from kmlib.solution import Solution, make_solution

_TIE = 1e-13  # losses this close, relative to the cost, are equal
_STEPS_PER_CALL = 256


def reverse_greedy(instance: Instance | ArrayLike, k: int) -> Solution:
    """Open everything, then close the facility whose loss raises the cost least, until k are left.

    On a metric the ratio to the optimum is O(log n), and can reach the order of log n / log log n [1]_. Of equally
    good facilities the lowest index closes, as the paper's Table 8 needs.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or a matrix with a row for each client and a column for each facility.
    k : int
        How many facilities to open.

    Returns
    -------
    Solution
        Without a `lower_bound`.

    Raises
    ------
    InputError
        If an argument is invalid, a route is missing, or the whole distance matrix does not fit in memory.

    References
    ----------
    .. [1] M. Chrobak, C. Kenyon and N. E. Young. The reverse greedy algorithm for the metric k-median problem.
       COCOON 2005.

    Examples
    --------
    >>> import kmlib
    >>> towns = kmlib.Instance.from_points([0, 1, 2], weights=[10, 1, 10])
    >>> solution = kmlib.reverse_greedy(towns, 2)
    >>> solution.facilities.tolist(), solution.cost
    ([0, 2], 1.0)
    """
    started = time.perf_counter()
    instance = as_matrix_instance(instance, "reverse_greedy")
    k = check_k(k, instance.n_facilities)
    opened = np.arange(instance.n_facilities)
    nearest_two = np.full((instance.n_clients, 2), -1)
    while len(opened) > k:
        left = max(k, len(opened) - _STEPS_PER_CALL)
        _close_down_to(instance.distances, instance.weights, opened, nearest_two, left)
        opened = opened[:left]
    return make_solution(instance, opened, k, started)


@kernel
def _close_down_to(d: Floats, w: Floats, opened: Ints, nearest_two: Ints, left: int) -> None:
    """Close the i with the least loss[i] = sum over its clients j of w[j] (d[j, second] - d[j, i]), repeatedly.

    `opened` stays sorted and ends with its first `left` entries open. A -1 in `nearest_two` marks it stale.
    """
    loss, paid, step_up = np.empty(d.shape[1]), np.empty(d.shape[0]), np.empty(d.shape[0])
    for count in range(len(opened), left, -1):
        for place in range(count):
            loss[opened[place]] = 0.0
        cost = 0.0
        for j in range(d.shape[0]):
            stale = nearest_two[j, 0] < 0
            if stale:
                first, second, d1, d2 = -1, -1, np.inf, np.inf
                for i in opened[:count]:
                    if d[j, i] < d1:
                        first, second, d1, d2 = i, first, d[j, i], d1
                    elif d[j, i] < d2:
                        second, d2 = i, d[j, i]
                nearest_two[j, 0], nearest_two[j, 1] = first, second
            if stale or count == len(opened):
                paid[j] = w[j] * d[j, nearest_two[j, 0]]
                step_up[j] = w[j] * (d[j, nearest_two[j, 1]] - d[j, nearest_two[j, 0]])
            loss[nearest_two[j, 0]] += step_up[j]
            cost += paid[j]
        least, place = np.inf, 0
        for i in opened[:count]:
            least = min(least, loss[i])
        while loss[opened[place]] > least + _TIE * (cost + least):
            place += 1
        closed = opened[place]
        for later in range(place + 1, count):
            opened[later - 1] = opened[later]
        for j in range(d.shape[0]):
            if nearest_two[j, 0] == closed or nearest_two[j, 1] == closed:
                nearest_two[j, 0] = -1
