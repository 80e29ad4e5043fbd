"""Shortest paths in a network, found as they are needed.

Clients travel to facilities, so a search runs from a facility against the arcs. It is confined to the nodes that lie
within some client's reach, and so visits little more than the clients that it lists.
"""

import threading
from collections import defaultdict
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Floats, Ints, check_size
from kmlib.distances.base import (
    PIECE,
    ClientCosts,
    Distances,
    Nearest,
    closest_clients,
    lowest_bit,
    paid,
    read_only,
)
from kmlib.distances.far import Far
from kmlib.distances.lists import Lists, gathered
from kmlib.distances.paths import (
    Arcs,
    Batch,
    clear,
    nearest_sources,
    search_batch,
    search_until,
    second_distances,
)
from kmlib.runtime.compiled import kernel, vector_kernel
from kmlib.runtime.threads import ONE_THREAD, ThreadPool, slices

WIDEST_BATCH = 32  # facilities that are searched from together
BATCH_SPAN = 1 / 4  # of the nodes that one of them reaches: a batch is spread over no more than this
BATCH_ENTRIES = 2**26  # that a thread may set aside for a batch's distances
SAMPLED_SEARCHES = 16  # from which the work of one is judged
NODES_PER_CELL = 4  # at each level of the order by place

_SLACK = 1 + 1e-9  # of a reach, as a path's length is summed from one end here and from the other there


class _Search(NamedTuple):
    """What a kernel needs to visit the pairs that cost less than `amounts`."""

    against: Arcs
    limit: Floats  # of a path from each node: the most that any client has left of its reach there
    at_node: Arcs  # leads from each node to its clients
    client_nodes: Ints
    costs: ClientCosts
    amounts: Floats


