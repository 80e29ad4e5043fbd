"""Branch and bound on the number of sites in a region, lowest bound first. HiGHS ends what that cannot."""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from kmlib.checks import Ints
from kmlib.solver.capacitated.ascent import Ascent
from kmlib.solver.capacitated.model import MOST_PAIRS, solve_pairs
from kmlib.solver.regions import Regions

_MOST_OPEN = 60  # with more sites open, a few branches gain nothing
_WHOLE = 0.1  # the ascent's y is only an average, so a count this near a whole number is taken for one
_WORK_PER_PAIR = 30_000  # a turn must be this long before HiGHS, which starts slowly, gets one


class _Node(NamedTuple):
    bound: float
    serial: int
    ascent: Ascent
    splits: frozenset[tuple[int, int]]  # the regions and counts that led here


class Tree:
    """Can be left and resumed."""

    def __init__(self, root: Ascent) -> None:
        self.root, self.record, self.serial = root, root.record, count(1)
        self.waiting, self.regions = [_Node(root.bound, 0, root, frozenset())], None
        if root.y.sum() <= _MOST_OPEN:
            self.regions = Regions(root.problem.cost.T, np.flatnonzero(~root.problem.kept), self.record.cost)

    def explore(self, work: float) -> None:
        record, waiting, left = self.record, self.waiting, work
        while left > 0 and waiting and not record.proven:
            if (node := heapq.heappop(waiting)).bound < record.cutoff:
                left -= self._split(node) or self._finish(node, work)
            record.raise_bound(waiting[0].bound if waiting else np.inf)
        if (
            not record.proven and waiting[0].serial
        ):  # where branching is the wrong tool, HiGHS may be the right one
            record.raise_bound(self._by_highs(self.root, work / 30))

    def _split(self, node: _Node) -> float:
        """Replace the node by two halves and return the work done, or 0 if every region has a whole count."""
        if (regions := self.regions) is None:
            return 0
        record, ascent, counts = self.record, node.ascent, regions.counts(node.ascent.y)
        fractional: Ints = np.flatnonzero(np.abs(counts - counts.round()) > _WHOLE)
        splits = ((int(q), int(counts[q])) for q in regions.ranked(fractional, counts[fractional] % 1))
        if (split := next((each for each in splits if each not in node.splits), None)) is None:
            return 0
        (region, whole), row = split, np.zeros(len(ascent.y), np.int8)
        row[regions.members(region)] = 1
        halves = ascent.branch(-row, -whole), ascent.branch(row, whole + 1)
        work = sum(half.run(steps=100, patience=8) for half in halves)
        gains = np.array([min(half.bound, record.cutoff) - ascent.bound for half in halves])
        regions.learn(region, counts[region] % 1, np.maximum(gains, 0) / record.cost)
        for half in halves:
            heapq.heappush(
                self.waiting,
                _Node(max(half.bound, node.bound), next(self.serial), half, node.splits | {split}),
            )
        return 1 + work

    def _finish(self, node: _Node, work: float) -> float:
        """Close the node, or else put it back and use up the turn."""
        if (bound := self._by_highs(node.ascent, work)) >= self.record.cutoff:
            return _WORK_PER_PAIR * len(node.ascent.v)
        node.ascent.run(work / 4)
        heapq.heappush(self.waiting, node._replace(bound=max(bound, node.bound, node.ascent.bound)))
        return work

    def _by_highs(self, ascent: Ascent, work: float) -> float:
        """A bound for this ascent's branch, if it rules out all but so few pairs as suit the work."""
        if (most := int(min(work / _WORK_PER_PAIR, MOST_PAIRS))) < len(ascent.v):
            return -np.inf
        pairs, rest = ascent.pairs(most)
        if rest < self.record.cutoff:
            return -np.inf
        return solve_pairs(self.record, pairs.client, pairs.site, int(work / (60 * len(pairs.site) + 60)))
