"""Tables whose columns have types already: DataFrames, GeoDataFrames, Parquet files and records."""

import io
import json
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kmlib.checks import InputError, check_memory
from kmlib.readers.notes import Notes
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.grid import BYTES_PER_CELL, TEXT, tidy
from kmlib.readers.tables.table import Shapes, Table

LONGITUDE_LATITUDE = "OGC:CRS84"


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
            columns.append(Column(_name(name), at, _series_values(series, notes), is_nominal=nominal))
    return _checked(Table(notes, columns, np.arange(len(frame)), shapes=shapes, in_memory=True))


def parquet_table(content: bytes, notes: Notes) -> Table:
    """Also GeoParquet, which needs no geopandas here."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        check_memory(16 * file.metadata.num_rows * file.metadata.num_columns, f"reading {notes.source}")
        stored, shapes = file.read(use_threads=False), None
        stored.validate(full=True)
        if geo := (stored.schema.metadata or {}).get(b"geo"):
            about = json.loads(geo)
            crs = about["columns"][name := about["primary_column"]].get("crs", LONGITUDE_LATITUDE)
            if isinstance(crs, dict):  # PROJJSON
                crs = "{authority}:{code}".format(**crs["id"]) if "id" in crs else json.dumps(crs)
            shapes = Shapes(stored[name].to_pylist(), crs)
            stored = stored.drop_columns(list(about["columns"]))
        frame = stored.to_pandas(use_threads=False)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{notes.source} is truncated, or is not a readable Parquet file ({error})"
        ) from None
    table = frame_table(frame, notes, shapes)
    table.in_memory, table.rows = False, table.rows + 1
    return table


def records_table(records: Sequence[Mapping[Any, Any]], notes: Notes, row_word: str) -> Table:
    """A column for each key that any of the records has."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_memory(BYTES_PER_CELL * len(keys) * len(records), f"reading {notes.source}")
    columns = [
        Column(_name(key), at, object_values([record.get(key) for record in records]))
        for at, key in enumerate(keys, 1)
    ]
    return _checked(Table(notes, columns, np.arange(1, len(records) + 1), row_word))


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
