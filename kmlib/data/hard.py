"""Instances that are hard on purpose: three families whose LP is mostly fractional, and five bad cases.

All are metrics. A bad case carries its `k` and its `optimum`.
"""

import numpy as np
from scipy.sparse import coo_array, csgraph

from kmlib.checks import Floats, check_size, check_whole, random_generator
from kmlib.data.rounding_trap import rounding_trap as rounding_trap
from kmlib.instance import Instance

Edge = tuple[int, int, int]  # two nodes and a length


def lattice(side: int = 10, *, holes: int = 2, seed: int = 0) -> Instance:
    """A square grid of points, less a few at random. Many tilings tie, and the LP blends them."""
    side = check_whole(side, "side", 1)
    holes = check_whole(holes, "holes", 0, side**2 - 1)
    check_size(side**2, side**2)
    kept = np.sort(random_generator(seed).permutation(side**2)[holes:])
    return Instance.from_points(
        np.column_stack(np.divmod(kept, side)), name=f"lattice-{side}-h{holes}-r{seed}"
    )


def random_graph(n_nodes: int = 100, *, degree: int = 8, shortest: int = 50, seed: int = 0) -> Instance:
    """Shortest paths in a connected random graph of about this degree, with lengths `shortest` to 100.

    OR-Library's graphs are of this kind, with lengths from 1. The more alike the lengths, the less any node
    stands out, and the more fractional the LP.
    """
    n = check_whole(n_nodes, "n_nodes", 2)
    degree = check_whole(degree, "degree", 2, max(2, n - 1))
    shortest = check_whole(shortest, "shortest", 1, 100)
    check_size(n, n)
    rng = random_generator(seed)
    ring = np.column_stack([np.arange(n), (np.arange(n) + 1) % n])  # keeps the graph in one piece
    ends = np.vstack([ring, rng.integers(n, size=(n * (degree - 2) // 2, 2))])
    ends = np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]], axis=1), axis=0)
    edges = np.column_stack([ends, rng.integers(shortest, 101, len(ends))]).tolist()
    return Instance(_paths(edges), name=f"random_graph-{n}-d{degree}-s{shortest}-r{seed}")


def set_cover(n_elements: int = 100, n_sets: int = 50, *, set_size: int = 12, seed: int = 0) -> Instance:
    """Facilities are random sets, and clients elements: at distance 1 from a set that holds them, else 3.

    k-median is then maximum coverage, which is why no algorithm can promise better than 1 + 2/e (Jain,
    Mahdian and Saberi, 2002). It is hardest where k sets could just cover everything: k = n_elements /
    set_size.
    """
    n, m = check_whole(n_elements, "n_elements", 1), check_whole(n_sets, "n_sets", 1)
    size = check_whole(set_size, "set_size", 1, n)
    check_size(n, m)
    holds = random_generator(seed).permuted(np.tile(np.arange(n) < size, (m, 1)), axis=1)
    return Instance(np.where(holds.T, 1.0, 3.0), name=f"set_cover-{n}x{m}-s{size}-r{seed}")


def integrality_gap(size: int) -> Instance:
    """k + 1 clients round an empty hub, with k = `size`. The optimum is 2k / (k + 1) times the LP.

    Whole facilities leave one client to walk 2, or two to walk 1. The LP opens 1/k of the hub and nearly all
    of every leaf, so that each client pays 1/k.
    """
    k = check_whole(size, "size", 1)
    check_size(k + 2, k + 2)
    star = _paths([(0, leaf, 1) for leaf in range(1, k + 2)])
    return Instance(star[1:], name=f"integrality_gap-{k}", k=k, optimum=2.0)


def forward_greedy_trap(size: int) -> Instance:
    """Two towns of `size` clients and one halfway, with k = 2. Forward greedy pays `size` times the optimum.

    The best single site is the one halfway, and greedy never takes it back.
    """
    size = check_whole(size, "size", 1)
    return Instance.from_points(
        [[-1, 0], [0, 0], [1, 0]],
        weights=[size, 1, size],
        name=f"forward_greedy_trap-{size}",
        k=2,
        optimum=1.0,
    )


def reverse_greedy_trap(size: int) -> Instance:
    """A tree of height `size` (1 to 3) with an empty hub beside all its leaves, and k = 1.

    After Chrobak, Kenyon and Young (2005). Nobody misses the hub, so it closes first. A node weighs just more
    than all that hangs from one child, so the levels close from the leaves up, and the far root is left. The
    ratio grows with the height, and the number of nodes exponentially.
    """
    height = check_whole(size, "size", 1, 3)
    branching, to_hub, to_parent = 2 * height + 4, 10, 19  # a parent is just nearer than a way via the hub
    widths = [branching**depth for depth in range(height + 1)]
    level_weights, below = [100], 100
    for _ in range(height):
        level_weights.insert(0, below + 1)
        below += branching * below + 1
    hub = sum(widths)
    edges = [(node, (node - 1) // branching, to_parent) for node in range(1, hub)]
    edges += [(leaf, hub, to_hub) for leaf in range(hub - widths[-1], hub)]
    distances, weights = _paths(edges)[:hub], np.repeat(level_weights, widths)
    optimum = float(weights @ distances[:, hub])
    return Instance(distances, weights, name=f"reverse_greedy_trap-{height}", k=1, optimum=optimum)


def local_search_trap(size: int) -> Instance:
    """No single swap improves `start=range(k)`, at (5k - 3) / (k + 1) times the optimum; k = 2 `size` + 1.

    After Arya and others (2004), whose factor 5 it approaches. `size` open sites each lie 2 away from a pair
    of clients who could have sites of their own. The others each serve one client, where one hub could serve
    all. Moving a site to one of a pair saves 2, and costs somebody else 2.
    """
    pairs = check_whole(size, "size", 1)
    k = 2 * pairs + 1
    check_size(3 * k, 3 * k)
    hub = k  # the nodes: k open sites, the hub, k - 1 paired clients, and then the hub's clients
    edges = [(hub + 1 + client, client // 2, 2) for client in range(2 * pairs)]
    edges += [
        (site, hub, 10) for site in range(pairs)
    ]  # too long to matter; they keep the graph in one piece
    for client, site in enumerate(range(pairs, k), start=2 * k):
        edges += [(client, site, 1), (client, hub, 1)]
    distances = _paths(edges)[hub + 1 :, : 2 * k]
    return Instance(distances, name=f"local_search_trap-{pairs}", k=k, optimum=pairs + 1.0)


def _paths(edges: list[Edge]) -> Floats:
    first, second, lengths = np.array(edges, dtype=np.int32).T
    n = int(max(first.max(), second.max())) + 1
    return csgraph.shortest_path(
        coo_array((lengths, (first, second)), shape=(n, n)).tocsr(), method="D", directed=False
    )
