"""The greedy dual-fitting algorithm of Jain, Mahdian and Saberi, which the paper names in section 1.3."""

from numpy.typing import ArrayLike

from kmlib.algorithms.bipoint import search_and_round
from kmlib.algorithms.dual_ascent import DualAscent
from kmlib.checks import Floats, Ints
from kmlib.instance import Instance
from kmlib.solution import Solution

# The budgets overpay, and must shrink to fit the dual. The proofs shrink them by 1.61 and by 2; less is
# usually enough, and gives a better bound.
DUAL_SCALES = (1.0, 1 / 1.05, 1 / 1.15, 1 / 1.61, 1 / 2)


def jms(instance: Instance | ArrayLike, k: int, *, seed: int = 0) -> Solution:
    """Jain-Vazirani's search and rounding, around a greedy algorithm in which clients may switch facilities.

    On a metric the cost is at most 2 times the optimum when the search finds k, and at most 4 times in expectation
    when it rounds [1]_ [2]_.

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
        Its `lower_bound` holds for any matrix. `details` are those of `jain_vazirani`.

    Raises
    ------
    InputError
        If an argument is invalid, a route is missing, or the whole distance matrix does not fit in memory.

    References
    ----------
    .. [1] K. Jain, M. Mahdian and A. Saberi. A new greedy approach for facility location problems. STOC 2002.
    .. [2] K. Jain, M. Mahdian, E. Markakis, A. Saberi and V. V. Vazirani. Greedy facility location algorithms
       analyzed using dual fitting with factor-revealing LP. J. ACM 50(6), 2003.

    Examples
    --------
    >>> import kmlib
    >>> towns = kmlib.Instance.from_points([0, 1, 2, 10, 11, 12])
    >>> solution = kmlib.jms(towns, 2)
    >>> solution.facilities.tolist(), solution.cost, solution.details["rounded"]
    ([1, 4], 4.0, False)
    """
    return search_and_round(instance, k, seed, locate, DUAL_SCALES)


def locate(ascent: DualAscent, opening_costs: Floats) -> tuple[Ints, Floats]:
    """Facility location with connection cost + opening cost = sum_j w[j] alpha[j].

    A connected client takes back its offers, and offers only what it would save by switching. No money is
    spent twice, so there is nothing to prune. In a metric, sum_j w[j] max(0, alpha[j] - 2 d[j, i]) is at most
    the opening cost of i, for every i: that is the factor 2.
    """
    return ascent.run(opening_costs, switching=True)
