"""TSPLIB's file format (Reinelt, 1991): `KEY: value` lines, then sections of coordinates or distances."""

import contextlib
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Floats, InputError, check_count, check_size
from kmlib.instance import Instance

# For each EDGE_WEIGHT_TYPE: the number of coordinates, the distance, and TSPLIB's own rounding of it.
_TYPES = {
    "EUC_2D": (2, "euclidean", "nearest"),
    "EUC_3D": (3, "euclidean", "nearest"),
    "MAN_2D": (2, "cityblock", "nearest"),
    "MAN_3D": (3, "cityblock", "nearest"),
    "MAX_2D": (2, "chebyshev", "nearest"),
    "MAX_3D": (3, "chebyshev", "nearest"),
    "CEIL_2D": (2, "euclidean", "ceil"),
    "ATT": (2, "att", "ceil"),
    "GEO": (2, "geo", "next"),
}
_ROUNDED = {
    "nearest": "rounded to the nearest whole number",
    "floor": "rounded down",
    "ceil": "rounded up",
    "next": "rounded up",
    "none": "not rounded",
}
_LAYOUT = re.compile(r"FULL_MATRIX|(UPPER|LOWER)(_DIAG)?_(ROW|COL)")
_KEYWORD = re.compile(r"\s*(?:([A-Z_]+_SECTION|EOF)\s*:?|([A-Z][A-Z_ ]*?)\s*:)(.*)", re.IGNORECASE)
_BLOCK_ENTRIES = 2**16  # rows are made and rounded a few at a time, while they are in the processor's cache

Lines = list[tuple[int, str]]


class _File(NamedTuple):
    source: str
    keys: dict[str, str]
    sections: dict[str, Lines]

    def key(self, name: str) -> str:
        if not self.keys.get(name):
            raise InputError(f"{self.source}: this TSPLIB file gives no {name}")
        return self.keys[name].split()[0].upper()

    def section(self, name: str) -> Lines:
        if not self.sections.get(name):
            raise InputError(f"{self.source} is truncated: it has nothing under {name}")
        return self.sections[name]


def is_tsplib(text: str) -> bool:
    pattern = r"^[ \t]*(EDGE_WEIGHT_TYPE[ \t]*:|(NODE_COORD|EDGE_WEIGHT)_SECTION[ \t:]*$)"
    return re.search(pattern, text[:20_000], re.MULTILINE | re.IGNORECASE) is not None


def tsplib_instance(
    text: str, source: str, name: str, rounding: str = "tsplib", weighted: bool = True
) -> Instance:
    """Every node is a client and a candidate site, at distance zero from itself. VRPLIB's demands are the weights."""
    declared = re.search(r"(?im)^\s*DIMENSION\s*:\s*(\d{1,18})\s*$", text[:20_000])
    check_count(int(declared[1]) if declared else 1, 1)  # before the wait for a huge file's lines
    file = _split(text, source)
    if not (size := file.key("DIMENSION")).isdecimal() or len(size) > 18 or (n := int(size)) < 1:
        raise InputError(f"{source}: DIMENSION must be a positive whole number, not {size}")
    kind = file.key("EDGE_WEIGHT_TYPE")

    def labels(names: Sequence[Any], how: str) -> dict[str, Any]:
        description = (
            f"{source}: a TSPLIB file of {n:,} nodes, of type {kind}.\n"
            f"  Distances are {how}; sites are named by their node numbers."
        )
        demands = None
        if weighted and "DEMAND_SECTION" in file.sections:
            demands = _demands(file, names)
            description += "\n  Weights: DEMAND_SECTION. The vehicles' capacity and the depot play no part."
        named = {"name": name, "client_names": names, "facility_names": names}
        return named | {"description": description, "weights": demands}

    if kind == "EXPLICIT":
        check_size(n, n)
        distances, labelled = _explicit(file, n), labels(range(1, n + 1), "as listed")
        drawn = "DISPLAY_DATA_SECTION" in file.sections
        points = _nodes(file, "DISPLAY_DATA_SECTION", n, 2)[1] if drawn else None
    elif kind in _TYPES:
        n_coordinates, metric, own_rounding = _TYPES[kind]
        rounding = own_rounding if rounding == "tsplib" else rounding
        names, points = _nodes(file, "NODE_COORD_SECTION", n, n_coordinates)
        labelled = labels(names, _ROUNDED[rounding])
        if metric not in ("att", "geo"):
            return Instance.from_points(points, metric=metric, rounding=rounding, **labelled)
        check_size(n, n)
        distances = _by_own_formula(points, metric, rounding)
        if kind == "GEO":
            points = _degrees(points)[:, ::-1]  # drawn with longitude across
    else:
        raise InputError(f"{source}: EDGE_WEIGHT_TYPE {kind} is not one of EXPLICIT, {', '.join(_TYPES)}")
    np.fill_diagonal(distances, 0.0)
    distances.flags.writeable = False
    return Instance(distances, client_points=points, facility_points=points, **labelled)


def _split(text: str, source: str) -> _File:
    file = _File(source, {}, {})
    section: Lines | None = None
    for number, line in enumerate(text.split("\n"), 1):
        if not line.lstrip()[:1].isdigit() and (keyword := _KEYWORD.match(line)):
            heading, key, line = keyword.groups()
            if key:
                file.keys[key.upper()] = line.strip()
                continue
            if heading.upper() == "EOF":
                break
            section = file.sections.setdefault(heading.upper(), [])
        if section is not None and line.strip():
            section.append((number, line))
    return file


