"""The bound and the proof for groups: Benders's cuts, and the branch and cut that uses them.

For any t, a group pays at least

    sum_j t[j] - sum_i y[i] sum_j max(0, t[j] - c[j, i]),   over its clients j,

and exactly that if t[j] is the cost at which the y of j's nearest sites add up to 1.
"""

import math
from collections.abc import Generator
from copy import copy
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from kmlib.checks import Floats, Ints
from kmlib.runtime.compiled import kernel
from kmlib.runtime.threads import slices
from kmlib.solver.bound import top
from kmlib.solver.incumbent import Incumbent
from kmlib.solver.minmax.problem import Problem, offer_up_to_k
from kmlib.solver.minmax.simplex import PIECE, TOLERANCE, Lp
from kmlib.solver.regions import Regions

Result = TypeVar("Result")
Work = Generator[int, None, Result]  # yields the work done, in entries read, whenever it can be interrupted
Places = NDArray[np.unsignedinteger]  # which a kernel need not test for being negative

_MOST_CUTS = 12  # in a round
_ROUND_WORK = 200_000  # what a round of cuts counts for, beside the entries that it reads
_PULL = 0.3  # cuts are made at a point that follows the LP's y by this share a round (in-out separation)
_MOST_INHERITED = 0.4  # cutting goes on while that point is more than this share the parent's
_SLACK = 0.5  # and ends once it could gain only this share of the way to the target
_ROOT_SLACK = 0.01
_MOST_STALLED = 50  # rounds that leave z where it was

_STRONG_BRANCHES = 4  # the most regions tried at a node
_WHOLE = 1e-6  # a count this near a whole number is one
_LEAST_GAIN = 1e-6  # counted for a child, so that the product of two gains still ranks them

_FIRST_PASSES = 6  # the first pass aims to close one part in so many of the root's gap
_STEP_UP = 1.5  # the factor on that step after a pass with under twice the nodes of the one before
_STEP_DOWN = 0.7  # and with over four times
_FEW_NODES = 20  # that are not counted in the first of those


class Cuts:
    """Benders's optimality cuts, one for a group. Costs here are in a `unit` that puts the incumbent's near 1."""

    def __init__(self, incumbent: Incumbent[Problem]) -> None:
        problem = incumbent.problem
        m, n = problem.costs.shape
        self.start = problem.start
        self.unit = 2.0 ** math.frexp(incumbent.cost)[1]
        self.near = np.empty((n, m), np.uint32)  # each client's sites, the nearest first
        self.cost = np.empty((n, m))
        self.reach = np.empty(n, np.uint64)  # the place of t[j] among client j's costs
        for clients in slices(n, m, 2**18):
            incumbent.clock.check()
            block = np.ascontiguousarray(problem.costs[:, clients].T)
            order = block.argsort(axis=1, kind="stable")
            self.near[clients] = order
            self.cost[clients] = np.take_along_axis(block, order, axis=1) / self.unit

    def at(self, y: Floats, above: float) -> tuple[float, Floats]:
        """What the worst group pays under y, and as rows for `Lp` the cuts of those that pay the most above this."""
        paid = np.zeros(len(self.start) - 1)
        _fractional_costs(self.near, self.cost, self.start, y, self.reach, paid)
        worst = top(paid, _MOST_CUTS)
        worst = worst[paid[worst] > above]
        rows = np.zeros((len(worst), len(y) + 2))
        _write_cuts(self.near, self.cost, self.start, self.reach, worst, rows)
        return float(paid.max()), rows


@dataclass
class Node:
    lp: Lp
    limits: Ints  # the fewest and the most sites in each region
    centre: Floats  # the point at which cuts are made
    bound: float = 0.0

    def child(self) -> "Node":
        lp = copy(self.lp)
        lp.make_room()
        return Node(lp, self.limits.copy(), self.centre, self.bound)


