"""From a network to an instance. A client's distance is its shortest path to the site."""

import numpy as np

from kmlib.checks import Floats, InputError, Ints, check_size
from kmlib.instance import Instance
from kmlib.readers.guess import cells, weights
from kmlib.readers.layouts import blanks
from kmlib.readers.layouts.arcs import Network
from kmlib.readers.layouts.junctions import Junctions
from kmlib.readers.layouts.sides import SideTable, Tables, described, facts_of
from kmlib.readers.options import Options

_BLOCK_ENTRIES = 2**22  # of the rows that one call of Dijkstra's algorithm returns


def network_instance(network: Network, tables: Tables, options: Options, name: str) -> Instance:
    table = tables.main
    cells.warn_of_placeholder(network.arcs.lengths[:, None], table.notes)
    junctions = Junctions(network, tables, options)
    nodes = junctions.table
    clients = junctions.stops(tables.clients)
    sites = junctions.stops(tables.sites)
    labels = junctions.for_drawing(clients, sites)
    facts = facts_of(
        clients.roster or (SideTable(nodes, "client") if nodes else None),
        sites.roster or (SideTable(nodes, "site") if nodes else None),
        weights.of_nodes(nodes, options) if nodes and not clients.roster else None,
        options,
    )
    labels |= facts.labels | {"name": name, "client_names": clients.names, "facility_names": sites.names}

    distances = _shortest_paths(network, clients.nodes, network.arrivals(sites.nodes))
    distances[np.isinf(distances)] = np.nan
    blanks.fill_unrouted(
        distances, options.missing, table.notes, "the network is disconnected, and has no route for"
    )
    what = f"a network of {len(network.names):,} nodes and {len(table):,} edges"
    what += f", with {len(clients.nodes):,} clients and {len(sites.nodes):,} sites"
    description = table.describe(
        what, *network.sentences, "Distances are shortest paths from client to site.", *facts.sentences
    )
    if nodes is not None and tables.nodes is not None:
        description += "\n" + nodes.describe(f"{len(nodes):,} nodes")
    return Instance(distances, description=described(description, clients.roster, sites.roster), **labels)


def _shortest_paths(network: Network, clients: Ints, sites: Ints) -> Floats:
    from scipy.sparse.csgraph import dijkstra

    try:
        check_size(len(clients), len(sites))
    except InputError as error:
        raise InputError(f"{error} The clients and sites options each take a table of nodes") from None
    backwards = len(sites) < len(clients)  # one search for each member of the smaller side
    links = network.links().T.tocsr() if backwards else network.links()
    distances = np.empty((len(clients), len(sites)))
    found, starts, goals = (distances.T, sites, clients) if backwards else (distances, clients, sites)
    step = max(1, _BLOCK_ENTRIES // links.shape[0])
    for first in range(0, len(starts), step):
        found[first : first + step] = dijkstra(links, indices=starts[first : first + step])[:, goals]
    return distances
