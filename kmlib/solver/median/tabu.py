"""Tabu search, for small cores on which good solutions are needles that neither the LP nor a descent leads to."""

from typing import Any

import numpy as np

from kmlib.checks import Bools, Floats, Ints
from kmlib.runtime.compiled import vector_kernel
from kmlib.solver.median.descent import serve
from kmlib.solver.median.root import Root


def tabu_search(root: Root, entries: int) -> None:
    """Walks from random starts that visit this many entries in all. Each keeps its number of open columns."""
    record, core, rng, tuning, problem = root.record, root.core, root.rng, root.tuning, root.problem
    m = len(core.facilities)
    moves = entries // (core.size + m * record.k)
    # A client left without a column costs about what another column would, or the walk could never leave it so.
    unserved = np.minimum(problem.ceiling, np.maximum(record.cost / record.k, root.v))
    for length in (per_facility * record.k for per_facility in tuning.tabu_walks):
        for _ in range(moves // len(tuning.tabu_walks) // length):
            record.check()
            count = min(max(record.k - int(rng.integers(2)), problem.fewest, 1), problem.most)
            is_open, tenures = rng.permutation(m) < count, rng.integers(*tuning.tenure, (length, 2))
            best = _walk(*core.columns, core.opening, unserved, problem.ceiling, is_open, tenures)
            record.offer_columns(core, best.nonzero()[0])
            if record.proven:
                return


@vector_kernel
def _walk(
    start: Any, index: Any, cost: Floats, opening: Floats, unserved: Floats, ceiling: Floats, is_open: Bools,
    tenures: Ints,
) -> Bools:  # fmt: skip
    """Make the best swap, however bad, of two columns that have not just moved. The best state on the way.

    Opening i and closing r changes the cost by loss[r] - regained[r] - saving, as in `descent.py`.
    """
    n, m = len(unserved), len(is_open)
    choice, paid, listed = np.empty((n, 2), np.uint32), np.empty((n, 2)), np.empty(m, np.int64)
    loss, regained, free_at = np.empty(m + 1), np.zeros(m + 1), np.zeros(m, np.int64)
    best, least = is_open.copy(), 1e300
    for move in range(len(tenures)):
        count, total = serve(start, index, cost, opening, unserved, is_open, listed, choice, paid, loss)
        for j in range(n):
            total += (ceiling[j] - unserved[j]) * (choice[j, 0] == m)
        if total < least:
            best, least = is_open.copy(), total
        for t in range(count):
            loss[listed[t]] += 1e300 * (free_at[listed[t]] > move)
        entering, leaving, change = m, m, 1e299
        for i in range(m):
            if is_open[i] or free_at[i] > move:
                continue
            saving = -opening[i]
            for e in range(start[i], start[i + 1]):
                j, c = index[e], cost[e]
                saving += max(0.0, paid[j, 0] - c)
                regained[choice[j, 0]] += max(0.0, paid[j, 1] - max(c, paid[j, 0]))
            for t in range(count):
                r = listed[t]
                if loss[r] - regained[r] - saving < change:
                    entering, leaving, change = i, r, loss[r] - regained[r] - saving
                regained[r] = 0.0
        if entering < m:
            is_open[entering], is_open[leaving] = True, False
            free_at[entering] = move + 1 + tenures[move, 0] // 2  # there are fewer open columns than closed
            free_at[leaving] = move + 1 + tenures[move, 1]
    return best
