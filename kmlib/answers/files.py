"""An answer as files for other programs: CSV for spreadsheets, and GeoJSON (RFC 7946) for maps."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from kmlib.answers import summary
from kmlib.checks import Floats, InputError
from kmlib.distances.metrics import GREAT_CIRCLE
from kmlib.instance import Instance
from kmlib.report.spreadsheet import inert
from kmlib.solution import UNSERVED, Solution

_DEGREES = "OGC:CRS84"
_JOIN = "write a .csv file, and join it to your own layer by name"
_BLOCK = 50_000  # clients that are Python objects at one time


def in_degrees(instance: Instance) -> bool:
    """Whether the points are latitudes and longitudes, in either order."""
    return instance.client_points is not None and (
        instance.metric == GREAT_CIRCLE or instance.crs == _DEGREES
    )


def check_geographic(instance: Instance) -> None:
    """Refuse an instance that has no place on Earth, as GeoJSON needs."""
    if instance.client_points is None or instance.facility_points is None:
        raise InputError(
            "GeoJSON needs geographic coordinates, and this data has no coordinates at all; " + _JOIN
        )
    if not in_degrees(instance) and not instance.crs:
        raise InputError(
            "GeoJSON needs geographic coordinates, and this data's were read as plane coordinates or features. "
            "If they are degrees, name them with --lon and --lat, without another --metric. Otherwise "
            + _JOIN
        )
    longitude_first(instance, instance.client_points[:1])


def longitude_first(instance: Instance, points: Any) -> Floats:
    """Some of the instance's points as (longitude, latitude), with longitudes from -180 to 180."""
    longitude, latitude = np.asarray(points).T[:2]
    if instance.metric == GREAT_CIRCLE:
        longitude, latitude = latitude, longitude
    elif instance.crs != _DEGREES:
        try:
            from pyproj import Transformer
        except ImportError:
            raise InputError(
                "turning projected coordinates into GeoJSON's degrees needs pyproj: pip install pyproj"
            ) from None
        to_degrees = Transformer.from_crs(instance.crs, _DEGREES, always_xy=True)
        longitude, latitude = np.round(to_degrees.transform(longitude.tolist(), latitude.tolist()), 9)
        if not np.isfinite([longitude, latitude]).all():
            raise InputError(
                "a point lies outside the data's coordinate system, so it has no longitude and latitude"
            )
    wrapped = np.round((longitude + 180) % 360 - 180, 12)
    return np.column_stack([np.where(np.abs(longitude) > 180, wrapped, longitude), latitude])


def rows_csv(rows: Sequence[summary.Row]) -> bytes:
    return _csv([name.replace(" ", "_") for name in rows[0]], (map(inert, row.values()) for row in rows))


def assignment_csv(instance: Instance, solution: Solution) -> bytes:
    """A row for each client, in the file's order. One that is unserved has no site and no distance."""
    sites = [*map(inert, summary.names_of(instance, solution.facilities)), ""]
    extras = _extras(instance, inert)
    rows = (
        (inert(client), sites[place], "" if site == UNSERVED else distance, weight, site, *more)
        for client, place, distance, weight, site, *more in _clients(instance, solution, extras)
    )
    return _csv(["client", "site", "distance", "weight", "site_index", *extras], rows)


def assignment_geojson(instance: Instance, solution: Solution) -> bytes:
    """A point for each client, with the CSV's columns and the position of its site."""
    chosen = _chosen_places(instance, solution).tolist()
    chosen.append(["null", "null"])  # for the unserved
    sites = [*map(json.dumps, summary.names_of(instance, solution.facilities)), "null"]
    ends = [f'"site_lon":{longitude},"site_lat":{latitude}' for longitude, latitude in chosen]
    extras = _extras(instance, json.dumps)
    tail = "".join(f',"{name}":%s' for name in extras)
    # Only the names go through `json.dumps`, as a dict for each of a million clients is slow.
    properties = (
        f'{{"client":{json.dumps(client)},"site":{sites[place]},"weight":{weight},'
        f'"distance":{distance if distance < math.inf else "null"},'
        f'"site_index":{site},{ends[place]}{tail % tuple(more)}}}'
        for client, place, distance, weight, site, *more in _clients(instance, solution, extras)
    )
    return _collection(longitude_first(instance, instance.client_points), properties)


def sites_geojson(instance: Instance, solution: Solution) -> bytes:
    """A point for each chosen site, with its row of the summary. JSON has no infinity: no limit is null."""
    properties = (
        json.dumps({name.replace(" ", "_"): None if cell == math.inf else cell for name, cell in row.items()})
        for row in summary.site_rows(instance, solution)
    )
    return _collection(_chosen_places(instance, solution), properties)


def _chosen_places(instance: Instance, solution: Solution) -> Floats:
    return longitude_first(instance, np.asarray(instance.facility_points)[solution.facilities])


def _extras(instance: Instance, as_text: Callable[[str], str]) -> dict[str, Iterator[Any]]:
    """The clients' columns that only some problems have."""
    extras = {} if instance.demands is None else {"demand": _entries(instance.demands)}
    return extras | ({} if instance.groups is None else {"group": map(as_text, map(str, instance.groups))})


def _clients(instance: Instance, solution: Solution, extras: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    """Each client's name, its site's place among the chosen, its distance and weight, its site's index, its extras."""
    names = instance.client_names or map(str, range(instance.n_clients))
    columns = summary.served_by(solution), summary.travelled(instance, solution), instance.weights
    return zip(names, *map(_entries, (*columns, solution.assignment)), *extras.values(), strict=True)


def _entries(array: Any) -> Iterator[Any]:
    for first in range(0, len(array), _BLOCK):
        yield from array[first : first + _BLOCK].tolist()


def _csv(header: list[str], rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    content = text.getvalue()
    return content.encode("utf-8" if content.isascii() else "utf-8-sig")  # Excel needs the mark for accents


def _collection(places: Floats, properties: Iterable[str]) -> bytes:
    content, between = io.BytesIO(), ""
    content.write(b'{"type":"FeatureCollection","features":[')
    for x, y, own in zip(*map(_entries, places.T), properties, strict=True):
        geometry = f'{{"type":"Point","coordinates":[{x},{y}]}}'
        content.write(f'{between}\n{{"type":"Feature","geometry":{geometry},"properties":{own}}}'.encode())
        between = ","
    content.write(b"\n]}\n")
    return content.getvalue()
