"""OR-Library's file format: a line `nodes edges k`, then a line `from to length` for each edge."""

import math
from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats, InputError, check_size
from kmlib.instance import Instance


class Graph(NamedTuple):
    n_nodes: int
    k: int
    edges: list[tuple[int, int, float]]  # as in the file: nodes count from 1, and an edge may repeat


def is_graph(text: str, file_name: str) -> bool:
    """Whether this starts as a graph file does, even if it is cut short or damaged further down."""
    lines = [words for line in text[:3000].split("\n") if (words := line.split())]
    if not lines or not all(word.isdecimal() and len(word) < 19 for word in lines[0]):
        return False
    if file_name.lower().startswith("pmed") and "cap" not in file_name.lower():
        return True
    if len(lines[0]) != 3:
        return False
    n_nodes, n_edges, k = map(int, lines[0])
    edges = lines[1:-1] or lines[1:]  # the last line may be cut
    sound = [
        len(words) == 3 and all(word.isdecimal() and 1 <= float(word) <= n_nodes for word in words[:2])
        for words in edges
    ]
    as_promised = n_edges == sum(bool(line.strip()) for line in text.split("\n")) - 1
    return (as_promised and any(sound)) or (1 <= k <= n_nodes <= n_edges + 1 and all(sound))


def parse_graph(text: str, source: str) -> Graph:
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    (number, header), *body = lines
    if len(header) != 3 or not all(word.isdecimal() and len(word) < 19 for word in header):
        raise InputError(f"{source}, line {number}: expected three whole numbers: nodes, edges and k")
    n_nodes, n_edges, k = map(int, header)
    if not 1 <= k <= n_nodes:
        raise InputError(f"{source}, line {number}: k must be from 1 to the {n_nodes} nodes, not {k}")
    check_size(n_nodes, n_nodes)
    if len(body) < n_edges:
        raise InputError(
            f"{source} is truncated: its first line promises {n_edges} edges, "
            f"but it ends at line {lines[-1][0]}, after {len(body)}"
        )
    if len(body) > n_edges:
        raise InputError(f"{source}, line {body[n_edges][0]}: more edges than the {n_edges} promised")
    return Graph(n_nodes, k, [_edge(words, n_nodes, f"{source}, line {number}") for number, words in body])


def graph_instance(graph: Graph, source: str, name: str, optimum: float | None = None) -> Instance:
    nodes = range(1, graph.n_nodes + 1)
    return Instance(
        _shortest_paths(graph, source),
        name=name,
        description=f"{source}: an OR-Library graph of {graph.n_nodes:,} nodes.\n"
        "  Distances are shortest paths; sites are named by their node numbers.",
        k=graph.k,
        optimum=optimum,
        client_names=nodes,
        facility_names=nodes,
    )


def _edge(words: list[str], n_nodes: int, place: str) -> tuple[int, int, float]:
    if len(words) < 3:
        raise InputError(f"{place}: the edge is truncated; it needs two nodes and a length")
    try:
        start, end, length = words
        edge = int(start), int(end), float(length)
    except ValueError:
        raise InputError(f"{place}: expected two nodes and a length, not {' '.join(words)!r}") from None
    for node in edge[:2]:
        if not 1 <= node <= n_nodes:
            raise InputError(f"{place}: node {node} is out of range; nodes count from 1 to {n_nodes}")
    if not 0 <= edge[2] < math.inf:
        raise InputError(f"{place}: the length {length} is {'negative' if edge[2] < 0 else 'not finite'}")
    return edge


def _shortest_paths(graph: Graph, source: str) -> Floats:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, shortest_path

    # The last of a repeated edge wins: the published optima depend on it.
    lengths = {(min(a, b) - 1, max(a, b) - 1): length for a, b, length in graph.edges}
    ends = np.array(list(lengths), dtype=np.int32).reshape(-1, 2)
    links = csr_array((list(lengths.values()), (ends[:, 0], ends[:, 1])), shape=(graph.n_nodes,) * 2)
    n_parts, part = connected_components(links, directed=False)
    if n_parts > 1:
        raise InputError(
            f"{source}: the graph is disconnected, in {n_parts} parts: "
            f"no path leads from node 1 to node {np.argmax(part != part[0]) + 1}"
        )
    distances = shortest_path(links, method="D", directed=False)
    distances.flags.writeable = False
    return distances