class Tree:
    """Branch and cut by iterative deepening. A pass shows that nothing beats its target, and the next aims higher.

    So the gap shrinks even where no proof is in reach, and as a pass goes depth first it needs little memory.
    """

    def __init__(self, incumbent: Incumbent[Problem], centre: Floats) -> None:
        self.incumbent = incumbent
        self.problem = incumbent.problem
        self.cuts = Cuts(incumbent)
        self.aim = np.inf  # of the present pass
        self.centre = centre  # of the latest node

    @property
    def target(self) -> float:
        return min(self.aim, self.incumbent.cutoff / self.cuts.unit)

    def passes(self) -> Work[None]:
        """Runs until the incumbent is proven."""
        incumbent = self.incumbent
        problem = self.problem
        lp = Lp(len(problem.costs), problem.k, problem.free)
        root = Node(lp, np.empty((2, 0), np.int64), self.centre)
        yield from self._tighten(root, _ROOT_SLACK, is_root=True)
        if incumbent.proven:
            return
        regions = Regions(problem.costs, np.sort(lp.sites), incumbent.cost)
        root.limits = np.outer([0, problem.k], np.ones(len(regions.first), np.int64))

        reached = root.bound
        step = (self.target - root.bound) / _FIRST_PASSES
        nodes_before = 0
        while not incumbent.proven:
            self.aim = reached + step
            waiting = [root.child()]
            nodes = 0
            while waiting:
                node = waiting.pop()
                if node.bound < self.target:
                    children = yield from self._branch(node, regions)
                    waiting += sorted(children, key=lambda child: -child.bound)
                    nodes += 1
            reached = self.target
            incumbent.raise_bound(self.cuts.unit * reached)
            if nodes < 2 * nodes_before + _FEW_NODES:
                step *= _STEP_UP
            elif nodes > 4 * nodes_before:
                step *= _STEP_DOWN
            nodes_before = nodes

    def _branch(self, node: Node, regions: Regions) -> Work[list[Node]]:
        """The node's children. Strong branching tries the regions that promise most and have no pseudo-costs yet."""
        if not len(_fractional_regions(node, regions)):
            yield from self._tighten(node, 0.0)
        if node.bound >= self.target:
            return []
        fractional = _fractional_regions(node, regions)
        if not len(fractional):
            return (yield from self._branch_on_site(node, regions))

        counts = regions.counts(node.lp.y)
        best: list[Node] = []
        best_score = 0.0
        for region in regions.ranked(fractional, counts[fractional] % 1)[:_STRONG_BRANCHES]:
            known = regions.trials[region] > 0
            if known and best:
                break
            children = yield from self._children(node, regions, region, int(counts[region]))
            gains = np.maximum(
                [min(child.bound, self.target) - node.bound for child in children], _LEAST_GAIN
            )
            regions.update_pseudo_costs(region, counts[region] % 1, gains)
            if any(child.bound >= self.target for child in children):
                return children
            if gains.prod() > best_score:
                best = children
                best_score = gains.prod()
            if known:
                break
        return best

    def _branch_on_site(self, node: Node, regions: Regions) -> Work[list[Node]]:
        """Only rounding errors keep a node with whole counts open. Deciding site after site ends it all the same."""
        sites = regions.sites
        fewest, most = node.limits[:, : len(sites)]
        undecided = np.flatnonzero((fewest == 0) & (most > 0) & np.isin(sites, node.lp.sites))
        if (fewest > 0).sum() >= self.problem.k or not len(undecided):
            offer_up_to_k(self.incumbent, sites[fewest > 0][: self.problem.k])
            return []
        most_open = undecided[node.lp.y[sites[undecided]].argmax()]
        return (yield from self._children(node, regions, most_open, 0))

    def _children(self, node: Node, regions: Regions, region: int, count: int) -> Work[list[Node]]:
        """With at most so many sites in the region, and with more."""
        fewer = node.child()
        fewer.limits[1, region] = count
        fewer.lp.add(self._count_row(regions.members(region), count, -1), lasting=True)
        more = node.child()
        more.limits[0, region] = count + 1
        more.lp.add(self._count_row(regions.members(region), count + 1, 1), lasting=True)
        for child in (fewer, more):
            yield from self._tighten(child, _SLACK)
        return [fewer, more]

    def _count_row(self, sites: Ints, count: int, sign: int) -> Floats:
        """At least so many of these sites if the sign is 1, and at most if it is -1."""
        row = np.zeros((1, len(self.centre) + 2))
        row[0, sites] = sign
        row[0, -1] = -sign * count
        return row

    def _tighten(self, node: Node, slack: float, *, is_root: bool = False) -> Work[None]:
        """Raise the node's bound. Reduced-cost fixing then closes the sites that would take it to the target."""
        lp = node.lp
        for _ in range(2):
            yield from self._cut(node, slack, is_root)
            bound, reduced_costs = lp.certified()
            node.bound = max(node.bound, bound)
            has_drifted = lp.blocked or bound < lp.z - 10 * TOLERANCE
            if bound >= self.target or not has_drifted:
                break
            lp.restart()
        if is_root:
            self.incumbent.raise_bound(self.cuts.unit * node.bound)
        if node.bound < self.target:
            lp.close(bound + reduced_costs >= self.target)
            self.centre = node.centre

    def _cut(self, node: Node, slack: float, is_root: bool) -> Work[None]:
        """Pivot and add cuts in turn, until z reaches the target or has little more to gain."""
        lp = node.lp
        pull = _PULL
        inherited = 1.0  # the share of the node's centre that is still its parent's
        stalled = 0
        z_before = -np.inf
        while stalled < _MOST_STALLED:
            work = lp.pivot(self.target + 10 * TOLERANCE)
            yield work
            z = lp.z
            if z >= self.target + 10 * TOLERANCE or lp.blocked:
                return
            if is_root:
                self.incumbent.raise_bound(self.cuts.unit * lp.certified()[0])
            stalled = 0 if z > z_before + TOLERANCE else stalled + 1
            z_before = z
            if work >= PIECE:
                continue

            y = lp.y
            pull = min(1.0, 2 * pull) if stalled else _PULL
            node.centre = node.centre + pull * (y - node.centre)
            inherited *= 1 - pull
            if (np.abs(y - y.round()) < _WHOLE).all():
                offer_up_to_k(self.incumbent, np.flatnonzero(y > 0.5)[: self.problem.k])
            worst, rows = self.cuts.at(node.centre, z + 2 * TOLERANCE)
            lp.add(rows)
            yield _ROUND_WORK + 4 * int(self.cuts.reach.sum())

            is_own_centre = inherited < min(slack, _MOST_INHERITED) + 1e-9
            if is_own_centre and worst <= z + slack * (self.target - z) + 2 * TOLERANCE:
                yield lp.pivot(self.target + 10 * TOLERANCE)
                return


