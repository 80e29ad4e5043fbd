"""Gower's distance (1971), for tables that mix numbers and categories."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kmlib.checks import Floats, InputError, check_size

GOWER = "gower"
_BLOCK_ENTRIES = 2**16  # a few rows at a time stay in the processor's cache


class Gower:
    """The mean over the features of |difference| / range for a number, and of 0 or 1 for a category.

    A feature that either row lacks is left out of that pair's mean. A table is a DataFrame or a 2-D array. The
    ranges, and which columns are numbers, are learnt from `tables`.
    """

    def __init__(self, *tables: Any) -> None:
        columns = [_columns(table) for table in tables]
        self._check_widths(*map(len, columns))
        self.ranges: list[float | None] = []  # None for a category
        for at, parts in enumerate(zip(*columns, strict=True)):
            if any(part.dtype == object for part in parts):
                self.ranges.append(None)
                continue
            known = np.concatenate([part[~np.isnan(part)] for part in parts])
            if not (np.abs(known) < 1e300).all():
                raise InputError(
                    f"feature {at} has an infinite value, so it has no range for Gower's distance"
                )
            self.ranges.append(float(np.ptp(known)) if len(known) else 0.0)

    def __call__(self, rows: Any, columns: Any) -> Floats:
        ours = _columns(rows)
        theirs = _columns(columns)
        self._check_widths(len(self.ranges), len(ours), len(theirs))
        n_rows, n_columns = len(ours[0]), len(theirs[0])
        check_size(n_rows, n_columns)
        features = [_comparable(*each) for each in zip(ours, theirs, self.ranges, strict=True)]
        distances = np.zeros((n_rows, n_columns))
        step = max(1, _BLOCK_ENTRIES // n_columns)
        for first in range(0, n_rows, step):
            block = distances[first : first + step]
            shared = np.full(block.shape, len(features))
            for (one, other), extent in zip(features, self.ranges, strict=True):
                apart = np.abs(one[first : first + step, None] - other)
                apart = np.minimum(apart, 1.0) if extent is None else apart / (extent or np.inf)
                lacking = np.isnan(apart)
                if lacking.any():
                    shared -= lacking
                    apart[lacking] = 0.0
                block += apart
            if not shared.all():
                row, column = np.argwhere(shared == 0)[0]
                raise InputError(
                    f"rows {first + row} and {column} (from 0) have no feature that both fill in, "
                    "so Gower's distance between them is not defined"
                )
            block /= shared
        return distances

    @staticmethod
    def _check_widths(*widths: int) -> None:
        if len(set(widths)) > 1:
            raise InputError(
                f"Gower's distance needs the same features on both sides, not {sorted(set(widths))}"
            )


def _comparable(one: NDArray[Any], other: NDArray[Any], extent: float | None) -> tuple[Floats, Floats]:
    """Numbers as they are, and categories numbered alike on both sides. NaN is a gap."""
    if extent is not None:
        if one.dtype == object or other.dtype == object:
            raise InputError("a feature that held numbers now holds text")
        return one, other
    codes: dict[Any, int] = {}

    def coded(values: NDArray[Any]) -> Floats:
        return np.array([np.nan if _is_gap(v) else codes.setdefault(v, len(codes)) for v in values.tolist()])

    try:
        return coded(one), coded(other)
    except TypeError as error:
        raise InputError(f"a category must be text, a number or another hashable value ({error})") from None


def _columns(table: Any) -> list[NDArray[Any]]:
    """Each column as floats if it holds numbers, and as objects if it holds categories."""
    if hasattr(table, "iloc"):
        parts = [table] if table.ndim == 1 else [series for _, series in table.items()]
        columns = [_from_series(series) for series in parts]
    else:
        cells = table if isinstance(table, np.ndarray) else np.array(table, dtype=object)
        columns = [_typed(column.astype(object)) for column in cells.T] if cells.ndim == 2 else []
    if not columns or not len(columns[0]):
        raise InputError(
            "Gower's distance needs a table with a row for each point and a column for each feature"
        )
    return columns


def _from_series(series: Any) -> NDArray[Any]:
    if series.dtype.kind in "mM":  # times lie on a line
        times = np.asarray(series.values).astype(f"{series.dtype.kind}8[us]")
        return np.where(np.isnat(times), np.nan, times.astype(np.int64))
    cells = series.to_numpy(dtype=object, copy=True)
    cells[np.asarray(series.isna())] = None
    return cells if series.dtype.name == "category" else _typed(cells)


def _typed(cells: NDArray[Any]) -> NDArray[Any]:
    kinds = {type(cell) for cell in cells if not _is_gap(cell)}
    if not all(issubclass(kind, numbers.Real) and kind is not bool for kind in kinds):
        return cells
    return np.array([np.nan if _is_gap(cell) else cell for cell in cells], dtype=np.float64)


def _is_gap(cell: Any) -> bool:
    return (
        cell is None
        or type(cell).__name__ in ("NAType", "NaTType")
        or (isinstance(cell, float) and cell != cell)
    )
