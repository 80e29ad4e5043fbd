"""Which columns say where a point is."""

import re

from kmlib.checks import Floats, InputError
from kmlib.distances.gower import GOWER
from kmlib.labelled import vocabulary as usual
from kmlib.readers.guess import decisions, extras, features, names, positions, weights
from kmlib.readers.guess.positions import Axes, Kind
from kmlib.readers.options import Options
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.table import Table, listed

_NAMES = {"lat": usual.LATITUDE, "lon": usual.LONGITUDE, "x": usual.X, "y": usual.Y, "z": usual.Z}
_OPTIONS: dict[Kind, tuple[str, ...]] = {
    "geographic": ("lat", "lon"),
    "plane": ("x", "y"),
    "features": ("features",),
}


def has_coordinates(table: Table) -> bool:
    """Whether the table has a latitude, a longitude, both x and y, a geometry or a position."""
    return _has_named_axes(table) or table.shapes is not None or bool(positions.packed(table))


def of_clients(table: Table, options: Options, naming: str | int | None) -> tuple[Axes, Column | None]:
    """The axes of a table of points, and its column of weights. `naming` is the column of names, if given."""
    is_mixed = options.metric == GOWER and options.features is None
    if not is_mixed and (found := located(table, options)) is not None:
        weight = weights.weight_column(table, options, [c for c in table.unused if c not in found.columns])
        if weight in found.columns:
            raise InputError(f"{table.source}: {listed([weight])} cannot be both the weight and a coordinate")
        return found, weight
    if not is_mixed and (vectors := features.vector_columns(table)):
        return _of_vectors(table, vectors), weights.weight_column(table, options, table.unused)
    weight = weights.among_features(table, options)
    taken = [weight, *extras.asked_for(table, options)]
    keys = [c for c in table.columns if is_mixed and c.is_distinct and not c.is_dates and c not in taken]
    taken.append(name := names.name_column(table, naming, keys))
    is_plain_name = not name or name is table.columns[0] or name.says(usual.NAME | usual.OWNER | usual.ID)
    if name and naming is None and not is_plain_name:
        decisions.LEFT_OUT.warn(table.notes, column=name.label, role="names")
    return Axes("features", (features.mixed if is_mixed else features.numeric)(table, taken)), weight


def of_sites(sites: Table, clients: Table, axes: Axes, options: Options) -> Axes:
    """The sites' coordinates, in the order of the clients' own."""
    vectors = features.vector_columns(sites, options) if axes.kind == "features" else []
    own = _of_vectors(sites, vectors) if vectors else None
    if own is not None and len(own.columns) == len(axes.columns):
        return own
    is_plain, plain = sites.shapes is None, Options(metric=options.metric)
    if (
        is_plain
        and not axes.origin
        and all(not c.name.isdecimal() and sites.named(c.name) for c in axes.columns)
    ):
        return Axes(axes.kind, [sites.find(column.name, "features") for column in axes.columns])
    found: Axes | None = None
    if is_plain and axes.kind != "features" and all(_named(sites, axis) for axis in _OPTIONS[axes.kind]):
        found = _pair(sites, plain, axes.kind)
    elif has_coordinates(sites) or not sites.has_header or not clients.has_header:
        shared = {a: given for a in positions.FIRST if (given := getattr(options, a)) and sites.lookup(given)}
        found = located(sites, Options(metric=options.metric, **shared) if axes.origin else plain, axes)
        found = found or Axes("features", features.numeric(sites, ()))
    if found is None or len(found.columns) != len(axes.columns) or not _can_meet(axes, found, options):
        raise InputError(
            f"{sites.source} must have the same coordinates as {clients.source}, which has "
            f"{listed(axes.columns)}; its own columns are {listed(sites.columns)}"
            + f". If x and y are degrees, {positions.BY_METRIC}"
            * (found is not None and found.kind != axes.kind)
        )
    return found._replace(kind=axes.kind) if found.kind == "features" else found


def _of_vectors(table: Table, candidates: list[Column]) -> Axes:
    column = names.only(table, candidates, "features") or candidates[0]
    parts = features.entries(table, column)
    return Axes("features", parts, f"Features: the {len(parts):,} numbers in each cell of {column.label}.")


def _can_meet(one: Axes, other: Axes, options: Options) -> bool:
    are_alike = (one.kind == "geographic") == (other.kind == "geographic")
    return are_alike or bool(one.crs or other.crs) or options.metric == "haversine"


