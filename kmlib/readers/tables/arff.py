"""Weka's ARFF, by scipy: a row for each sample, with attributes that are declared as numbers or as categories."""

import io
import re

import numpy as np

from kmlib.checks import InputError
from kmlib.readers.notes import Notes
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.grid import TEXT
from kmlib.readers.tables.table import Table

_START = re.compile(r"\s*(?:%[^\n]*+\s*+)*+@relation\b", re.IGNORECASE)
_STRING = re.compile(r"^([ \t]*@attribute\s.*\s)string[ \t]*$", re.IGNORECASE | re.MULTILINE)


def is_arff(text: str) -> bool:
    return _START.match(text) is not None


def arff_table(text: str, notes: Notes) -> Table:
    from scipy.io import arff

    if _STRING.search(text) or re.search(r"(?m)^\s*\{", text):
        raise InputError(
            f"{notes.source} has string attributes or sparse rows, which scipy cannot read; save it as CSV"
        )
    # scipy holds categories as ASCII, and takes a line of blanks for a row.
    lines = [line.strip() for line in text.split("\n")]
    escaped = re.sub(r"[^\0-\x7f]", lambda found: f"&#{ord(found[0])};", "\n".join(filter(None, lines)))
    try:
        rows, attributes = arff.loadarff(io.StringIO(escaped))
    except (arff.ArffError, ValueError, IndexError, NotImplementedError, StopIteration, TypeError) as error:
        raise InputError(f"{notes.source} is truncated, or is not a readable ARFF file ({error})") from None
    if not len(rows):
        raise InputError(f"{notes.source} is empty")
    columns = []
    for number, (name, kind) in enumerate(zip(attributes.names(), attributes.types(), strict=True), 1):
        title = _unescaped(name).strip("'\"")
        if kind == "numeric":
            columns.append(Column(title, number, np.array(rows[name], dtype=np.float64)))
        else:
            cells = np.array([_unescaped(cell) for cell in rows[name].astype(str)], TEXT)
            columns.append(Column(title, number, cells, is_nominal=kind == "nominal"))
            columns[-1].kind = "text"  # a category is no number, even if it is spelt as one
    return Table(notes, columns, np.arange(1, len(rows) + 1), "sample", format="points")


def _unescaped(text: str) -> str:
    return re.sub(r"&#(\d{3,6});", lambda found: chr(int(found[1])), text)
