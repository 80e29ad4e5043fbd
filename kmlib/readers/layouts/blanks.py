"""Filling in a matrix: its diagonal, its other triangle and the pairs without a distance."""

from collections.abc import Callable, Sequence

import numpy as np

from kmlib.checks import Floats, InputError, check_size
from kmlib.readers.guess import decisions
from kmlib.readers.notes import Notes
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.values import fault

Names = list[str] | None
Place = Callable[[int, int], str]  # names the cell of a row and a column
_NOISE = 1e-6  # of the typical distance; single precision leaves about a tenth of it
HOW_TO_FILL = "If such a pair has no route, set the missing option to inf, or to what it then costs"


def clear_noise(distances: Floats, place: Place, notes: Notes) -> None:
    """A computed distance of -2e-16 is 0. Any other negative one is an error."""
    if not (negative := distances < 0).any():
        return
    known = distances[:1000][np.isfinite(distances[:1000]) & (distances[:1000] > 0)]
    tolerance = min(1e-4, _NOISE * (np.median(known) if len(known) else 1.0))
    if (wrong := distances < -tolerance).any():
        row, at = divmod(int(wrong.argmax()), distances.shape[1])
        raise InputError(f"{place(row, at)}: the distance {distances[row, at]:g} is negative")
    distances[negative] = 0.0
    if len(distances) == distances.shape[1] and (distances.diagonal() <= tolerance).all():
        np.fill_diagonal(distances, 0.0)
    notes.safe("Rounding noise below zero counts as 0.")


def clear_crosses(columns: Sequence[Column]) -> None:
    """A diagonal that is crossed out is a blank one."""
    square = all(column.is_written and len(column) == len(columns) for column in columns)
    if square and all(
        column.cell(at) in ("x", "X", "×", "*", "/", "\\") for at, column in enumerate(columns)
    ):
        for at, column in enumerate(columns):
            column.values[at] = ""


def complete(distances: Floats, clients: Names, sites: Names, notes: Notes) -> tuple[Floats, Names, Names]:
    """Fill in what a table among one set of places leaves unsaid: its diagonal, and its other triangle."""
    related = not clients or not sites or clients == sites
    if (whole := _from_bare_triangle(distances, clients, sites)) is not None:
        notes.safe("One triangle is given, so each distance holds both ways.")
        return whole
    if (n := len(distances)) != distances.shape[1] or n < 2:
        return distances, clients, sites
    unsaid = ~np.isfinite(diagonal := distances.diagonal())
    same_places = bool(clients) and clients == sites
    if unsaid.any() and (
        same_places or (unsaid.all() and n > 2) or (related and not diagonal[~unsaid].any())
    ):
        np.fill_diagonal(distances, np.where(unsaid, 0.0, diagonal))
        notes.safe("The diagonal is blank, so each place is at 0 from itself.")
    if same_places or (n > 2 and (np.abs(distances.diagonal()) < _NOISE).all()):
        for half in (distances, distances.T):  # the second is a view, so both write to the matrix
            if not any(np.nan_to_num(half[row, row + 1 :], posinf=1).any() for row in range(n)):
                if any(np.nan_to_num(half[row, :row]).any() for row in range(n)):
                    for row in range(n):
                        half[row, row + 1 :] = half[row + 1 :, row]
                    notes.safe("One triangle is given, so each distance holds both ways.")
                break
    return distances, clients, sites


def _from_bare_triangle(
    distances: Floats, clients: Names, sites: Names
) -> tuple[Floats, Names, Names] | None:
    """A full triangle among blanks: lower, upper, or upper and pushed to the left; with its diagonal or not."""
    if abs(len(distances) - distances.shape[1]) > 1 or not (blank := np.isnan(distances)).any():
        return None
    rows, columns = ~blank.all(axis=1), ~blank.all(axis=0)
    if (size := int(rows.sum())) != columns.sum() or size < 2:
        return None
    core, lower = distances[np.ix_(rows, columns)], np.tri(size, dtype=bool)
    if (np.isnan(core) != lower[::-1]).all():
        core = np.array([np.roll(row, at) for at, row in enumerate(core)])
    upper = (np.isnan(core) != lower.T).all()
    if not upper and not (np.isnan(core) != lower).all():
        return None
    own_diagonal = bool(clients) and clients == sites and len(distances) == size
    n = size + (not own_diagonal and bool((np.abs(core.diagonal()) > _NOISE).any()))
    names = next((side for side in (clients, sites) if side and len(side) == n), None)
    if clients and sites and clients != sites:
        early, late = (clients, sites) if upper else (sites, clients)  # as R prints a dist object
        names = list(dict.fromkeys(early + late))
    if ((clients or sites) and (names is None or len(names) != n)) or n < 3:
        return None
    half = np.zeros((n, n))
    half[n - size :, :size] = np.where(lower, core.T if upper else core, 0.0)
    return half + np.tril(half, -1).T, names, names


def fill(
    distances: Floats, missing: float | None, place: Place, notes: Notes, text: Place | None = None
) -> None:
    """A blank may be a slip or a pair without a route, and only the user knows. `text` quotes a cell."""
    if (blank := np.isnan(distances)).any():
        if missing is None:
            row, at = divmod(int(blank.argmax()), distances.shape[1])
            raise InputError(
                f"{place(row, at)}: {fault(text(row, at) if text else 'NaN', 'distance')}. {HOW_TO_FILL}"
            )
        distances[blank] = missing
        note_missing(int(blank.sum()), distances.size, missing, notes)
    distances.flags.writeable = False


def fill_unrouted(distances: Floats, missing: float | None, notes: Notes, why: str) -> None:
    """NaN stands where a routing service or a search found no route."""
    if missing is None and (n_blank := int(np.isnan(distances).sum())):
        decisions.NO_ROUTE.warn(notes, why=why, count=n_blank, total=distances.size)
    fill(distances, np.inf if missing is None else missing, lambda *_: "", notes)


def note_missing(count: int, total: int, missing: float, notes: Notes) -> None:
    fate = "have no route" if missing == np.inf else f"cost {missing:g}"
    notes.safe(f"Missing pairs, {count:,} of {total:,}, {fate}.")


def from_condensed(listed: Floats, notes: Notes, sure: bool) -> Floats:
    """The matrix of which scipy's `pdist` lists the upper triangle."""
    if not (n := _side_of_triangle(len(listed))):
        raise InputError(
            f"{notes.source} has shape {listed.shape}, which is neither a matrix nor a condensed one; if these "
            "are points on a line, set the format option to points"
        )
    check_size(n, n)
    distances, used = np.zeros((n, n)), 0
    for row in range(n):
        distances[row, row + 1 :] = distances[row + 1 :, row] = listed[used : (used := used + n - row - 1)]
    if not sure:
        decisions.CONDENSED_NOT_LINE.warn(notes, count=n)
    notes.safe("It is condensed: one triangle, row by row.")
    return distances


def _side_of_triangle(count: int) -> int:
    """The number of places that have this many pairs, or 0."""
    n = round((1 + (1 + 8 * count) ** 0.5) / 2)
    return n if n * (n - 1) // 2 == count and n > 2 else 0
