"""The proof under capacities: branch and bound, and the integer program by which HiGHS ends what that cannot."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kmlib.checks import Ints
from kmlib.solver.capacitated.ascent import Ascent
from kmlib.solver.capacitated.problem import Problem
from kmlib.solver.highs import Program, solve_mip
from kmlib.solver.incumbent import Incumbent
from kmlib.solver.regions import Regions

_MOST_OPEN = 60  # with more sites open, a few branches gain nothing
_WHOLE = 0.1  # the ascent's y is only an average, so a count this near a whole number is taken for one
_BRANCH_STEPS = 100  # of ascent in a new branch
_BRANCH_PATIENCE = 8  # failed steps, after which they get shorter

MOST_PAIRS = 60_000  # in a program for HiGHS
_WORK_PER_PAIR = 30_000  # a turn must be this long before HiGHS, which starts slowly, gets one
_NODE_WORK_PER_PAIR = 60  # what one of its nodes counts for
_ROOT_TURN = 30  # its turn on the whole problem is this many times shorter than the tree's

# HiGHS's tolerances are absolute, about 1e-6.
_LARGEST_CAPACITY = 1e6  # a larger one is scaled down to this
_LARGEST_WHOLE_COST = 1e7  # whole costs up to this are not scaled
_COST_BITS = 20  # other costs are, so that the incumbent's is about 2 to this power
_RESCALE = 16  # and again if the incumbent's cost falls so many times


class _Node(NamedTuple):
    bound: float
    serial: int  # 0 for the root
    ascent: Ascent
    splits: frozenset[tuple[int, int]]  # the regions and counts that led here


class Tree:
    """Best-first Lagrangian branch and bound, on the number of sites in a region. Can be left and resumed."""

    def __init__(self, root: Ascent) -> None:
        self.root = root
        self.incumbent = root.incumbent
        self.serials = count(1)
        self.waiting = [_Node(root.bound, 0, root, frozenset())]
        self.regions: Regions | None = None
        if root.y.sum() <= _MOST_OPEN:
            free = np.flatnonzero(~root.problem.kept)
            self.regions = Regions(root.problem.cost.T, free, self.incumbent.cost)

    def explore(self, work: float) -> None:
        incumbent = self.incumbent
        waiting = self.waiting
        left = work
        while left > 0 and waiting and not incumbent.proven:
            node = heapq.heappop(waiting)
            if node.bound < incumbent.cutoff:
                left -= self._branch(node) or self._finish(node, work)
            incumbent.raise_bound(waiting[0].bound if waiting else np.inf)
        # Where branching is the wrong tool, HiGHS may be the right one.
        if not incumbent.proven and waiting[0].serial:
            incumbent.raise_bound(self._by_highs(self.root, work / _ROOT_TURN))

    def _branch(self, node: _Node) -> float:
        """Replace the node by two children and return the work done, or 0 if every region has a whole count."""
        regions = self.regions
        if regions is None:
            return 0
        incumbent = self.incumbent
        ascent = node.ascent
        counts = regions.counts(ascent.y)
        fractional: Ints = np.flatnonzero(np.abs(counts - counts.round()) > _WHOLE)
        splits = ((int(q), int(counts[q])) for q in regions.ranked(fractional, counts[fractional] % 1))
        split = next((each for each in splits if each not in node.splits), None)
        if split is None:
            return 0

        region, whole = split
        row = np.zeros(len(ascent.y), np.int8)
        row[regions.members(region)] = 1
        children = [ascent.branch(-row, -whole), ascent.branch(row, whole + 1)]
        work = sum(child.run(steps=_BRANCH_STEPS, patience=_BRANCH_PATIENCE) for child in children)
        gains = np.array([min(child.bound, incumbent.cutoff) - ascent.bound for child in children])
        regions.update_pseudo_costs(region, counts[region] % 1, np.maximum(gains, 0) / incumbent.cost)
        for child in children:
            bound = max(child.bound, node.bound)
            heapq.heappush(self.waiting, _Node(bound, next(self.serials), child, node.splits | {split}))
        return 1 + work

    def _finish(self, node: _Node, work: float) -> float:
        """Close the node, or else put it back and use up the turn."""
        bound = self._by_highs(node.ascent, work)
        if bound >= self.incumbent.cutoff:
            return _WORK_PER_PAIR * len(node.ascent.v)
        node.ascent.run(work / 4)
        heapq.heappush(self.waiting, node._replace(bound=max(bound, node.bound, node.ascent.bound)))
        return work

    def _by_highs(self, ascent: Ascent, work: float) -> float:
        """A bound for this ascent's branch, if reduced-cost fixing leaves so few pairs as suit the work."""
        most = int(min(work / _WORK_PER_PAIR, MOST_PAIRS))
        if most < len(ascent.v):
            return -np.inf
        pairs, bound_on_others = ascent.unfixed_pairs(most)
        if bound_on_others < self.incumbent.cutoff:
            return -np.inf
        nodes = int(work / (_NODE_WORK_PER_PAIR * (len(pairs.site) + 1)))
        return solve_pairs(self.incumbent, pairs.client, pairs.site, nodes)


