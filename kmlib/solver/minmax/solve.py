"""From an instance with groups to its `Solution`. Work is counted in steps, not seconds, so that a seed repeats."""

from collections.abc import Hashable
from contextlib import suppress
from functools import cache
from itertools import count

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.instance import Instance
from kmlib.solution import Solution
from kmlib.solver.bound import top
from kmlib.solver.clock import Clock, OutOfTime, Progress, reporting
from kmlib.solver.errors import no_choice_reaches_all, none_found_in_time
from kmlib.solver.incumbent import Incumbent
from kmlib.solver.median.lp import solve_relaxation
from kmlib.solver.minmax.cover import Covers
from kmlib.solver.minmax.problem import Problem
from kmlib.solver.minmax.swaps import greedy, swap_search
from kmlib.solver.minmax.tree import Tree

# Covers. Work is in pairs read, and grows fourfold after each failure.
_FIRST_ROUTE_WORK = 1_000_000  # to find sites with a route from every client
_ROUTE_WORK_PER_NODE = 10_000  # of HiGHS
_FIRST_COVER_WORK = 10_000  # to find a smaller radius
_FIRST_COVER_WORK_PER_CLIENT = 100
_FIRST_SHRINK = 0.1  # the share taken off the radius; it falls fourfold after each failure
_LEAST_SHRINK = 0.005  # after this, only the next smaller radius is tried
_PASSES_BEFORE_HIGHS = 20  # over all pairs, that local search must have had
_BOLD_BISECTION = 0.8  # of the way from the bound to the cost, after a radius is shown too small
_NODE_GROWTH = 8  # of HiGHS's limit, when it could not tell

# Sums. A turn of swaps is counted in steps, and grows by half each time.
_FIRST_STEPS_PER_SITE = 3
_MOST_STEPS = 1000
_MOST_STEPS_PER_SITE = 10
_STEP_WORK = 200_000  # what a step is worth in the tree's work
_STEP_WORK_PER_CLIENT = 240
_FIRST_TREE_TURN = 3  # times as long as the swaps'; one more every other turn
_LONGEST_TREE_TURN = 10

# The surrogate bound.
_WORTH_MIXING = 20  # sites to open
_MOST_MIXTURES = 12
_ROUNDING_STEPS = 50  # of swaps, to mend the rounding of each LP
_LEAST_PROGRESS = 0.05  # the share of the gap that a mixture must close for there to be another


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
    """Client j is of the group `labels[group[j]]`. The arguments have been checked, and at least two groups pay."""
    incumbent = Incumbent(Problem(instance, group, k, kept), clock, whole=instance.has_whole_costs)
    with reporting(clock, incumbent.reported, progress), suppress(OutOfTime):
        _search(incumbent, rng)
    sites = np.union1d(incumbent.solution, kept)
    assignment = instance.assign(sites, clock.untimed_pool)[0]
    costs = group_costs(instance, labels, group, assignment)
    return incumbent.as_solution(sites, assignment, max(costs.values()), group_costs=costs)


def group_costs(
    instance: Instance, labels: list[Hashable], group: Ints, assignment: Ints
) -> dict[Hashable, float]:
    distances = np.where(instance.weights > 0, instance.distances_to(assignment), 0.0)
    costs = np.bincount(group, instance.weights * distances)
    return dict(zip(labels, costs.tolist(), strict=True))


def _search(incumbent: Incumbent[Problem], rng: np.random.Generator) -> None:
    """Returns with a proof, or raises `OutOfTime` with a solution in the incumbent."""
    problem = incumbent.problem
    sites = greedy(problem)
    incumbent.offer(sites)
    if incumbent.cost == np.inf:
        _reach_everyone(incumbent, sites, rng)
    has_choice = 0 < problem.k < len(problem.free)
    incumbent.raise_bound(problem.group_sums(problem.floor).max() if has_choice else np.inf)
    if incumbent.proven:
        return
    if problem.n_groups == len(problem.group):
        _k_center(incumbent, rng)
    else:
        _swap_and_branch(incumbent, rng)


