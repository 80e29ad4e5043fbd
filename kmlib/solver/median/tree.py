"""Depth-first branch and bound on the Lagrangian bound."""

from typing import NamedTuple

import numpy as np

from kmlib.solver.median.ascent import NONE, Node, ascend
from kmlib.solver.median.core import Core
from kmlib.solver.median.root import Root


class _Branch(NamedTuple):
    node: Node
    column: int = -1  # the one just decided
    opened: int = 0  # 1 if it was opened, 0 if closed
    moved: float = 1.0  # how far that moved its y
    share: float = 1.0  # of the whole tree: each split halves it


class Tree:
    """Can be left and resumed. The root's core must be complete.

    With `probing`, splits near the top are tried out before one is chosen, which pays only in a large tree.
    """

    def __init__(self, root: Root, probing: bool = False) -> None:
        self.root, self.record, self.core = root, root.record, root.core
        self.probing, self._spent = probing, 0
        self.stride = root.tuning.tree_stride * root.stride
        self.pending = [_Branch(root.node())]
        self._width, self._root_bound = int(root.alive.sum()), root.best_bound
        self._patience = 4 + min(self.record.k, 200) / 4  # a deep tree makes each needless split dear
        self._widened_at = self.record.work
        self._reach = 1.0 + np.diff(self.core.columns.start)
        # For closing and for opening each column: the bound gained per unit of y and of reach, and how often.
        self._gained, self._tried = np.zeros((2, 2, len(self.core.facilities)))

    def outdated_by(self, root: Root) -> bool:
        """Whether the root has come so far since this tree began that starting again is cheaper than going on."""
        cost = self.record.cost
        return 1.5 * root.alive.sum() < self._width or 3 * (cost - root.best_bound) < cost - self._root_bound

    @property
    def stuck(self) -> bool:
        """Much work has settled little, as when the first splits, which were chosen blind, gained nothing."""
        tuning, left = self.root.tuning, sum(branch.share for branch in self.pending)
        return not self.probing and self._spent >= tuning.stuck_work and left > tuning.stuck_share

    def explore(self, work: float) -> None:
        record, began = self.record, self.record.work
        try:
            while self.pending and record.work < began + work:
                self.pending[-1:] = self._branch(self.pending[-1])
        finally:
            self._spent += record.work - began
            record.raise_bound(min((branch.node.bound for branch in self.pending), default=np.inf))

    def _branch(self, branch: _Branch) -> list[_Branch]:
        """What replaces a node: nothing if it is settled, else its two halves."""
        record, tuning = self.record, self.root.tuning
        record.check()
        if branch.node.bound >= record.cutoff:
            return []
        node = self._ascend(branch, tuning.node_rounds)
        if node.bound >= record.cutoff:
            return []
        record.offer_columns(self.core, node.rounded(record.problem))
        if not node.has_a_choice(record.problem):  # only one solution is left, and it has just been offered
            return []
        if self._widen(node):
            return [_Branch(node, share=branch.share)]
        if self.probing and len(self.pending) <= tuning.probe_depth:
            self._probe(node)
        return _halves(node, self._most_promising_split(node), branch.share)

    def _ascend(self, branch: _Branch, rounds: int) -> Node:
        """Raise the bound of a branch, and note what its split gained."""
        record, parent_bound = self.record, branch.node.bound
        node = ascend(
            record,
            self.core,
            branch.node,
            self.stride,
            rounds=rounds,
            cutoff=record.cutoff,
            patience=self._patience,
            fix=True,
        )
        if branch.column >= 0 and parent_bound > -np.inf:
            gain = min(node.bound, record.cutoff) - parent_bound
            self._gained[branch.opened, branch.column] += gain / branch.moved / self._reach[branch.column]
            self._tried[branch.opened, branch.column] += 1
        return node

    def _probe(self, node: Node) -> None:
        """Try both halves of the likeliest splits that have no past."""
        tuning = self.root.tuning
        unknown = np.flatnonzero((np.abs(node.y - 0.5) < 0.4) & ~self._tried[:, node.free].all(axis=0))
        promise = node.y * (1 - node.y) * self._reach[node.free] ** 2
        for split in unknown[np.argsort(-promise[unknown], kind="stable")[: tuning.probes]]:
            for half in _halves(node, split):
                self._ascend(half, tuning.probe_rounds)

    def _most_promising_split(self, node: Node) -> int:
        """The largest product of the two gains expected: from a column's own past splits, or else the average."""
        typical = (self._gained.sum(axis=1) + 1e-12 * self.stride.max() + 1e-300) / (
            self._tried.sum(axis=1) + 1
        )
        closing, opening = (self._gained[:, node.free] / typical[:, None] + 0.5) / (
            self._tried[:, node.free] + 0.5
        )
        score = node.y * (1 - node.y) * closing * opening * self._reach[node.free] ** 2
        return int(np.argmax(score + 1e-9 * node.y))

    def _widen(self, node: Node) -> bool:
        """Give more room to clients whose multipliers have reached their caps, unless that was done just now."""
        record, core = self.record, self.core
        if record.work < self._widened_at + 10 + len(core.facilities) / 100 or not core.holds_back(node.v):
            return False
        self.core = Core(
            record.problem,
            core.facilities,
            np.maximum(core.radius, self.root.radius_for(node.v)),
            record.pool,
        )
        self._widened_at = record.work
        return True


def _halves(node: Node, split: int, share: float = 1.0) -> list[_Branch]:
    """With the free column at `split` closed, and with it open."""
    column, y, one = int(node.free[split]), float(np.clip(node.y[split], 0.1, 0.9)), np.array([split])
    return [
        _Branch(node.child(NONE, one), column, 0, y, share / 2),
        _Branch(node.child(one, NONE), column, 1, 1 - y, share / 2),
    ]
