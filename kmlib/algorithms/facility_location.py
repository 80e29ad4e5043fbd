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

    `opening_costs` is one number for each facility, or one for all. In a metric, "jms" is within 1.61 of the
    optimum (Jain, Mahdian and Saberi, STOC 2002) and "jain_vazirani" within 3 (J. ACM 48(2), 2001).

    Here `cost` and `lower_bound` include the opening costs; the bound holds for any matrix. `details` has the
    cost's two parts, "connection_cost" and "opening_cost".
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
