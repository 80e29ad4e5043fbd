"""A counterexample to the paper's Theorem 1 and Corollary 2, small enough to draw."""

import numpy as np

from kmlib.instance import Instance
from kmlib.solution import Relaxation


def square() -> tuple[Instance, int, Relaxation]:
    """A facility at each corner of a square, a client in the middle of each side, k = 2, and an LP optimum.

    That optimum opens every facility by half. Each client then pays the distance to its nearest facility,
    which nothing can beat, and those distances are the multipliers that prove it.
    """
    corners = [(0, 0), (2, 0), (2, 2), (0, 2)]
    sides = [(1, 0), (2, 1), (1, 2), (0, 1)]
    instance = Instance.from_points(sides, corners)
    halves = np.full(4, 0.5)
    value = float(np.sort(instance.distances)[:, :2].mean(axis=1).sum())
    return instance, 2, Relaxation(value, halves, instance.distances.min(axis=1))
