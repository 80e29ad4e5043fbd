"""A first solution, whatever the time."""

import numpy as np

from kmlib.checks import Bools, Ints
from kmlib.solver.median.record import Record

_SMALL = 500_000  # distances, which one pass reads in no time


def first_solution(record: Record, rng: np.random.Generator, start: Ints | None = None) -> None:
    """Offer `start` and as many more as it takes; or every client's nearest facility, if those are few enough."""
    problem, (n, m) = record.problem, record.problem.distances.shape
    is_open = np.zeros(m, np.bool_)
    if problem.fewest == problem.most > 0 and (n * m <= _SMALL or 4 * problem.most > m):
        nearest = problem.distances.closest(problem.ceiling.nonzero()[0], record.clock.untimed_pool)
        is_open[problem.stand_in[nearest]] = True
    if not 0 < is_open.sum() <= problem.most:
        is_open[:] = False
        if start is not None:
            is_open[start[problem.usable[start]][: problem.most]] = True
            if problem.fewest < problem.most:
                record.offer(np.flatnonzero(is_open))
        _draw(record, is_open, rng)
    is_open &= problem.usable
    if (missing := problem.fewest - is_open.sum()) > 0:
        is_open[rng.permutation(np.flatnonzero(problem.usable & ~is_open))[:missing]] = True
    record.offer(np.flatnonzero(is_open))


def _draw(record: Record, is_open: Bools, rng: np.random.Generator) -> None:
    """Draw clients by what they pay, in growing batches, and open the facilities nearest to them."""
    problem, clock, pool = record.problem, record.clock, record.clock.untimed_pool
    batch, paid, cost, fruitless = np.flatnonzero(is_open), problem.ceiling, np.inf, 0
    while (missing := problem.most - (count := int(is_open.sum()))) > 0 and fruitless < 3:
        if len(batch):
            paid = np.minimum(paid, problem.client_costs.cost(problem.nearest(batch, pool).first))
            before, cost = cost, paid.sum() + problem.opening[is_open].sum()
            if cost > before and count >= problem.fewest:  # the last batch cost more to open than it saved
                return
        if not (totals := paid.cumsum())[-1] > 0:
            return
        last = clock.late
        wanted = missing if last and problem.fewest == problem.most else min(missing, 1 + count)
        drawn = np.unique(totals.searchsorted(totals[-1] * (1 - rng.random(wanted))))
        batch = np.unique(problem.stand_in[problem.distances.closest(drawn, pool)])
        batch = batch[problem.usable[batch] & ~is_open[batch]]
        is_open[batch], fruitless = True, 3 if last else fruitless + (len(batch) == 0)
