"""Good solutions from the fractional one: open its surest columns, solve again, and repeat."""

import numpy as np

from kmlib.checks import Ints
from kmlib.solver.bound import top
from kmlib.solver.median.ascent import NONE, Node, ascend
from kmlib.solver.median.root import Root


def dive(root: Root) -> None:
    """One randomized dive, and then one over just the columns on which it and the best solution disagree."""
    record, core, tuning = root.record, root.core, root.record.tuning
    record.check()
    record.work += 1
    kept, node = core.columns_of(record.facilities), root.node()
    complete, hopeless = len(kept) == len(record.facilities), node.y == 0
    hopeless[top(root.p[core.facilities[node.free]], tuning.dive_columns * record.k + 20)] = False
    found = root.search_from(
        _round_in_stages(root, node.child(NONE, hopeless.nonzero()[0]), tuning.dive_rounds)
    )
    disputed = np.setxor1d(found, kept, assume_unique=True)
    if len(disputed) > 8 and complete and not record.proven:
        agreed = np.intersect1d(found, kept, assume_unique=True)
        merged = Node(agreed, disputed, np.full(len(disputed), 0.5), root.v.copy())
        root.search_from(_round_in_stages(root, merged, tuning.merge_rounds))


def _round_in_stages(root: Root, node: Node, rounds: int) -> Ints:
    problem, tuning = root.record.problem, root.record.tuning
    while True:
        node = ascend(root.record, root.core, node, root.stride / 2, rounds=rounds, cutoff=np.inf)
        left, rounds = node.left(problem), tuning.dive_rounds
        sure = np.flatnonzero(node.y >= tuning.sure)
        if len(sure) >= left or len(node.free) <= left:
            return node.rounded(problem)
        chance = np.where(node.y < tuning.sure, node.y * root.rng.uniform(0.5, 1, len(node.y)), -1.0)
        likely = top(chance, int(np.ceil(tuning.dive_share * (left - len(sure)))))
        node = node.child(
            np.concatenate([likely, sure[root.rng.random(len(sure)) < tuning.dive_share]]), NONE
        )
