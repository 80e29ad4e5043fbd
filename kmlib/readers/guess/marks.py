"""How a table is spelt: its delimiter, its decimal mark, its durations and its formulas."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from kmlib.checks import InputError
from kmlib.labelled.vocabulary import is_usual
from kmlib.readers.guess import decisions
from kmlib.readers.notes import Notes
from kmlib.readers.tables.column import SAMPLE, Column
from kmlib.readers.tables.delimited import DELIMITERS
from kmlib.readers.tables.numerals import is_duration, is_number, marks_of
from kmlib.readers.tables.table import Table

_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}
_HINT = re.compile(r'\A"?sep=(.)"?[ \t;,]*$', re.IGNORECASE | re.MULTILINE)  # a first line meant for Excel
_SAMPLE_LINES = 60
_MOST_MARKED = 20_000  # cells searched for one that shows its decimal mark


def delimiter(text: str, given: str | None) -> tuple[str, str]:
    """The text without a line that only names the delimiter, and the delimiter."""
    if hint := _HINT.match(text):
        text, given = text[hint.end() :], given or hint[1]
    mark = _SPELLED.get(given, given) if given else _likeliest_delimiter(text)
    if len(mark) != 1 or mark in '"\r\n':
        raise InputError(f"delimiter must be one character, 'tab' or 'space', not {mark!r}")
    return text, mark


def _likeliest_delimiter(text: str) -> str:
    """The one that uncovers usual column names, or else the most numbers. The first of `DELIMITERS` wins a tie."""
    found = (line[0][:5000] for line in re.finditer(r".+", text))
    lines = list(islice(filter(str.strip, found), _SAMPLE_LINES))
    if not lines:
        return ","
    tables = {mark: [_split(line, mark) for line in lines] for mark in DELIMITERS}

    def merit(mark: str) -> tuple[bool, bool, bool, int, int]:
        split = [row for row in tables[mark] if sum(map(bool, row)) > 1]
        if 2 * sum(any(cell.count("(") != cell.count(")") for cell in row) for row in split) > len(split):
            return False, False, False, 0, 0  # it tears positions and geometries apart
        numbers = sum(map(_n_values, split))
        named = mark != " " and any(sum(map(is_usual, row)) > 1 for row in split[:20])
        return numbers > 0, named, 2 * len(split) >= len(lines), numbers, len(split)

    best = max((mark for mark in DELIMITERS if mark != " " or _spaces_may_separate(tables)), key=merit)
    return best if any(merit(best)[:4]) else ","


def _split(line: str, mark: str) -> list[str]:
    line = " ".join(line.split()) if mark == " " else line
    return [cell.strip() for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True))]


def _n_values(row: list[str]) -> int:
    return sum(is_number(cell) or is_duration(cell) for cell in row)


def _spaces_may_separate(tables: dict[str, list[list[str]]]) -> bool:
    """Spaces also stand inside names, dates and positions, where they would seem to uncover numbers."""
    rows = tables[" "]
    if 2 * sum(len(row) > 1 and _n_values(row) >= len(row) - 2 for row in rows) < len(rows):
        return False
    marked = [[cell for cell in row if re.search(r'[\d)"][,;|]|[,;|][-\d"]', cell)] for row in rows]
    if 2 * sum(not all(map(is_number, cells)) for cells in marked) > len(rows):
        return False
    tabbed = tables["\t"]
    even_by_tabs = {*map(len, tabbed)} == {len(tabbed[0])} - {1} and any(map(_n_values, tabbed))
    return len({*map(len, rows)}) == 1 or not even_by_tabs


def decimal_mark(table: Table, columns: Sequence[Column]) -> str:
    """1,234 and 1.234 read both ways, so let these columns' other numbers decide, and then the file's."""
    if mark := _shown_mark(columns, _MOST_MARKED):
        return mark
    doubtful = (cell for cell in islice(_marked(columns), _MOST_MARKED) if is_number(cell[2]))
    if not (first := next(doubtful, None)):
        return "."
    others = [column for column in table.columns if column not in columns and column.is_numeric]
    if len(shown := {_shown_mark([column], SAMPLE) for column in others} - {""}) == 1:
        return shown.pop()
    row, column, text = first
    own, semicolons = "." if "." in text else ",", table.delimiter == ";"
    # Whole numbers beside it, as in 950 and 1.200, suggest thousands.
    beside_whole = any(
        cell.isdecimal() and cell != "0" for c in columns if c.typed is None for cell in c.sample
    )
    if own == "," and semicolons:
        return own
    if own == "." and not (semicolons and beside_whole):
        if semicolons or (beside_whole and table.delimiter == "\t"):
            decisions.POINT_FOR_DECIMALS.warn(table.notes, text=text)
        return own
    raise decisions.DECIMAL_MARK.error(f"{table.place(row, column)}: {text!r}")


def _shown_mark(columns: Sequence[Column], most: int) -> str:
    """The decimal mark of the first number that can be read in one way only."""
    fitting = (marks_of(text) for *_, text in islice(_marked(columns), most))
    return next((marks for marks in fitting if len(marks) == 1), "")


def _marked(columns: Sequence[Column]) -> Iterator[tuple[int, Column, str]]:
    """The cells that were spelt out with a point or a comma, up to a share of the search from each column."""
    for column in columns:
        if column.is_written:
            marked = (np.strings.find(column.values, ".") >= 0) | (np.strings.find(column.values, ",") >= 0)
            rows = np.flatnonzero(marked if column.typed is None else marked & ~column.typed)
            yield from ((row, column, column.values[row]) for row in rows[: _MOST_MARKED // 4].tolist())


def check_durations(table: Table, columns: Sequence[Column]) -> None:
    """1:30 is 90, whether of minutes or of seconds. But beside 1:02:03 it has to be one of the two."""
    if not (timed := [column for column in columns if column.kind == "duration"]):
        return
    colons = np.concatenate([np.strings.count(column.values, ":") for column in timed])
    if (colons == 1).any() and (colons == 2).any():
        raise decisions.MIXED_DURATIONS.error(table.source, column=timed[0].label)
    if plain := [c for c in columns if c.kind == "number" and np.nan_to_num(c.rough, posinf=0).any()]:
        decisions.DURATION_AMONG_NUMBERS.warn(table.notes, timed=timed[0].label, plain=plain[0].label)
    table.notes.safe("Durations are in minutes.")


def never_calculated(results: Sequence[tuple[int, Any]], awaited: bool, notes: Notes) -> list[bool]:
    """For each formula's column and stored value, whether that value is a mere placeholder.

    openpyxl stores none. XlsxWriter stores 0, and marks the workbook as awaiting calculation.
    """
    telling = {column for column, value in results if value is not None and (value != 0 or value is False)}
    if not awaited and not telling and sum(value is not None for _, value in results) > 2:
        decisions.FORMULAS_ALL_ZERO.warn(notes)
    return [value is None or (awaited and column not in telling) for column, value in results]
