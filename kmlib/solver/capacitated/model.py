"""The integer program over the pairs that the bound has not ruled out."""

import math

import numpy as np
from scipy import sparse

from kmlib.checks import Ints
from kmlib.solver.capacitated.record import Record, overloaded
from kmlib.solver.highs import Program, solve_mip

MOST_PAIRS = 60_000


def solve_pairs(record: Record, client: Ints, site: Ints, nodes: int) -> float:
    """Offer the best solution among these pairs and the record's own, and return a bound on all such."""
    problem, (n, m) = record.problem, record.problem.cost.shape
    own = np.arange(len(record.assignment)) * m + record.assignment
    pairs = np.union1d(client * m + site, own)
    client, site = np.divmod(pairs, m)
    sites, column = np.unique(site, return_inverse=True)
    free, count, each = ~problem.kept[sites], len(pairs), np.arange(len(pairs))

    # The variables are an x for each pair, then a y for each site.
    of_client = sparse.csr_array((np.ones(count), (client, each)), (n, count))
    of_site = sparse.csr_array((np.ones(count), (column, each)), (len(sites), count))
    unit = np.maximum(problem.capacity[sites] / 1e6, 1.0)
    loads = sparse.csr_array((problem.demand[client] / unit[column], (column, each)), (len(sites), count))
    rows = sparse.block_array([
        [of_client, None],
        [loads, sparse.diags_array(-problem.capacity[sites] / unit)],
        [sparse.eye_array(count), -of_site.T],
        [None, free[None, :].astype(float)],
    ])  # fmt: skip
    low = np.concatenate([np.ones(n), np.full(len(sites) + count + 1, -np.inf)])
    high = np.concatenate([np.ones(n), np.zeros(len(sites) + count), [problem.most - problem.kept.sum()]])
    costs = np.concatenate([problem.cost[client, site], problem.opening[sites]])

    while True:
        # HiGHS's tolerances are absolute, about 1e-6.
        before = record.cost
        scale = 1.0 if record.whole and before < 1e7 else 2.0 ** (20 - math.frexp(before)[1])
        start = np.concatenate([np.isin(pairs, own), np.isin(sites, record.assignment)]) if len(own) else None
        record.clock.check()
        program = Program.binary(costs * scale, rows, (low, high))
        x, bound, finished = solve_mip(program, record.clock, nodes=nodes, start=start)
        if x is None:
            return bound / scale if start is None else -np.inf
        chosen = x > 0.5
        assignment = site[chosen[:count]]
        record.offer(assignment)
        own, over = np.arange(len(record.assignment)) * m + record.assignment, overloaded(problem, assignment)
        if not finished or (record.cost >= before / 16 and not len(over)):
            return (bound - (0 if finished else 1e-9 * abs(bound))) / scale
        if record.proven:
            return 0.0
        for i in over:  # within HiGHS's tolerance, but not ours: forbid these clients together
            together = np.concatenate([chosen[:count] & (site == i), np.zeros(len(sites))])
            rows = sparse.vstack([rows, sparse.csr_array(together[None, :])])
            low, high = np.append(low, -np.inf), np.append(high, together.sum() - 1)
