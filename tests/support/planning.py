"""Every set of sites under a planner's conditions, by enumeration."""

from itertools import combinations

import numpy as np


def trips(distances, sites, max_distance=None, penalty=None):
    """What each client pays for a unit of its weight."""
    nearest = np.asarray(distances, float)[:, list(sites)].min(axis=1)
    if max_distance is not None:
        nearest[nearest > max_distance] = np.inf
    return nearest if penalty is None else np.minimum(nearest, penalty)


def every_set(distances, weights, k, keep_open=(), exclude=(), opening_costs=None, **reach):
    """The cost of each set of sites that serves all who must be served."""
    free = [i for i in range(distances.shape[1]) if i not in keep_open and i not in exclude]
    sizes = [k] if opening_costs is None else range(max(len(keep_open), 1), k + 1)
    costs = {}
    for size in sizes:
        for chosen in combinations(free, size - len(keep_open)):
            sites = tuple(sorted([*keep_open, *chosen]))
            cost = weights[weights > 0] @ trips(distances, sites, **reach)[weights > 0]
            if cost < np.inf:
                costs[sites] = cost + (0 if opening_costs is None else opening_costs[list(sites)].sum())
    return costs


def random_conditions(distances, k, kept, rng):
    """Some of the options, with limits that often equal a distance."""
    m = distances.shape[1]
    finite = np.append(distances[np.isfinite(distances)], 0.0)
    options = {"keep_open": kept}
    if rng.random() < 0.5:
        others = [i for i in rng.permutation(m).tolist() if i not in kept]
        options["exclude"] = others[: rng.integers(0, m - k + 1)]
    if rng.random() < 0.5:
        options["max_distance"] = float(rng.choice(finite) * rng.choice([1, 1, 0.5]))
    if rng.random() < 0.5:
        options["penalty"] = float(rng.choice(finite) * rng.choice([1, 1, 0.3, 3, 1000]))
    if rng.random() < 0.3:
        options["opening_costs"] = rng.integers(0, 4, m) * float(np.median(finite))
    return options
