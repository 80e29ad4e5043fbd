"""Robust k-median: the k sites under which the worst-off group is best off."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kmlib.checks import InputError, Ints, check_k, random_generator
from kmlib.instance import Instance, as_instance, warn_of_ignored
from kmlib.labelled import aligned
from kmlib.solution import Solution
from kmlib.solver.clock import Clock, Progress
from kmlib.solver.median import solve as plain
from kmlib.solver.minmax.solve import group_costs, load_kernels, solve_minmax


def robust(
    instance: Instance | ArrayLike,
    k: int,
    groups: Iterable[Hashable] | None = None,
    *,
    time_limit: float | None = 60,
    seed: int = 0,
    keep_open: ArrayLike | None = None,
    progress: Progress = False,
    threads: int | None = None,
) -> Solution:
    """The least possible cost of the worst-off group: proven, or the best found in `time_limit` with a valid bound.

    `groups` has a label for each client, and defaults to the instance's own. A group's cost is the weighted sum of its
    clients' distances; `details["group_costs"]` has each by its label, and `cost` is the largest. For the worst
    average, divide each weight by its group's total. With one client in each group, as in `groups=range(n)`, this is
    k-center. The other arguments are as for `solve`.
    """
    load_kernels()
    clock, rng, instance = Clock(time_limit, threads), random_generator(seed), as_instance(instance)
    warn_of_ignored(instance, "robust", "open_sites", "groups")
    labels, group = _numbered(instance, groups)
    kept = plain.sites_kept(instance, keep_open)
    k = plain.number_to_open(instance, check_k(k, instance.n_facilities), kept, None)

    if len(paying := np.unique(group[instance.weights > 0])) <= 1:  # plain k-median
        bare = Instance(instance.source, instance.weights, client_names=instance.client_names)
        found = plain.solve(
            bare, k, time_limit=time_limit, seed=seed, keep_open=kept, progress=progress, threads=threads
        )
        costs = group_costs(instance, labels, group, found.assignment) | {
            labels[g]: found.cost for g in paying
        }
        return replace(found, details={"group_costs": costs})

    return solve_minmax(instance, k, kept, labels, group, clock, rng, progress)


def _numbered(instance: Instance, groups: Any) -> tuple[list[Hashable], Ints]:
    """The labels in the order in which they first appear, and each client's place among them."""
    if groups is None and instance.groups is None:
        raise InputError("robust needs groups: a label for each client. For k-center, give groups=range(n).")
    given: Any = (
        instance.groups if groups is None else aligned(groups, instance.client_names, "groups", "client")
    )
    if isinstance(given, str | bytes | Mapping | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"groups must be a list with a label for each client, not {given!r:.60}")
    if getattr(given, "ndim", 1) != 1:
        raise InputError(
            f"groups must be a list with a label for each client, not of shape {np.shape(groups)}"
        )
    listed = given.tolist() if isinstance(given, np.ndarray) and given.dtype.kind not in "mM" else list(given)
    if len(listed) != instance.n_clients:
        raise InputError(
            f"groups must have {instance.n_clients:,} entries, one for each client, not {len(listed):,}"
        )
    places: dict[Hashable, int] = {}
    group = np.empty(len(listed), np.int64)
    for j, label in enumerate(listed):
        try:
            sound = label is not None and bool(label == label)
            group[j] = places.setdefault(label, len(places))
        except (TypeError, ValueError):
            sound = False
        if not sound:
            raise InputError(f"groups[{j}] is {label!r:.60}, which is no label. Every client needs a group.")
    return list(places), group
