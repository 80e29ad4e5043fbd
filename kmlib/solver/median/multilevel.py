"""A multilevel start: solve a smaller problem first, in which neighbouring clients are merged into cells.

Where a facility serves hundreds of clients, the merged problem has nearly the same solutions and multipliers at a
fraction of the work. It gives only a warm start: no bound is ever taken from it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.distances.base import ClientCosts
from kmlib.solver.incumbent import Incumbent
from kmlib.solver.median.construction import POLISH_SHARE, first_solution, polish
from kmlib.solver.median.heuristics import dive
from kmlib.solver.median.lagrangian import LARGE_CLUSTER
from kmlib.solver.median.presolve import Problem
from kmlib.solver.median.root import Root

CLIENTS_PER_CELL = 8  # on average
CELLS_PER_FACILITY = 25  # with fewer, merging blurs the problem
FEWEST_CELLS = 1500  # with fewer, it saves nothing
CANDIDATES_PER_FACILITY = 4  # that the merged problem must keep
COARSE_GAP = 0.002  # at which a merged problem is solved well enough
COARSE_PASSES = 4  # that its root gets
COARSE_ROUNDS = 10  # of ascent in each
COARSE_DIVES = 4  # while each closes some of its gap
COARSE_TIME = 0.6  # of the time left, after which the true clients take over in any case
NEIGHBOURS = 10  # per open facility, in polishing what merged clients or a partial core gave
FINE_LEEWAY = 0.3  # typical distances that a client may be moved away there


class Merged(NamedTuple):
    problem: Problem
    sizes: Ints  # of the cells, which are runs of clients
    facilities: Ints  # the finer problem's numbers for its facilities


def find_start(root: Root, start: Ints | None = None) -> None:
    """Give the incumbent a solution, whatever the time, by way of merged clients where that pays."""
    incumbent = root.incumbent
    if not root.problem.k_is_fixed or start is not None:
        first_solution(incumbent, root.rng, start)
    cells = _merged(incumbent)
    if cells is None:
        if incumbent.cost == np.inf:
            first_solution(incumbent, root.rng)
        return
    coarse = Root(cells.problem.new_incumbent(incumbent.clock), root.rng, fixing=False)
    try:
        with incumbent.clock.stage(COARSE_TIME):
            _solve_roughly(coarse)
    finally:
        incumbent.offer(cells.facilities[coarse.incumbent.solution])
    if coarse.best_bound > 0:
        _take_over(root, coarse, cells)
        polish_finely(root)


def polish_finely(root: Root) -> None:
    if root.incumbent.gap > COARSE_GAP and len(root.incumbent.solution):
        polish(root.incumbent, NEIGHBOURS, FINE_LEEWAY, root.rng)


def _merged(incumbent: Incumbent[Problem]) -> Merged | None:
    """The problem on fewer clients and facilities, if that pays and the distances allow it."""
    problem = incumbent.problem
    k = problem.most if problem.k_is_fixed else incumbent.k
    count = problem.n_clients // CLIENTS_PER_CELL
    if k == 0 or count < max(FEWEST_CELLS, CELLS_PER_FACILITY * k):
        return None
    weight, floor, limit = problem.client_costs
    weight = weight * (limit > floor)
    found = problem.distances.merged(weight, problem.usable, count, incumbent.clock.untimed_pool)
    if found is None:
        return None
    distances, starts, facilities = found
    if len(facilities) < CANDIDATES_PER_FACILITY * k:
        return None
    total = np.add.reduceat(weight, starts)

    def mean(values: Floats) -> Floats:
        return np.add.reduceat(weight * values, starts) / np.where(total > 0, total, 1.0)

    smaller = replace(
        problem,
        distances=distances,
        client_costs=ClientCosts(total, mean(floor), np.maximum(mean(limit), mean(floor))),
        most=min(problem.most, len(facilities)),
        opening=problem.opening[facilities],
        usable=np.ones(len(facilities), np.bool_),
        stand_in=np.arange(len(facilities)),
        whole=False,
    )
    return Merged(smaller, np.diff(starts, append=problem.n_clients), facilities)


def _solve_roughly(root: Root) -> None:
    incumbent = root.incumbent
    find_start(root)
    for _ in range(COARSE_PASSES):
        if incumbent.gap > COARSE_GAP:
            root.improve(COARSE_ROUNDS)
    if root.problem.n_clients >= LARGE_CLUSTER * incumbent.k:
        return
    for _ in range(COARSE_DIVES):
        before = incumbent.gap
        if before > COARSE_GAP:
            dive(root)
        if incumbent.gap >= (1 - POLISH_SHARE) * before:
            break


def _take_over(root: Root, coarse: Root, cells: Merged) -> None:
    """Each client's multiplier reaches as far as its cell's does."""
    weight, floor, _ = cells.problem.client_costs
    reach = floor + coarse.best_v / np.where(weight > 0, weight, 1.0)
    y = np.zeros(root.problem.n_facilities)
    y[cells.facilities] = coarse.y
    root.warm_start(root.problem.client_costs.cost(reach.repeat(cells.sizes)), y)
