"""The textbook LP and IP of section 1.2, given whole to HiGHS. Slow: `relax` and `solve` are tested against them.

minimize    sum_ij w[j] d[j, i] x[j, i]
subject to  sum_i x[j, i] = 1    every client is served,
            x[j, i] <= y[i]      only by open facilities,
            sum_i y[i] = k       of which there are k.
"""

import time

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from kmlib.checks import check_k, check_memory
from kmlib.instance import Instance, as_matrix_instance
from kmlib.solution import Relaxation, Solution, make_solution
from kmlib.solver.clock import Clock
from kmlib.solver.highs import Program, solve_lp, solve_mip


def textbook_lp(instance: Instance | ArrayLike, k: int) -> Relaxation:
    """The model with 0 <= y <= 1."""
    started = time.perf_counter()
    instance = as_matrix_instance(instance, "the textbook model")
    program, unit = _model(instance, check_k(k, instance.n_facilities))
    answer = solve_lp(program)
    if answer is None:
        raise RuntimeError("HiGHS did not solve the textbook model")
    y = np.clip(answer.x[: instance.n_facilities], 0, 1)
    multipliers = unit * answer.duals[: instance.n_clients]
    return Relaxation(unit * answer.value, y, multipliers, time.perf_counter() - started)


def textbook_ip(instance: Instance | ArrayLike, k: int) -> Solution:
    """The model with y in {0, 1}: the optimum."""
    started = time.perf_counter()
    instance = as_matrix_instance(instance, "the textbook model")
    k = check_k(k, instance.n_facilities)
    program, unit = _model(instance, k)
    answer = solve_mip(program._replace(n_integer=instance.n_facilities), Clock())
    if answer.x is None or not answer.finished:
        raise RuntimeError("HiGHS did not solve the textbook model")
    opened = np.flatnonzero(answer.x[: instance.n_facilities] > 0.5)
    return make_solution(instance, opened, k, started, lower_bound=unit * answer.bound)


def _model(instance: Instance, k: int) -> tuple[Program, float]:
    """The LP, and the unit of its costs."""
    n, m = instance.distances.shape
    check_memory(1000 * n * m, "the textbook model")
    costs = instance.weights[:, None] * instance.distances
    unit = float(np.median(costs[costs > 0])) / 100 if costs.any() else 1.0

    # The columns are y, then x row by row.
    served = sparse.kron(sparse.eye_array(n), np.ones((1, m)))
    y_of_each_x = sparse.kron(np.ones((n, 1)), sparse.eye_array(m))
    rows = sparse.block_array(
        [[None, served], [-y_of_each_x, sparse.eye_array(n * m)], [np.ones((1, m)), None]]
    )
    at_least = np.concatenate([np.ones(n), np.full(n * m, -np.inf), [k]])
    at_most = np.concatenate([np.ones(n), np.zeros(n * m), [k]])

    objective = np.concatenate([np.zeros(m), costs.ravel() / unit])
    bounds = np.zeros(m + n * m), np.concatenate([np.ones(m), np.full(n * m, np.inf)])
    return Program(objective, bounds, rows, (at_least, at_most)), unit