def solve_pairs(incumbent: Incumbent[Problem], client: Ints, site: Ints, nodes: int) -> float:
    """Offer the best solution among these pairs and the incumbent's own, and return a bound on all such."""
    problem = incumbent.problem
    m = len(problem.kept)
    pairs = np.union1d(client * m + site, _pair_numbers(incumbent.solution, m))
    client, site = np.divmod(pairs, m)
    sites = np.unique(site)
    program = _program(problem, client, site)
    while True:
        cost_before = incumbent.cost
        scale = 2.0 ** (_COST_BITS - math.frexp(cost_before)[1])
        if incumbent.whole and cost_before < _LARGEST_WHOLE_COST:
            scale = 1.0
        start = None
        if len(incumbent.solution):
            own_pairs = np.isin(pairs, _pair_numbers(incumbent.solution, m))
            start = np.concatenate([own_pairs, np.isin(sites, incumbent.solution)])
        incumbent.clock.check()
        scaled = program._replace(costs=program.costs * scale)
        x, bound, finished = solve_mip(scaled, incumbent.clock, nodes=nodes, start=start)
        if x is None:
            return bound / scale if start is None else -np.inf

        chosen = x[: len(pairs)] > 0.5
        assignment = site[chosen]
        incumbent.offer(assignment)
        overloaded = problem.overloaded(assignment)
        if not finished:
            return (bound - 1e-9 * abs(bound)) / scale
        if incumbent.cost >= cost_before / _RESCALE and not len(overloaded):
            return bound / scale
        if incumbent.proven:
            return 0.0
        for i in overloaded:  # within HiGHS's tolerance, but not ours
            program = _with_cover_cut(program, np.flatnonzero(chosen & (site == i)))


def _pair_numbers(assignment: Ints, m: int) -> Ints:
    return np.arange(len(assignment)) * m + assignment


def _program(problem: Problem, client: Ints, site: Ints) -> Program:
    """The textbook program on these pairs. Its variables are an x for each pair, then a y for each site in them."""
    n = len(problem.demand)
    n_pairs = len(client)
    each = np.arange(n_pairs)
    sites, column = np.unique(site, return_inverse=True)
    of_client = sparse.csr_array((np.ones(n_pairs), (client, each)), (n, n_pairs))
    of_site = sparse.csr_array((np.ones(n_pairs), (column, each)), (len(sites), n_pairs))
    unit = np.maximum(problem.capacity[sites] / _LARGEST_CAPACITY, 1.0)
    loads = sparse.csr_array((problem.demand[client] / unit[column], (column, each)), (len(sites), n_pairs))
    is_free = ~problem.kept[sites]
    rows = sparse.block_array(
        [
            [of_client, None],  # each client is served once,
            [loads, sparse.diags_array(-problem.capacity[sites] / unit)],  # within the capacities,
            [sparse.eye_array(n_pairs), -of_site.T],  # by an open site,
            [None, is_free[None, :].astype(float)],  # and at most so many open
        ]
    )
    low = np.concatenate([np.ones(n), np.full(len(sites) + n_pairs + 1, -np.inf)])
    high = np.concatenate([np.ones(n), np.zeros(len(sites) + n_pairs), [problem.most - problem.kept.sum()]])
    costs = np.concatenate([problem.cost[client, site], problem.opening[sites]])
    return Program.binary(costs, rows, (low, high))


def _with_cover_cut(program: Program, together: Ints) -> Program:
    """One more row, which forbids that all of these variables are 1."""
    row = np.zeros((1, len(program.costs)))
    row[0, together] = 1
    low, high = program.row_bounds
    return program._replace(
        rows=sparse.vstack([program.rows, sparse.csr_array(row)]),
        row_bounds=(np.append(low, -np.inf), np.append(high, len(together) - 1)),
    )
