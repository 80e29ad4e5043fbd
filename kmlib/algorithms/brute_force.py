"""Brute force: try every set of k facilities."""

import math
import time

import numpy as np
from numpy.typing import ArrayLike

from kmlib.checks import Floats, InputError, Ints, check_k, check_memory
from kmlib.instance import Instance, as_matrix_instance
from kmlib.runtime.compiled import vector_kernel
from kmlib.runtime.reductions import reduction
from kmlib.solution import Solution, make_solution

MAX_WORK = 2 * 10**10  # distances compared: some ten seconds
_WORK_PER_CALL = 10**8


def brute_force(instance: Instance | ArrayLike, k: int) -> Solution:
    """Find the optimum by costing every set of k facilities.

    It needs no metric, and suits tiny instances only. `solve` proves the optimum of large ones.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or a matrix with a row for each client and a column for each facility.
    k : int
        How many facilities to open.

    Returns
    -------
    Solution
        An optimal one, whose `lower_bound` is its cost.

    Raises
    ------
    InputError
        If an argument is invalid, a route is missing, or the whole distance matrix does not fit in memory.
        Also if there are too many sets to cost in some ten seconds.

    Examples
    --------
    >>> import kmlib
    >>> towns = kmlib.Instance.from_points([0, 1, 2, 10, 11, 12])
    >>> solution = kmlib.brute_force(towns, 2)
    >>> solution.facilities.tolist(), solution.cost, solution.optimal
    ([1, 4], 4.0, True)
    """
    started = time.perf_counter()
    instance = as_matrix_instance(instance, "brute_force")
    k = check_k(k, instance.n_facilities)
    n, m = instance.distances.shape
    work_per_set = max(n, 32)
    if math.comb(m + 1, k) * work_per_set > MAX_WORK:  # the sets, and the prefixes that they share
        raise InputError(
            f"brute force is too large to finish: k = {k} of {m} facilities gives about "
            f"10^{math.log10(math.comb(m, k)):.0f} sets to cost for {n} clients. kmlib.solve also proves the optimum."
        )
    check_memory(8 * n * (m + k), "brute force")
    columns = np.multiply(instance.distances.T, instance.weights, order="C")
    current, best = np.arange(k), np.arange(k)
    least, finished = float(columns[:k].min(axis=0).sum()), False
    while not finished:
        least, finished = _try_sets(columns, current, best, least, 1 + _WORK_PER_CALL // work_per_set)
    return make_solution(instance, best, k, started, lower_bound=instance.assign(best)[1])


@reduction("sum")
def _cheaper(paid: Floats, column: Floats) -> Floats:
    return np.minimum(paid, column)


@vector_kernel
def _try_sets(columns: Floats, current: Ints, best: Ints, least: float, budget: int) -> tuple[float, bool]:
    """Cost sets in lexicographic order from `current`; paid[t, j] is the least cost among its first t."""
    (m, n), k = columns.shape, len(current)
    paid, changed = np.full((k, n), np.inf), 0
    budget += k
    while budget > 0:
        for t in range(changed, k - 1):
            for j in range(n):
                paid[t + 1, j] = min(paid[t, j], columns[current[t], j])
        cost = _cheaper(0, n, paid[k - 1], columns[current[k - 1]])
        budget -= k - changed
        if cost < least:
            least = cost
            for t in range(k):
                best[t] = current[t]
        changed = k - 1
        while changed >= 0 and current[changed] == m - k + changed:
            changed -= 1
        if changed < 0:
            return least, True
        current[changed] += 1
        for t in range(changed + 1, k):
            current[t] = current[t - 1] + 1
    return least, False
