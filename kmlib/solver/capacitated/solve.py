"""From an instance with capacities to its `Solution`. Work is counted in costs read, so that a seed repeats."""

from contextlib import suppress
from functools import cache

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.instance import Instance
from kmlib.solution import Solution
from kmlib.solver.bound import top
from kmlib.solver.capacitated.anneal import Annealer
from kmlib.solver.capacitated.ascent import Ascent
from kmlib.solver.capacitated.problem import Problem, presolve, totals, whole_amounts
from kmlib.solver.capacitated.start import drawn_sites, find_feasible, first_sites, uncapacitated_lp
from kmlib.solver.capacitated.tree import Tree
from kmlib.solver.clock import Clock, OutOfTime, Progress, reporting
from kmlib.solver.errors import Infeasible, NotFoundInTime, length_limit
from kmlib.solver.incumbent import Incumbent
from kmlib.solver.median.presolve import NONE

# The first turn of annealing. Each later one is twice as long.
_FIRST_WORK = 100_000
_FIRST_WORK_PER_CLIENT = 2000
_REPAIR_WORK = 1_000_000  # for an overloaded first assignment, whatever the time
_ASCENT_TURN = 4  # times as long as the annealing's
_TREE_TURN = 6  # the same, where the tree can branch

# Shares of the annealing's usual temperature.
_FIRST_HEAT = 0.1
_EARLY_HEAT = 0.3  # for so many rounds:
_EARLY_ROUNDS = 4

_OUT_OF_SCALE = 0.7  # the ascent starts again when the cost falls to this share of what its steps aimed at
_STEPS_BEFORE_BRANCHING = 1500  # of an ascent that does not settle


def solve_capacitated(
    instance: Instance,
    k: int,
    kept: Ints,
    opening_costs: Floats | None,
    capacities: Floats,
    demands: Floats,
    clock: Clock,
    rng: np.random.Generator,
    progress: Progress,
    start: Solution | None = None,
    excluded: Ints = NONE,
) -> Solution:
    """The arguments have been checked. With opening costs, k is only the most that may open."""
    load_kernels()
    clients = np.flatnonzero((instance.weights > 0) | (demands > 0))  # the rest need no route
    opening = np.zeros(instance.n_facilities) if opening_costs is None else opening_costs
    capacities = capacities.copy()
    capacities[excluded] = 0.0
    problem, offset = presolve(instance, clients, k, kept, excluded, opening, capacities, demands)
    whole = instance.has_whole_costs and not (opening % 1).any()
    incumbent = Incumbent(problem, clock, whole=whole, offset=offset)

    stated = totals(k, kept, capacities, demands)
    routes = f" by the routes{length_limit(instance)} that exist" if instance.has_missing_routes else ""
    with reporting(clock, incumbent.reported, progress), suppress(OutOfTime):
        if start is not None:
            incumbent.offer(start.assignment[clients])
        _search(incumbent, rng)
        if incumbent.cost == np.inf:
            raise Infeasible(
                f"{stated}, but whole clients cannot be fitted into them{routes}. Serving all is proven "
                "impossible: open more sites, raise the capacities, or split the largest clients."
            )
    if incumbent.cost == np.inf:
        raise NotFoundInTime(
            f"{stated}, but the time limit passed before a way was found to fit whole clients into them{routes}. "
            "It is not proven impossible. Allow more time, open more sites, or raise the capacities."
        )

    sites = problem.sites_of(incumbent.solution)
    if opening_costs is None:
        unused = np.setdiff1d(np.arange(instance.n_facilities), np.append(sites, excluded))
        sites = np.union1d(sites, unused[: k - len(sites)])
    nearest = instance.assign(sites, clock.untimed_pool)[0]
    assignment = nearest.copy()
    assignment[clients] = incumbent.solution
    _send_to_nearest(assignment, nearest, demands, capacities)
    distances = np.where(instance.weights > 0, instance.distances_to(assignment), 0.0)
    travel = float((instance.weights * distances).sum())
    if opening_costs is None:
        return incumbent.as_solution(sites, assignment, travel)
    fixed = float(opening[sites].sum())
    return incumbent.as_solution(
        sites, assignment, travel + fixed, connection_cost=travel, opening_cost=fixed
    )


def _search(incumbent: Incumbent[Problem], rng: np.random.Generator) -> None:
    """Anneal and raise the bound in turn, with doubling work, and branch once the bound has settled.

    Returns with a proof, be it that there is no solution, or raises `OutOfTime`.
    """
    problem = incumbent.problem
    annealer = Annealer(incumbent, rng)
    work = _FIRST_WORK + _FIRST_WORK_PER_CLIENT * len(problem.demand)
    lp = uncapacitated_lp(incumbent)
    wanted = drawn_sites(problem, rng) if lp is None else top(lp.y, problem.most)
    sites = first_sites(problem, wanted)
    annealer.start(sites)
    if incumbent.cost == np.inf:
        annealer.run(_REPAIR_WORK, _FIRST_HEAT, timed=False)
    annealer.run(work, _FIRST_HEAT)
    if incumbent.cost == np.inf and not find_feasible(incumbent, sites, rng):
        return
    if incumbent.proven:
        return

    ascent = Ascent(incumbent, None if lp is None else lp.multipliers)
    tree = None
    rounds = 0
    while not incumbent.proven:
        rounds += 1
        work *= 2
        if incumbent.cost < _OUT_OF_SCALE * ascent.aimed_at:
            ascent = Ascent(incumbent)
            tree = None
        ascent.run(_ASCENT_TURN * work)

        if rounds % 2:  # from the sites that the bound favours, and from the incumbent, in turn
            y = ascent.y if tree is None else tree.waiting[0].ascent.y
            n_sites = round(y.sum()) if problem.opening.any() else problem.most
            annealer.start(first_sites(problem, top(y, n_sites)))
        else:
            annealer.start(problem.sites_of(incumbent.solution), incumbent.solution)
        annealer.run(work, 1.0 if rounds > _EARLY_ROUNDS else _EARLY_HEAT)

        if not incumbent.proven and (ascent.settled or ascent.steps > _STEPS_BEFORE_BRANCHING):
            tree = tree or Tree(ascent)
            tree.explore(_TREE_TURN * work if tree.regions else work)


def _send_to_nearest(assignment: Ints, nearest: Ints, demands: Floats, capacities: Floats) -> None:
    """Send clients to their nearest site if it has room: the search is careless with those of no weight."""
    demand, room = whole_amounts(demands, capacities)
    np.subtract.at(room, assignment, demand)
    for j in np.flatnonzero(assignment != nearest):
        if demand[j] <= room[nearest[j]]:
            room[assignment[j]] += demand[j]
            room[nearest[j]] -= demand[j]
            assignment[j] = nearest[j]


@cache
def load_kernels() -> None:
    """Run every kernel once, so that after a first call, however small, a short time limit holds."""
    ones = np.ones(2)
    both = np.arange(2)
    problem, _ = presolve(Instance(1 - np.eye(2)), both, 1, NONE, NONE, ones, 2 * ones, ones)
    incumbent = Incumbent(problem, Clock(), whole=False)
    annealer = Annealer(incumbent, np.random.default_rng(0))
    annealer.start(both[:1])
    annealer.run(100)
    incumbent.cost = 10.0
    Ascent(incumbent).unfixed_pairs(4)
