"""A table with a point in each row, and perhaps a second one of candidate sites."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kmlib.checks import InputError, check_count
from kmlib.distances.gower import GOWER
from kmlib.distances.metrics import GREAT_CIRCLE
from kmlib.instance import Instance
from kmlib.readers.guess import axes, extras, layout, weights
from kmlib.readers.guess.names import name_column
from kmlib.readers.guess.positions import Axes
from kmlib.readers.layouts.sides import SideTable, Tables, facts_of
from kmlib.readers.options import Options
from kmlib.readers.tables import geometry, values
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.grid import tidy
from kmlib.readers.tables.numerals import is_gap
from kmlib.readers.tables.table import Table, listed


def points_instance(tables: Tables, options: Options, name: str) -> Instance:
    table = tables.main
    sites = tables.sites
    check_count(len(table), len(table if sites is None else sites))
    naming = options.site if options.name is None and sites is None else options.name
    own, weight = axes.of_clients(table, options, naming)
    if tables.is_guess:
        layout.warn_of_guess(table.notes, "points", own.columns)
    metric = options.metric or (GREAT_CIRCLE if own.kind == "geographic" else "euclidean")
    clients, where = _coordinates(table, own, metric)
    axes.warn_of_hemispheres(table, own, clients)
    if options.metric is None:
        axes.warn_of_degrees(table, own, clients)
    candidates, site_where = None, ""
    if sites is not None:
        theirs = axes.of_sites(sites, table, own, options)
        candidates, site_where = _coordinates(sites, _in_system_of(own, theirs, sites), metric, own)

    rest = [column for column in table.unused if column not in (weight, *extras.asked_for(table, options))]
    names, named_by = values.row_names(table, name_column(table, naming, rest))
    site_names, site_named_by = names, ""
    if sites is not None:
        shared = options.name if isinstance(options.name, str) and sites.lookup(options.name) else None
        rest = [column for column in sites.unused if column not in extras.asked_for(sites, options)]
        site_names, site_named_by = values.row_names(
            sites, name_column(sites, options.site or shared, rest, "site")
        )
    facts = facts_of(SideTable(table, "client"), SideTable(sites or table, "site"), weight, options)
    if own.kind != "features" and options.implied_format() is None:
        layout.warn_of_unused_distances(table)
    if weight is None and own.kind != "features":
        weights.warn_if_unweighted(table, options, table.columns)

    how = "great-circle, in km" if metric == GREAT_CIRCLE else metric
    what = f"{len(table):,} " + ("points, each a client and a candidate site" if sites is None else "clients")
    description = table.describe(what, f"{where} Distance: {how}.", named_by, *facts.sentences)
    if sites is not None:
        description += "\n" + sites.describe(f"{len(sites):,} candidate sites", site_where, site_named_by)
    return Instance.from_points(
        clients,
        candidates,
        metric=metric,
        name=name,
        description=description,
        client_names=names,
        facility_names=site_names,
        crs=own.crs,
        **facts.labels,
    )


def _coordinates(table: Table, own: Axes, metric: str, like: Axes | None = None) -> tuple[Any, str]:
    """The points, and a sentence on where they came from. `like` are the clients' axes, if these are sites."""
    columns = own.columns
    if len(set(columns)) < len(columns):
        raise InputError(f"{table.source}: one column is given for two coordinates: {listed(columns)}")
    if metric == GOWER:
        return _mixed(table, columns, (like or own).columns), f"Features: {listed(columns)}."
    if metric != GREAT_CIRCLE and own.kind != "geographic":
        points = values.numbers(table, columns, "coordinate", signed=True)
        return points, own.origin or f"Coordinates: {listed(columns)}."
    if len(columns) != 2:
        raise InputError(f"{table.source}: haversine needs two coordinates, not {listed(columns)}")
    if own.kind == "plane":
        columns = columns[::-1]  # x runs east
    points = values.numbers(table, columns, "coordinate", signed=True)
    values.check_degrees(table, columns, points)
    return points, own.origin or f"Latitude: {columns[0].label}; longitude: {columns[1].label}."


def _mixed(table: Table, columns: list[Column], like: list[Column]) -> NDArray[np.object_]:
    """Numbers where the clients have numbers, and else text. None is a gap."""
    cells = np.empty((len(table), len(columns)), dtype=object)
    for at, (column, model) in enumerate(zip(columns, like, strict=True)):
        if model.is_numeric and not (model.is_nominal or model.is_padded):
            cells[:, at] = values.numbers(table, [column], "feature", signed=True, gaps=True)[:, 0]
        elif model.is_dates and not model.is_nominal:
            cells[:, at] = values.seconds(table, column)
        else:
            spelling = str.casefold if model.kind == "flag" else tidy
            cells[:, at] = [
                None if is_gap(text) and text != "None" else spelling(text) for text in column.cells()
            ]
            column.used = True
    return cells


def _in_system_of(clients: Axes, sites: Axes, table: Table) -> Axes:
    """The sites' axes, converted if they are known to be in another coordinate system than the clients'."""
    ours, theirs = (each.datum if each.kind == "geographic" else each.crs for each in (clients, sites))
    if ours is None or theirs is None or ours == theirs:
        return sites
    across, up = sites.columns[::-1] if sites.kind == "geographic" else sites.columns
    points = values.numbers(table, [across, up], "coordinate", signed=True)
    moved = [
        Column(across.name, 0, axis) for axis in geometry.transform(points, theirs, ours, table.source).T
    ]
    origin = f"Coordinates: converted from {theirs} to {ours}."
    return clients._replace(columns=moved[::-1] if clients.kind == "geographic" else moved, origin=origin)
