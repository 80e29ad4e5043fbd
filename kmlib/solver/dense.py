"""The matrix that the searches under capacities and under groups hold whole."""

import numpy as np

from kmlib.checks import SHRINK, Floats, InputError, Ints, check_memory
from kmlib.instance import Instance
from kmlib.runtime.threads import slices
from kmlib.solver.errors import no_route_from

MOST_ENTRIES = 100_000_000


def distances_of(instance: Instance, clients: Ints, purpose: str, excluded: Ints | None = None) -> Floats:
    """A new matrix of these clients' rows. Refuses one that is too large, or a client with no route.

    There is no route to an excluded site.
    """
    n, m = len(clients), instance.n_facilities
    if n * m > MOST_ENTRIES:
        raise InputError(
            f"{n:,} clients x {m:,} sites is too large for {purpose}: the limit is {MOST_ENTRIES:,} distances. {SHRINK}"
        )
    check_memory(24 * n * m, f"solving {n:,} clients x {m:,} sites with {purpose}")
    distances = np.empty((n, m))
    for rows in slices(n, m, 2**22):
        distances[rows] = instance.source.block(clients[rows], None)
    some_excluded = excluded is not None and len(excluded) > 0
    if some_excluded:
        distances[:, excluded] = np.inf
    if instance.has_missing_routes:
        cut_off = clients[distances.min(axis=1) == np.inf]
        if len(cut_off):
            raise no_route_from(instance, cut_off, some_excluded=some_excluded)
    return distances
