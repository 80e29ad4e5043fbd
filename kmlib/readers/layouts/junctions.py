"""Which node of a network each client and each site is at: the one that it names, or else the nearest."""

import dataclasses
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import InputError, Ints
from kmlib.distances.metrics import GREAT_CIRCLE
from kmlib.labelled import vocabulary as usual
from kmlib.readers.guess import axes, decisions, extras, names, weights
from kmlib.readers.layouts import places
from kmlib.readers.layouts.arcs import Network
from kmlib.readers.layouts.places import Places
from kmlib.readers.layouts.sides import Roster, Tables, roster
from kmlib.readers.options import Options
from kmlib.readers.tables import geometry, values
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.nodes import node_names
from kmlib.readers.tables.table import Table

_OF_NODES = usual.NODE | {"osmid"}


class Stops(NamedTuple):
    """The clients, or the sites."""

    nodes: Ints
    names: list[str]
    roster: Roster | None = None  # the table that lists them
    own: Places | None = None  # where they are, if they were snapped


class Junctions:
    """A network's nodes. `table` has a row for each, and `places` their positions; either may be None."""

    def __init__(self, network: Network, tables: Tables, options: Options) -> None:
        self._network = network
        self._tables = tables
        self._options = options
        self.table = network.attributes if tables.nodes is None else self._in_order(tables.nodes)
        self._check_options()
        self._of_graph = self._graph_places() if tables.nodes is None else None
        self.places = self._of_graph or places.if_any(self.table, options)

    def stops(self, table: Table | None) -> Stops:
        """Without a table, every node."""
        everyone = self._network.names
        if table is None:
            return Stops(np.arange(len(everyone)), everyone)
        own = None if self._names_nodes(table) else places.of_table(table, self._options)
        if own is not None:
            return self._snapped(table, own)
        listed = roster(table, everyone, self._options.name, self._tables.main)
        assert listed is not None
        return Stops(listed.positions, listed.names, listed)

    def for_drawing(self, clients: Stops, sites: Stops) -> dict[str, Any]:
        """Keywords of `Instance`."""
        if self.places is None:
            return places.for_drawing(self._tables.clients, self._tables.sites)
        client_points, facility_points = (
            self.places.points[side.nodes] if side.own is None else side.own.points
            for side in (clients, sites)
        )
        points = {"client_points": client_points, "facility_points": facility_points}
        return points | {"roads": self.places.points[self._network.stretches()], "crs": self.places.crs}

    @cached_property
    def _known(self) -> set[str]:
        return set(self._network.names)

    def _check_options(self) -> None:
        options = self._options
        if options.metric not in (None, "euclidean", GREAT_CIRCLE):
            raise InputError(
                f"beside a network, the metric option is euclidean or haversine, not {options.metric!r}"
            )
        tables = [table for table in (self.table, self._tables.clients, self._tables.sites) if table]
        if options.metric is not None and not tables:
            raise InputError(f"the metric option does not apply to {self._tables.main.source}, a network")
        for axis in places.AXES:
            wanted = getattr(options, axis)
            if wanted is not None and not any(table.lookup(wanted) for table in tables):
                raise InputError(
                    f"no table of nodes, clients or sites has {wanted!r}, which the {axis} option names"
                )

    def _in_order(self, table: Table) -> Table:
        """The rows of the network's nodes, in their order."""
        options = self._options
        key = self._key_column(table)
        codes, _ = values.coded_names(table, key)
        if key.n_distinct < len(table):
            again = int(np.argmax(codes != np.arange(len(codes))))
            raise InputError(f"{table.place(again, key)}: the node {key.cell(again)!r} is listed twice")
        row_of = {node: row for row, node in enumerate(node_names(key))}
        if absent := [node for node in self._network.names if node not in row_of]:
            raise InputError(
                f"{table.source} has no row for the node {absent[0]!r} ({len(absent):,} of {len(self._known):,} are "
                "missing). A table of only some nodes goes with the clients or the sites option"
            )
        if n_spare := len(table) - len(self._known):
            table.notes.safe(f"Left out, as no edge touches them: {n_spare:,} nodes.")
            has_weights = options.weight or any(map(weights.is_amount, table.columns))
            if has_weights and options.weight is not False and options.clients is None:
                decisions.NODES_WITHOUT_EDGES.warn(table.notes, count=n_spare)
        return table.take(np.array([row_of[node] for node in self._network.names]))

    def _key_column(self, table: Table) -> Column:
        """The column that has the most of the network's nodes."""
        ids = [
            column for column in table.columns if column.is_integral or not column.is_numeric
        ] or table.columns
        counts = {column: len(self._known.intersection(node_names(column))) for column in ids}
        best = [column for column in ids if counts[column] == max(counts.values())]
        chosen = table.named(self._options.name) if isinstance(self._options.name, str) else []
        best = [column for column in best if column in chosen] or best
        return names.key_column(dataclasses.replace(table, columns=best), self._known)

    def _graph_places(self) -> Places | None:
        """The attributes x and y, as osmnx sets them, or pos, as networkx does."""
        if self.table is None:
            return None
        found = [
            column.values for axis in "xy" for column in self.table.named(axis)[:1] if not column.is_written
        ]
        if len(found) < 2:
            found = [
                axis for pos in self.table.named("pos") if pos.vectors is not None for axis in pos.vectors.T
            ]
        if len(found) < 2 or not np.isfinite(found[:2]).all():
            return None
        said = geometry.LONGITUDE_LATITUDE if self._options.metric == GREAT_CIRCLE else None
        return places.in_system(np.column_stack(found[:2]), self._network.crs or said)

    def _names_nodes(self, table: Table) -> bool:
        """Whether its rows are matched by name. An id may be a node's number by chance, unless it is called so."""
        has_named_axes = bool(places.named_axes(table, self._options))
        if not has_named_axes and not axes.has_coordinates(table):
            return True
        chosen = table.named(self._options.name) if isinstance(self._options.name, str) else []
        ids = [c for c in table.columns if c in chosen or c.says(_OF_NODES) or names.is_label(table, c)]
        if self.places is None:
            return any(not self._known.isdisjoint(node_names(column)) for column in ids)
        keys = [column for column in ids if self._known.issuperset(node_names(column))]
        if has_named_axes:
            return False
        if any(column.key in _OF_NODES | {"nodeid"} for column in ids):
            return bool(keys) or not all(column.key == "osmid" for column in ids if column.says(_OF_NODES))
        if any(column in chosen or column.says(_OF_NODES) or not column.is_numeric for column in keys):
            return True
        if keys:
            decisions.SNAPPED_NOT_MATCHED.warn(table.notes, column=keys[0].label)
        return False

    def _snapped(self, table: Table, own: Places) -> Stops:
        options = self._options
        # Now the nodes' positions matter, so their faults and doubts are told.
        nodes = self._of_graph or (places.of_table(self.table, options) if self.table else None)
        if nodes is None:
            raise InputError(
                f"{table.source} has coordinates and names no nodes, but {self._tables.main.source} does not say "
                "where its nodes are; give their positions with the nodes option"
            )
        self.places = places.agreed(self.places or nodes, own, table)
        own = own.in_system_of(self.places, table.source)
        snapped = places.snap(table, own, self.places, self._network, options)
        column = self._name_column(table)
        row_names = values.row_names(table, column)[0] or list(map(str, range(len(table))))
        return Stops(
            snapped.nodes, row_names, Roster(table, snapped.nodes, column, row_names, snapped.account), own
        )

    def _name_column(self, table: Table) -> Column | None:
        wanted = self._options.name
        asked = extras.asked_for(table, self._options)
        among = [column for column in table.unused if column not in asked and not weights.is_amount(column)]
        return names.name_column(
            table, wanted if wanted is not None and table.lookup(wanted) else None, among
        )
