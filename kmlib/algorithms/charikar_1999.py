"""The LP rounding of Charikar, Guha, Tardos and Shmoys (STOC 1999), the first with a constant factor."""

import math
import time
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from numpy.typing import ArrayLike

from kmlib.algorithms import filtering
from kmlib.algorithms.forward_greedy import fill_greedily
from kmlib.checks import Bools, Floats, Ints, check_k
from kmlib.instance import Instance, as_matrix_instance
from kmlib.solution import Relaxation, Solution, make_solution


def charikar_1999(
    instance: Instance | ArrayLike, k: int, *, relaxation: Relaxation | None = None
) -> Solution:
    """Gather the demand at far-apart clients, open each of them by a half or in full, and round the halves.

    On a metric whose clients are the facilities it costs at most 6 2/3 times the LP [1]_: 4 for moving the demand,
    and 2 x 4/3 for the two roundings. The last of these is solved exactly here, by dynamic programming.

    With separate facilities, a chosen client opens the nearest one that has y > 0. That is within d_av of it, which
    makes the factor 5 + 5/4 x 8/3 = 8 1/3; this one is ours, not the source's. An integral y is returned as it is.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or a matrix with a row for each client and a column for each facility.
    k : int
        How many facilities to open.
    relaxation : Relaxation, optional
        What `relax` returned for this instance and k, which saves solving the LP again.

    Returns
    -------
    Solution
        Its `lower_bound` is the LP's value. Where the rounding opens fewer than k, forward greedy adds the rest, and
        `details["filled"]` says how many.

    Raises
    ------
    InputError
        If an argument is invalid, a route is missing, or the whole distance matrix does not fit in memory.
        Also if `relaxation` is for another shape of instance, or another k.

    References
    ----------
    .. [1] M. Charikar, S. Guha, É. Tardos and D. B. Shmoys. A constant-factor approximation algorithm for the
       k-median problem. STOC 1999.

    Examples
    --------
    >>> import kmlib
    >>> star = kmlib.data.hard.integrality_gap(4)  # its LP is fractional
    >>> solution = kmlib.charikar_1999(star, 4)
    >>> solution.cost, round(solution.lower_bound, 6)
    (2.0, 1.25)
    """
    started = time.perf_counter()
    instance = as_matrix_instance(instance, "charikar_1999")
    k = check_k(k, instance.n_facilities)
    relaxation, bound = filtering.relaxation_and_bound(instance, k, relaxation)
    if relaxation.integral:
        opened = np.flatnonzero(np.round(relaxation.y))
    else:
        opened = np.unique(rounding_steps(instance, k, relaxation.y).facilities)
    facilities = fill_greedily(instance, opened, k)
    return make_solution(instance, facilities, k, started, lower_bound=bound, filled=k - len(opened))


@dataclass(frozen=True, eq=False)
class Steps:
    """What each step leaves. From `demand` to `is_open`, there is one entry for each kept client."""

    d_av: Floats  # for each client, its mean distance in the LP
    kept: Ints
    home: Ints  # for each client, the place in `kept` that its demand moves to
    demand: Floats
    neighbour: Ints  # the place of the nearest other kept client
    detour: Floats  # the cost of sending all of the demand there
    half_integral: Floats  # 1/2 or 1
    is_open: Bools
    facilities: Ints  # one for each open kept client


def rounding_steps(instance: Instance, k: int, y: Floats) -> Steps:
    # Step 1: each client's demand moves to a kept client that is within 4 d_av, and no worse served.
    support, _, d_av = filtering.nearest_unit(instance, filtering.exact_parts(y, k))
    has_demand = instance.weights > 0
    kept, from_kept = filtering.filter_clients(instance, d_av, has_demand if has_demand.any() else None)
    kept, from_kept = kept[: 2 * k], from_kept[: 2 * k]  # only a non-metric can keep more
    home = np.where(d_av[kept, None] <= d_av, from_kept, np.inf).argmin(axis=0)
    demand = np.bincount(home, instance.weights, len(kept)).astype(np.float64)

    # Step 2: each kept client has half a facility near it. The other halves go where a detour costs most.
    between = filtering.distances_between(kept, from_kept)
    neighbour = between.argmin(axis=1)
    detour = demand * between.min(axis=1) if len(kept) > 1 else np.zeros(1)
    half_integral = np.full(len(kept), 0.5)
    half_integral[np.argsort(-detour, kind="stable")[: 2 * k - len(kept)]] = 1.0

    # Step 3: close half of the halves.
    is_open = ~close_half(half_integral < 1, neighbour, detour)
    facilities = kept[is_open]
    if not instance.clients_are_facilities:
        facilities = support[instance.distances[np.ix_(facilities, support)].argmin(axis=1)]
    return Steps(d_av, kept, home, demand, neighbour, detour, half_integral, is_open, facilities)


# Entry c of a table is the cheapest way to close c nodes: its cost, and those nodes as the bits of an int.
_Table = list[tuple[float, int]]
_IMPOSSIBLE = (math.inf, 0)


def close_half(is_half: Bools, neighbour: Ints, detour: Floats) -> Bools:
    """The cheapest half of the half-open nodes to close, such that each closed node's neighbour stays open.

    This costs at most 2/3 of all their detours, which is 4/3 of what the half-integral solution pays. For the
    links to neighbours form a forest, and a forest of 2h nodes has three independent sets of h nodes with no
    node in all three. (Join it into a tree. If its two colours are not equally many, some node has no branch
    with half of its branches' total imbalance. Put its branches in three groups, each with under half; a set
    takes the rarer colour in the branches of one group and the commoner colour in the rest.)
    """
    nodes = np.flatnonzero(is_half).tolist()
    children: dict[int, list[int]] = {j: [] for j in nodes}
    roots: list[int] = []
    for j in nodes:
        parent = int(neighbour[j])
        is_root = not is_half[parent] or (neighbour[parent] == j and j < parent)
        (roots if is_root else children[parent]).append(j)
    downward = list(roots)
    for j in downward:
        downward.extend(children[j])

    if_open: dict[int, _Table] = {}  # for the subtree of j, with j open
    either_way: dict[int, _Table] = {}
    for j in reversed(downward):
        if_open[j] = _combine([[(0.0, 0)], *(either_way.pop(child) for child in children[j])])
        if_closed = _combine([[_IMPOSSIBLE, (float(detour[j]), 1 << j)], *map(if_open.pop, children[j])])
        either_way[j] = list(map(min, zip_longest(if_open[j], if_closed, fillvalue=_IMPOSSIBLE)))
    _, closed = _combine([[(0.0, 0)], *either_way.values()])[len(nodes) // 2]
    return np.array([closed >> j & 1 for j in range(len(is_half))], dtype=np.bool_)


def _combine(tables: list[_Table]) -> _Table:
    """The table of several parts that do not constrain each other."""
    total = tables[0]
    for table in tables[1:]:
        merged = [_IMPOSSIBLE] * (len(total) + len(table) - 1)
        for count, (cost, closed) in enumerate(total):
            for both, (more_cost, more_closed) in enumerate(table, start=count):
                if cost + more_cost < merged[both][0]:
                    merged[both] = (cost + more_cost, closed | more_closed)
        total = merged
    return total
