"""The order of the work for groups. Effort is counted in steps, not in seconds, so that a seed repeats."""

from collections.abc import Hashable
from contextlib import suppress
from functools import cache
from itertools import count

import numpy as np

from kmlib.checks import InputError, Ints
from kmlib.instance import Instance
from kmlib.solution import Solution
from kmlib.solver.bound import top
from kmlib.solver.clock import Clock, OutOfTime, Progress, reporting
from kmlib.solver.minmax.cover import Covers
from kmlib.solver.minmax.mixture import mix
from kmlib.solver.minmax.record import Record
from kmlib.solver.minmax.swaps import swap_search
from kmlib.solver.minmax.tree import Tree

_WORTH_MIXING = 20  # sites to open


def solve_minmax(
    instance: Instance,
    k: int,
    kept: Ints,
    labels: list[Hashable],
    group: Ints,
    clock: Clock,
    rng: np.random.Generator,
    progress: Progress,
) -> Solution:
    record = Record(instance, group, k, kept, clock)
    with reporting(clock, record.figures, progress), suppress(OutOfTime):
        search(record, rng)
    sites = np.union1d(record.sites, kept)
    assignment = instance.assign(sites, clock.untimed_pool)[0]
    costs = group_costs(instance, labels, group, assignment)
    return record.solution(sites, assignment, max(costs.values()), group_costs=costs)


def group_costs(
    instance: Instance, labels: list[Hashable], group: Ints, assignment: Ints
) -> dict[Hashable, float]:
    paid = instance.weights * np.where(instance.weights > 0, instance.distances_to(assignment), 0.0)
    return dict(zip(labels, np.bincount(group, paid).tolist(), strict=True))


def search(record: Record, rng: np.random.Generator) -> None:
    """Returns with a proof, or raises `OutOfTime` with a solution in the record."""
    record.offer(sites := _greedy(record))
    if record.cost == np.inf:
        _reach_everyone(record, sites, rng)
    record.raise_bound(record.sums(record.floor).max() if 0 < record.k < len(record.free) else np.inf)
    if not record.proven:
        (_center if len(record.start) > len(record.group) else _sums)(record, rng)


def _greedy(record: Record) -> Ints:
    """Again and again, open the site nearest to the client of the worst group who has the most to gain."""
    paid, may_open, chosen = record.ceiling, np.isin(np.arange(len(record.costs)), record.free), []
    for _ in range(record.k):
        group = record.sums(paid).argmax()
        own = slice(record.start[group], record.start[group + 1])
        j = own.start + (paid[own] - record.floor[own]).argmax()
        chosen.append(np.flatnonzero(may_open)[record.costs[may_open, j].argmin()])
        paid, may_open[chosen[-1]] = np.minimum(paid, record.costs[chosen[-1]]), False
    return np.array(chosen, np.int64)


def _reach_everyone(record: Record, sites: Ints, rng: np.random.Generator) -> None:
    covers, anywhere, work = Covers(record, rng), float(np.finfo(float).max), 1_000_000
    k, possible = record.k + record.n_kept, None if record.k else False
    with suppress(OutOfTime):
        while possible is None:
            possible = covers.look(anywhere, sites, work) or covers.decide(anywhere, work // 10_000)
            work *= 4
    if record.cost == np.inf:
        raise InputError(
            f"the time limit passed before {k} sites were found with a route from every client. It is not proven "
            "impossible. Allow more time, or open more sites."
            if possible is None
            else f"no choice of k = {k} sites{', with those kept open,' * bool(record.n_kept)} has a route from every "
            "client: that is proven impossible. Open more sites, or give the missing routes a finite distance."
        )


def _center(record: Record, rng: np.random.Generator) -> None:
    """Lower the radius while local search finds covers. Then raise the bound by bisection, as far as HiGHS gets."""
    covers, work, nodes, step = Covers(record, rng), 100 * len(record.floor) + 10_000, 1, 0.1
    while not record.proven:
        record.clock.check()
        if covers.look(_radius_below(record, (1 - step) * record.cost), record.sites, work):
            continue
        if step > 0:
            step = step / 4 if step > 0.005 else 0.0
            continue
        work, reach = 4 * work, 0.5
        while work > 20 * record.costs.size and not record.proven:
            radius = _radius_below(record, record.bound + reach * (record.cost - record.bound))
            if (found := covers.decide(radius, nodes)) is False:
                record.raise_bound(record.costs.min(initial=np.inf, where=record.costs > radius))
                reach = 0.8
            if found is not False:
                nodes *= 1 if found else 8
                break


def _radius_below(record: Record, limit: float) -> float:
    """The largest cost below this limit, but not below the bound, which is a cost too."""
    return float(record.costs.max(initial=record.bound, where=record.costs < limit))


def _sums(record: Record, rng: np.random.Generator) -> None:
    """Swap and branch in turn, with growing effort."""
    steps, step_work, tree = 3 * record.k, 200_000 + 240 * len(record.group), None
    centre = np.isin(np.arange(len(record.costs)), record.free) * record.k / len(record.free)
    record.bar_hopeless_pairs()
    if record.k > _WORTH_MIXING:
        mix(record, centre, rng)
    swap_search(record, record.sites, steps, rng)
    for turn in count():
        if record.proven:
            return
        if tree is None or record.cost < tree.cuts.unit / 4:  # its tolerances no longer suit
            record.bar_hopeless_pairs()
            passes = (tree := Tree(record, centre)).passes()
        work = min(3 + turn // 2, 10) * steps * step_work
        while work > 0 and not record.proven:
            record.clock.check()
            work -= next(passes, 0)
        sites = record.free[top(tree.centre[record.free], record.k)] if turn % 2 == 0 else record.sites
        swap_search(record, sites, steps, rng)
        steps = min(steps + steps // 2, 1000 + 10 * record.k)


@cache
def load_kernels() -> None:
    """Run the kernels once, so that after a first call, however small, a short time limit holds."""
    rng = np.random.default_rng(0)
    record = Record(
        Instance(rng.random((12, 8)), metric="precomputed"), np.arange(12) % 3, 2, np.arange(0), Clock()
    )
    search(record, rng)
    Covers(record, rng).look(0.0, record.sites, 1)