def _fractional_regions(node: Node, regions: Regions) -> Ints:
    counts = regions.counts(node.lp.y)
    within = (node.limits[0] < counts) & (counts < node.limits[1])
    return np.flatnonzero(within & (np.abs(counts - counts.round()) > _WHOLE))


@kernel
def _fractional_costs(
    near: Places, cost: Floats, start: Ints, y: Floats, reach: Places, paid: Floats
) -> None:
    """`paid[g]` becomes what group g pays under y, and `reach[j]` the place of t[j] among client j's costs."""
    last = np.uint64(len(y) - 1)
    for g in range(len(paid)):
        for j in range(start[g], start[g + 1]):
            e = np.uint64(0)
            covered = 0.0
            total = 0.0
            while e < last and covered + y[near[j, e]] < 1 - 1e-13:
                total += y[near[j, e]] * cost[j, e]
                covered += y[near[j, e]]
                e += np.uint64(1)
            paid[g] = paid[g] + total + (1 - covered) * cost[j, e]
            reach[j] = e


@kernel
def _write_cuts(near: Places, cost: Floats, start: Ints, reach: Places, groups: Ints, rows: Floats) -> None:
    for r, g in enumerate(groups):
        rows[r, -2] = 1
        for j in range(start[g], start[g + 1]):
            t = cost[j, reach[j]]
            rows[r, -1] -= t
            for e in range(reach[j]):
                rows[r, near[j, e]] += t - cost[j, e]
