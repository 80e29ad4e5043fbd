"""Tables of points: the index names them, and columns are found by name."""

from typing import Any

import numpy as np

from kmlib.checks import InputError, as_numbers, warn
from kmlib.labelled.lookalikes import are_radians
from kmlib.labelled.matching import is_frame, listed, row_labels
from kmlib.labelled.sides import Side, is_mask
from kmlib.labelled.vocabulary import ATTRIBUTES, degree_columns, mentioning, name_a_position, plane_columns


def for_points(
    clients: Any, facilities: Any, weights: Any, labels: dict[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """The weights and the keywords of `Instance`, matched to the rows of these tables of points and named by them."""
    labels, sites = dict(labels), clients if facilities is None else facilities
    rows = Side("client", row_labels(clients), labels.get("client_names"))
    columns = Side("site", row_labels(sites), labels.get("facility_names"))
    for side, table, named, keywords in (
        (rows, clients, "client_names", ("demands", "groups")),
        (columns, sites, "facility_names", ("opening_costs", "capacities")),
    ):
        labels |= {keyword: side.aligned(labels.get(keyword), keyword) for keyword in keywords}
        if named in labels:
            labels[named] = None if labels[named] is None else side.names
        elif hasattr(table, "iloc"):
            labels[named] = table.index
    if is_mask(mask := labels.get("open_sites")):
        labels["open_sites"] = columns.aligned(mask, "open_sites")
    return rows.aligned(weights, "weights"), labels


def coordinates(clients: Any, facilities: Any, on_earth: bool) -> tuple[Any, Any]:
    """The two tables of points with their columns in one order; `on_earth`, that is latitude and longitude."""
    if any(hasattr(table, "crs") and hasattr(table, "geometry") for table in (clients, facilities)):
        raise InputError(
            "from_points takes coordinates, not geometry; give a GeoDataFrame to kmlib.read(table)"
        )
    if on_earth:
        clients, facilities = _latitude_first(clients, "clients"), _latitude_first(facilities, "facilities")
        _warn_of_radians(clients, facilities)
    elif is_frame(clients):
        _warn_of_attributes(list(clients.columns))
    if not (is_frame(clients) and is_frame(facilities)) or list(clients.columns) == list(facilities.columns):
        return clients, facilities
    ours, theirs = list(clients.columns), list(facilities.columns)
    if not len(ours) == len(theirs) == len(set(ours) & set(theirs)):
        raise InputError(f"clients has columns {ours} but facilities has {theirs}")
    return clients, facilities[ours]


def _latitude_first(points: Any, name: str) -> Any:
    if not is_frame(points):
        return points
    columns = list(points.columns)
    latitude, longitude = degree_columns(columns)
    for role, found in (("latitude", latitude), ("longitude", longitude)):
        if len(found) > 1:
            raise InputError(f"{name} has {len(found)} columns for {role}, {listed(found)}; pass only one")
    if not latitude and not longitude:
        longitude, latitude = plane_columns(columns)
        if len(columns) != 2 or len(latitude) != 1 or len(longitude) != 1:
            return points
        if longitude == columns[:1]:
            warn(
                f"in {name}, {longitude[0]!r} was taken as the longitude and {latitude[0]!r} as the latitude. "
                "To choose, name the columns lat and lon"
            )
    elif len(columns) == 2:
        latitude = latitude or [column for column in columns if column not in longitude]
        longitude = longitude or [column for column in columns if column not in latitude]
    return np.asarray(points[latitude + longitude]) if latitude and longitude else points


def _warn_of_radians(clients: Any, facilities: Any) -> None:
    for name, table in (("clients", clients), ("facilities", facilities)):
        points = np.zeros(0) if table is None else as_numbers(table, name)
        if points.shape[1:] == (2,) and are_radians(points):
            warn(
                f"the {name}' latitudes and longitudes are taken for degrees, which puts them all in the sea off "
                "West Africa. If they are radians, multiply them by 180 / pi, as numpy.degrees does"
            )
            return


def _warn_of_attributes(columns: list[Any]) -> None:
    """An id or a weight beside a pair of coordinates would count as a third."""
    if len(columns) > 2 and name_a_position(columns) and (extra := mentioning(columns, ATTRIBUTES)):
        warn(
            f"the column {extra[0]!r} counts as a coordinate, like every column of a table of points. If it is "
            "none, leave it out (weights go in weights=); if it is one, pass the table's to_numpy()"
        )
