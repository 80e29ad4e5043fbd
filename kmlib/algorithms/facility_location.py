"""Uncapacitated facility location (section 1.2 of the paper): no k, and a cost for each open facility."""

import time

import numpy as np
from numpy.typing import ArrayLike

from kmlib.algorithms import jain_vazirani, jms
from kmlib.algorithms.dual_ascent import DualAscent
from kmlib.checks import InputError, check_choice, check_each
from kmlib.instance import Instance, as_matrix_instance
from kmlib.labelled import aligned
from kmlib.solution import Solution, make_solution
from kmlib.solver.bound import lagrangian_bound

_METHODS = {
    "jms": (jms.locate, jms.DUAL_SCALES),
    "jain_vazirani": (jain_vazirani.locate, jain_vazirani.DUAL_SCALES),
}
_LARGEST_BUDGET = 1e280


def facility_location(
    instance: Instance | ArrayLike, opening_costs: ArrayLike, *, method: str = "jms"
) -> Solution:
    """Open any number of facilities, so that their opening costs plus the weighted distances are small.

    On a metric, "jms" costs at most 1.61 times the optimum [1]_, and "jain_vazirani" at most 3 times [2]_.
    `solve(instance, opening_costs=...)` finds the optimum itself.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or a matrix with a row for each client and a column for each facility.
    opening_costs : float or array_like
        One for each facility, or one for all. A Series or a dict is matched by label.
    method : {"jms", "jain_vazirani"}, default "jms"
        Greedy dual fitting, or the primal-dual algorithm.

    Returns
    -------
    Solution
        Its `cost` and `lower_bound` include the opening costs, and the bound holds for any matrix. `details` has the
        cost's two parts, "connection_cost" and "opening_cost".

    Raises
    ------
    InputError
        If an argument is invalid, a route is missing, or the whole distance matrix does not fit in memory.

    References
    ----------
    .. [1] K. Jain, M. Mahdian and A. Saberi. A new greedy approach for facility location problems. STOC 2002.
    .. [2] K. Jain and V. V. Vazirani. Approximation algorithms for metric facility location and k-median
       problems using the primal-dual schema and Lagrangian relaxation. J. ACM 48(2), 2001.

    Examples
    --------
    >>> import kmlib
    >>> towns = kmlib.Instance.from_points([0, 1, 2, 10, 11, 12])
    >>> solution = kmlib.facility_location(towns, 5)
    >>> solution.facilities.tolist(), solution.details
    ([1, 4], {'connection_cost': 4.0, 'opening_cost': 10.0})
    """
    started = time.perf_counter()
    instance = as_matrix_instance(instance, "facility_location", "opening_costs")
    locate, scales = _METHODS[check_choice(method, "method", tuple(_METHODS))]
    given = aligned(opening_costs, instance.facility_names, "opening_costs", "site")
    costs = check_each(given, instance.n_facilities, "opening_costs", "facility")

    facilities, bound = np.array([costs.argmin()]), float(costs.min())  # one must open, even for no demand
    if instance.weights.any():
        if costs.max() > _LARGEST_BUDGET * min(1.0, instance.weights.max()):
            raise InputError(f"opening_costs[{costs.argmax()}] is {costs.max():g}, which overflows a sum")
        ascent = DualAscent(instance)
        facilities, alpha = locate(ascent, costs)
        for scale in scales:
            total, prices = ascent.dual(scale * alpha)
            bound = max(bound, lagrangian_bound(total, prices - costs, 1, len(costs)).bound)

    return make_solution(
        instance, facilities, len(facilities), started, lower_bound=bound, opening_costs=costs
    )
