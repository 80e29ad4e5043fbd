"""`read`: tell what kind of file or object this is, and hand it to its reader."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from kmlib import checks
from kmlib.checks import InputError, warn
from kmlib.instance import Instance
from kmlib.readers import graph, location, routing, tsplib
from kmlib.readers.guess import header, layout, marks
from kmlib.readers.layouts import edges
from kmlib.readers.layouts.matrix import matrix_instance
from kmlib.readers.layouts.pairs import pairs_instance
from kmlib.readers.layouts.points import points_instance
from kmlib.readers.layouts.sides import Tables
from kmlib.readers.notes import Notes
from kmlib.readers.npy import array_instance, load_npy
from kmlib.readers.options import BENCHMARKS, NAMES, Column, Options, checked
from kmlib.readers.orlib import published_optimum
from kmlib.readers.tables import documents, frames
from kmlib.readers.tables.delimited import read_delimited
from kmlib.readers.tables.table import Table
from kmlib.readers.text import Text, decode, read_bytes

_BUILDERS = {
    "points": points_instance,
    "matrix": matrix_instance,
    "long": pairs_instance,
    "edges": edges.edges_instance,
}
_ZIP, _PARQUET = b"PK\x03\x04", b"PAR1"
_FOR_GEOPANDAS = "open it with geopandas.read_file and pass that, or save it as GeoJSON"
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook or has a password; save it as plain xlsx or CSV",
    b"\x00\x00\x27\x0a": f"a shapefile; {_FOR_GEOPANDAS}",
    b"SQLite format 3": f"a GeoPackage or another database; {_FOR_GEOPANDAS}",
}


def read(
    path: Any = None,
    missing: float | None = None,
    *,
    format: str | None = None,
    sites: Any = None,
    clients: Any = None,
    name: Column | None = None,
    weight: Column | None = None,
    x: Column | None = None,
    y: Column | None = None,
    lat: Column | None = None,
    lon: Column | None = None,
    features: Iterable[Column] | Column | None = None,
    metric: str | None = None,
    client: Column | None = None,
    site: Column | None = None,
    distance: Column | None = None,
    directed: bool | None = None,
    transpose: bool | None = None,
    open_sites: Any = None,
    opening_cost: str | float | None = None,
    capacity: str | float | None = None,
    demand: Column | None = None,
    group: Column | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    sites_sheet: str | int | None = None,
    rounding: str | None = None,
    problem: int | None = None,
    **others: Any,
) -> Instance:
    """Read an instance from a file, a DataFrame, a GeoDataFrame or a networkx graph.

    What an option does not say is worked out from the file, and the instance's `description` tells how. A column
    is given by its name, or by its number from 1. `docs/your-data.md` has the formats and the usual names.

    Parameters
    ----------
    path : str, path, DataFrame, GeoDataFrame, networkx graph, array, dict or list
        The file or the object. A dict or a list is taken as parsed JSON.
    missing : float, optional
        What a pair without a distance costs; `inf` means that it has no route.
    format : {"points", "matrix", "long", "edges", "orlib", "tsplib", "ufl", "capacitated"}, optional
        The layout of a table, or the kind of benchmark file.
    sites : str, path, DataFrame or list of names, optional
        A second table, of the candidate sites.
    clients : str, path, DataFrame or list of names, optional
        A second table, of the clients, beside distances or edges.
    name : str or int, optional
        The column of names.
    weight : str, int or False, optional
        The column of the clients' weights. False ignores the file's weights.
    x, y : str or int, optional
        The columns of coordinates in a plane.
    lat, lon : str or int, optional
        The columns of latitude and longitude, in degrees.
    features : list of str or int, optional
        The columns of any number of coordinates.
    metric : str, optional
        For points, as in `Instance.from_points`.
    client, site : str or int, optional
        The two sides of a long table, or the two ends of an edge. `site` also names the sites of a second table.
    distance : str or int, optional
        The column of distances or of edges' lengths, or the measure of a routing service's reply.
    directed : bool, optional
        Whether a pair or an edge holds only as listed.
    transpose : bool, optional
        Whether a matrix has its sites as rows.
    open_sites : str, int, list of names or mask, optional
        The sites that are open already, or the column that says so.
    opening_cost, capacity : str or float, optional
        A column of the sites, or one number for all.
    demand : str or int, optional
        The column of what each client takes of a site's capacity; by default its weight.
    group : str or int, optional
        The column of each client's group, for `robust`.
    header : bool, optional
        Whether the first row names the columns.
    decimal : {".", ","}, optional
        The decimal mark.
    delimiter : str, optional
        What separates cells: a character, "tab" or "space".
    encoding : str, optional
        Such as "cp1251" or "shift_jis".
    sheet, sites_sheet : str or int, optional
        The sheet of a workbook that holds the table, and the one that holds the candidate sites.
    rounding : {"tsplib", "floor", "nearest", "none"}, optional
        Of a TSPLIB file's distances. The default is TSPLIB's own rule.
    problem : int, optional
        Which of the problems in a benchmark file, from 1.
    **others
        Only `source`, which is another name for `path`.

    Returns
    -------
    Instance
        With the names, weights and side conditions that were read.

    Raises
    ------
    InputError
        If the input is faulty, ambiguous or too large, or an option is unknown or does not apply to it.

    Warns
    -----
    UserWarning
        For each guess that could change the answer. It names the other reading and the option that chooses it.

    Examples
    --------
    >>> import kmlib
    >>> import pandas as pd
    >>> towns = pd.DataFrame({"name": ["Ash", "Birch", "Cedar"], "x": [0, 3, 9], "y": [0, 4, 4], "demand": [4, 1, 2]})
    >>> instance = kmlib.read(towns)
    >>> instance.client_names, instance.weights.tolist()
    (('Ash', 'Birch', 'Cedar'), [4.0, 1.0, 2.0])
    >>> kmlib.read(towns, metric="manhattan", weight=False).cost(["Birch"])
    13.0

    A list of roads gives shortest paths:

    >>> roads = pd.DataFrame({"u": ["Ash", "Birch"], "v": ["Birch", "Cedar"], "length": [5, 6]})
    >>> kmlib.read(roads, format="edges", sites=["Ash"]).distances.tolist()
    [[0.0], [5.0], [11.0]]
    """
    options = {option: value for option, value in locals().items() if option in NAMES}
    source = others.pop("source") if path is None and "source" in others else path
    given = checked(options | others)
    notes = Notes(_name_of(source))
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # guesses look at numbers before they are checked
            instance = _read(source, given, notes)
    except InputError as error:
        place = "" if notes.source in str(error) or given.sites is not None else f"{notes.source}: "
        raise InputError("\n".join([f"{place}{error}", *notes.doubts])) from None  # a guess may be the cause
    for doubt in notes.doubts:
        warn(doubt)
    return instance


def _read(source: Any, options: Options, notes: Notes) -> Instance:
    name = _as_path(source).stem if _is_path(source) else ""
    content = _load(source, options, notes)
    if isinstance(content, np.ndarray):
        return array_instance(content, notes, options, name)
    if isinstance(content, Text) and (format := _benchmark_format(content.text, notes.source, options)):
        options.check_apply_to(format, notes.source)
        return _benchmark(format, content.text, notes.source, name, options)
    if options.format in BENCHMARKS:
        raise InputError(f"{notes.source} is not plain text, so its format cannot be {options.format}")
    if isinstance(content, dict | list) and routing.is_routing_table(content):
        return routing.routing_instance(content, notes, options, name)

    nodes = None
    if _is_graph(content):
        table, nodes = edges.graph_tables(content, notes)
    else:
        if isinstance(content, Text):
            _check_length(content, options, notes)
        table = _table(content, options, notes, options.sheet)
    second = source if options.sites is None and options.sites_sheet is not None else options.sites
    tables = Tables(
        table,
        _second_table(options.clients, "clients", options, notes, None),
        _second_table(second, "sites", options, notes, options.sites_sheet),
    )
    if nodes is not None:
        options.check_apply_to(options.format or "edges", notes.source, must_be="edges")
        return edges.graph_instance(content, tables, nodes, options, name)
    del content
    format = layout.of_table(table, tables.sites, options)
    options.check_apply_to(format, notes.source)
    return _BUILDERS[format](tables, options, name)


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_graph(source: Any) -> bool:
    return hasattr(source, "is_directed") and hasattr(source, "number_of_edges")


def _as_path(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path))


def _name_of(source: Any) -> str:
    return _as_path(source).name if _is_path(source) else f"the {type(source).__name__}"


def _load(source: Any, options: Options, notes: Notes) -> Any:
    """A file's text, parsed JSON, array or bytes. An object stays as it is, or becomes a DataFrame."""
    if not _is_path(source):
        if hasattr(source, "iloc") or _is_graph(source) or isinstance(source, np.ndarray | dict | list):
            return source
        if hasattr(source, "to_pandas"):
            return source.to_pandas()
        raise InputError(
            f"expected the path of a file, a DataFrame or a networkx graph, not a {type(source).__name__}"
        )
    path = _as_path(source)
    if path.suffix.lower() == ".npy" and path.is_file():
        return load_npy(path)
    content = read_bytes(path)
    for start, what in _UNREADABLE.items():
        if content.startswith(start):
            raise InputError(f"{path.name} is {what}")
    if content.startswith(_ZIP) or (
        content.startswith(_PARQUET) and not content[4:5].isalnum() and b"\0" in content
    ):
        return content
    text = decode(content, path.name, options.encoding)
    return documents.parse_json(text.text, path.name) if documents.is_json(text.text, path.name) else text