def _reach_everyone(incumbent: Incumbent[Problem], sites: Ints, rng: np.random.Generator) -> None:
    """Find sites with a route from every client, or say why not."""
    problem = incumbent.problem
    covers = Covers(incumbent, rng)
    anywhere = float(np.finfo(float).max)
    work = _FIRST_ROUTE_WORK
    possible = None if problem.k else False
    with suppress(OutOfTime):
        while possible is None:
            found = covers.local_search(anywhere, sites, work)
            possible = found or covers.decide(anywhere, work // _ROUTE_WORK_PER_NODE)
            work *= 4
    if incumbent.cost < np.inf:
        return
    k = problem.k + problem.n_kept
    if possible is None:
        raise none_found_in_time(problem.instance, k)
    raise no_choice_reaches_all(problem.instance, k, some_kept=problem.n_kept > 0)


def _k_center(incumbent: Incumbent[Problem], rng: np.random.Generator) -> None:
    """Lower the radius while local search finds covers. Then raise the bound by bisection, as far as HiGHS gets."""
    costs = incumbent.problem.costs
    covers = Covers(incumbent, rng)
    work = _FIRST_COVER_WORK + _FIRST_COVER_WORK_PER_CLIENT * costs.shape[1]
    nodes = 1
    shrink = _FIRST_SHRINK
    while not incumbent.proven:
        incumbent.clock.check()
        radius = _radius_below(incumbent, (1 - shrink) * incumbent.cost)
        if covers.local_search(radius, incumbent.solution, work):
            continue
        if shrink > 0:
            shrink = shrink / 4 if shrink > _LEAST_SHRINK else 0.0
            continue
        work *= 4
        share = 0.5
        while work > _PASSES_BEFORE_HIGHS * costs.size and not incumbent.proven:
            radius = _radius_below(incumbent, incumbent.bound + share * (incumbent.cost - incumbent.bound))
            has_cover = covers.decide(radius, nodes)
            if has_cover is None:
                nodes *= _NODE_GROWTH
                break
            if has_cover:
                break
            incumbent.raise_bound(costs.min(initial=np.inf, where=costs > radius))
            share = _BOLD_BISECTION


def _radius_below(incumbent: Incumbent[Problem], limit: float) -> float:
    """The largest cost below this limit, but not below the bound, which is a cost too."""
    costs = incumbent.problem.costs
    return float(costs.max(initial=incumbent.bound, where=costs < limit))


def _swap_and_branch(incumbent: Incumbent[Problem], rng: np.random.Generator) -> None:
    """Tabu search and the tree take turns, which grow."""
    problem = incumbent.problem
    free = problem.free
    steps = _FIRST_STEPS_PER_SITE * problem.k
    step_work = _STEP_WORK + _STEP_WORK_PER_CLIENT * len(problem.group)
    centre = np.zeros(len(problem.costs))
    centre[free] = problem.k / len(free)
    problem.bar_hopeless_pairs(incumbent.cost)
    if problem.k > _WORTH_MIXING:
        _surrogate_bound(incumbent, centre, rng)
    swap_search(incumbent, incumbent.solution, steps, rng)

    tree = None
    for turn in count():
        if incumbent.proven:
            return
        if tree is None or incumbent.cost < tree.cuts.unit / 4:  # its tolerances no longer suit
            problem.bar_hopeless_pairs(incumbent.cost)
            tree = Tree(incumbent, centre)
            passes = tree.passes()
        work = min(_FIRST_TREE_TURN + turn // 2, _LONGEST_TREE_TURN) * steps * step_work
        while work > 0 and not incumbent.proven:
            incumbent.clock.check()
            work -= next(passes, 0)
        sites = incumbent.solution if turn % 2 else free[top(tree.centre[free], problem.k)]
        swap_search(incumbent, sites, steps, rng)
        steps = min(steps + steps // 2, _MOST_STEPS + _MOST_STEPS_PER_SITE * problem.k)


def _surrogate_bound(incumbent: Incumbent[Problem], centre: Floats, rng: np.random.Generator) -> None:
    """Surrogate relaxation: the worst group costs no less than any mixture of the groups, which is a k-median.

    Where many sites open, its LP gives a bound and a start much sooner than the tree's cuts do. Weight shifts to the
    groups that come off worst, while that raises the bound. `centre` becomes the best y.
    """
    problem = incumbent.problem
    by_client = np.ascontiguousarray(problem.costs[problem.free].T)
    shares = np.ones(problem.n_groups)
    best = 0.0
    for _ in range(_MOST_MIXTURES):
        incumbent.clock.check()
        shares = shares / shares.sum()
        mixture = Instance(by_client, shares[problem.group], metric="precomputed")
        lp = solve_relaxation(mixture, problem.k, Clock(incumbent.clock.remaining))
        incumbent.raise_bound(lp.value * (1 - 1e-12))
        sites = problem.free[top(lp.y, problem.k)]
        incumbent.offer(sites)
        swap_search(incumbent, sites, _ROUNDING_STEPS, rng)
        if lp.value <= best + _LEAST_PROGRESS * (incumbent.cost - best) or incumbent.proven:
            return
        best = lp.value
        centre[problem.free] = lp.y
        sums = problem.group_sums(problem.paid(sites))
        shares = shares * np.clip(sums / max(best, 1e-300), 0.5, 2) ** 2


@cache
def load_kernels() -> None:
    """Run the kernels once, so that after a first call, however small, a short time limit holds."""
    rng = np.random.default_rng(0)
    instance = Instance(rng.random((12, 8)), metric="precomputed")
    problem = Problem(instance, np.arange(12) % 3, 2, np.arange(0))
    incumbent = Incumbent(problem, Clock(), whole=False)
    _search(incumbent, rng)
    Covers(incumbent, rng).local_search(0.0, incumbent.solution, 1)
