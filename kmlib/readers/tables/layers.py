"""Shapefiles, GeoPackages and FlatGeobuf files, by pyogrio, which comes with the extra `geo`."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kmlib.checks import InputError, check_memory
from kmlib.readers.guess import decisions
from kmlib.readers.notes import Notes
from kmlib.readers.tables.frames import frame_table
from kmlib.readers.tables.geometry import INSTALL_GEO
from kmlib.readers.tables.grid import BYTES_PER_CELL, quoted
from kmlib.readers.tables.table import Shapes, Table


class Layers:
    """A file of one or more tables with geometries. `folder` is where they are, if it is a zip."""

    def __init__(self, path: Path, folder: str | None = None) -> None:
        self._source = path.name
        self._path = str(path.resolve())
        if folder is not None:
            self._path = f"/vsizip/{{{self._path}}}" + ("" if folder == "." else f"/{folder}")
        with self._pyogrio() as pyogrio:
            layers = pyogrio.list_layers(self._path).tolist()
        self.names: list[str] = [name for name, kind in layers if kind] or [name for name, _ in layers]
        self._all_names: list[str] = [name for name, _ in layers]
        if not layers:
            raise InputError(f"{self._source} is empty")

    @property
    def is_network(self) -> bool:
        """Whether it is a graph as osmnx saves one."""
        return sorted(self.names) == ["edges", "nodes"]

    def table(self, notes: Notes, wanted: str | int | None) -> Table:
        import pandas as pd

        layer = self._chosen(wanted, notes)
        if len(self._all_names) > 1:
            notes = notes.about(f"{notes.source}, layer {layer!r}")
        with self._pyogrio() as pyogrio:
            about = pyogrio.read_info(self._path, layer=layer)
            check_memory(
                BYTES_PER_CELL * about["features"] * (len(about["fields"]) + 4), f"reading {notes.source}"
            )
            about, _, geometries, fields = pyogrio.raw.read(self._path, layer=layer, force_2d=True)
        n_rows = len(fields[0] if geometries is None else geometries)
        frame = pd.DataFrame(dict(zip(about["fields"], fields, strict=True)), index=range(n_rows))
        table = frame_table(
            frame, notes, None if geometries is None else Shapes(list(geometries), about["crs"])
        )
        table.in_memory = False
        table.rows = table.rows + 1
        table.row_word = "feature"
        return table

    def _chosen(self, wanted: str | int | None, notes: Notes) -> str:
        if wanted is None and self.is_network:
            return "edges"
        if wanted is None:
            if len(self.names) > 1:
                decisions.LAYER.warn(notes, taken=self.names[0], others=quoted(self.names[1:]))
            return self.names[0]
        for name in self._all_names:
            if name.casefold() == str(wanted).strip().casefold():
                return name
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(self._all_names):
            return self._all_names[int(wanted) - 1]
        raise InputError(f"{self._source} has no layer {wanted!r}; it has {quoted(self._all_names)}")

    @contextlib.contextmanager
    def _pyogrio(self) -> Iterator[Any]:
        try:
            import pyogrio.raw
        except ImportError:
            raise InputError(
                f"{self._source} is a shapefile or a GeoPackage, which needs {INSTALL_GEO}"
            ) from None
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # GDAL's remarks on measures and on file names
                yield pyogrio
        except (RuntimeError, UnicodeError) as error:
            raise InputError(f"{self._source} is not a readable shapefile or GeoPackage ({error})") from None
