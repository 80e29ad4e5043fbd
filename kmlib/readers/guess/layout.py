"""Whether a table holds points, a matrix, a long table or a network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats
from kmlib.labelled import vocabulary as usual
from kmlib.readers.guess import (
    axes,
    cells,
    decisions,
    features,
    matrix_columns,
    measures,
    network,
    pair_columns,
    weights,
)
from kmlib.readers.guess.block import FEW_ROWS, MOST_COLUMNS, Block
from kmlib.readers.notes import Notes
from kmlib.readers.options import Options
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.numerals import is_count, is_gap, is_number
from kmlib.readers.tables.table import Table, listed

_MEANINGS = {"points": "coordinates or features", "matrix": "distances to sites"}


class Reading(NamedTuple):
    format: str  # "points" or "matrix"
    is_sure: bool


def of_table(table: Table, sites: Table | None, options: Options) -> str:
    """The format. The first rule that fits decides."""
    implied = options.implied_format()
    if options.format or implied == "points" or not table.columns:
        return implied or "points"
    if implied != "long" and (matrix_columns.own_labels(table) is not None or options.transpose is not None):
        return "matrix"
    if network.is_network(table, options):
        return "edges"
    if implied == "long" or pair_columns.is_long(table):
        return "long"
    if axes.has_coordinates(table):
        return "points"
    if sites is not None:
        header = {column.name for column in table.columns} - {""}
        return "matrix" if any({*column.cells()} <= header for column in sites.columns) else "points"
    labels, _, columns = matrix_columns.parts(table, options)
    if not columns:
        return "points"
    block = _block(columns)
    if (
        options.missing is not None
        or options.clients is not None
        or _is_square(table, labels, columns, block)
    ):
        return "matrix"
    if table.has_header and not is_count([column.name for column in columns], (0,)):
        return _announced(_with_names(table, labels, columns, block), listed(columns), table.notes)
    return _announced(_without_names(table, columns, block), "the columns", table.notes)


def of_array(values: Floats, notes: Notes) -> str:
    """An array is a matrix, as it is for `Instance`, unless its shape or its numbers speak against that."""
    (n_rows, n_columns), block = values.shape, Block(values[:200])
    if n_columns == 2 and n_rows > FEW_ROWS:
        return "points"
    if (n_rows == n_columns and block.is_square_like) or block.is_planar:
        return "matrix"
    if block.is_signed or block.is_like_features:
        return _announced(Reading("points", block.is_signed), "the columns", notes)
    is_scaled = np.nanmax(block.values, initial=0) <= 1  # as features often are
    plain = n_columns != 3 and (block.is_metric or (block.is_alike and not is_scaled))
    return _announced(Reading("matrix", plain or n_rows <= FEW_ROWS or n_columns == 1), "the columns", notes)


def may_list_pairs(start: Table, options: Options) -> bool:
    """From a table's first rows alone."""
    if (implied := options.implied_format()) is not None:
        return implied in ("long", "edges")
    repeats = not all(column.is_distinct for column in pair_columns.id_columns(start, ()))
    return pair_columns.is_long(start) or (
        repeats and len(start.columns) > 2 and not axes.has_coordinates(start)
    )


def warn_of_unused_distances(table: Table) -> None:
    """A matrix may carry its clients' coordinates along."""
    spare = [c for c in table.unused if c.is_numeric and not (usual.is_id(c.name) or weights.is_amount(c))]
    sites = [column for column in spare if column.says(usual.SITE)]
    spans = [column for column in spare if column in measures.named(table) and _says_distance(column)]
    alike = spare if len(spare) > 2 and len(table) > 4 and _block(spare).is_like_distances else []
    if suspects := (sites if len(sites) > 1 else spans if len(spans) > 2 else alike):
        decisions.DISTANCES_BESIDE_COORDINATES.warn(table.notes, columns=listed(suspects))


def warn_of_condensed(table: Table, points: Floats) -> None:
    if len(table.columns) == 1 and cells.looks_condensed(points[:, 0]):
        decisions.LINE_NOT_CONDENSED.warn(table.notes)


def warn_of_pairs(table: Table, columns: list[Column]) -> None:
    """Under unknown names, two columns of whole numbers may be ids: of all pairs, or of a network's nodes."""
    if len(columns) != 3 or len(table) < 8 or not (columns[0].is_whole and columns[1].is_whole):
        return
    one, other, _ = columns
    if not all(len(set(c.sample)) < len(c.sample) for c in (one, other)) or table.n_pairs(one, other) < len(
        table
    ):
        return
    nodes = {
        int(text)
        for column in (one, other)
        for text in column.coded[1]
        if text.isdecimal() and len(text) < 19
    }
    if one.n_distinct * other.n_distinct == len(table):
        decisions.POINTS_NOT_PAIRS.warn(table.notes, columns=listed(columns), other="pairs", format="long")
    elif max(nodes) <= len(nodes) and len(table) <= 5 * len(nodes) and not (one.rough == other.rough).any():
        decisions.POINTS_NOT_PAIRS.warn(table.notes, columns=listed(columns), other="roads", format="edges")


def _announced(reading: Reading, columns: str, notes: Notes) -> str:
    if not reading.is_sure:
        other = "points" if reading.format == "matrix" else "matrix"
        decisions.LAYOUT.warn(
            notes, columns=columns, taken=_MEANINGS[reading.format], other=_MEANINGS[other], format=other
        )
    return reading.format


def _block(columns: Sequence[Column]) -> Block:
    return Block(np.column_stack([column.rough for column in columns[:MOST_COLUMNS]]))


