"""What every search says when missing routes leave it without a solution."""

from kmlib.checks import InputError, Ints
from kmlib.instance import Instance


def no_route_from(instance: Instance, clients: Ints) -> InputError:
    return InputError(
        f"there is no route from {named(instance, clients)} to any site, so serving all is proven impossible"
    )


def no_choice_reaches_all(k: int, *, some_kept: bool) -> InputError:
    kept = ", with those kept open," if some_kept else ""
    return InputError(
        f"no choice of k = {k} sites{kept} has a route from every client: that is proven impossible. "
        "Open more sites, or give the missing routes a finite distance."
    )


def none_found_in_time(k: int, left_out: float | None = None) -> InputError:
    best = "" if left_out is None else f": the best left out {left_out:.0f}"
    return InputError(
        f"the time limit passed before {k} sites were found with a route from every client. "
        f"It is not proven impossible{best}. Allow more time, or open more sites."
    )


def named(instance: Instance, clients: Ints) -> str:
    """The first of these clients, and how many more there are."""
    first = int(clients.min())
    name = first if instance.client_names is None else repr(instance.client_names[first])
    others = f" and {len(clients) - 1:,} more" if len(clients) > 1 else ""
    return f"client {name}{others}"
