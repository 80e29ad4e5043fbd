"""Excel workbooks: choose the sheet, and turn its cells into text."""

import io
import re
import warnings
import zipfile
from itertools import islice
from typing import Any

import numpy as np
import openpyxl

from kmlib.checks import InputError
from kmlib.readers.guess import marks
from kmlib.readers.notes import Notes
from kmlib.readers.tables.grid import Grid, quoted, stack
from kmlib.readers.tables.numerals import is_duration, is_number


def read_workbook(content: bytes, notes: Notes, sheet: str | int | None) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not touch the values
            return _read(content, notes, sheet)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in openpyxl in many ways
        raise InputError(
            f"{notes.source} is not a readable xlsx workbook ({error}); save it as xlsx or CSV"
        ) from None


def _read(content: bytes, notes: Notes, wanted: str | int | None) -> Grid:
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False)
    )
    for each in (*values.worksheets, *formulas.worksheets):
        each.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    sheet = _choose(values.worksheets, wanted, notes.source)
    notes = notes.about(f"{notes.source}, sheet {sheet.title!r}")
    texts, numeric, computed = [], [], []
    for row, written in zip(sheet.iter_rows(), formulas[sheet.title].iter_rows(), strict=True):
        texts.append([_text(cell) for cell in row])
        numeric.append([type(cell.value) in (int, float) for cell in row])
        for at, (cell, source) in enumerate(zip(row, written, strict=True)):
            if source.data_type == "f" and (cell.value is not None or cell.data_type == "n"):
                computed.append((len(texts) - 1, at, cell.value, source.value))
    results = [(column, value) for _, column, value, _ in computed]
    for (row, at, _, formula), stale in zip(
        computed, marks.never_calculated(results, _awaits_calculation(content), notes), strict=True
    ):
        if stale:  # the formula stands in for its value, and is refused where a number is needed
            texts[row][at], numeric[row][at] = str(getattr(formula, "text", formula) or "="), False
    cells, rows = stack([texts] if texts else [], notes.source)
    typed = np.zeros(cells.shape, dtype=bool)
    for flags, number in zip(typed, rows, strict=True):
        flags[: len(numeric[number - 1])] = numeric[number - 1]
    if wanted is None and (others := [other.title for other in values.worksheets if other is not sheet]):
        notes.safe(f"Other sheets, which the sheet option chooses: {quoted(others)}.")
    return Grid(notes, cells, rows, typed=typed)


def _awaits_calculation(content: bytes) -> bool:
    """Programs that cannot calculate ask the spreadsheet to do so on opening. openpyxl hides whether one did."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [archive.read(name) for name in archive.namelist() if name.endswith("/workbook.xml")]
    return any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)


def _choose(sheets: list[Any], wanted: str | int | None, source: str) -> Any:
    """The sheet of that name or number, or else the first visible one with rows of numbers."""
    if wanted is None:
        return max(sheets, key=lambda sheet: (sheet.sheet_state == "visible", min(_numeric_rows(sheet), 3)))
    for sheet in sheets:
        if sheet.title.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise InputError(f"{source} has no sheet {wanted!r}; it has {quoted(sheet.title for sheet in sheets)}")


def _numeric_rows(sheet: Any) -> int:
    rows = islice(sheet.iter_rows(values_only=True), 100)
    return sum(any(is_number(text) or is_duration(text) for text in map(str, row)) for row in rows)


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if type(cell.value) in (int, float) and cell.value == int(cell.value) and abs(cell.value) < 1e18:
        padded = re.fullmatch("0+", cell.number_format or "")  # the format 000 shows 7 as the id 007
        return str(int(cell.value)).zfill(len(padded[0]) if padded else 0)
    return str(cell.value)
