"""Small instances with side conditions, and their optima by enumeration."""

from itertools import combinations, count, product

import numpy as np
from hypothesis import strategies as st

import kmlib
from kmlib.solver.clock import Clock, OutOfTime


def awkward_instances(max_clients, max_sites):
    return st.integers(0, 10**6).map(lambda seed: awkward_instance(seed, max_clients, max_sites))


def awkward_instance(seed, max_clients, max_sites):
    """An instance with ties, zeros or missing routes; a k; sites to keep; and a generator for the rest."""
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(1, max_clients + 1)), int(rng.integers(1, max_sites + 1))
    n, m = max(n, int(rng.integers(1, max_clients + 1))), max(m, int(rng.integers(1, max_sites + 1)))
    d = [rng.integers(0, 3, (n, m)), rng.integers(0, 50, (n, m)), rng.random((n, m))][rng.integers(3)]
    d = d * rng.choice([1, 1, 1, 1e-9, 1e9])
    d[rng.random((n, m)) < rng.choice([0, 0, 0.3])] = rng.choice([np.inf, np.inf, 1e9 * d.max()])
    weights = [np.ones(n), rng.integers(0, 4, n), rng.random(n)][rng.integers(3)]
    k = int(rng.integers(1, m + 1))
    kept = rng.permutation(m)[: min(k, rng.choice([0, 0, 1, 2]))].tolist()
    return kmlib.Instance(d, weights, metric="precomputed"), k, kept, rng


def paid(instance, assignment):
    d = instance.distances[np.arange(instance.n_clients), assignment]
    return instance.weights * np.where(instance.weights > 0, d, 0)


def capacitated_optimum(instance, k, kept, opening, capacities, demands):
    """Over all assignments; infinite if none fits."""
    n, m = instance.distances.shape
    every = np.array(list(product(range(m), repeat=n)))
    matters = (instance.weights > 0) | (demands > 0)
    serves = (every[:, :, None] == np.arange(m)) & matters[:, None]
    used = serves.any(axis=1) | np.isin(np.arange(m), kept)
    fits = ((serves * demands[:, None]).sum(axis=1) <= capacities * (1 + 1e-14)).all(axis=1)
    routed = (np.isfinite(instance.distances[np.arange(n), every]) | ~matters).all(axis=1)
    costs = paid(instance, every).sum(axis=1) + np.where(used.any(axis=1), used @ opening, opening.min())
    return costs[fits & routed & (used.sum(axis=1) <= k)].min(initial=np.inf)


def group_costs(instance, sites, groups):
    sites = np.array(sites)
    return np.bincount(groups, paid(instance, sites[instance.distances[:, sites].argmin(axis=1)]))


def robust_optimum(instance, k, kept, groups):
    choices = (sites for sites in combinations(range(instance.n_facilities), k) if set(kept) <= set(sites))
    return min(group_costs(instance, sites, groups).max() for sites in choices)


def towns(seed, n, m, n_towns):
    """Distances from clients in towns to scattered sites, each client's town, and a generator for the rest."""
    rng = np.random.default_rng(seed)
    town = np.arange(n) % n_towns
    clients = (
        100 * rng.random((n_towns, 2))[town]
        + rng.normal(size=(n, 2)) * rng.uniform(3, 25, n_towns)[town, None]
    )
    d = np.linalg.norm(clients[:, None] - 100 * rng.random((m, 2)), axis=2)
    return d.round() if seed % 2 else d, town, rng


def stop_after(monkeypatch, looks):
    """Time runs out once the clock has been looked at so often, on any machine."""
    left = count(looks, -1)

    def check(clock):
        if clock.limit < np.inf and next(left) <= 0:
            raise OutOfTime

    monkeypatch.setattr(Clock, "check", check)