def located(table: Table, options: Options, like: Axes | None = None) -> Axes | None:
    """The axes that options, geometries or usual names give. `like` are the clients', if these are sites."""
    if (given := _given(table, options)) is not None:
        return given
    if table.shapes is not None:
        return positions.from_shapes(table, table.shapes, options.metric, like)
    if not _has_named_axes(table) and features.vector_columns(table):
        return None
    if not _has_named_axes(table) and (packed := positions.packed(table)):
        return positions.from_packed(table, packed, options.metric, like)
    lat, lon, x, y = (bool(_named(table, axis)) for axis in ("lat", "lon", "x", "y"))
    numeric = [c for c in table.columns if c.is_numeric and not (usual.is_id(c.name) or c.is_row_number)]
    measured = [column.key for column in numeric if column.key not in usual.WEIGHT]
    lone_x = len(measured) > 1 and not usual.X.isdisjoint(measured)  # its y is absent or misspelt
    if ((x and y) or lone_x) and not (lat and lon):
        return _pair(table, options, "plane")
    return _pair(table, options, "geographic") if lat or lon else None


def _given(table: Table, options: Options) -> Axes | None:
    given = [
        option for group in _OPTIONS.values() for option in group if getattr(options, option) is not None
    ]
    kinds = [kind for kind, group in _OPTIONS.items() if set(group) & set(given)]
    if len(kinds) > 1:
        raise InputError("give the coordinates in one way: x and y, or lat and lon, or features")
    if kinds == ["features"]:
        columns = features.given(table, options)
        if len(columns) == 1 and columns[0].vectors is not None:
            return _of_vectors(table, columns)
        return Axes("features", [entry for column in columns for entry in features.entries(table, column)])
    if len(given) == 1 and (first := given[0]) in positions.FIRST:
        column = table.find(getattr(options, first), first)
        if positions.is_pairs(column):
            return positions.from_pairs(table, column, first)
    return _pair(table, options, kinds[0]) if kinds else None


def _pair(table: Table, options: Options, kind: Kind) -> Axes:
    columns = []
    for axis in _OPTIONS[kind]:
        wanted = getattr(options, axis)
        column = names.only(table, _named(table, axis), axis) if wanted is None else table.find(wanted, axis)
        if column is None:
            raise InputError(
                f"{table.source} has no {axis} column to go with the other coordinate; it has "
                f"{listed(table.columns)}. Name it with the {axis} option"
            )
        columns.append(column)
    if kind == "plane" and options.x is None and options.y is None and options.metric != "haversine":
        columns += _named(table, "z")[:1]
    return Axes(kind, columns)


def _has_named_axes(table: Table) -> bool:
    return bool((_named(table, "x") and _named(table, "y")) or _named(table, "lat") or _named(table, "lon"))


def _named(table: Table, axis: str) -> list[Column]:
    """The columns with a usual name for this axis, or else with such a word in their name."""
    spellings = _NAMES[axis]
    if exact := [column for column in table.columns if column.key in spellings]:
        return exact
    if axis == "lon" and not _named(table, "lat"):
        spellings -= {"long"}  # as in "long term"
    loose = [
        column
        for column in table.columns
        if spellings & set(parts := usual.words(column.name))
        and not any(map(str.isdecimal, parts[1:2] if axis in "xyz" else ()))  # x1 is a feature
        and not positions.is_pairs(column)
    ]
    return loose or _run_together(table).get(axis, [])


def _run_together(table: Table) -> dict[str, list[Column]]:
    """A latitude and a longitude with one prefix or suffix, such as the census's INTPTLAT and INTPTLONG."""
    for lat in (column for column in table.columns if "lat" in column.key):
        partners = {re.sub("lat(itude)?", word, lat.key) for word in ("lon", "long", "lng", "longitude")}
        if lon := [column for column in table.columns if column.key in partners and column.is_numeric]:
            return {"lat": [lat], "lon": lon}
    return {}


def warn_of_hemispheres(table: Table, axes: Axes, points: Floats) -> None:
    """Gazetteers write 80.1 W for -80.1, with the letter in a column of its own."""
    for at, letters in enumerate(("NS", "EW") if axes.kind == "geographic" else ()):
        for column in table.unused:
            is_next = column.number == axes.columns[at].number + 1 and points[:, at].min() >= 0
            if is_next and letters[1] in column.sample and set(column.sample) <= set(letters):
                decisions.HEMISPHERES.warn(table.notes, column=column.label)


def warn_of_degrees(table: Table, axes: Axes, points: Floats) -> None:
    """Columns such as X and Y are a plane, although a GIS writes longitude and latitude under those names."""
    if axes.origin or axes.kind == "geographic" or points.shape[1] not in (2, 3):  # a third may be a height
        return
    if axes.kind == "features" and any(
        c.says(usual.MEASURE - {"length", "width"} | usual.FEATURE) for c in axes.columns[:2]
    ):
        return
    if axes.kind == "features" and table.has_header and (points == points.round(2))[:, :2].all():
        return
    of_places = axes.kind == "plane" and any(c.says(usual.REGION) for c in table.columns)
    remedy = positions.BY_METRIC if axes.kind == "plane" else positions.BY_NAMING
    positions.warn_of_degrees(table.notes, listed(axes.columns), points[:, :2], remedy, of_places)
