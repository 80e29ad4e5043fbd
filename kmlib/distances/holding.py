"""Checking distances as they are given, and choosing how to hold them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kmlib.checks import (
    MAX_POINTS,
    Floats,
    InputError,
    Ints,
    as_numbers,
    check_count,
    check_entries,
    check_real,
    check_size,
    check_whole,
    warn,
)
from kmlib.distances.base import Distances, read_only
from kmlib.distances.matrix import ColumnMatrix, RowMatrix
from kmlib.distances.metrics import Metric
from kmlib.runtime.resources import free_memory

# The most entries of a matrix that kmlib builds unasked.
LARGEST_MATRIX = 2**24  # where a tree or a list of pairs would do as well
LARGEST_FOR_BLOCKS = 2**27  # where every pass would have to compute all distances again
LARGEST_FOR_SCREENING = 2**31  # the same in entries x coordinates, where a matrix product is far quicker
MOST_SEARCHED = 2**27  # nodes that the searches for a graph's matrix may visit in all


def hold_matrix(distances: ArrayLike) -> Distances:
    given = as_numbers(distances, "distances")
    if given.ndim != 2 or given.size == 0:
        raise InputError(
            f"distances must be a matrix with clients as rows and facilities as columns, not shape {given.shape}"
        )
    flags = given.flags
    kind = np.dtype(np.float32 if given.dtype == np.float32 else np.float64)
    shareable = given.dtype == kind and flags.forc and flags.aligned and not flags.writeable
    check_size(*given.shape, allocating=not shareable)
    matrix = given if shareable else read_only(np.array(given, dtype=kind, order="A"))
    return RowMatrix(matrix) if matrix.flags.c_contiguous else ColumnMatrix(matrix)


def hold_points(clients: Floats, facilities: Floats, metric: Metric) -> Distances:
    """`facilities` may be the very array `clients`."""
    from kmlib.distances.points import Points

    check_count(len(clients), len(facilities))
    metric.fit(clients, facilities)
    rows = metric.placed(clients)
    columns = rows if facilities is clients else metric.placed(facilities)
    points = Points(rows, columns, metric)
    entries = len(rows) * len(columns)
    if entries <= LARGEST_MATRIX:
        return _matrix_of(points)
    if metric.is_a_norm and rows.shape[1] <= 3:
        from kmlib.distances.space import Space

        return Space(rows, columns, metric)
    too_large = entries > min(LARGEST_FOR_BLOCKS, free_memory() / 32)
    screenable = (metric.norm == 2 or metric.squared) and not metric.rounded
    if screenable and (too_large or entries * rows.shape[1] > LARGEST_FOR_SCREENING):
        from kmlib.distances.screened import Screened

        if metric.squared:
            rows = metric.normalized(rows, "clients")
            columns = rows if facilities is clients else metric.normalized(columns, "facilities")
        return Screened(rows, columns, metric)
    if too_large:
        points.block(slice(0, 1), None)  # a metric that cannot be used fails now
        return points
    return _matrix_of(points)


def _matrix_of(points: Distances) -> Distances:
    matrix = RowMatrix(points.matrix())
    if matrix.missing_routes:
        raise InputError("these points are so far apart that their distances overflow; use a larger unit")
    return matrix


def hold_pairs(
    clients: ArrayLike, facilities: ArrayLike, distances: ArrayLike, shape: tuple[int, int], missing: float
) -> Distances:
    n, m = (check_whole(count, "shape", low=1) for count in shape)
    check_count(n, m)
    missing = check_real(missing, "missing")
    d = np.array(as_numbers(distances, "distances"), np.float64).ravel()
    check_entries(d, "distances", infinite_allowed=True)
    rows = _indices(clients, "clients", n, len(d))
    columns = _indices(facilities, "facilities", m, len(d))
    keys = columns * n + rows
    order = np.argsort(keys, kind="stable")
    repeated = order[1:][np.diff(keys[order]) == 0]
    if len(repeated):
        raise InputError(f"client {rows[repeated[0]]} and facility {columns[repeated[0]]} are paired twice")
    if n * m <= max(LARGEST_MATRIX, 3 * len(d)) or (d > missing).any():
        check_size(n, m)
        matrix = np.full((n, m), missing)
        matrix[rows, columns] = d
        return RowMatrix(read_only(matrix))
    from kmlib.distances.pairs import Pairs

    order = order[d[order] < missing]
    return Pairs(rows[order], columns[order], d[order], (n, m), missing)


def hold_graph(graph: Any, clients: ArrayLike | None, facilities: ArrayLike | None) -> Distances:
    from scipy.sparse import csr_array

    from kmlib.distances.graph import Graph, shortest_paths

    n_nodes, tails, heads, lengths = _checked_arcs(graph)
    rows = _nodes(clients, "clients", n_nodes)
    columns = _nodes(facilities, "facilities", n_nodes)
    n, m = len(rows), len(columns)
    check_count(n, m)
    if n * m > LARGEST_MATRIX or min(n, m) * n_nodes > MOST_SEARCHED:
        return Graph(n_nodes, tails, heads, lengths, rows, columns)
    ends = tails.astype(np.int32), heads.astype(np.int32)
    links = csr_array((lengths, ends), shape=(n_nodes, n_nodes))
    return RowMatrix(read_only(shortest_paths(links, rows, columns)))


def _checked_arcs(graph: Any) -> tuple[int, Ints, Ints, Floats]:
    """The number of nodes, and the tails, heads and lengths of the arcs: no loops, and none twice."""
    from scipy.sparse import issparse

    if not issparse(graph):
        raise InputError(
            f"graph must be a scipy sparse matrix of lengths, not {type(graph).__name__}. "
            "kmlib.read takes an edge list or a networkx graph, and kmlib.Instance a full matrix of distances."
        )
    if len(graph.shape) != 2 or graph.shape[0] != graph.shape[1] or graph.shape[0] == 0:
        raise InputError(
            f"graph must be square, with a row and a column for each node, not shape {graph.shape}"
        )
    n_nodes = graph.shape[0]
    if n_nodes > MAX_POINTS:
        raise InputError(f"a graph of {n_nodes:,} nodes is too large: the size limit is {MAX_POINTS:,}")
    entries = graph.tocoo()
    tails = entries.row.astype(np.int64)
    heads = entries.col.astype(np.int64)
    lengths = np.array(as_numbers(entries.data, "graph"), np.float64)
    bad = np.flatnonzero(~(lengths >= 0))
    if len(bad):
        e = bad[0]
        cause = "NaN" if np.isnan(lengths[e]) else f"negative ({lengths[e]:g})"
        raise InputError(f"graph[{tails[e]}, {heads[e]}] is {cause}, which is no length")

    useful = np.flatnonzero((tails != heads) & (lengths < np.inf))
    keys = tails[useful] * n_nodes + heads[useful]
    if not (np.diff(keys) > 0).all():
        order = np.lexsort((lengths[useful], keys))
        repeats = np.append(False, np.diff(keys[order]) == 0)
        if repeats.any():
            e = useful[order[repeats.argmax()]]
            warn(
                f"graph lists the arc from {tails[e]} to {heads[e]} more than once. The shortest of parallel arcs is "
                "taken, not their sum as in scipy; graph.tocsr() would add them up."
            )
        useful = useful[order[~repeats]]
    if not lengths[useful].max(initial=0.0) * n_nodes < 1e290:
        raise InputError("graph has lengths that overflow a sum; use a larger unit, or leave such arcs out")
    return n_nodes, tails[useful], heads[useful], lengths[useful]


def _nodes(values: ArrayLike | None, name: str, n_nodes: int) -> Ints:
    if values is None:
        return np.arange(n_nodes)
    given = as_numbers(values, name)
    if given.ndim != 1 or given.size == 0 or given.dtype == np.bool_:
        raise InputError(
            f"{name} must list one or more node numbers, not {given.dtype} of shape {given.shape}"
        )
    return _indices(given, name, n_nodes, len(given))


def _indices(values: ArrayLike, name: str, count: int, length: int) -> Ints:
    given = as_numbers(values, name)
    if given.shape != (length,):
        raise InputError(f"{name} must have shape ({length},), one for each distance, not {given.shape}")
    bad = np.flatnonzero(~((given >= 0) & (given < count) & (given % 1 == 0)))
    if len(bad):
        raise InputError(
            f"{name}[{bad[0]}] must be a whole number from 0 to {count - 1}, not {given[bad[0]]}"
        )
    return given.astype(np.int64)
