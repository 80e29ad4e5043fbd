"""Jain and Vazirani's primal-dual algorithm: section 2.3 of the paper, with the rounding that it left out."""

import numpy as np
from numpy.typing import ArrayLike

from kmlib.algorithms.bipoint import search_and_round
from kmlib.algorithms.dual_ascent import DualAscent
from kmlib.checks import Bools, Floats, Ints
from kmlib.instance import Instance
from kmlib.runtime.compiled import vector_kernel
from kmlib.solution import Solution

DUAL_SCALES = (1.0,)  # the budgets are a feasible dual as they stand


def jain_vazirani(instance: Instance | ArrayLike, k: int, *, seed: int = 0) -> Solution:
    """Find an opening cost at which the primal-dual algorithm opens k; failing that, round two solutions.

    On a metric the cost is at most 3 times the optimum when the search finds k, and at most 6 times in expectation
    when it rounds [1]_. The rounding is the source's randomized one, not its derandomization. The search stops at a
    relative precision of 1e-6, so the factors hold to about 1e-5. Ties go to the lowest index.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or a matrix with a row for each client and a column for each facility.
    k : int
        How many facilities to open.
    seed : int, default 0
        Seeds the rounding. It matters only where the search does not find k.

    Returns
    -------
    Solution
        Its `lower_bound` holds for any matrix. `details` says whether it was "rounded", at which "opening_cost",
        between how "few" and how "many" facilities, whose mixture costs "bipoint_cost", after how many "ascents".

    Raises
    ------
    InputError
        If an argument is invalid, a route is missing, or the whole distance matrix does not fit in memory.

    References
    ----------
    .. [1] K. Jain and V. V. Vazirani. Approximation algorithms for metric facility location and k-median
       problems using the primal-dual schema and Lagrangian relaxation. J. ACM 48(2), 2001.

    Examples
    --------
    >>> import kmlib
    >>> towns = kmlib.Instance.from_points([0, 1, 2, 10, 11, 12])
    >>> solution = kmlib.jain_vazirani(towns, 2)
    >>> solution.facilities.tolist(), solution.cost, solution.details["rounded"]
    ([1, 4], 4.0, False)
    """
    return search_and_round(instance, k, seed, locate, DUAL_SCALES)


def locate(ascent: DualAscent, opening_costs: Floats) -> tuple[Ints, Floats]:
    """Facility location with connection cost + 3 * opening cost <= 3 * sum_j w[j] alpha[j], in a metric."""
    # Phase 1: budgets rise, and facilities open for the time being as they are paid for.
    paid_for, alpha = ascent.run(opening_costs, switching=False)
    # Phase 2: keep a maximal set of them among which no client has paid twice.
    keep = np.zeros(len(paid_for), dtype=np.bool_)
    _prune(ascent.d, alpha, paid_for, np.zeros(len(alpha)), keep)
    return paid_for[keep], alpha


@vector_kernel
def _prune(d: Floats, alpha: Floats, paid_for: Ints, spent: Floats, keep: Bools) -> None:
    """In order of opening, keep a facility unless a client with alpha[j] > d[i, j] has paid a kept one."""
    for place in range(len(paid_for)):
        row, conflicts = d[paid_for[place]], 0
        for j in range(len(alpha)):
            conflicts += (spent[j] > 0) & (alpha[j] > row[j])
        if conflicts == 0:
            keep[place] = True
            for j in range(len(alpha)):
                spent[j] += alpha[j] > row[j]