def _benchmark_format(text: str, file_name: str, options: Options) -> str | None:
    if options.format:
        return options.format if options.format in BENCHMARKS else None
    suffix = Path(file_name).suffix.lower()
    if suffix in (".tsp", ".atsp") or tsplib.is_tsplib(text):
        return "tsplib"
    if options.implied_format() or options.header is not None or suffix in (".csv", ".tsv"):
        return None
    return location.location_format(text) or ("orlib" if graph.is_graph(text, file_name) else None)


def _benchmark(format: str, text: str, source: str, name: str, options: Options) -> Instance:
    if format == "tsplib":
        return tsplib.tsplib_instance(text, source, name, options.rounding or "tsplib")
    if format == "ufl":
        return location.ufl_instance(text, source, name)
    if format == "capacitated":
        return location.capacitated_instance(text, source, name, options.problem)
    parsed = graph.parse_graph(text, source)
    return graph.graph_instance(parsed, source, name, published_optimum(parsed))


def _check_length(content: Text, options: Options, notes: Notes) -> None:
    """Refuse too many points by the file's first rows, without the wait for all of them."""
    text = content.text
    if (n_rows := text.count("\n")) <= checks.MAX_POINTS + 1:
        return
    start = _table(
        content._replace(text=text[: text.find("\n", 2**20) + 1 or None]), options, Notes(notes.source), None
    )
    if not layout.may_list_pairs(start, options):
        n_rows += not text.endswith("\n")
        checks.check_count(n_rows - len(re.findall(r"\n(?=\W*?\n)", text)) - (start.rows[0] - 1), 1)


