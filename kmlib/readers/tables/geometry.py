"""Geometries as points, and their coordinate systems. shapely reads them; pyproj helps where it is installed."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Floats, InputError

LONGITUDE_LATITUDE = "OGC:CRS84"
INSTALL_GEO = "pip install 'kmlib[geo]'"
_WKT = re.compile(r"(SRID=\d+; *)?(MULTI)?(POINT|POLYGON|LINESTRING|GEOMETRYCOLLECTION) *[ZM]* *\(", re.I)
_WKB = re.compile(r"0[01][0-9a-f]{40,}", re.I)  # in hexadecimal, as PostGIS exports it
_SRID = re.compile(r"SRID=(\d{1,9}); *", re.I)
_MERCATOR = re.compile(r"\b(3857|3395|900913|102100)$|Pseudo.Mercator")


class Located(NamedTuple):
    points: Floats  # x and y
    dimensions: set[int]  # 0 if there were points, 1 for lines, 2 for polygons
    crs: str | None  # if the geometries themselves name one


def is_geometry(text: str) -> bool:
    return bool(_WKT.match(text) or _WKB.fullmatch(text))


def locate(geometries: Sequence[Any], place: Callable[[int], str]) -> Located:
    """A point on or inside each geometry. `place` names a row."""
    import shapely

    with np.errstate(all="ignore"):
        parsed = _parse(geometries)
        if (void := shapely.is_missing(parsed) | shapely.is_empty(parsed)).any():
            raise InputError(f"{place(int(void.argmax()))}: the geometry is missing, empty or damaged")
        corners, owners = shapely.get_coordinates(parsed, return_index=True)
        if (wild := ~(np.abs(corners) < 1e100).all(axis=1)).any():
            raise InputError(
                f"{place(owners[wild.argmax()])}: the geometry has a coordinate that is not finite"
            )
        points = shapely.get_coordinates(shapely.point_on_surface(parsed))
    if len(points) < len(parsed):
        raise InputError(f"{place(0)} or one after it: the geometry is damaged, and has no point inside it")
    written = isinstance(geometries[0], str) and _SRID.match(geometries[0])
    srid = int(written[1]) if written else shapely.get_srid(parsed[0])
    return Located(points, set(shapely.get_dimensions(parsed).tolist()), f"EPSG:{srid}" if srid > 0 else None)


def _parse(geometries: Sequence[Any]) -> Any:
    """shapely's objects, with None for what it cannot read."""
    import shapely

    def parse(geometry: Any) -> Any:
        try:
            if isinstance(geometry, dict):
                return shapely.geometry.shape(geometry)
            if isinstance(geometry, str) and not _WKB.fullmatch(geometry):
                return shapely.from_wkt(_SRID.sub("", geometry))
            return shapely.from_wkb(geometry)
        except Exception:  # damaged GeoJSON fails in shapely in many ways
            return None

    if isinstance(geometries, np.ndarray):
        return geometries
    if isinstance(geometries[0], str | bytes):  # all at once is quicker
        try:
            is_text = isinstance(geometries[0], str) and not _WKB.fullmatch(geometries[0])
            return (shapely.from_wkt if is_text else shapely.from_wkb)(np.array(geometries, dtype=object))
        except (shapely.errors.ShapelyError, TypeError, ValueError, NotImplementedError):
            pass
    return np.fromiter(map(parse, geometries), object, len(geometries))


def degrees_per_unit(crs: str) -> float | None:
    """1 for longitude and latitude in degrees, 0 for a projected system, and None if it is not known."""
    if re.search(r"CRS:?8[34]$|EPSG:4326$", crs, re.I):
        return 1.0
    try:
        import pyproj

        system = pyproj.CRS(crs)
    except (ImportError, RuntimeError, UnicodeError):  # no pyproj, or a name that it does not know
        return None
    return round(np.degrees(system.axis_info[0].unit_conversion_factor), 12) if system.is_geographic else 0.0


def is_wgs84(crs: str) -> bool:
    return re.search(r"CRS:?84$|EPSG:4326$", crs, re.I) is not None


def is_mercator(crs: str) -> bool:
    return _MERCATOR.search(crs) is not None


def transform(points: Floats, crs: str, target: str, source: str) -> Floats:
    """x and y in one coordinate system, as x and y in another. Angles are degrees, whatever a system's own unit."""
    points = points / (degrees_per_unit(crs) or 1.0)
    try:
        import pyproj

        moved = np.column_stack(pyproj.Transformer.from_crs(crs, target, always_xy=True).transform(*points.T))
    except ImportError:
        raise InputError(f"{source} is in {crs}, and the clients in {target}; {INSTALL_GEO}") from None
    except RuntimeError as error:
        raise InputError(f"{source} cannot be taken from {crs} to {target}: {error}") from None
    if not np.isfinite(moved).all():
        raise InputError(f"{source} has points outside the area of {target}, which the clients are in")
    return moved * (degrees_per_unit(target) or 1.0)
