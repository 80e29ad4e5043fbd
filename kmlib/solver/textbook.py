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
    n, m = costs.shape
    client, site = np.nonzero(costs < np.inf)
    cost = costs[client, site]
    pairs = len(client)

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
        n_groups = groups.max() + 1
        blocks.append([None, sums(cost, groups[client], n_groups), -np.ones((n_groups, 1))])
    rows = sparse.block_array(blocks, dtype=float)
    low = np.full(rows.shape[0], -np.inf)
    low[:n] = 1
    high = np.zeros(rows.shape[0])
    high[:n] = 1
    high[n] = k or m

    y_costs = np.zeros(m) if opening is None else opening
    x_costs = cost if groups is None else np.zeros(pairs)
    program = Program(
        costs=np.concatenate([y_costs, x_costs, [1]]),
        bounds=(np.zeros(m + pairs + 1), np.append(np.ones(m + pairs), np.inf)),
        rows=rows,
        row_bounds=(low, high),
        n_integer=m if capacities is None else m + pairs,
    )
    x, bound, finished = solve_mip(program, Clock(time_limit), mip_abs_gap=1e-6)
    if x is None:
        assignment = None
    elif capacities is None:
        assignment = np.where(x[:m] > 0.5, costs, np.inf).argmin(axis=1)
    else:
        assignment = site[x[m:-1] > 0.5]
    return Result(assignment, max(bound, 0.0), finished)