def _second_table(source: Any, option: str, options: Options, notes: Notes, sheet: Any) -> Table | None:
    if source is None:
        return None
    if isinstance(source, list | tuple | set | range) and not any(
        isinstance(each, dict | list) for each in source
    ):
        source = [{"name": str(each)} for each in source]  # bare names, or nodes
    notes = notes.about(_name_of(source) if _is_path(source) else f"the {option} table")
    return _table(_load(source, options, notes), options, notes, sheet)


def _table(content: Any, options: Options, notes: Notes, sheet: str | int | None) -> Table:
    if isinstance(content, bytes) and content.startswith(_ZIP):
        from kmlib.readers.tables.workbook import read_workbook  # openpyxl is slow to import

        table = header.find_table(read_workbook(content, notes, sheet), options)
    elif sheet is not None:
        raise InputError(f"{notes.source} is not a workbook, so it has no sheet {sheet!r}")
    elif isinstance(content, Text):
        text, delimiter = marks.delimiter(content.text, options.delimiter)
        table = header.find_table(read_delimited(text, notes, content.encoding, delimiter), options)
    elif isinstance(content, bytes):
        table = frames.parquet_table(content, notes)
    elif hasattr(content, "iloc"):
        table = frames.frame_table(content, notes)
    elif isinstance(content, dict | list):
        table = documents.document_table(content, notes)
    elif isinstance(content, np.ndarray) and content.ndim == 2:
        table = documents.document_table(content.tolist(), notes)
    else:
        raise InputError(f"{notes.source} is not a table")
    table.decimal = options.decimal
    header.refuse_totals(table)
    return table
