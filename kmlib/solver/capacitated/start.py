"""A first solution, or the proof that there is none. Whether the demands fit at all is bin packing."""

import numpy as np

from kmlib.checks import Ints
from kmlib.instance import Instance
from kmlib.solution import Relaxation
from kmlib.solver.capacitated.anneal import Annealer
from kmlib.solver.capacitated.ascent import Ascent
from kmlib.solver.capacitated.model import MOST_PAIRS, solve_pairs
from kmlib.solver.capacitated.problem import Problem
from kmlib.solver.capacitated.record import Record
from kmlib.solver.median.relax import relax

_WORTH_AN_LP = 250_000  # costs


def first_sites(problem: Problem, wanted: Ints) -> Ints:
    """The kept sites and then these, the last of which give way to larger ones until the demands have room."""
    kept = np.flatnonzero(problem.kept)
    sites = [*kept, *wanted[~problem.kept[wanted]]][: problem.most]
    spare, place = sum(problem.capacity[sites].tolist()) - int(problem.demand.sum()), len(sites)
    others = np.setdiff1d(np.arange(len(problem.kept)), sites)
    for i in others[np.argsort(-problem.capacity[others], kind="stable")]:
        if spare >= 0 and sites:
            break
        if len(sites) < problem.most:
            sites.append(i)
        else:
            place = len(kept) + int(np.argmin(problem.capacity[sites[len(kept) :]]))
            spare, sites[place] = spare - int(problem.capacity[sites[place]]), i
        spare += int(problem.capacity[i])
    return np.array(sites, np.int64)


def drawn_sites(problem: Problem, rng: np.random.Generator) -> Ints:
    """Draw clients by what they pay and demand, in growing batches, and take the sites nearest to them."""
    n, is_open = len(problem.demand), problem.kept.copy()
    batch, paid, cost, fruitless = np.flatnonzero(is_open), np.full(n, np.inf), np.inf, 0
    share = (problem.demand + 1e-9) / (problem.demand + 1e-9).sum()
    while (count := int(is_open.sum())) < problem.most and fruitless < 4:
        paid = np.minimum(paid, problem.cost[:, batch].min(axis=1, initial=np.inf))
        before, cost = cost, paid.sum() + problem.opening[is_open].sum()
        if cost > before and problem.capacity[is_open].sum(dtype=float) > 1.1 * problem.demand.sum():
            break
        odds = np.isinf(paid) if cost == np.inf else paid / (paid.sum() or 1.0) + share
        totals = odds.cumsum()
        drawn = totals.searchsorted(totals[-1] * (1 - rng.random(min(problem.most - count, 1 + count // 2))))
        batch = np.unique(problem.near[drawn, np.argmin(is_open[problem.near[drawn]], axis=1)])
        fruitless += int(is_open[batch].all())
        is_open[batch] = True
    return np.flatnonzero(is_open)


def without_capacities(record: Record) -> Relaxation | None:
    """The plain LP, which bounds the cost and on a large problem is the quickest way to good sites."""
    problem, clock = record.problem, record.clock
    if problem.cost.size < _WORTH_AN_LP or problem.opening.any() or clock.late:
        return None
    far = 4 * problem.cost.max(initial=0.0, where=problem.cost < np.inf)  # any finite cost keeps the bound
    plain = Instance(np.minimum(problem.cost, far), metric="precomputed")
    found = relax(plain, problem.most, max(clock.stop_at - clock.elapsed, 0.0) / 4, threads=1)
    record.raise_bound(found.value * (1 - 1e-12))
    return found


def find_room(record: Record, sites: Ints, rng: np.random.Generator) -> bool:
    """Look for any solution, whatever it costs. False if there is proven to be none."""
    problem = record.problem
    cost, near_cost = (np.where(costs < np.inf, 0.0, np.inf) for costs in (problem.cost, problem.near_cost))
    free = problem._replace(cost=cost, near_cost=near_cost, opening=np.zeros(len(problem.kept)))
    packing = Record(free, record.clock, whole=True, offset=0.0)
    packing.cost = 1.0  # every solution costs 0, so a bound above 0 shows that there is none
    annealer, ascent = Annealer(packing, rng), Ascent(packing)
    effort, pairs = 1000 * len(cost) + 100_000, np.count_nonzero(cost == 0)
    annealer.start(
        first_sites(free, np.append(sites, np.setdiff1d(rng.permutation(cost.shape[1]), sites, True)))
    )
    while not packing.proven:
        annealer.run(effort)
        ascent.run(effort)
        if not packing.proven and pairs <= min(effort / 10_000, MOST_PAIRS):
            client, site = np.nonzero(cost == 0)
            packing.raise_bound(solve_pairs(packing, client, site, nodes=1 + effort // 100_000))
        effort *= 2
    if len(packing.assignment):
        record.offer(packing.assignment)
    return len(packing.assignment) > 0
