"""A table: its columns by name, the places of its cells, and the account of how it was read."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from kmlib.checks import InputError, Ints
from kmlib.labelled import vocabulary
from kmlib.readers.notes import Notes
from kmlib.readers.tables.column import Column, n_different
from kmlib.readers.tables.grid import quoted, tidy


class Shapes(NamedTuple):
    """A geometry for each row."""

    geometries: Any  # all shapely's, GeoJSON objects, WKT or WKB
    crs: str | None  # None if the source does not say
    geojson: bool = False  # then degrees are the standard


@dataclass
class Table:
    notes: Notes
    columns: list[Column]  # those that have a name or any content
    rows: Ints  # each row's number, as messages give it
    row_word: str = "row"
    delimiter: str | None = None
    decimal: str | None = None
    shapes: Shapes | None = None
    in_memory: bool = False  # then a column may have a number for its name
    # What the file's format says of it.
    format: str | None = None
    directed: bool | None = None
    first_thru_node: int = 1  # TNTP's; the nodes of lower numbers are zones
    _pairs: dict[frozenset[Column], int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def source(self) -> str:
        return self.notes.source

    @property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    @property
    def unused(self) -> list[Column]:
        return [column for column in self.columns if not column.used]

    def take(self, rows: Ints) -> "Table":
        """These rows, in this order."""
        columns = [column.take(rows) for column in self.columns]
        shapes = self.shapes and self.shapes._replace(geometries=_taken(self.shapes.geometries, rows))
        return replace(self, columns=columns, rows=self.rows[rows], shapes=shapes, _pairs={})

    def place(self, row: int, column: Column | None = None) -> str:
        return f"{self.source}, {self.row_word} {self.rows[row]}" + (f", {column.label}" if column else "")

    def describe(self, what: str, *sentences: str) -> str:
        """How the table was read, with the columns that played no part."""
        idle = f"Not used: {listed(self.unused)}." if self.unused else ""
        return "\n  ".join(
            [f"{self.source}: {what}.", *filter(None, [*sentences, idle, *self.notes.remarks])]
        )

    def named(self, name: str) -> list[Column]:
        """The columns of this name: spelt exactly, or else in any case, or else without punctuation."""
        text = tidy(name.strip())
        for spelling in (str, str.casefold, vocabulary.key):
            if spelling(text) and (found := [c for c in self.columns if spelling(c.name) == spelling(text)]):
                return found
        return []

    def lookup(self, wanted: str | int) -> list[Column]:
        """The columns of this name, or else the one of this number."""
        by_name = self.named(str(wanted)) if isinstance(wanted, str) or self.in_memory else []
        return by_name or [c for c in self.columns if c.number and str(c.number) == str(wanted).strip()]

    def find(self, wanted: str | int, option: str) -> Column:
        """The column that an option names."""
        if len(found := self.lookup(wanted)) > 1:
            raise InputError(
                f"{self.source} is ambiguous: the {option} option fits columns "
                f"{', '.join(str(column.number) for column in found)}; give the column's number"
            )
        if not found:
            raise InputError(
                f"{self.source} has no column {wanted!r}, which the {option} option names; "
                f"it has {listed(self.columns)}"
            )
        return found[0]

    def n_pairs(self, one: Column, other: Column) -> int:
        """How many different pairs of values two columns have."""
        if (both := frozenset((one, other))) not in self._pairs:
            self._pairs[both] = n_different(one.coded[0] * other.n_distinct + other.coded[0])
        return self._pairs[both]


def _taken(entries: Any, rows: Ints) -> Any:
    return [entries[row] for row in rows.tolist()] if isinstance(entries, list) else entries[rows]


def listed(columns: Iterable[Column]) -> str:
    return quoted(column.name or column.label for column in columns)
