"""How both LP roundings begin: an exact y, each client's nearest unit of it, and filtering."""

import numpy as np
from numpy.typing import ArrayLike

from kmlib.checks import Bools, Floats, InputError, Ints, as_numbers, check_entries
from kmlib.distances.base import ClientCosts
from kmlib.instance import Instance
from kmlib.labelled import aligned
from kmlib.runtime.compiled import kernel
from kmlib.runtime.threads import ONE_THREAD
from kmlib.solution import INTEGRAL_TOLERANCE, Relaxation
from kmlib.solver.api import relax
from kmlib.solver.bound import lagrangian_bound

# Openings are counted in whole parts of a facility, so volumes add up exactly and no step needs a tolerance.
# Every number up to 22 divides this one, which keeps the usual LP fractions exact as well.
UNIT = 232_792_560


def relaxation_and_bound(instance: Instance, k: int, given: Relaxation | None) -> tuple[Relaxation, float]:
    """The LP solution to round, and a lower bound: for a given one, only what its multipliers prove."""
    if given is None:
        solved = relax(instance, k)
        return solved, solved.value
    check_relaxation(given, instance, k)
    proven = proven_bound(instance, k, check_multipliers(given))
    return given, given.value if abs(given.value - proven) <= 1e-10 * proven else proven


def check_multipliers(relaxation: Relaxation) -> Floats:
    multipliers = np.array(relaxation.multipliers, dtype=np.float64)
    check_entries(multipliers, "relaxation.multipliers", negative_allowed=True)
    return multipliers


def proven_bound(instance: Instance, k: int, multipliers: Floats) -> float:
    """The sum of the multipliers less the k largest prices, and less what rounding can have added."""
    v, n = np.maximum(multipliers, 0.0), instance.n_clients
    client_costs = ClientCosts(instance.weights.copy(), np.zeros(n), np.full(n, instance.source.largest))
    return lagrangian_bound(v.sum(), instance.source.prices(client_costs, v, ONE_THREAD), k, k).bound


def exact_parts(y: Floats, k: int) -> Ints:
    """y in parts of a UNIT, adding up to exactly k units. Any excess comes off the fractional entries."""
    y = np.asarray(y, dtype=np.float64)
    y = np.where(np.abs(y - np.round(y)) <= INTEGRAL_TOLERANCE, np.round(y), y)
    parts = np.round(y * UNIT).astype(np.int64)
    missing = k * UNIT - int(parts.sum())
    for i in np.flatnonzero(parts % UNIT).tolist():
        if missing == 0:
            break
        change = min(max(missing, -parts[i]), UNIT - parts[i])
        parts[i] += change
        missing -= change
    return parts


def nearest_unit(instance: Instance, parts: Ints) -> tuple[Ints, Ints, Floats]:
    """Serve each client from its nearest unit of y.

    Returns the facilities with y > 0, the parts x[j, s] that client j takes from the s-th of them, and d_av.
    """
    support = np.flatnonzero(parts)
    x = np.zeros((instance.n_clients, len(support)), dtype=np.int64)
    d_av = np.zeros(instance.n_clients)
    _take_nearest(instance.distances, support, parts[support], x, d_av)
    return support, x, d_av


def filter_clients(instance: Instance, d_av: Floats, among: Bools | None = None) -> tuple[Ints, Floats]:
    """Take clients by increasing d_av; each one kept removes every j with d(kept, j) <= 4 d_av(j).

    Returns the kept clients in that order, and the distances from each of them to every client.
    """
    reach, remains = 4 * d_av, np.ones(len(d_av), dtype=np.bool_) if among is None else among.copy()
    kept, rows = [], []
    for j in np.argsort(d_av, kind="stable").tolist():
        if remains[j]:
            kept.append(j)
            rows.append(instance.distances_from_client(j))
            remains &= rows[-1] > reach
    return np.array(kept, dtype=np.int64), np.array(rows)


def distances_between(kept: Ints, from_kept: Floats) -> Floats:
    """Among the kept clients: exactly symmetric, and infinite only from a client to itself."""
    between = np.fmin(from_kept[:, kept], np.finfo(float).max)
    np.fill_diagonal(between, np.inf)
    return np.minimum(between, between.T)


@kernel
def _take_nearest(d: Floats, support: Ints, parts: Ints, x: Ints, d_av: Floats) -> None:
    """Fill x[j] from the nearest facility outward, the lowest index on a tie; d_av[j] = sum x d / UNIT."""
    for j in range(len(d)):
        wanted = UNIT
        while wanted > 0:
            best, shortest = -1, np.inf
            for s in range(len(support)):
                if d[j, support[s]] < shortest and x[j, s] == 0:
                    best, shortest = s, d[j, support[s]]
            x[j, best] = min(wanted, parts[best])
            wanted -= x[j, best]
            d_av[j] += x[j, best] / UNIT * shortest


def check_relaxation(relaxation: Relaxation, instance: Instance, k: int) -> Relaxation:
    """Refuse a relaxation that belongs to an instance of another shape, or to another k."""
    if not isinstance(relaxation, Relaxation):
        raise InputError(f"relaxation must be what kmlib.relax returns, not {type(relaxation).__name__}")
    shape = (len(relaxation.multipliers), len(relaxation.y))
    if shape != instance.source.shape:
        raise InputError(f"relaxation is for an instance of shape {shape}, not {instance.source.shape}")
    _check_shares(np.asarray(relaxation.y), k, "relaxation.y", "relaxation")
    return relaxation


def check_opening(y: ArrayLike, instance: Instance, k: int) -> Floats:
    """A user's own y: a share from 0 to 1 for each facility, and k in all."""
    shares = np.array(as_numbers(aligned(y, instance.facility_names, "y", "site"), "y"), dtype=np.float64)
    if shares.shape != (instance.n_facilities,):
        raise InputError(
            f"y must have shape ({instance.n_facilities},), one for each facility, not {shares.shape}"
        )
    _check_shares(shares, k, "y", "y")
    return shares


def _check_shares(y: Floats, k: int, name: str, owner: str) -> None:
    if len(outside := np.flatnonzero(~((y >= -INTEGRAL_TOLERANCE) & (y <= 1 + INTEGRAL_TOLERANCE)))):
        raise InputError(f"{name}[{outside[0]}] is {y[outside[0]]:g}, outside 0 to 1")
    if abs(y.sum() - k) > 1e-4:
        raise InputError(f"{owner} opens {y.sum():.10g} facilities in all, but k is {k}")
