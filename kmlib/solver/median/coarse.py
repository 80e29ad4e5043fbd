"""A head start from a smaller problem, in which neighbouring clients are merged.

Where a facility serves hundreds of clients, the merged problem has nearly the same solutions and multipliers at a
fraction of the work. It gives only a starting point: no bound is ever taken from it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.distances.base import ClientCosts
from kmlib.solver.median.problem import Problem
from kmlib.solver.median.record import Record
from kmlib.solver.median.root import Root


class Merged(NamedTuple):
    problem: Problem
    sizes: Ints  # of the cells, which are runs of clients
    facilities: Ints  # the finer problem's numbers for its facilities


def merged(record: Record) -> Merged | None:
    """The problem on fewer clients and facilities, if that pays and the distances allow it."""
    problem, tuning = record.problem, record.tuning
    n, (weight, floor, limit) = len(problem.ceiling), problem.client_costs
    k = problem.most if problem.fewest == problem.most else record.k
    count = n // tuning.merging
    if count < max(tuning.fewest_cells, tuning.cells_per_facility * k):
        return None
    found = problem.distances.merged(
        weight * (limit > floor), problem.usable, count, record.clock.untimed_pool
    )
    if found is None or len(found[2]) < 4 * k:
        return None
    distances, starts, facilities = found
    total = np.add.reduceat(weight * (limit > floor), starts)

    def mean(values: Floats) -> Floats:
        return np.add.reduceat(weight * (limit > floor) * values, starts) / np.where(total > 0, total, 1.0)

    everyone = np.arange(len(facilities))
    smaller = replace(
        problem,
        distances=distances,
        client_costs=ClientCosts(total, mean(floor), np.maximum(mean(limit), mean(floor))),
        most=min(problem.most, len(facilities)),
        opening=problem.opening[facilities],
        usable=everyone >= 0,
        stand_in=everyone,
        whole=False,
    )
    return Merged(smaller, np.diff(starts, append=n), facilities)


def take_over(root: Root, coarse: Root, cells: Merged) -> None:
    """Each client reaches as far as its cell does."""
    weight, floor, _ = cells.problem.client_costs
    reach = floor + coarse.best_v / np.where(weight > 0, weight, 1.0)
    y = np.zeros(len(root.y))
    y[cells.facilities] = coarse.y
    root.resume(root.problem.client_costs.cost(reach.repeat(cells.sizes)), y)
