"""Forward greedy: Algorithm 1 of the paper."""

import time

import numpy as np
from numpy.typing import ArrayLike

from kmlib.checks import Bools, Floats, Ints, check_choice, check_k
from kmlib.instance import Instance, as_matrix_instance
from kmlib.runtime.compiled import vector_kernel
from kmlib.solution import Solution, make_solution

_TIE = 1e-13  # savings this close, relative to the cost, are equal
_STEPS_PER_CALL = 256


def forward_greedy(instance: Instance | ArrayLike, k: int, *, ties: str = "first") -> Solution:
    """Open, k times, the facility that lowers the cost most.

    There is no constant guarantee: the ratio to the optimum can grow like the number of clients [1]_.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or a matrix with a row for each client and a column for each facility.
    k : int
        How many facilities to open.
    ties : {"first", "last"}, default "first"
        Which of equally good facilities opens. The paper's Table 8 needs "last".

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
    The best single site lies between two towns, and greedy never takes it back.

    >>> import kmlib
    >>> towns = kmlib.Instance.from_points([0, 1, 2], weights=[10, 1, 10])
    >>> kmlib.forward_greedy(towns, 2).facilities.tolist()
    [0, 1]
    >>> kmlib.forward_greedy(towns, 2).cost, kmlib.brute_force(towns, 2).cost
    (10.0, 1.0)
    """
    started = time.perf_counter()
    instance = as_matrix_instance(instance, "forward_greedy")
    k = check_k(k, instance.n_facilities)
    last = check_choice(ties, "ties", ("first", "last")) == "last"
    return make_solution(instance, fill_greedily(instance, [], k, last=last), k, started)


def fill_greedily(instance: Instance, opened: ArrayLike, k: int, *, last: bool = False) -> Ints:
    """The distinct facilities of `opened`, and then greedy choices until there are k. Sorted."""
    d, w = instance.distances, instance.weights
    is_open = np.zeros(instance.n_facilities, dtype=np.bool_)
    is_open[np.asarray(opened, dtype=np.int64)] = True
    if not is_open.any():
        minus_cost = np.zeros(instance.n_facilities)
        _subtract_costs(d, w, minus_cost)
        is_open[_best_closed(minus_cost, is_open, -_TIE * minus_cost.max(), last)] = True
    if (missing := k - int(is_open.sum())) > 0:
        nearest = d[np.arange(len(d)), instance.assign(np.flatnonzero(is_open))[0]]
        while missing > 0:
            missing -= _open_best(d, w, is_open, nearest, min(missing, _STEPS_PER_CALL), last)
    return np.flatnonzero(is_open)


@vector_kernel
def _subtract_costs(d: Floats, w: Floats, total: Floats) -> None:
    """total[i] -= sum_j w[j] d[j, i]."""
    for j in range(d.shape[0]):
        weight = w[j]
        for i in range(d.shape[1]):
            total[i] -= weight * d[j, i]


@vector_kernel
def _best_closed(saving: Floats, is_open: Bools, tie: float, last: bool) -> int:
    """The first (or last) closed facility whose saving is within `tie` of the largest."""
    largest, chosen = -1e300, -1
    for i in range(len(saving)):
        largest = max(largest, -1e300 if is_open[i] else saving[i])
    for i in range(len(saving)):
        if not is_open[i] and saving[i] >= largest - tie:
            chosen = i
            if not last:
                break
    return chosen


@vector_kernel
def _open_best(d: Floats, w: Floats, is_open: Bools, nearest: Floats, steps: int, last: bool) -> int:
    """Take up to `steps` greedy steps, keeping saving[i] = sum_j w[j] max(0, nearest[j] - d[j, i]) current.

    Returns the number taken. It stops early once the cost has shrunk so far that rounding left in the running
    sums could matter; the next call starts them afresh.
    """
    saving, cost = np.zeros(d.shape[1]), 0.0
    for j in range(d.shape[0]):
        weight, old = w[j], nearest[j]
        cost += weight * old
        for i in range(d.shape[1]):
            saving[i] += weight * max(0.0, old - d[j, i])
    first_cost = cost
    for step in range(steps):
        chosen = _best_closed(saving, is_open, _TIE * first_cost, last)
        is_open[chosen] = True
        for j in range(d.shape[0]):
            weight, old, new = w[j], nearest[j], d[j, chosen]
            if new < old:
                for i in range(d.shape[1]):
                    saving[i] -= weight * max(0.0, old - max(new, d[j, i]))
                nearest[j] = new
                cost -= weight * (old - new)
        if cost < 1e-2 * first_cost:
            return step + 1
    return steps
