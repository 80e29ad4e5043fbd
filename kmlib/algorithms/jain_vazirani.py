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

    In a metric the cost is at most 3 times the optimum when the search finds k, and at most 6 times in
    expectation when it rounds (Jain and Vazirani, J. ACM 48(2), 2001). The rounding is their randomized one,
    not its derandomization. `lower_bound` holds for any matrix.

    `details["rounded"]` says whether rounding was needed; only then does `seed` matter.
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