def _is_square(table: Table, labels: list[Column], columns: list[Column], block: Block) -> bool:
    """Distances among one set of places, perhaps as a triangle that lacks a row or a column."""
    if len(table) > 2 - (not labels) and matrix_columns.has_zero_diagonal(table, columns):
        return True
    if len(columns) < 3 - (len(table) == 3) or abs(len(table) - len(columns)) > 1:
        return False
    shortest, longest = sorted(sum(not is_gap(column.cell(row)) for column in columns) for row in (0, -1))
    return shortest <= 1 < longest or (len(table) == len(columns) and block.is_square_like)


def _without_names(table: Table, columns: list[Column], block: Block) -> Reading:
    if len(columns) <= 2 or block.is_signed:
        return Reading("points", True)
    if block.is_planar or _are_durations(columns):
        return Reading("matrix", True)
    if _has_categories(table):
        return Reading("points", not block.is_like_distances)
    is_marked = features.class_column(table, columns) or features.serial_column(table, columns)
    if len(columns) == 3 and len(table) > FEW_ROWS and (not is_marked or columns[1].is_whole):
        raise decisions.THREE_BARE_COLUMNS.error(table.source)
    return Reading("points" if is_marked or block.is_like_features else "matrix", False)


def _with_names(table: Table, labels: list[Column], columns: list[Column], block: Block) -> Reading:
    """Names that leave no doubt come first, then numbers that leave none. The rest is a matter of hints."""
    stems = {usual.stem(column.name) for column in columns}
    corner = next((label for label in labels if label.name and label.number < columns[0].number), None)
    measured = len(stems) > 1 and 3 * sum(column.says(usual.MEASURE) for column in columns) >= len(columns)
    if all(column.says(usual.SITE) or is_number(column.name) for column in columns):
        years = all(len(column.name) == 4 and column.name[:2] in ("19", "20") for column in columns)
        return Reading("matrix", block.is_planar or not (years or measured))
    if len(columns) > 1 and stems <= {"s", "w", "wh"}:
        return Reading("matrix", True)
    if len(columns) < 2 or block.is_signed or any(column.key in usual.X | usual.Y for column in columns):
        return Reading("points", True)
    if corner and not measured and _describes_cross_table(corner):
        return Reading("matrix", corner.is_distinct and not block.has_mixed_units)
    client_rows = _has_client_rows(labels, corner, columns)
    if stems <= usual.FEATURE and not (client_rows and stems == {"f"}):  # f may stand for facility
        return Reading("points", not (len(columns) > 3 and block.is_like_distances))
    if block.is_planar or (_are_durations(columns) and not measured):
        return Reading("matrix", block.is_planar or client_rows)
    if measured or any(column.key in usual.CLASS or column.kind == "flag" for column in table.columns):
        return Reading(
            "points", not (_have_capitals(columns) and block.is_like_distances and len(columns) > 2)
        )
    if block.has_mixed_units:  # unless one end is an amount with an unusual name
        rests = (columns[1:], columns[:-1]) if _have_capitals(columns) and labels and len(columns) > 3 else ()
        return Reading("points", not any(rest.is_alike or rest.is_metric for rest in map(_block, rests)))
    return _by_hints(table, labels, corner, columns, block)


def _by_hints(
    table: Table, labels: list[Column], corner: Column | None, columns: list[Column], block: Block
) -> Reading:
    """The columns may be places or measurements. Each hint gives points for a matrix, or takes some."""
    client_rows = _has_client_rows(labels, corner, columns)
    has_evidence = len(columns) > 2 and len(table) > 4
    hints = [
        (2, client_rows),
        (3, client_rows and corner is None),  # a blank corner, as in a cross-table
        (2, client_rows and len(table) <= FEW_ROWS and _have_capitals(columns)),  # typed by hand
        (1, corner is not None and corner.says(usual.PLACE)),
        (1, any(not label.is_numeric and label.is_distinct for label in labels)),
        (2, _have_capitals(columns)),
        (2, len({usual.stem(column.name) for column in columns}) == 1),  # P1, P2, ...
        (2, all(map(_says_distance, columns))),
        (3, bool(np.isinf(block.raw).any())),  # no route
        (1, block.is_alike),
        (1, block.is_metric),
        (2, block.is_like_distances and has_evidence),
        (-1, block.has_unlike_columns),
        (-3, _has_categories(table)),
        (-1, not labels and all(len(column.name) == 1 for column in columns)),  # a, b, c
    ]
    score = sum(points for points, holds in hints if holds)
    if score < 6:
        return Reading("points", score < 3)
    return Reading("matrix", score > 6 and client_rows and (block.is_metric or not block.has_unlike_columns))


def _describes_cross_table(corner: Column) -> bool:
    """As "from", "client / site" and, above names, "km" do."""
    is_unit = corner.is_words and corner.says(usual.DISTANCE | {"minutes", "traveltime"})
    return is_unit or corner.says(usual.ORIGIN) or (corner.says(usual.CLIENT) and corner.says(usual.SITE))


def _has_client_rows(labels: list[Column], corner: Column | None, columns: list[Column]) -> bool:
    """Rows that are called clients, or that have names under a blank corner."""
    if corner is not None:
        return corner.says(usual.CLIENT)
    return any(
        not (label.is_categories or label.is_row_number) and (not label.is_numeric or _have_capitals(columns))
        for label in labels
        if not label.name
    )


def _has_categories(table: Table) -> bool:
    return any(
        column.kind == "flag" or (column.is_words and column.is_categories) for column in table.columns
    )


def _says_distance(column: Column) -> bool:
    return column.says(usual.DISTANCE - {"length"} | usual.TIME)


def _are_durations(columns: Sequence[Column]) -> bool:
    return all(column.kind == "duration" for column in columns)


def _have_capitals(columns: Sequence[Column]) -> bool:
    """As the names of places have."""
    return not any(column.name[:1].islower() for column in columns)
