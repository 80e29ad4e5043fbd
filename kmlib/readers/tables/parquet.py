"""Parquet files, and GeoParquet, which needs no geopandas here."""

import contextlib
import io
import json
from collections.abc import Iterator
from typing import Any

from kmlib.checks import InputError, check_memory
from kmlib.readers.notes import Notes
from kmlib.readers.tables.frames import frame_table
from kmlib.readers.tables.geometry import LONGITUDE_LATITUDE
from kmlib.readers.tables.table import Shapes, Table

_FIRST_ROWS = 50_000
_BYTES_PER_VALUE = 16  # at the peak of reading


class Parquet:
    """A file of which only the footer has been read so far."""

    def __init__(self, content: bytes, source: str) -> None:
        import pyarrow.parquet as pq

        self._source = source
        with self._naming_damage():
            self._file = pq.ParquetFile(io.BytesIO(content))
        self.n_rows: int = self._file.metadata.num_rows

    def start(self, notes: Notes) -> Table:
        """The first rows."""
        import pyarrow as pa

        with self._naming_damage():
            batch = next(self._file.iter_batches(_FIRST_ROWS, use_threads=False))
            frame, shapes = _parts(pa.Table.from_batches([batch], self._file.schema_arrow))
        return frame_table(frame, notes, shapes)

    def table(self, notes: Notes) -> Table:
        with self._naming_damage():
            footer = self._file.metadata
            groups = map(footer.row_group, range(footer.num_row_groups))
            n_values = sum(group.column(at).num_values for group in groups for at in range(group.num_columns))
            check_memory(_BYTES_PER_VALUE * n_values, f"reading {notes.source}")
            frame, shapes = _parts(self._file.read(use_threads=False))
        table = frame_table(frame, notes, shapes)
        table.in_memory = False
        table.rows = table.rows + 1
        return table

    @contextlib.contextmanager
    def _naming_damage(self) -> Iterator[None]:
        import pyarrow as pa

        try:
            yield
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(
                f"{self._source} is truncated, or is not a readable Parquet file ({error})"
            ) from None


def _parts(stored: Any) -> tuple[Any, Shapes | None]:
    """An Arrow table as a DataFrame, and its geometries."""
    stored.validate(full=True)
    if not (geo := (stored.schema.metadata or {}).get(b"geo")):
        return stored.to_pandas(use_threads=False), None
    about = json.loads(geo)
    name = about["primary_column"]
    crs = about["columns"][name].get("crs", LONGITUDE_LATITUDE)
    if isinstance(crs, dict):  # PROJJSON
        crs = "{authority}:{code}".format(**crs["id"]) if "id" in crs else json.dumps(crs)
    geometries = stored[name].to_pylist()
    if (encoding := about["columns"][name].get("encoding", "WKB")) != "WKB":  # the native one names a type
        geometries = [{"type": encoding, "coordinates": _coordinates(each)} for each in geometries]
    frame = stored.drop_columns(list(about["columns"])).to_pandas(use_threads=False)
    return frame, Shapes(geometries, crs)


def _coordinates(native: Any) -> Any:
    """Nested lists of {"x": ..., "y": ...}, as GeoJSON has them."""
    if isinstance(native, dict):
        return native["x"], native["y"]
    return list(map(_coordinates, native)) if isinstance(native, list) else native