class Graph(Distances):
    """Clients and facilities stand at nodes, which are numbered by place. Quick only as `arranged` puts them."""

    by_place = True

    def __init__(
        self, n_nodes: int, tails: Ints, heads: Ints, lengths: Floats, clients: Ints, facilities: Ints
    ) -> None:
        number = _numbered_by_place(n_nodes, tails, heads, lengths)
        self.along = Arcs.of(number[tails], number[heads], lengths, n_nodes)
        self.against = Arcs.of(number[heads], number[tails], lengths, n_nodes)
        self.client_nodes = number[clients]
        self.facility_nodes = number[facilities]
        self.shape = (len(clients), len(facilities))
        self.whole = bool((lengths == np.floor(lengths)).all())
        self.missing_routes, self.largest = _survey(self)

    def block(self, clients: slice | Ints, facilities: Ints | None) -> Floats:
        to = self.facility_nodes if facilities is None else self.facility_nodes[facilities]
        return shortest_paths(self.along.sparse(), self.client_nodes[clients], to)

    def matrix(self) -> Floats:
        check_size(*self.shape)
        return read_only(self.block(slice(None), None))

    def between(self, clients: Ints, facilities: Ints) -> Floats:
        found = np.empty(len(clients))
        batch = Batch.empty(self.against.n_nodes, 1)
        order = np.argsort(facilities, kind="stable")
        for group in np.split(order, 1 + np.flatnonzero(np.diff(facilities[order]))) if len(order) else ():
            source = self.facility_nodes[facilities[group[0]]]
            found[group] = search_until(self.against, source, self.client_nodes[clients[group]], batch)
        return found

    def nearest(
        self, facilities: Ints, pool: ThreadPool = ONE_THREAD, clients: Ints | None = None
    ) -> Nearest:
        """A tie may go to any of them."""
        sources = self.facility_nodes[facilities]
        nodes = self.client_nodes if clients is None else self.client_nodes[clients]
        pool.check()
        first, source = nearest_sources(self.against, sources)
        pool.check()
        second = second_distances(self.against, sources, first, source)
        return Nearest(facilities[np.maximum(source[nodes], 0)], first[nodes], second[nodes])

    def within(
        self, costs: ClientCosts, facilities: Ints, radius: Floats, pool: ThreadPool
    ) -> tuple[Lists, Floats]:
        cap = np.minimum(np.nextafter(radius, np.inf), costs.cost(costs.limit))
        search = self._search(costs, cap)
        sources = self.facility_nodes[facilities]
        batches, pieces, visited = self._plan(search, sources)

        def gather(piece: slice, lists: Lists) -> bool:
            return _gather(search, sources[piece], batches[threading.get_ident()], lists)

        room = int(2 * pieces[0].stop * visited * self.shape[0] / self.against.n_nodes) + 64
        return gathered(pieces, room, gather, pool), cap

    def prices(self, costs: ClientCosts, v: Floats, pool: ThreadPool, hurdle: Floats | None = None) -> Floats:
        offers = np.minimum(v, costs.cost(costs.limit))
        search = self._search(costs, offers)
        wanted = np.arange(self.shape[1]) if hurdle is None else np.flatnonzero(hurdle < np.inf)
        p = np.full(self.shape[1], np.inf)
        if len(wanted):
            sources = self.facility_nodes[wanted]
            batches, pieces, _ = self._plan(search, sources)
            parts = pool.map(
                lambda piece: _price(search, sources[piece], batches[threading.get_ident()]), pieces
            )
            p[wanted] = np.concatenate(parts)
        return p + (v - offers).sum()

    @cached_property
    def floor(self) -> Floats:
        return self._closest[1]

    def serving(self, facilities: Ints, pool: ThreadPool = ONE_THREAD) -> tuple[Ints, Floats]:
        pool.check()
        distance, source = nearest_sources(self.against, self.facility_nodes[facilities])
        return facilities[np.maximum(source[self.client_nodes], 0)], distance[self.client_nodes]

    def closest(self, clients: Ints, pool: ThreadPool = ONE_THREAD) -> Ints:
        return self._closest[0][clients]

    def around(self, opened: Ints, served: Nearest, weights: Floats, count: int, pool: ThreadPool) -> Ints:
        return self.closest(closest_clients(served, count))

    def twins(self, pool: ThreadPool) -> Ints | None:
        """Facilities at one node, or at nodes that are no distance apart either way."""
        label = self.facility_nodes
        if not self.along.length.all():
            from scipy.sparse.csgraph import connected_components

            free = self.along.sparse()
            free.data = (free.data == 0).astype(np.float64)
            free.eliminate_zeros()
            label = connected_components(free, connection="strong")[1][label].astype(np.int64)
        return label if np.bincount(label).max() > 1 else None

    def far(self) -> Far:
        return (self.largest, np.inf) if self.missing_routes else None

    def arranged(self, pool: ThreadPool) -> tuple["Graph", Ints, Ints]:
        return self._arranged

    @cached_property
    def _arranged(self) -> tuple["Graph", Ints, Ints]:
        rows = np.argsort(self.client_nodes, kind="stable")
        columns = np.argsort(self.facility_nodes, kind="stable")
        ordered = copy(self)
        ordered.client_nodes = self.client_nodes[rows]
        ordered.facility_nodes = self.facility_nodes[columns]
        return ordered, rows, columns

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, for `copy` and for pickle."""
        return {name: value for name, value in vars(self).items() if name != "floor" and name[0] != "_"}

    @cached_property
    def _closest(self) -> tuple[Ints, Floats]:
        return self.serving(np.arange(self.shape[1]))

    @cached_property
    def _at_node(self) -> Arcs:
        n = self.shape[0]
        return Arcs.of(self.client_nodes, np.arange(n), np.zeros(n), self.along.n_nodes)

    def _search(self, costs: ClientCosts, amounts: Floats) -> _Search:
        offering = np.flatnonzero(amounts > 0)
        reach = _SLACK * np.minimum(costs.reach(amounts)[offering], self.largest)
        lacking, _ = nearest_sources(self.along, self.client_nodes[offering], -reach, limit=0.0)
        limit = np.maximum(-lacking, -1.0)
        return _Search(self.against, limit, self._at_node, self.client_nodes, costs, amounts)

    def _plan(self, search: _Search, sources: Ints) -> tuple[dict[int, Batch], list[slice], float]:
        """Room for each thread, pieces of whole batches, and about how many nodes a source reaches."""
        n_nodes = self.against.n_nodes
        sample = np.array(sources[:: -(-len(sources) // SAMPLED_SEARCHES)])
        visited = 1 + _count(search, sample, Batch.empty(n_nodes, 1)) / len(sample)
        width = WIDEST_BATCH
        while width > 1 and (
            width > BATCH_SPAN * visited * len(sources) / n_nodes or width * n_nodes > BATCH_ENTRIES
        ):
            width //= 2
        per_piece = width * max(1, int(PIECE / (visited * (4 + width / 4))))
        return defaultdict(lambda: Batch.empty(n_nodes, width)), slices(len(sources), 1, per_piece), visited


def shortest_paths(links: Any, origins: Ints, destinations: Ints) -> Floats:
    """The whole table, by one search of the scipy matrix `links` for each member of the smaller side."""
    from scipy.sparse.csgraph import dijkstra

    table = np.empty((len(origins), len(destinations)))
    found = table
    starts = origins
    goals = destinations
    if len(destinations) < len(origins):
        links = links.T.tocsr()
        found = table.T
        starts = destinations
        goals = origins
    for piece in slices(len(starts), links.shape[0], 2 * PIECE):
        found[piece] = dijkstra(links, indices=starts[piece])[:, goals]
    return table


def _numbered_by_place(n_nodes: int, tails: Ints, heads: Ints, lengths: Floats) -> Ints:
    """New numbers under which a run of nodes lies together: by nested Voronoi cells around ever fewer seeds."""
    both_ways = Arcs.of(
        np.append(tails, heads), np.append(heads, tails), np.append(lengths, lengths), n_nodes
    )
    seeds = np.random.default_rng(0).permutation(n_nodes)
    cells = [np.arange(n_nodes)]  # each node's seed, level by level
    while len(seeds) > NODES_PER_CELL:
        seeds = seeds[: len(seeds) // NODES_PER_CELL]
        _, source = nearest_sources(both_ways, seeds)
        parent = np.where(source < 0, np.arange(n_nodes), seeds[source])
        cells.append(parent[cells[-1]])
    number = np.empty(n_nodes, np.int64)
    number[np.lexsort(cells)] = np.arange(n_nodes)
    return number


def _survey(graph: Graph) -> tuple[bool, float]:
    """Whether some client has no route to some facility, and a length that no route exceeds."""
    from scipy.sparse.csgraph import connected_components

    n_parts, part = connected_components(graph.along.sparse(), connection="strong")
    hub = np.flatnonzero(part == np.bincount(part).argmax())[:1]
    to_hub = nearest_sources(graph.against, hub)[0][graph.client_nodes]
    from_hub = nearest_sources(graph.along, hub)[0][graph.facility_nodes]
    by_hub = to_hub.max() + from_hub.max()
    if by_hub < np.inf:
        return False, float(by_hub if graph.whole else _SLACK * by_hub)

    # A path crosses each part once at most, by way of its hub at worst, and leaves it by one arc.
    tails = np.arange(len(part)).repeat(np.diff(graph.along.start.view(np.int64)))
    heads = graph.along.head.astype(np.int64)
    lengths = graph.along.length
    inner = part[tails] == part[heads]
    hubs = np.unique(part, return_index=True)[1]
    longest = np.zeros((3, n_parts))
    for side, ends in enumerate([(tails[inner], heads[inner]), (heads[inner], tails[inner])]):
        np.maximum.at(
            longest[side], part, nearest_sources(Arcs.of(*ends, lengths[inner], len(part)), hubs)[0]
        )
    np.maximum.at(longest[2], part[tails[~inner]], lengths[~inner])
    largest = float(longest.sum() if graph.whole else _SLACK * longest.sum())

    # Any node of a part has the routes of all. Search from the side with fewer parts, those cut off from the hub first.
    sides = [
        (graph.along, graph.client_nodes[np.argsort(to_hub < np.inf, kind="stable")], graph.facility_nodes),
        (
            graph.against,
            graph.facility_nodes[np.argsort(from_hub < np.inf, kind="stable")],
            graph.client_nodes,
        ),
    ]
    arcs, starts, goals = min(sides, key=lambda side: len(np.unique(part[side[1]])))
    first_of_each_part = np.sort(np.unique(part[starts], return_index=True)[1])
    for node in starts[first_of_each_part]:
        if nearest_sources(arcs, np.array([node]))[0][goals].max() == np.inf:
            return True, largest
    return False, largest


@kernel
def _count(search: _Search, sources: Ints, batch: Batch) -> int:
    """The nodes that the sources reach, one by one."""
    total = 0
    for t in range(len(sources)):
        n_rows = search_batch(search.against, sources[t : t + 1], search.limit, batch)
        clear(batch, n_rows)
        total += n_rows
    return total


@vector_kernel
def _price(search: _Search, sources: Ints, batch: Batch) -> Floats:
    """p[t] = sum_j max(0, v[j] - c[j, i]), for the facility i at sources[t]."""
    start, client, _ = search.at_node
    w, floor, limit = search.costs
    v = search.amounts
    distance = batch.distance
    width = distance.shape[1]
    p = np.zeros(len(sources) + width)
    for first in range(0, len(sources), width):
        n_rows = search_batch(search.against, sources[first : first + width], search.limit, batch)
        own = p[first : first + width]
        for r in range(1, n_rows + 1):
            node = batch.reached[r]
            for e in range(start[node], start[node + 1]):
                j = client[e]
                offer = v[j]
                weight = w[j]
                low = floor[j]
                high = limit[j]
                for t in range(width if offer > 0 else 0):
                    own[t] += max(0.0, offer - paid(distance[r, t], weight, low, high))
        clear(batch, n_rows)
    return p[: len(sources)]


@vector_kernel
def _gather(search: _Search, sources: Ints, batch: Batch, lists: Lists) -> bool:
    """List each facility's clients with c < cap, in order. True if the room runs out."""
    start, index, cost = lists
    w, floor, limit = search.costs
    cap = search.amounts
    distance = batch.distance
    width = distance.shape[1]
    marks = np.zeros(len(cap) // 64 + 1, np.uint64)
    clients = np.empty(len(cap), np.uint32)
    rows = np.empty(len(cap), np.uint32)
    end = np.uint64(0)
    for first in range(0, len(sources), width):
        n_rows = search_batch(search.against, sources[first : first + width], search.limit, batch)
        count = _clients_reached(search, batch, n_rows, marks, clients)
        for e in range(count):
            rows[e] = batch.row[search.client_nodes[clients[e]]]
        clear(batch, n_rows)
        for t in range(min(width, len(sources) - first)):
            if end + np.uint64(count) > len(cost):
                return True
            for e in range(count):
                j = clients[e]
                index[end] = j
                cost[end] = paid(distance[rows[e], t], w[j], floor[j], limit[j])
                end += np.uint64(cost[end] < cap[j])
            start[first + t + 1] = end
    return False


@kernel
def _clients_reached(search: _Search, batch: Batch, n_rows: int, marks: Any, clients: Any) -> int:
    """Write in order the clients at the nodes reached that offer anything. `marks` has a clear bit for each client."""
    start, client, _ = search.at_node
    low, high = len(marks), 0
    for r in range(1, n_rows + 1):
        node = batch.reached[r]
        for e in range(start[node], start[node + 1]):
            j: Any = np.int64(client[e])
            if search.amounts[j] > 0:
                marks[j >> 6] |= np.uint64(1) << np.uint64(j & 63)
                low, high = min(low, j >> 6), max(high, j >> 6)
    count = 0
    for word in range(low, high + 1):
        while marks[word]:
            clients[count], marks[word] = lowest_bit(marks[word], 64 * word)
            count += 1
    return count
