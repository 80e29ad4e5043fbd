"""Iterated swap search, for instances whose LP is too far from any solution to lead the way."""

import numpy as np

from kmlib.solver.median.descent import descend
from kmlib.solver.median.root import Root


def kick_and_descend(root: Root, times: int) -> None:
    """Starting from the best solution, replace a few facilities at random and search again, repeatedly."""
    record, core, rng = root.record, root.core, root.rng
    columns = np.arange(len(core.facilities))
    current, cost = core.columns_of(record.facilities), record.cost
    if len(current) < len(record.facilities):  # the core has dropped some of it
        current, cost = rng.permutation(columns)[: record.k], np.inf
    for _ in range(times):
        record.check()
        closed = rng.permutation(np.delete(columns, current))
        count = min(int(rng.integers(*record.tuning.kick_sizes)), len(current), len(closed))
        kicked = np.concatenate([closed[:count], rng.permutation(current)[count:]])
        found = descend(record, core, kicked, rng.permutation(columns))
        if (found_cost := core.cost(found, record.pool)) <= record.tuning.tolerated * cost:
            current, cost = found, found_cost
        if record.proven:
            return
