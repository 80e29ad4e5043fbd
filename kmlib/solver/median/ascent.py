"""Raising the Lagrangian bound on a core, with some columns decided.

For any multipliers v, with prices p[i] = sum_j max(0, v[j] - c[j, i]), no solution costs less than

    sum(v) - (the k largest p),

and the best v gives the LP value. Opening costs only shift the prices.
"""

from dataclasses import dataclass

import numpy as np

from kmlib.checks import Bools, Floats, Ints
from kmlib.solver.bound import lagrangian_bound, top
from kmlib.solver.median.core import Core
from kmlib.solver.median.problem import Problem
from kmlib.solver.median.record import Record
from kmlib.solver.median.steps import take_steps

NONE = np.empty(0, np.int64)


@dataclass
class Node:
    """The problem on a core with some columns forced open, some free, and the rest closed."""

    forced: Ints
    free: Ints
    y: Floats  # of the free columns
    v: Floats
    bound: float = -np.inf
    best_v: Floats | None = None  # the multipliers that gave the bound

    def child(self, opening: Ints | Bools, closing: Ints | Bools) -> "Node":
        """The same with some free columns decided; the arguments index `free`."""
        decided = np.zeros(len(self.free), np.bool_)
        decided[opening] = decided[closing] = True
        stay = ~decided
        forced = np.concatenate([self.forced, self.free[opening]])
        return Node(forced, self.free[stay], self.y[stay], self.v.copy(), self.bound)

    def counts(self, problem: Problem) -> tuple[int, int]:
        """The fewest and the most free columns that may still open."""
        return max(problem.fewest - len(self.forced), 0), problem.most - len(self.forced)

    def has_a_choice(self, problem: Problem) -> bool:
        fewest, most = self.counts(problem)
        return most > 0 and len(self.free) > fewest

    def left(self, problem: Problem) -> int:
        """How many free columns y asks for."""
        fewest, most = self.counts(problem)
        return most if fewest == most else min(max(round(self.y.sum()), fewest), most)

    def rounded(self, problem: Problem) -> Ints:
        return np.concatenate([self.forced, self.free[top(self.y, self.left(problem))]])


def ascend(
    record: Record,
    core: Core,
    node: Node,
    stride: Floats,
    *,
    rounds: int,
    cutoff: float,
    patience: float = np.inf,
    fix: bool = False,
) -> Node:
    """Improve the node's bound until it reaches `cutoff`, or stalls, or `rounds` are done.

    It has stalled when `patience` more rounds at the present pace would not reach the cutoff. With `fix`, a column
    is decided as soon as its price shows that deciding it the other way would pass the cutoff.
    """
    problem, pool = record.problem, record.pool
    cap, spent = _after_forced(core, node)
    boost = np.ones(len(cap))
    history: list[float] = []
    counts, choosing = node.counts(problem), node.has_a_choice(problem)
    while choosing:
        record.work += 1
        p = core.prices(node.v, pool, node.free)
        bound, last_in, first_out = lagrangian_bound(node.v.sum() + spent, p, *counts)
        if bound > node.bound:
            node.bound, node.best_v = bound, node.v.copy()
        if node.bound >= cutoff:
            break
        history.append(max(bound, history[-1]) if history else bound)
        if fix:
            closing, opening = p < last_in - (cutoff - bound), p > first_out + (cutoff - bound)
            if (decided := closing | opening).any():
                node, p = node.child(opening, closing), p[~decided]
                counts, choosing = node.counts(problem), node.has_a_choice(problem)
                if opening.any():
                    cap, spent = _after_forced(core, node)
        if len(history) > rounds or _stalled(history, cutoff, patience) or not choosing:
            break
        full_price = last_in if problem.fewest == problem.most else abs(last_in) + core.opening[node.free]
        moving = ((node.y > 0) | (p >= last_in - _shortfall(record, bound) * full_price)).nonzero()[0]
        y = node.y[moving]
        take_steps(core, node.free[moving], y, node.v, cap, stride, boost, counts, pool)
        node.y[moving] = y
    return node


def _after_forced(core: Core, node: Node) -> tuple[Floats, float]:
    """Each client's cap, to which its multiplier is lowered, and what the forced columns cost to open."""
    cap = core.caps_after(node.forced)
    np.minimum(node.v, cap, out=node.v)
    return cap, core.opening[node.forced].sum()


def _shortfall(record: Record, bound: float) -> float:
    """Closed columns take part in a round's steps if their price falls short by no more than this share.

    With large clusters, prices swing widely until the bound is close, and a cluster left with no column overshoots.
    """
    if len(record.problem.ceiling) <= record.tuning.large_cluster * record.k or record.cost == 0:
        return 0.01
    return min(max(5 * (1 - bound / record.cost), 0.01), 0.5)


def _stalled(history: list[float], cutoff: float, patience: float) -> bool:
    lag = max(2, len(history) // 3, int(min(patience, 100)) // 10)
    if patience == np.inf or len(history) <= lag:
        return False
    return (history[-1] - history[-1 - lag]) / lag * patience < cutoff - history[-1]
