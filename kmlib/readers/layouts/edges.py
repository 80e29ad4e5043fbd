"""A network, as a list of edges or a networkx graph. A client's distance is its shortest path to the site."""

from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Bools, Floats, InputError, Ints, check_size
from kmlib.instance import Instance
from kmlib.readers.guess import cells, measures, network, weights
from kmlib.readers.guess.network import Ends
from kmlib.readers.layouts.sides import SideTable, Tables, described, facts_of, roster
from kmlib.readers.notes import Notes
from kmlib.readers.options import Options
from kmlib.readers.tables import values
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.frames import LONGITUDE_LATITUDE, records_table
from kmlib.readers.tables.table import Table

_BLOCK_ENTRIES = 2**22  # of the rows that one call of Dijkstra's algorithm returns


class _Arcs(NamedTuple):
    tails: Ints
    heads: Ints
    lengths: Floats


def edges_instance(tables: Tables, options: Options, name: str) -> Instance:
    table = tables.main
    pair = network.end_columns(table, options)
    if pair[0] is pair[1]:
        raise InputError(f"{table.source}: the two ends of an edge must be in different columns")
    for column in pair:
        values.coded_names(table, column)
    ends = network.number_nodes(*pair)
    lengths, measured = _lengths(table, measures.length_column(table, options, pair))
    back = next((column for column in table.columns if column.key == "reversecost"), None)
    if (
        back is not None
        and options.directed is None
        and any(c.key == "cost" and c.used for c in table.columns)
    ):
        # pgRouting gives each direction its own cost, which is negative where it is closed.
        returns = values.numbers(table, [back], "length", signed=True)[:, 0]
        arcs = _arcs(ends, lengths, returns, lengths >= 0, returns >= 0)
        directed = f"The way back costs {back.label}, and a negative cost closes that direction."
    else:
        along, against, directed = network.directions(table, ends, options)
        arcs = _arcs(ends, _not_negative(table, lengths), lengths, along, against)
    sentences = [f"Edges: from {pair[0].label} to {pair[1].label}. {measured}", directed]
    return _instance(tables, None, ends.names, arcs, sentences, options, name)


def graph_tables(graph: Any, notes: Notes) -> tuple[Table, Table]:
    """The attributes of a networkx graph's edges, and those of its nodes."""
    if not graph.number_of_edges():
        raise InputError(f"{notes.source} has no edges")
    plain = [
        {key: value for key, value in data.items() if key != "geometry"}
        for *_, data in graph.edges(data=True)
    ]
    edges = records_table(plain, notes, "edge")
    return edges, records_table(
        [data for _, data in graph.nodes(data=True)], Notes(notes.source, notes.doubts, notes.remarks), "node"
    )


def graph_instance(graph: Any, tables: Tables, nodes: Table, options: Options, name: str) -> Instance:
    table, number = tables.main, {node: at for at, node in enumerate(graph)}
    if (
        isinstance(options.weight, str)
        and table.named(options.weight)
        and not (tables.clients or nodes).named(options.weight)
    ):
        raise InputError(
            f"the weight option is for the clients, and no node has {options.weight!r}; "
            "name the edges' lengths with the distance option"
        )
    tails, heads = np.array([(number[edge[0]], number[edge[1]]) for edge in graph.edges()]).T
    lengths, measured = _lengths(table, measures.length_column(table, options, ()))
    directed = graph.is_directed() if options.directed is None else options.directed
    if directed and not graph.is_directed():
        raise InputError(f"{table.source} is undirected, so its edges have no direction to keep")
    every, names = np.ones(len(table), dtype=bool), [str(node) for node in graph]
    arcs = _arcs(Ends(tails, heads, names), _not_negative(table, lengths), lengths, every, every ^ directed)
    sentences = [measured, f"Edges run {'one way' if directed else 'both ways'}."]
    crs = graph.graph.get("crs")
    crs = crs and (LONGITUDE_LATITUDE if str(crs).casefold() == "epsg:4326" else str(crs))
    return _instance(tables, nodes, names, arcs, sentences, options, name, crs)


