"""Local search: Algorithm 3 of the paper. With one swap it is PAM."""

import time

import numpy as np
from numpy.typing import ArrayLike

from kmlib.algorithms.forward_greedy import fill_greedily
from kmlib.algorithms.swap_table import SwapTable
from kmlib.checks import InputError, check_k, check_time_limit, check_whole
from kmlib.instance import Instance, as_matrix_instance
from kmlib.labelled import site_indices
from kmlib.solution import Solution, make_solution


def local_search(
    instance: Instance | ArrayLike,
    k: int,
    *,
    swaps: int = 1,
    start: ArrayLike | None = None,
    time_limit: float | None = None,
) -> Solution:
    """Swap open facilities for closed ones, while that lowers the cost.

    On a metric, a local optimum costs at most 3 + 2 / `swaps` times the optimum [1]_. The search always takes the
    best single swap, which is PAM [2]_, and looks at double swaps only when no single one helps.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or a matrix with a row for each client and a column for each facility.
    k : int
        How many facilities to open.
    swaps : {1, 2}, default 1
        How many facilities one move may exchange.
    start : array_like, optional
        The k facilities to begin with, by index, name or mask. By default, those of `forward_greedy`.
    time_limit : float, optional
        Seconds after which the search returns where it stands, with `timed_out` set and no guarantee.

    Returns
    -------
    Solution
        Without a `lower_bound`. `details["moves"]` counts the moves.

    Raises
    ------
    InputError
        If an argument is invalid, a route is missing, or the whole distance matrix does not fit in memory.
        Also if `start` does not hold k distinct facilities.

    References
    ----------
    .. [1] V. Arya, N. Garg, R. Khandekar, A. Meyerson, K. Munagala and V. Pandit. Local search heuristics for
       k-median and facility location problems. SIAM J. Comput. 33(3), 2004.
    .. [2] L. Kaufman and P. J. Rousseeuw. Partitioning around medoids (program PAM). Wiley, 2008.

    Examples
    --------
    >>> import kmlib
    >>> towns = kmlib.Instance.from_points([0, 1, 2, 10, 11, 12])
    >>> solution = kmlib.local_search(towns, 2, start=[0, 1])
    >>> solution.facilities.tolist(), solution.cost, solution.details["moves"]
    ([1, 4], 4.0, 1)
    """
    started = time.perf_counter()
    instance = as_matrix_instance(instance, "local_search")
    k = check_k(k, instance.n_facilities)
    swaps = check_whole(swaps, "swaps", 1, 2)
    deadline = started + check_time_limit(time_limit)
    if start is None:
        opened = fill_greedily(instance, [], k)
    else:
        opened = np.sort(site_indices(start, instance.facility_names, instance.n_facilities, "start"))
        if len(opened) != k:
            raise InputError(f"start must hold k = {k} facilities, not {len(opened)}")

    table = SwapTable(instance, opened)
    moves, finished = 0, False
    while not finished and time.perf_counter() < deadline:
        move = table.best_single_swap()
        if not move and swaps == 2:
            move = table.improving_double_swap(deadline)
            if not move and time.perf_counter() >= deadline:
                break
        for closing, opening in move:
            table.swap(closing, opening)
        moves, finished = moves + bool(move), not move
    return make_solution(instance, table.opened, k, started, timed_out=not finished, moves=moves)
