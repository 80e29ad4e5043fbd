"""Tables whose columns have types already: DataFrames, GeoDataFrames and records."""

import contextlib
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kmlib.checks import Floats, InputError, check_memory, check_size
from kmlib.readers.notes import Notes
from kmlib.readers.tables.column import SAMPLE, SHORT_VECTOR, Column
from kmlib.readers.tables.grid import BYTES_PER_CELL, TEXT, tidy
from kmlib.readers.tables.table import Shapes, Table


def frame_table(frame: Any, notes: Notes, shapes: Shapes | None = None) -> Table:
    """An index other than the row numbers becomes the first columns. Rows count from 0, as for `iloc`."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    geometry = next((name for name, dtype in frame.dtypes.items() if dtype.name == "geometry"), None)
    if geometry is not None:
        series = frame[getattr(frame, "active_geometry_name", None) or geometry]
        crs = series.array.crs
        shapes = Shapes(np.asarray(series.array), None if crs is None else crs.to_string())
    index, columns = frame.index, []
    if any(index.names) or not index.equals(pd.RangeIndex(len(index))):
        for level, name in enumerate(index.names):
            if name is None or name not in frame.columns:
                columns.append(Column(_name(name), 0, _series_values(index.get_level_values(level), notes)))
    for at, (name, series) in enumerate(frame.items(), 1):
        if series.dtype.name != "geometry":
            nominal = series.dtype.name == "category"
            if series.dtype.kind == "O" and not nominal and _holds_lists(series.iloc[:SAMPLE].tolist()):
                columns.append(object_column(_name(name), at, series.tolist()))
            else:
                columns.append(Column(_name(name), at, _series_values(series, notes), is_nominal=nominal))
    return _checked(Table(notes, columns, np.arange(len(frame)), shapes=shapes, in_memory=True))


def records_table(records: Sequence[Mapping[Any, Any]], notes: Notes, row_word: str) -> Table:
    """A column for each key that any of the records has."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_memory(BYTES_PER_CELL * len(keys) * len(records), f"reading {notes.source}")
    columns = [
        object_column(_name(key), at, [record.get(key) for record in records])
        for at, key in enumerate(keys, 1)
    ]
    return _checked(Table(notes, columns, np.arange(1, len(records) + 1), row_word))


def object_column(name: str, number: int, objects: Sequence[Any]) -> Column:
    """A column of Python's objects, which may be vectors."""
    vectors = _vectors(objects) if _holds_lists(objects[:SAMPLE]) else None
    if vectors is not None and vectors.shape[1] > SHORT_VECTOR:
        return Column(name, number, np.full(len(objects), "a vector", TEXT), vectors=vectors)
    return Column(name, number, object_values(objects), vectors=vectors)


def _holds_lists(objects: Sequence[Any]) -> bool:
    return 2 * sum(isinstance(each, list | tuple | np.ndarray) for each in objects) > len(objects)


def _vectors(objects: Sequence[Any]) -> Floats | None:
    """A row for each list, if most are flat lists of one length that hold numbers. The other rows are NaN."""
    lengths = np.array(
        [len(each) if isinstance(each, list | tuple) or np.ndim(each) else 0 for each in objects]
    )
    length = int(np.bincount(lengths).argmax())
    rows = np.flatnonzero(lengths == length).tolist()
    if length < 2 or 2 * len(rows) <= len(objects) or not isinstance(objects[rows[0]][0], numbers.Real):
        return None
    check_size(len(objects), length)
    vectors = np.full((len(objects), length), np.nan)
    for row in rows:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            vectors[row] = objects[row]
    return vectors


def object_values(objects: Sequence[Any]) -> NDArray[Any]:
    """Python's objects as numbers if all are, or else as text. None is a gap."""
    types = set(map(type, objects))
    real = all(issubclass(kind, numbers.Real) and kind is not bool for kind in types - {type(None)})
    if real and not any(type(each) is int and abs(each) > 2**53 for each in objects):  # a long id stays exact
        return np.array(objects, dtype=np.float64)
    return _texts(objects if types == {str} else map(_text, objects))


def _texts(texts: Iterable[str]) -> NDArray[Any]:
    stripped = list(map(str.strip, texts))
    try:
        return np.array(stripped, TEXT)
    except (UnicodeError, TypeError):  # half of a surrogate pair
        return np.array([text.encode(errors="replace").decode() for text in stripped], TEXT)


def _text(value: Any) -> str:
    if value is None or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, list | tuple | np.ndarray):
        return f"({', '.join(map(_text, value))})"
    return value.hex() if isinstance(value, bytes) else str(value)


def _series_values(series: Any, notes: Notes) -> NDArray[Any]:
    kind, gaps = series.dtype.kind, np.asarray(series.isna())
    if kind == "m":
        notes.safe("Durations are in minutes.")
        return np.asarray(series / np.timedelta64(1, "m"), dtype=np.float64)
    if kind in "iu" and not gaps.any():
        return series.to_numpy(dtype=np.uint64 if kind == "u" else np.int64)
    if kind in "iuf":
        return series.to_numpy(dtype=np.float64, na_value=np.nan)
    objects = series.to_numpy(dtype=object, copy=True)
    objects[gaps] = None
    return object_values(objects.tolist())


def _name(label: Any) -> str:
    if isinstance(label, tuple):  # of a MultiIndex
        return " ".join(filter(None, map(_name, label)))
    return tidy(_text(label).strip())


def _checked(table: Table) -> Table:
    if not len(table):
        raise InputError(f"{table.source} is empty")
    return table