def _lengths(table: Table, column: Column | None) -> tuple[Floats, str]:
    if column is None:
        return np.ones(len(table)), "Lengths: none, so every edge counts as 1."
    return values.numbers(table, [column], "length", signed=True)[:, 0], f"Lengths: {column.label}."


def _not_negative(table: Table, lengths: Floats) -> Floats:
    if (negative := lengths < 0).any():
        raise InputError(
            f"{table.place(int(negative.argmax()))}: the length {lengths[negative][0]:g} is negative"
        )
    return lengths


def _arcs(ends: Ends, there: Floats, back: Floats, along: Bools, against: Bools) -> _Arcs:
    """Each way that can be travelled, with the shortest of parallel ones."""
    tails, heads = (
        np.r_[ends.tails[along], ends.heads[against]],
        np.r_[ends.heads[along], ends.tails[against]],
    )
    lengths = np.r_[there[along], back[against]]
    order = np.argsort(lengths, kind="stable")
    kept = order[np.unique((tails * len(ends.names) + heads)[order], return_index=True)[1]]
    return _Arcs(tails[kept], heads[kept], lengths[kept])


def _instance(
    tables: Tables,
    nodes: Table | None,
    names: list[str],
    arcs: _Arcs,
    sentences: list[str],
    options: Options,
    name: str,
    crs: str | None = None,
) -> Instance:
    table, everyone = tables.main, np.arange(len(names))
    some_clients = roster(tables.clients, names, options.name, table)
    some_sites = roster(tables.sites, names, options.name, table)
    clients, sites = (some.positions if some else everyone for some in (some_clients, some_sites))
    try:
        check_size(len(clients), len(sites))
    except InputError as error:
        raise InputError(f"{error} The clients and sites options each take a table of nodes") from None
    facts = facts_of(
        some_clients or (SideTable(nodes, "client") if nodes else None),
        some_sites or (SideTable(nodes, "site") if nodes else None),
        weights.of_nodes(nodes, options) if nodes and not some_clients else None,
        options,
    )
    distances = _shortest_paths(arcs, len(names), clients, sites)
    distances[np.isinf(distances)] = np.nan
    cells.fill_unrouted(
        distances, options.missing, table.notes, "the network is disconnected, and has no route for"
    )
    what = f"a network of {len(names):,} nodes and {len(table):,} edges"
    what += f", with {len(clients):,} clients and {len(sites):,} sites"
    description = table.describe(
        what, *sentences, "Distances are shortest paths from client to site.", *facts.sentences
    )
    points = None if nodes is None else _positions(nodes)
    return Instance(
        distances,
        name=name,
        description=described(description, some_clients, some_sites),
        client_names=[names[node] for node in clients.tolist()],
        facility_names=[names[node] for node in sites.tolist()],
        client_points=None if points is None else points[clients],
        facility_points=None if points is None else points[sites],
        crs=None if points is None else crs,
        **facts.labels,
    )


def _shortest_paths(arcs: _Arcs, n_nodes: int, clients: Ints, sites: Ints) -> Floats:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    backwards = len(sites) < len(clients)  # one search for each member of the smaller side
    tails, heads = (ends.astype(np.int32) for ends in (arcs[1::-1] if backwards else arcs[:2]))
    links = csr_array((arcs.lengths, (tails, heads)), shape=(n_nodes, n_nodes))  # a stored 0 is an edge
    distances = np.empty((len(clients), len(sites)))
    found, starts, goals = (distances.T, sites, clients) if backwards else (distances, clients, sites)
    step = max(1, _BLOCK_ENTRIES // n_nodes)
    for first in range(0, len(starts), step):
        found[first : first + step] = dijkstra(links, indices=starts[first : first + step])[:, goals]
    return distances


def _positions(nodes: Table) -> Floats | None:
    """The attributes x and y, as osmnx sets them, for drawing."""
    found = [column for axis in "xy" for column in nodes.named(axis)[:1] if not column.is_written]
    points = np.column_stack([column.values for column in found]) if len(found) == 2 else None
    return points if points is not None and np.isfinite(points).all() else None
