"""Small random instances, and answers found without kmlib's algorithms."""

from itertools import combinations

import numpy as np
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

import kmlib

METRIC_KINDS = ("points", "sites", "graph", "one_three")


def random_instance(kind, n_clients, n_facilities, seed, weighted=False):
    rng = np.random.default_rng(seed)
    shape = (n_clients, n_facilities)
    if kind in ("points", "graph"):
        n_clients = n_facilities
    weights = rng.integers(0, 6, n_clients) if weighted else None
    if kind == "points":
        return kmlib.Instance.from_points(rng.random((n_clients, 2)), weights=weights)
    if kind == "sites":
        return kmlib.Instance.from_points(rng.random((n_clients, 2)), rng.random((n_facilities, 2)), weights)
    if kind == "graph":
        lengths = np.triu(rng.integers(1, 9, (n_clients, n_clients)), 1)
        return kmlib.Instance(shortest_path(lengths, directed=False), weights)
    if kind == "one_three":
        return kmlib.Instance(np.where(rng.random(shape) < 0.3, 1, 3), weights)
    assert kind == "not_metric"
    return kmlib.Instance(rng.random(shape) * 100, weights)


@st.composite
def small_cases(draw, kinds=METRIC_KINDS, max_clients=18, max_facilities=10):
    """An (instance, k) that is small enough for `optimum`."""
    instance = random_instance(
        draw(st.sampled_from(kinds)),
        draw(st.integers(2, max_clients)),
        draw(st.integers(2, max_facilities)),
        draw(st.integers(0, 10**6)),
        draw(st.booleans()),
    )
    return instance, draw(st.integers(1, instance.n_facilities))


def plain_cost(instance, facilities):
    return float(instance.weights @ instance.distances[:, list(facilities)].min(axis=1))


def optimum(instance, k):
    return min(plain_cost(instance, chosen) for chosen in combinations(range(instance.n_facilities), k))


def certified_bound(instance, k, v):
    """The lower bound that multipliers v prove."""
    w = instance.weights[:, None]
    prices = np.maximum(0, v[:, None] - w * np.where(w > 0, instance.distances, 0)).sum(axis=0)
    return v.sum() - np.sort(prices)[-k:].sum()


def great_circle(first, second):
    """Kilometres between (latitude, longitude) pairs, by the haversine formula."""
    (lat1, lon1), (lat2, lon2) = np.radians(first).T[:, :, None], np.radians(second).T
    h = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(h))
