"""The textbook integer programs of the variants, given whole to HiGHS: what tests and benchmarks compare with.

minimize    sum_i f[i] y[i] + sum_ij c[j, i] x[j, i]     or, with groups, the z that no group's sum exceeds
subject to  sum_i x[j, i] = 1,   x[j, i] <= y[i],   sum_i y[i] <= k,
            sum_j demand[j] x[j, i] <= capacity[i] y[i]  under capacities, where x is whole too.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kmlib.checks import Floats, Ints
from kmlib.solver.clock import Clock
from kmlib.solver.highs import Program, solve_mip


class Result(NamedTuple):
    assignment: Ints | None  # None if it found no solution
    bound: float  # infinite if there is none
    proven: bool


def textbook(
    costs: Floats,
    k: int | None = None,
    *,
    opening: Floats | None = None,
    capacities: Floats | None = None,
    demands: Floats | None = None,
    groups: Ints | None = None,
    time_limit: float = math.inf,
) -> Result:
    """`costs` is by client and site, and infinite where there is no route. `groups` count from 0."""
    (n, m), (client, site) = costs.shape, np.nonzero(costs < np.inf)
    cost, pairs = costs[client, site], len(client)

    def sums(values: Floats, by: Ints, count: int) -> sparse.csr_array:
        return sparse.csr_array((values, (by, np.arange(pairs))), (count, pairs))

    # The columns are y, x and z. All rows but those of the clients have only an upper limit.
    blocks = [
        [None, sums(np.ones(pairs), client, n), sparse.csr_array((n, 1))],
        [np.ones((1, m)), None, None],
        [-sums(np.ones(pairs), site, m).T, sparse.eye_array(pairs), None],
    ]
    if capacities is not None and demands is not None:
        blocks.append([sparse.diags_array(-1.0 * capacities), sums(demands[client], site, m), None])
    if groups is not None:
        blocks.append([None, sums(cost, groups[client], groups.max() + 1), -np.ones((groups.max() + 1, 1))])
    rows = sparse.block_array(blocks, dtype=float)
    low, high = np.full(rows.shape[0], -np.inf), np.zeros(rows.shape[0])
    low[:n], high[:n], high[n] = 1, 1, k or m
    objective = np.concatenate([np.zeros(m) if opening is None else opening, cost * (groups is None), [1]])
    bounds = np.zeros(m + pairs + 1), np.append(np.ones(m + pairs), np.inf)
    whole = m if capacities is None else m + pairs

    program = Program(objective, bounds, rows, (low, high), whole)
    x, bound, finished = solve_mip(program, Clock(time_limit), mip_abs_gap=1e-6)
    if x is None:
        assignment = None
    elif capacities is None:
        assignment = np.where(x[:m] > 0.5, costs, np.inf).argmin(axis=1)
    else:
        assignment = site[x[m:-1] > 0.5]
    return Result(assignment, max(bound, 0.0), finished)
