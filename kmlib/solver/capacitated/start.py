"""A first solution, or the proof that there is none. Whether the demands fit at all is bin packing."""

import numpy as np

from kmlib.checks import Ints
from kmlib.instance import Instance
from kmlib.solution import Relaxation
from kmlib.solver.capacitated.anneal import Annealer
from kmlib.solver.capacitated.ascent import Ascent
from kmlib.solver.capacitated.problem import Problem
from kmlib.solver.capacitated.tree import MOST_PAIRS, solve_pairs
from kmlib.solver.clock import Clock
from kmlib.solver.incumbent import Incumbent
from kmlib.solver.median.lp import solve_relaxation

_WORTH_AN_LP = 250_000  # costs
_LP_SHARE = 0.25  # of the time that is left
_MOST_FRUITLESS = 4  # batches of drawn clients that open no new site
_ENOUGH_ROOM = 1.1  # times the demand: from there on, drawing stops when it raises the cost

# The first turn of the search for any feasible assignment, in costs read. Each later one is twice as long.
_PACKING_WORK = 100_000
_PACKING_WORK_PER_CLIENT = 1000
_WORK_PER_PAIR = 10_000  # a turn must be this long before HiGHS gets one
_WORK_PER_NODE = 100_000  # of HiGHS


def first_sites(problem: Problem, wanted: Ints) -> Ints:
    """The kept sites and then these, the last of which give way to larger ones until the demands have room."""
    kept = np.flatnonzero(problem.kept)
    sites = [*kept, *wanted[~problem.kept[wanted]]][: problem.most]
    spare = sum(problem.capacity[sites].tolist()) - int(problem.demand.sum())
    others = np.setdiff1d(np.arange(len(problem.kept)), sites)
    for i in others[np.argsort(-problem.capacity[others], kind="stable")]:
        if spare >= 0 and sites:
            break
        if len(sites) < problem.most:
            sites.append(i)
        else:
            smallest = len(kept) + int(np.argmin(problem.capacity[sites[len(kept) :]]))
            spare -= int(problem.capacity[sites[smallest]])
            sites[smallest] = i
        spare += int(problem.capacity[i])
    return np.array(sites, np.int64)


def drawn_sites(problem: Problem, rng: np.random.Generator) -> Ints:
    """Draw clients by what they pay and demand, in growing batches, and take the sites nearest to them."""
    share = (problem.demand + 1e-9) / (problem.demand + 1e-9).sum()
    is_open = problem.kept.copy()
    batch = np.flatnonzero(is_open)
    paid = np.full(len(problem.demand), np.inf)
    cost = np.inf
    fruitless = 0
    while is_open.sum() < problem.most and fruitless < _MOST_FRUITLESS:
        paid = np.minimum(paid, problem.cost[:, batch].min(axis=1, initial=np.inf))
        cost_before = cost
        cost = paid.sum() + problem.opening[is_open].sum()
        room = problem.capacity[is_open].sum(dtype=float)
        if cost > cost_before and room > _ENOUGH_ROOM * problem.demand.sum():
            break
        odds = np.isinf(paid) if cost == np.inf else paid / (paid.sum() or 1.0) + share
        totals = odds.cumsum()
        n_open = int(is_open.sum())
        size = min(problem.most - n_open, 1 + n_open // 2)
        drawn = totals.searchsorted(totals[-1] * (1 - rng.random(size)))
        first_closed = np.argmin(is_open[problem.near[drawn]], axis=1)
        batch = np.unique(problem.near[drawn, first_closed])
        fruitless += int(is_open[batch].all())
        is_open[batch] = True
    return np.flatnonzero(is_open)


def uncapacitated_lp(incumbent: Incumbent[Problem]) -> Relaxation | None:
    """The plain LP bounds the cost, and on a large problem is the quickest way to good sites. None if unsolved."""
    problem = incumbent.problem
    clock = incumbent.clock
    if problem.cost.size < _WORTH_AN_LP or problem.opening.any() or clock.late:
        return None
    far = 4 * problem.cost.max(initial=0.0, where=problem.cost < np.inf)  # any finite cost keeps the bound
    plain = Instance(np.minimum(problem.cost, far), metric="precomputed")
    lp = solve_relaxation(plain, problem.most, Clock(_LP_SHARE * clock.remaining))
    incumbent.raise_bound(lp.value * (1 - 1e-12))
    return None if lp.timed_out else lp


def find_feasible(incumbent: Incumbent[Problem], sites: Ints, rng: np.random.Generator) -> bool:
    """Look for any solution, whatever it costs. False if there is proven to be none."""
    n, m = incumbent.problem.cost.shape
    free = incumbent.problem._replace(
        cost=np.where(incumbent.problem.cost < np.inf, 0.0, np.inf),
        near_cost=np.where(incumbent.problem.near_cost < np.inf, 0.0, np.inf),
        opening=np.zeros(m),
    )
    packing = Incumbent(free, incumbent.clock, whole=True)
    packing.cost = 1.0  # every solution costs 0, so a bound above 0 shows that there is none
    annealer = Annealer(packing, rng)
    ascent = Ascent(packing)
    others = np.setdiff1d(rng.permutation(m), sites, assume_unique=True)
    annealer.start(first_sites(free, np.append(sites, others)))

    n_pairs = np.count_nonzero(free.cost == 0)
    work = _PACKING_WORK + _PACKING_WORK_PER_CLIENT * n
    while not packing.proven:
        annealer.run(work)
        ascent.run(work)
        if not packing.proven and n_pairs <= min(work / _WORK_PER_PAIR, MOST_PAIRS):
            client, site = np.nonzero(free.cost == 0)
            packing.raise_bound(solve_pairs(packing, client, site, nodes=1 + work // _WORK_PER_NODE))
        work *= 2
    if len(packing.solution):
        incumbent.offer(packing.solution)
    return len(packing.solution) > 0
