"""A table's columns as numbers, names or flags, or else an error that says which cell is wrong."""

import contextlib
import functools
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from kmlib.checks import Bools, Floats, InputError, Ints, check_size
from kmlib.readers.guess import marks
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.grid import Texts, quoted, tidy
from kmlib.readers.tables.numerals import FLAGS, INFINITE, NO, YES, is_gap, marks_of, to_minutes, to_number
from kmlib.readers.tables.table import Table


def numbers(
    table: Table, columns: Sequence[Column], what: str, *, signed: bool = False, gaps: bool = False
) -> Floats:
    """These columns as finite numbers. `what` is one of them, for messages: "weight", "distance".

    With `gaps`, a cell that is empty or says NA gives NaN, and `inf` stays.
    """
    check_size(len(table), len(columns))
    mark = table.decimal or marks.decimal_mark(table, columns)
    if mark == ",":
        table.notes.safe("Numbers have a decimal comma.")
    marks.check_durations(table, columns)
    values = np.empty((len(table), len(columns)))
    for at, column in enumerate(columns):
        values[:, at] = _convert(column, mark)
        column.used = True
    if (wrong := ~np.isfinite(values)).any():
        for at, column in enumerate(columns if gaps else ()):
            wrong[wrong[:, at], at] = ~_says_nothing(column, wrong[:, at])
        if wrong.any():
            row, at = divmod(int(wrong.argmax()), len(columns))
            raise InputError(f"{table.place(row, columns[at])}: {fault(columns[at].cell(row), what)}")
    if not signed and (negative := values < 0).any():
        row, at = divmod(int(negative.argmax()), len(columns))
        raise InputError(f"{table.place(row, columns[at])}: the {what} {values[row, at]:g} is negative")
    return values


def check_degrees(table: Table, columns: list[Column], points: Floats) -> None:
    for at, (axis, limit) in enumerate([("latitude", 90), ("longitude", 360)]):
        if len(beyond := np.flatnonzero(np.abs(points[:, at]) > limit)):
            raise InputError(
                f"{table.place(beyond[0], columns[at])}: the {axis} {points[beyond[0], at]:.10g} is beyond "
                f"{limit} degrees. Are the columns swapped, or are these x and y?"
            )


def names(table: Table, column: Column) -> list[str]:
    _check_filled(table, column, texts := column.cells())
    return _tidied(texts)


def _tidied(texts: list[str]) -> list[str]:
    return texts if "".join(texts).isascii() else list(map(tidy, texts))


def row_names(table: Table, column: Column | None) -> tuple[list[str] | None, str]:
    """The name in each row, and a sentence on where it came from."""
    if column is None:
        return None, "Names: none, so rows are known by their index, from 0."
    column.used = True
    texts = _tidied(column.cells())
    if "" in texts:
        texts = [
            text or f"{table.row_word} {row}" for text, row in zip(texts, table.rows.tolist(), strict=True)
        ]
        table.notes.safe(f"A {table.row_word} without a name is called by its number.")
    if len(set(texts)) < len(texts):
        repeated = [name for name, times in Counter(texts).items() if times > 1]
        table.notes.safe(f"Rows that share a name are kept apart: {quoted(repeated, 3)}.")
    return texts, f"Names: {column.label}."


def coded_names(table: Table, column: Column) -> tuple[Ints, list[str]]:
    """As `Column.coded`, for a column in which every row needs a name."""
    _check_filled(table, column, column.coded[1])
    return column.coded


def flags(table: Table, column: Column) -> Bools:
    """Yes or no for each row. An empty cell is a no."""
    codes, texts = column.coded
    for code, text in enumerate(texts):
        if text.casefold() not in YES | NO and not is_gap(text):
            raise InputError(
                f"{table.place(int(np.argmax(codes == code)), column)}: {quoted([text])} is neither yes nor no; "
                "write True and False, or 1 and 0"
            )
    column.used = True
    return np.array([text.casefold() in YES for text in texts])[codes]


def seconds(table: Table, column: Column) -> Floats:
    """ISO dates as points in time, with NaN for a gap."""
    try:
        times = np.array(["NaT" if is_gap(text) else text for text in column.cells()], "datetime64[s]")
    except ValueError as error:
        raise InputError(f"{table.source}, {column.label}: {error}") from None
    column.used = True
    return np.where(np.isnat(times), np.nan, times.astype(np.int64))


def fault(text: str, what: str) -> str:
    if not text:
        return f"the cell is empty, but a {what} is needed"
    if text.startswith("="):
        return (
            f"the formula {quoted([text])} was never calculated; open the file in a spreadsheet program, "
            "recalculate it and save it"
        )
    if len(fitting := marks_of(text)) == 1 and np.isfinite(to_number(text, fitting)):
        return f"{text!r} does not use the same decimal mark as the other numbers"
    return f"{quoted([text])} is not a {'finite ' if fitting or 'inf' in text.lower() else ''}number"


def _check_filled(table: Table, column: Column, texts: list[str]) -> None:
    if "" in texts:
        raise InputError(f"{table.place(column.cells().index(''), column)}: {fault('', 'name')}")
    column.used = True


def _says_nothing(column: Column, among: Bools) -> Bools:
    cells = column.values[among]
    if not column.is_written:
        return cells != -np.inf
    return _each(cells, lambda text: is_gap(text) or text.casefold() in INFINITE).astype(bool)


def _convert(column: Column, mark: str) -> Floats:
    """NaN where a cell is no number."""
    cells = column.values
    if not column.is_written:
        return cells
    if column.kind == "flag":
        return _each(cells, lambda text: FLAGS.get(text.casefold(), math.nan))
    if column.kind == "duration":  # a bare 0 needs no unit
        minutes = _each(cells, lambda text: 0.0 if text == "0" else _or_infinite(to_minutes(text), text))
        is_seconds = re.search(r"(?i)(?<![:m])m+(in)?:s", column.name) and column.sample[0].count(":") == 1
        return minutes / 60 if is_seconds else minutes
    values = _plain_numbers(cells, mark)
    if values is None:
        values = _each(cells, lambda text: _or_infinite(to_number(text, mark), text))
    if column.typed is not None:
        values[column.typed] = cells[column.typed].astype(np.float64)
    return values


def _plain_numbers(cells: Texts, mark: str) -> Floats | None:
    """The quick way, which knows no thousands marks."""
    if (np.strings.find(cells, "_") >= 0).any():  # Python would read 1_2 as 12
        return None
    if mark == ",":
        if (np.strings.find(cells, ".") >= 0).any():
            return None
        cells = np.strings.replace(cells, ",", ".")
    with contextlib.suppress(ValueError), np.errstate(over="ignore"):
        return cells.astype(np.float64)
    with contextlib.suppress(ValueError), np.errstate(over="ignore"):
        values, filled = np.full(len(cells), np.nan), cells.astype(bool) & (cells != "NA") & (cells != "NULL")
        values[filled] = cells[filled].astype(np.float64)
        return values
    return None


def _or_infinite(value: float, text: str) -> float:
    return math.inf if math.isnan(value) and text.casefold() in INFINITE else value


def _each(cells: Texts, convert: Callable[[str], float]) -> Floats:
    return np.fromiter(map(functools.lru_cache(2**16)(convert), cells), np.float64, len(cells))
