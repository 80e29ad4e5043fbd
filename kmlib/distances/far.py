"""Telling the distances that stand for "no route", infinite or merely huge, from the real ones."""

from collections.abc import Callable

Far = tuple[float, float] | None

_CLUSTER = 4  # huge values lie within this factor of each other
_LEAP = 8  # and a further factor of this above everything else


def far_apart(largest: float, missing: bool, split: Callable[[float, float], tuple[float, float]]) -> Far:
    """The largest real distance and the least far one, or None if none is far.

    `split(at, enough)` gives the largest distance below `at` and the least of the others. It may stop early,
    once the first is above `enough`.
    """
    if missing:
        return largest, float("inf")
    found = None
    while largest > 0:
        below, above = split(largest / _CLUSTER, largest / _CLUSTER / _LEAP)
        if not 0 < below <= largest / _CLUSTER / _LEAP:
            break
        found = (below, above)
        largest = below
    return found
