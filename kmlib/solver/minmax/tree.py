"""Branch and cut, in passes. A pass shows that no solution costs less than its target, and the next aims higher.

So the gap shrinks even where no proof is in reach, and as a pass goes depth first it needs little memory.
"""

from collections.abc import Generator
from copy import copy
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.solver.minmax.cuts import Cuts
from kmlib.solver.minmax.record import Record
from kmlib.solver.minmax.simplex import PIECE, TOLERANCE, Lp
from kmlib.solver.regions import Regions

Result = TypeVar("Result")
Work = Generator[int, None, Result]  # yields the work done, in entries read, whenever it can be interrupted

_PULL = 0.3  # cuts are made at a point that follows the LP's y by this share a round, which steadies them
_ROOT_SLACK, _SLACK = 0.01, 0.5  # cutting ends once it could gain only this share of the way to the target
_TRIALS = 4  # the most regions tried at a node
_WHOLE = 1e-6


@dataclass
class Node:
    lp: Lp
    limits: Ints  # the fewest and the most sites in each region
    centre: Floats  # the point at which cuts are made
    bound: float = 0.0


class Tree:
    def __init__(self, record: Record, centre: Floats) -> None:
        self.record, self.cuts, self.aim = record, Cuts(record), np.inf
        self.centre = centre  # of the latest node

    @property
    def target(self) -> float:
        return min(self.aim, self.record.cutoff / self.cuts.unit)

    def passes(self) -> Work[None]:
        """Runs until the record is proven."""
        record, unit = self.record, self.cuts.unit
        root = Node(Lp(len(record.costs), record.k, record.free), np.empty((2, 0), np.int64), self.centre)
        yield from self._tighten(root, _ROOT_SLACK, is_root=True)
        if record.proven:
            return
        self.regions = Regions(record.costs, np.sort(root.lp.sites), record.cost)
        root.limits = np.outer([0, record.k], np.ones(len(self.regions.first), np.int64))
        reached, step, before = root.bound, (self.target - root.bound) / 6, 0
        while not record.proven:
            self.aim, waiting, nodes = reached + step, [_child(root)], 0
            while waiting:
                if (node := waiting.pop()).bound < self.target:
                    waiting += sorted((yield from self._split(node)), key=lambda half: -half.bound)
                    nodes += 1
            record.raise_bound(unit * (reached := self.target))
            step, before = (
                step * (1.5 if nodes < 2 * before + 20 else 0.7 if nodes > 4 * before else 1),
                nodes,
            )

    def _split(self, node: Node) -> Work[list[Node]]:
        """The better halves of the first few regions that promise most; a region is tried before it is trusted."""
        if not len(self._fractional(node)):
            yield from self._tighten(node, 0.0)
        if node.bound >= self.target:
            return []
        if not len(fractional := self._fractional(node)):
            return (yield from self._split_whole(node))
        best: list[Node] = []
        counts, most = self.regions.counts(node.lp.y), 0.0
        for region in self.regions.ranked(fractional, counts[fractional] % 1)[:_TRIALS]:
            known = self.regions.trials[region] > 0
            if known and best:
                break
            halves = yield from self._halves(node, region, int(counts[region]))
            gains = np.maximum([min(half.bound, self.target) - node.bound for half in halves], 1e-6)
            self.regions.learn(region, counts[region] % 1, gains)
            if any(half.bound >= self.target for half in halves):
                return halves
            if gains.prod() > most:
                best, most = halves, gains.prod()
            if known:
                break
        return best

    def _fractional(self, node: Node) -> Ints:
        counts = self.regions.counts(node.lp.y)
        within = (node.limits[0] < counts) & (counts < node.limits[1])
        return np.flatnonzero(within & (np.abs(counts - counts.round()) > _WHOLE))

    def _split_whole(self, node: Node) -> Work[list[Node]]:
        """Only rounding errors keep such a node open. Deciding site after site ends it whatever they are."""
        sites = self.regions.sites
        fewest, most = node.limits[:, : len(sites)]
        undecided = np.flatnonzero((fewest == 0) & (most > 0) & np.isin(sites, node.lp.sites))
        if (fewest > 0).sum() >= self.record.k or not len(undecided):
            self.record.offer(sites[fewest > 0][: self.record.k])
            return []
        return (yield from self._halves(node, undecided[node.lp.y[sites[undecided]].argmax()], 0))

    def _halves(self, node: Node, region: int, count: int) -> Work[list[Node]]:
        """With at most so many sites in the region, and with more."""
        fewer, more = _child(node), _child(node)
        fewer.limits[1, region], more.limits[0, region] = count, count + 1
        fewer.lp.add(self._row(region, count, -1), lasting=True)
        more.lp.add(self._row(region, count + 1, 1), lasting=True)
        for half in (fewer, more):
            yield from self._tighten(half, _SLACK)
        return [fewer, more]

    def _row(self, region: int, count: int, sign: int) -> Floats:
        """At least so many sites if the sign is 1, and at most if it is -1."""
        row = np.zeros((1, len(self.centre) + 2))
        row[0, self.regions.members(region)], row[0, -1] = sign, -sign * count
        return row

    def _tighten(self, node: Node, slack: float, *, is_root: bool = False) -> Work[None]:
        """Raise the node's bound, and close the sites that would take it to the target."""
        record, lp = self.record, node.lp
        for _ in range(2):
            yield from self._cut(node, slack, is_root)
            bound, surcharges = lp.certified()
            node.bound = max(node.bound, bound)
            if bound >= self.target or not (lp.blocked or bound < lp.z - 10 * TOLERANCE):
                break
            lp.restart()
        if is_root:
            record.raise_bound(self.cuts.unit * node.bound)
        if node.bound < self.target:
            lp.close(bound + surcharges >= self.target)
            self.centre = node.centre

    def _cut(self, node: Node, slack: float, is_root: bool) -> Work[None]:
        """Pivot and add cuts in turn, until z reaches the target or has little more to gain."""
        record, lp = self.record, node.lp
        pull, inherited, stalled, before = _PULL, 1.0, 0, -np.inf
        while stalled < 50:
            yield (work := lp.pivot(self.target + 10 * TOLERANCE))
            if (z := lp.z) >= self.target + 10 * TOLERANCE or lp.blocked:
                return
            if is_root:
                record.raise_bound(self.cuts.unit * lp.certified()[0])
            stalled, before = 0 if z > before + TOLERANCE else stalled + 1, z
            if work >= PIECE:
                continue
            pull, y = min(1.0, 2 * pull) if stalled else _PULL, lp.y
            node.centre, inherited = node.centre + pull * (y - node.centre), inherited * (1 - pull)
            if (np.abs(y - y.round()) < _WHOLE).all():
                record.offer(np.flatnonzero(y > 0.5)[: record.k])
            worst, rows = self.cuts.at(node.centre, z + 2 * TOLERANCE)
            lp.add(rows)
            yield 200_000 + 4 * int(self.cuts.reach.sum())
            if inherited < min(slack, 0.4) + 1e-9 and worst <= z + slack * (self.target - z) + 2 * TOLERANCE:
                yield lp.pivot(self.target + 10 * TOLERANCE)
                return


def _child(node: Node) -> Node:
    lp = copy(node.lp)
    lp.make_room()
    return Node(lp, node.limits.copy(), node.centre, node.bound)