def _numbers(line: str, place: str) -> list[float]:
    numbers = []
    for word in line.split():
        try:
            numbers.append(float(word))
        except ValueError:
            numbers.append(math.nan)
        if not math.isfinite(numbers[-1]):
            raise InputError(f"{place}: {word!r} is not a finite number")
    return numbers


def _nodes(file: _File, section: str, n: int, n_coordinates: int) -> tuple[list[str], Floats]:
    """The nodes' numbers as text, and their coordinates, in the order of those numbers."""
    lines = file.section(section)
    _check_count(file, section, len(lines), n, "nodes")
    with contextlib.suppress(ValueError):  # the quick way; the slow one names the faulty line
        rows = np.loadtxt([line for _, line in lines], comments=None, ndmin=2)
        in_order = np.array_equal(rows[:, 0], np.arange(1, n + 1))
        if in_order and rows.shape[1] == 1 + n_coordinates and np.isfinite(rows).all():
            return list(map(str, range(1, n + 1))), rows[:, 1:]
    nodes: dict[float, list[float]] = {}
    for number, line in lines:
        place = f"{file.source}, line {number}"
        node, *coordinates = _numbers(line, place)
        if len(coordinates) != n_coordinates or not node.is_integer():
            wanted = "a demand" if n_coordinates == 1 else f"{n_coordinates} coordinates"
            raise InputError(f"{place}: expected a node number and {wanted}, not {line!r}")
        if nodes.setdefault(node, coordinates) is not coordinates:
            raise InputError(f"{place}: node {node:.0f} is listed twice")
    return [f"{node:.0f}" for node in sorted(nodes)], np.array([nodes[node] for node in sorted(nodes)])


def _demands(file: _File, names: Sequence[Any]) -> Floats:
    nodes, demands = _nodes(file, "DEMAND_SECTION", len(names), 1)
    if nodes != list(map(str, names)):
        raise InputError(
            f"{file.source}: DEMAND_SECTION lists other nodes than the distances or coordinates do"
        )
    if demands.min() < 0:
        raise InputError(f"{file.source}: the demand of node {nodes[demands.argmin()]} is negative")
    return demands[:, 0]


def _check_count(file: _File, section: str, found: int, expected: int, things: str) -> None:
    if found != expected:
        raise InputError(
            f"{file.source} is {'truncated' if found < expected else 'too long'}: DIMENSION calls for "
            f"{expected} {things}, but {section} ends at line {file.sections[section][-1][0]}, after {found}"
        )


def _explicit(file: _File, n: int) -> Floats:
    if not (layout := _LAYOUT.fullmatch(file.key("EDGE_WEIGHT_FORMAT"))):
        raise InputError(f"{file.source}: EDGE_WEIGHT_FORMAT {file.key('EDGE_WEIGHT_FORMAT')} is not known")
    rows = []
    for number, line in file.section("EDGE_WEIGHT_SECTION"):
        rows.append(np.array(_numbers(line, f"{file.source}, line {number}")))
        if rows[-1].min() < 0:
            raise InputError(f"{file.source}, line {number}: the distance {rows[-1].min():g} is negative")
    listed = np.concatenate(rows)
    triangle, diagonal, order = layout.groups()
    expected = n * n if not triangle else n * (n + 1) // 2 if diagonal else n * (n - 1) // 2
    _check_count(file, "EDGE_WEIGHT_SECTION", len(listed), expected, "distances")
    if not triangle:
        return listed.reshape(n, n)
    upper = (triangle == "UPPER") == (order == "ROW")  # one triangle by columns is the other by rows
    skip = 0 if diagonal else 1
    distances, used = np.zeros((n, n)), 0
    for row in range(n):
        start, stop = (row + skip, n) if upper else (0, row + 1 - skip)
        distances[row, start:stop] = distances[start:stop, row] = listed[used : used + stop - start]
        used += stop - start
    return distances


def _by_own_formula(points: Floats, metric: str, rounding: str) -> Floats:
    n = len(points)
    distances = np.empty((n, n))
    step = max(1, _BLOCK_ENTRIES // n)
    for first in range(0, n, step):
        rows, block = points[first : first + step], distances[first : first + step]
        if metric == "geo":
            block[:] = _geographic(rows, points)
        else:
            np.sqrt(((rows[:, :1] - points[:, 0]) ** 2 + (rows[:, 1:] - points[:, 1]) ** 2) / 10, out=block)
        if rounding in ("nearest", "next"):
            block += 0.5 if rounding == "nearest" else 1.0
        if rounding != "none":
            (np.ceil if rounding == "ceil" else np.floor)(block, out=block)
    return distances


def _degrees(points: Floats) -> Floats:
    """GEO coordinates are written as degrees.minutes."""
    whole = np.trunc(points)
    return whole + 5 * (points - whole) / 3


def _geographic(rows: Floats, columns: Floats) -> Floats:
    """Kilometres by TSPLIB's formula, with its own values for pi and the Earth's radius."""
    a, b = 3.141592 * _degrees(rows)[:, None] / 180, 3.141592 * _degrees(columns) / 180
    q1, q2, q3 = np.cos(a[..., 1] - b[:, 1]), np.cos(a[..., 0] - b[:, 0]), np.cos(a[..., 0] + b[:, 0])
    return 6378.388 * np.arccos(np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1))
