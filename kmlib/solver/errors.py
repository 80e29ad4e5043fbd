"""What every search says when it is left without a solution."""

import numpy as np

from kmlib.checks import InputError, Ints
from kmlib.distances.reach import WithinReach
from kmlib.instance import Instance

_MOST_NAMES = 10  # of clients, in one message
_PENALTY = "set a penalty at which a client may go unserved"


class Infeasible(InputError):
    """It is proven that there is no solution."""


class NotFoundInTime(InputError):
    """The time ran out before there was a solution, or a proof that there is none."""


def no_route_from(instance: Instance, clients: Ints, *, some_excluded: bool = False) -> Infeasible:
    sites = "any site that may open" if some_excluded else "any site"
    advice = f". Allow longer trips, or {_PENALTY}" if length_limit(instance) else ""
    return Infeasible(
        f"there is no route{length_limit(instance)} from {named(instance, clients)} to {sites}, "
        f"so serving all is proven impossible{advice}"
    )


def no_choice_reaches_all(
    instance: Instance, k: int, *, some_kept: bool, left_out: Ints | None = None
) -> Infeasible:
    kept = ", with those kept open," if some_kept else ""
    longer = "allow longer trips" if length_limit(instance) else "give the missing routes a finite distance"
    return Infeasible(
        f"no choice of k = {k} sites{kept} has a route{length_limit(instance)} from every client: "
        f"that is proven impossible.{_best(instance, left_out)} Open more sites, {longer}, or {_PENALTY}."
    )


def none_found_in_time(instance: Instance, k: int, left_out: Ints | None = None) -> NotFoundInTime:
    return NotFoundInTime(
        f"the time limit passed before {k} sites were found with a route{length_limit(instance)} from every client. "
        f"It is not proven impossible.{_best(instance, left_out)} Allow more time, or open more sites."
    )


def named(instance: Instance, clients: Ints, most: int = _MOST_NAMES) -> str:
    """The first few of these clients, and how many more there are."""
    first = np.sort(clients)[:most].tolist()
    names = first if instance.client_names is None else [instance.client_names[j] for j in first]
    others = f" and {len(clients) - most:,} more" if len(clients) > most else ""
    return f"{'client' if len(names) == 1 else 'clients'} {', '.join(map(repr, names))}{others}"


def length_limit(instance: Instance) -> str:
    source = instance.source
    return f" of at most {source.max_distance:,.15g}" if isinstance(source, WithinReach) else ""


def _best(instance: Instance, left_out: Ints | None) -> str:
    if left_out is None or not len(left_out):
        return ""
    return f" The best choice found leaves out {named(instance, left_out)}."
