"""`InputError`, and the checks of arguments that every entry point shares."""

import math
import numbers
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kmlib.runtime.resources import free_memory

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

MAX_ENTRIES = 30_000 * 30_000  # of a matrix
MAX_POINTS = 10_000_000  # clients, and facilities
_ALWAYS_FITS = 2**26  # bytes; asking the system about less costs more than it saves


class InputError(ValueError):
    """Bad input. The message names the cause and the place.

    It is a `ValueError`. An instance beyond the size limit raises it too, and so does a matrix beyond the free memory,
    before it is allocated. A guess that could change the answer is no error, but a `UserWarning`.

    Examples
    --------
    >>> import kmlib
    >>> kmlib.solve([[0, 1], [float("nan"), 0]], 1)
    Traceback (most recent call last):
    kmlib.checks.InputError: distances[1, 0] is NaN (row 1, column 0)
    """


def warn(message: str) -> None:
    """A `UserWarning` that points at the caller's own line, however deep in kmlib it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "kmlib":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def check_whole(value: Any, name: str, low: int = 0, high: int | None = None) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not (isinstance(value, numbers.Integral) or float(value).is_integer()):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if value < low or (high is not None and value > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise InputError(f"{name} must be {allowed}, not {value}")
    return int(value)


def check_k(k: Any, n_facilities: int) -> int:
    k = check_whole(k, "k", low=1)
    if k > n_facilities:
        raise InputError(f"k must be from 1 to {n_facilities}, the number of facilities, not {k}")
    return k


def check_real(value: Any, name: str, low: float = 0.0) -> float:
    """`value` as a float, if it is a number of at least `low`. Infinity is allowed."""
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not float(value) >= low:
        raise InputError(f"{name} must be a number of at least {low:g}, not {value!r}")
    return float(value)


def check_time_limit(time_limit: Any) -> float:
    """Seconds allowed; None means no limit."""
    return math.inf if time_limit is None else check_real(time_limit, "time_limit")


def check_choice(value: Any, name: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def random_generator(seed: Any) -> np.random.Generator:
    return np.random.default_rng(check_whole(seed, "seed"))


def check_facilities(indices: Any, n_facilities: int, name: str) -> Ints:
    """Distinct column indices as a new array, in the order given."""
    try:
        listed = indices.tolist() if isinstance(indices, np.ndarray) else list(indices)
        places = list(enumerate(listed))
    except TypeError:
        raise InputError(f"{name} must be a list of facility indices, not {indices!r}") from None
    seen: dict[int, int] = {}
    for place, index in places:
        if type(index) is not int or not 0 <= index < n_facilities:
            index = check_whole(index, f"{name}[{place}], a facility index,", 0, n_facilities - 1)
        if seen.setdefault(index, place) != place:
            raise InputError(f"{name} repeats facility {index}, at positions {seen[index]} and {place}")
    return np.array(list(seen), dtype=np.int64)


def check_size(n_clients: int, n_facilities: int, *, allocating: bool = True) -> None:
    """Refuse a matrix past the size limit or the free memory. Call this before allocating one."""
    if n_clients * n_facilities > MAX_ENTRIES:
        side = math.isqrt(MAX_ENTRIES)
        raise InputError(
            f"{n_clients:,} clients x {n_facilities:,} facilities is too large: the size limit is "
            f"{MAX_ENTRIES:,} distances ({side:,} x {side:,}). {SHRINK}"
        )
    if allocating:
        check_memory(8 * n_clients * n_facilities, f"a {n_clients:,} x {n_facilities:,} distance matrix")


def check_count(n_clients: int, n_facilities: int) -> None:
    """Refuse points or pairs past the size limit. These need no matrix."""
    for count, things in ((n_clients, "clients"), (n_facilities, "facilities")):
        if count > MAX_POINTS:
            raise InputError(f"{count:,} {things} is too large: the size limit is {MAX_POINTS:,}. {SHRINK}")


def check_memory(n_bytes: int, purpose: str) -> None:
    if n_bytes > _ALWAYS_FITS and n_bytes > (free := free_memory()):
        raise InputError(
            f"{purpose} needs {n_bytes / 1e9:.1f} GB of memory and {free / 1e9:.1f} GB is free. {SHRINK}"
        )


SHRINK = "Use fewer candidate sites, or merge nearby clients into one and add up their weights."


def as_numbers(values: Any, name: str) -> NDArray[Any]:
    """`values` as an array of real numbers, not copied if it is one already."""
    if np.ma.is_masked(values):
        raise InputError(f"{_entry(name, np.argwhere(np.ma.getmaskarray(values))[0])} is masked (missing)")
    if hasattr(values, "toarray"):
        raise InputError(f"{name} is sparse, so its absent entries are unclear; pass a full array")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has the wrong shape: its rows differ in length") from None
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind not in "OUS":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    converted = np.empty(array.shape)
    for place, value in np.ndenumerate(array.astype(object)):
        try:
            converted[place] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{_entry(name, place)} is {value!r}, not a number") from None
    return converted


def check_entries(
    array: Floats, name: str, *, negative_allowed: bool = False, infinite_allowed: bool = False
) -> None:
    """Name the first entry that is NaN, infinite or negative."""
    lowest = -np.finfo(float).max if negative_allowed else 0.0
    for first in range(0, len(array), 1024):  # in blocks, as the array may fill most of the memory
        block = array[first : first + 1024]
        bad = ~((block >= lowest) & (infinite_allowed | (block < np.inf)))
        if bad.any():
            row, *rest = np.argwhere(bad)[0]
            value = array[(first + row, *rest)]
            cause = "NaN" if np.isnan(value) else "infinite" if value == np.inf else f"negative ({value:g})"
            where = f" (row {first + row}, column {rest[0]})" if rest else ""
            raise InputError(f"{_entry(name, (first + row, *rest))} is {cause}{where}")


def check_amounts(values: ArrayLike, length: int, name: str, owner: str) -> Floats:
    """A new vector of one finite, non-negative number for each `owner`."""
    amounts = np.array(as_numbers(values, name), dtype=np.float64)
    if amounts.shape != (length,):
        raise InputError(f"{name} must have shape ({length},), one for each {owner}, not {amounts.shape}")
    check_entries(amounts, name)
    return amounts


def check_each(values: ArrayLike, length: int, name: str, owner: str) -> Floats:
    """As `check_amounts`, but one number may stand for all."""
    given = as_numbers(values, name)
    return check_amounts(np.full(length, given) if given.ndim == 0 else given, length, name, owner)


def _entry(name: str, place: Any) -> str:
    return f"{name}[{', '.join(map(str, place))}]" if len(place) else name
