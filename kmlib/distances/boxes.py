"""A KD-tree with no pointers: the points are put in an order in which every node is a run of them.

Node t of level L holds the points from t n / 2^L up to (t + 1) n / 2^L, and has the number 2^L + t.
Points have three coordinates, and are held as a row for each.
"""

from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.runtime.compiled import kernel, vector_kernel
from kmlib.runtime.threads import ThreadPool, slices

_LEAF = 32  # points, at most
RUN = 1024  # the most points in a run that `runs_in_reach` gives


class Boxes(NamedTuple):
    leaf_edges: Ints
    box: Floats  # for each node: the lowest and the highest of each coordinate, and its points' longest reach

    @staticmethod
    def of(xyz: Floats) -> "Boxes":
        leaf_edges = edges(xyz.shape[1], depth(xyz.shape[1]))
        box = np.zeros((2 * len(leaf_edges) - 2, 7))
        for x in range(3):
            box[:, x] = _up_the_tree(np.minimum, xyz[x], leaf_edges)
            box[:, 3 + x] = _up_the_tree(np.maximum, xyz[x], leaf_edges)
        return Boxes(leaf_edges, box)

    def reaching(self, reach: Floats) -> "Boxes":
        box = self.box.copy()
        box[:, 6] = _up_the_tree(np.maximum, reach, self.leaf_edges)
        return Boxes(self.leaf_edges, box)


def depth(count: int) -> int:
    return ((count - 1) // _LEAF).bit_length()


def edges(count: int, level: int) -> Ints:
    return np.arange(2**level + 1) * count >> level


def spans_of(nodes: Ints, count: int) -> Ints:
    """Where each of these nodes starts and stops."""
    level = np.frexp(nodes)[1].astype(np.int64)[:, None] - 1
    return (nodes[:, None] - (1 << level) + [0, 1]) * count >> level


def in_tree_order(xyz: Floats, pool: ThreadPool, more_levels: int = 0) -> Ints:
    """The order in which each node's two halves lie on either side of a cut across its longest side."""
    order = np.arange(xyz.shape[1])
    xyz = xyz.copy()
    for level in range(depth(len(order)) + more_levels):
        halves = edges(len(order), level + 1)
        pieces = [halves[2 * p.start : 2 * p.stop + 1] for p in slices(2**level, len(order) >> level, 2**17)]
        pool.map(lambda piece: _halve(xyz, order, piece), pieces)
    return order


def even_cells(xyz: Floats, weights: Floats, count: int) -> Ints:
    """Where `count` runs start, over which weight times diameter is about even: small where clients are dense."""
    leaf_edges = edges(len(weights), min(depth(len(weights)) + 3, len(weights).bit_length() - 1))
    sides = [_up_the_tree(np.maximum, x, leaf_edges) - _up_the_tree(np.minimum, x, leaf_edges) for x in xyz]
    spread = _up_the_tree(np.add, weights, leaf_edges) * np.sqrt(sum(side * side for side in sides))
    leaves = len(leaf_edges) - 1
    nodes = 1 + np.argsort(-spread[1:leaves], kind="stable")[: count - 1]  # parents before their children
    level = np.frexp(nodes)[1] - 1
    return np.sort(np.append(0, leaf_edges[(2 * nodes + 1) * (leaves >> level) // 2 - leaves]))


def _up_the_tree(join: Any, values: Floats, leaf_edges: Ints) -> Floats:
    levels = [join.reduceat(values, leaf_edges[:-1])]
    while len(levels[-1]) > 1:
        levels.append(join(levels[-1][::2], levels[-1][1::2]))
    return np.concatenate([levels[-1], *levels[::-1]])


@vector_kernel
def _halve(xyz: Floats, order: Ints, halves: Ints) -> None:
    """Hoare's selection in each node: the points before its middle are the lower ones, along its longest side."""
    for node in range(0, len(halves) - 1, 2):
        low = halves[node]
        middle = halves[node + 1]
        high = halves[node + 2] - 1
        along = xyz[0]
        longest = -1.0
        for x in range(3):
            least, most = 1e300, -1e300
            for j in range(low, high + 1):
                least, most = min(least, xyz[x, j]), max(most, xyz[x, j])
            if most - least > longest:
                along = xyz[x]
                longest = most - least
        while low < high:
            pivot = along[low + (1_000_003 * (low + high)) % (high - low + 1)]
            left = low
            right = high
            while left <= right:
                while along[left] < pivot:
                    left += 1
                while along[right] > pivot:
                    right -= 1
                if left <= right:
                    order[left], order[right] = order[right], order[left]
                    for x in range(3):
                        xyz[x, left], xyz[x, right] = xyz[x, right], xyz[x, left]
                    left, right = left + 1, right - 1
            if right < middle:
                low = left
            if middle < left:
                high = right


@vector_kernel
def length_of(dx: float, dy: float, dz: float, norm: float) -> float:
    """In the norm 1, 2 or infinity."""
    if norm == 2:
        return np.sqrt(dx * dx + dy * dy + dz * dz)
    if norm == 1:
        return abs(dx) + abs(dy) + abs(dz)
    return max(abs(dx), abs(dy), abs(dz))


@kernel
def runs_in_reach(boxes: Boxes, x: float, y: float, z: float, norm: float, slack: float, runs: Ints) -> int:
    """Write, in order, runs that hold every point whose reach comes within `slack` of (x, y, z). How many."""
    leaf_edges, box = boxes
    leaves = len(box) // 2
    node = 1
    count = 0
    while node > 0:
        gap_x = max(box[node, 0] - x, x - box[node, 3], 0.0)
        gap_y = max(box[node, 1] - y, y - box[node, 4], 0.0)
        gap_z = max(box[node, 2] - z, z - box[node, 5], 0.0)
        reach = box[node, 6] + slack
        if norm == 2:  # without a root, which is slow
            in_reach = gap_x * gap_x + gap_y * gap_y + gap_z * gap_z <= reach * reach
        else:
            in_reach = length_of(gap_x, gap_y, gap_z, norm) <= reach
        if box[node, 6] >= 0 and in_reach:
            if node < leaves:
                node *= 2
                continue
            first, stop = leaf_edges[node - leaves], leaf_edges[node - leaves + 1]
            if count == 0 or runs[count - 1, 1] != first or stop - runs[count - 1, 0] > RUN:
                runs[count, 0] = first
                count += 1
            runs[count - 1, 1] = stop
        while node & 1:  # up from right-hand children, and then across
            node >>= 1
        node += node > 0
    return count
