"""Where the rows of a second table lie on a map, and which nodes of a network are nearest to them."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Floats, InputError, Ints
from kmlib.distances.metrics import GREAT_CIRCLE, Metric
from kmlib.labelled import lookalikes
from kmlib.readers.guess import axes, decisions, positions
from kmlib.readers.layouts.arcs import Network
from kmlib.readers.notes import Notes
from kmlib.readers.options import Options
from kmlib.readers.tables import geometry, values
from kmlib.readers.tables.table import Table

AXES = ("x", "y", "lat", "lon")
# A move is far if it is longer than the median edge, and than either of these.
_FAR_SHARE = 0.02  # of the network's diagonal
_FAR_KM = 1.0


class Places(NamedTuple):
    points: Floats  # x and y, or longitude and latitude
    crs: str | None
    in_degrees: bool

    def in_system_of(self, other: "Places", source: str) -> "Places":
        """Coordinates without a system are taken to be in the other's."""
        if self.crs and other.crs and self.crs != other.crs:
            return other._replace(points=geometry.transform(self.points, self.crs, other.crs, source))
        return other._replace(points=self.points)


def in_system(points: Floats, crs: str | None) -> Places:
    if crs is not None and geometry.is_wgs84(crs):
        crs = geometry.LONGITUDE_LATITUDE
    return Places(points, crs, crs is not None and geometry.degrees_per_unit(crs) == 1)


def named_axes(table: Table, options: Options) -> dict[str, Any]:
    """An option that names a coordinate counts for each table that has such a column."""
    named = {axis: getattr(options, axis) for axis in AXES}
    return {axis: column for axis, column in named.items() if column is not None and table.lookup(column)}


def of_table(table: Table, options: Options) -> Places | None:
    """None if it has no coordinates."""
    own = named_axes(table, options)
    if not own and not axes.has_coordinates(table):
        return None
    found = axes.located(table, Options(metric=options.metric, **own))
    if found is None:
        return None
    points = values.numbers(table, found.columns[:2], "coordinate", signed=True)
    if found.kind == "geographic":
        values.check_degrees(table, found.columns, points)
        return Places(np.ascontiguousarray(points[:, ::-1]), found.datum, True)
    return in_system(points, geometry.LONGITUDE_LATITUDE if options.metric == GREAT_CIRCLE else found.crs)


def if_any(table: Table | None, options: Options) -> Places | None:
    """As `of_table`, where positions serve only for drawing, so that no fault or doubt about them matters."""
    if table is None:
        return None
    try:
        return of_table(dataclasses.replace(table, notes=Notes(table.source)), options)
    except InputError as error:
        table.notes.safe(f"Its coordinates are not drawn: {error}.")
        return None


def for_drawing(clients: Table | None, sites: Table | None) -> dict[str, Any]:
    """The keywords of `Instance` that put the clients and the sites on a map, if both tables have coordinates."""
    if clients is None or sites is None:
        return {}
    ours = if_any(clients, Options())
    theirs = if_any(sites, Options())
    if ours is None or theirs is None or (ours.crs is None) != (theirs.crs is None):
        return {}
    try:
        theirs = theirs.in_system_of(ours, sites.source)
    except InputError:
        return {}
    return {"client_points": ours.points, "facility_points": theirs.points, "crs": ours.crs}


def agreed(nodes: Places, others: Places, table: Table) -> Places:
    """The nodes' places, with the system of `others` if they have none. TNTP, for one, calls degrees x and y."""
    if nodes.crs is not None or others.crs is None:
        return nodes
    if others.in_degrees and not (np.abs(nodes.points) <= (360, 90)).all():
        raise InputError(
            f"{table.source} has latitudes and longitudes, but the nodes have x and y in an unknown system; "
            "give both in one system"
        )
    return others._replace(points=nodes.points)


class Snapped(NamedTuple):
    nodes: Ints
    account: str  # for the description


def snap(table: Table, places: Places, nodes: Places, network: Network, options: Options) -> Snapped:
    """The nearest node to each place, in the part of the network where all can reach each other."""
    from scipy.spatial import KDTree

    if nodes.crs is None and options.metric is None:
        positions.warn_of_degrees(table.notes, "x and y", nodes.points, positions.BY_METRIC)
    if nodes.in_degrees and lookalikes.are_radians(places.points[:, ::-1]):
        decisions.DEGREES_NOT_RADIANS.warn(table.notes)
    metric = Metric(GREAT_CIRCLE if nodes.in_degrees else "euclidean")
    ours = metric.placed(places.points[:, ::-1])
    theirs = metric.placed(nodes.points[:, ::-1])
    reachable = network.largest_part()
    nearest = reachable[KDTree(theirs[reachable]).query(ours)[1]]
    moves = metric.straight_pairs(ours, theirs[nearest])

    spans = metric.straight_pairs(theirs[network.arcs.tails], theirs[network.arcs.heads])
    typical_edge = np.median(spans) if len(spans) else 0.0
    diagonal = metric.straight_pairs(theirs.min(axis=0)[None], theirs.max(axis=0)[None])[0]
    limit = max(typical_edge, min(_FAR_SHARE * diagonal, _FAR_KM if nodes.in_degrees else np.inf))
    farthest = int(moves.argmax())
    who = f"{table.row_word} {table.rows[farthest]}"
    far = _spelt(moves[farthest], nodes.in_degrees)
    if n_far := int((moves > limit).sum()):
        facts = {"count": n_far, "total": len(moves), "limit": _spelt(limit, nodes.in_degrees)}
        decisions.SNAPPED_FAR.warn(table.notes, who=who, far=far, **facts)
    among = f"the {len(reachable):,} nodes that can all reach each other"
    return Snapped(nearest, f"Each is snapped to the nearest of {among}. The farthest, {who}, moved {far}.")


def _spelt(length: float, in_km: bool) -> str:
    if not in_km:
        return f"{length:,.4g}" if length < 1e4 else f"{length:,.0f}"
    return f"{length:,.2f} km" if length >= 1 else f"{1000 * length:.0f} m"
