"""The model for HiGHS: the problem with each client's multiplier confined to a window, low[j] to high[j].

A client's cost is the integral over r of max(0, 1 - the y within r). Below the window the model drops the max,
which makes that part linear in y, and above the window it drops the term. Both only lower the cost, so the model's
optimum is a bound, and it is exact if the windows are wide enough. Inside, each stretch between two successive
costs is one row. With narrow windows that is about one short row a client.

    minimize   sum(low) - sum_i p[i] y[i] + sum_s length[s] z[s],    p the prices at `low`
    such that  z[s] + the y within stretch s >= 1,   sum(y) = k
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kmlib.checks import Floats, Ints
from kmlib.solver.highs import Program, solve_lp
from kmlib.solver.median.core import Core


class Window(NamedTuple):
    """The radius formulation of Elloumi (2010), with a box around the multipliers as in the boxstep method."""

    low: Floats
    p: Floats
    client: Ints  # of each stretch
    length: Floats
    within: sparse.csr_array  # stretches x columns


def window(core: Core, low: Floats, high: Floats) -> Window:
    """The model over a core whose radii are `high`."""
    low = np.minimum(low, core.cap)
    high = np.minimum(high, core.cap)
    client = core.columns.index.astype(np.int64)
    cost = core.columns.cost
    column = core.for_each_entry(np.arange(core.width))
    p = np.bincount(column, np.maximum(0, low[client] - cost), core.width).astype(np.float64)

    # A stretch begins at each window's foot and at each cost inside it. Sorted, its columns are a prefix.
    wide = np.flatnonzero(low < high)
    useful = (low < high)[client]
    client = np.concatenate([wide, client[useful]])
    column = np.concatenate([np.full(len(wide), -1), column[useful]])
    begins = np.maximum(np.concatenate([low[wide], cost[useful]]), low[client])
    order = np.lexsort((begins, client))
    client = client[order]
    column = column[order]
    begins = begins[order]

    ends = high[client]
    same_client = client[1:] == client[:-1]
    ends[:-1][same_client] = begins[1:][same_client]
    stretch = np.flatnonzero(ends > begins)
    first = client.searchsorted(client[stretch]) + 1
    sizes = stretch + 1 - first
    pointers = np.concatenate([[0], sizes.cumsum()])
    members = column[np.repeat(first - pointers[:-1], sizes) + np.arange(pointers[-1])]
    within = sparse.csr_array((np.ones(len(members)), members, pointers), shape=(len(stretch), core.width))
    return Window(low, p, client[stretch], (ends - begins)[stretch], within)


def solve_window(
    model: Window, k: int, unit: float, check: Callable[[], None]
) -> tuple[Floats, Floats] | None:
    """(y, v), or None if HiGHS fails. It is given the dual, which has a row for each column and none for a client:

    maximize sum(u) - k z - sum(excess)  with  p[i] + sum of u over i's stretches <= z + excess[i], u <= length
    """
    n_stretches, m = model.within.shape
    pointers = model.within.indptr
    values = np.concatenate([model.within.data, np.full(2 * m, -1.0)])
    indices = np.concatenate([model.within.indices, np.arange(m), np.arange(m)])
    starts = np.concatenate([pointers, pointers[-1] + m + np.arange(m + 1)])
    rows = sparse.csc_array((values, indices, starts), shape=(m, n_stretches + 1 + m))

    costs = np.concatenate([np.full(n_stretches, -1.0), [k], np.ones(m)])
    lowest = np.concatenate([np.zeros(n_stretches), [-np.inf], np.zeros(m)])
    highest = np.concatenate([model.length / unit, np.full(1 + m, np.inf)])
    origin = np.partition(model.p, -k)[-k]  # measuring z from here keeps the numbers small
    program = Program(costs, (lowest, highest), rows, (np.full(m, -np.inf), (origin - model.p) / unit))
    answer = solve_lp(
        program, check, presolve="off", dual_feasibility_tolerance=1e-9, primal_feasibility_tolerance=1e-9
    )
    if answer is None:
        return None
    u = np.clip(unit * answer.x[:n_stretches], 0, model.length)
    return np.clip(-answer.duals, 0, 1), model.low + np.bincount(model.client, u, len(model.low))
