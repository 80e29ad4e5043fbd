"""Small cases with something to round. Few small LPs are fractional, so these make up their own y."""

import numpy as np
from hypothesis import strategies as st
from truth import METRIC_KINDS, random_instance

import kmlib

ALL_KINDS = (*METRIC_KINDS, "not_metric", "symmetric", "squared")


def make_instance(kind, n_clients, n_facilities, seed, weighted=False):
    """The last two kinds break the triangle inequality between clients too; a rectangular matrix cannot."""
    rng = np.random.default_rng(seed)
    if kind == "symmetric":
        upper = np.triu(rng.choice([0, 1, 2, 100], (n_facilities, n_facilities), p=[0.05, 0.2, 0.15, 0.6]), 1)
        return kmlib.Instance(upper + upper.T)
    if kind == "squared":
        return kmlib.Instance.from_points(
            rng.random((n_clients, 2)), rng.random((n_facilities, 2)), metric="sqeuclidean"
        )
    return random_instance(kind, n_clients, n_facilities, seed, weighted)


def as_relaxation(instance, y):
    """Any y will do for the proofs, which compare with the cost of y itself."""
    return kmlib.Relaxation(0.0, np.asarray(y, dtype=float), np.zeros(instance.n_clients))


def blend(instance, k, seed):
    """A mean of a few sets of k facilities, with equal shares or random ones."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 5)
    y = np.zeros(instance.n_facilities)
    for share in rng.dirichlet(np.ones(count)) if seed % 2 else np.full(count, 1 / count):
        y[rng.choice(len(y), k, replace=False)] += share
    return as_relaxation(instance, np.minimum(y, 1))


def spread(instance, k, seed):
    """Nearly the same y everywhere. At a large k, filtering then keeps more than k clients."""
    noise = np.random.default_rng(seed).uniform(-0.5, 0.5, instance.n_facilities)
    level = k / instance.n_facilities
    return as_relaxation(instance, level + (noise - noise.mean()) * min(level, 1 - level))


@st.composite
def fractional_cases(draw, kinds=METRIC_KINDS):
    """(instance, k, relaxation)."""
    seed = draw(st.integers(0, 10**6))
    sizes = draw(st.integers(2, 30)), draw(st.integers(3, 24))
    instance = make_instance(draw(st.sampled_from(kinds)), *sizes, seed, draw(st.booleans()))
    k = instance.n_facilities - draw(st.integers(1, instance.n_facilities - 1))
    return instance, k, draw(st.sampled_from([blend, spread]))(instance, k, seed)


def mean_distances(instance, y):
    """Each client's mean distance to its nearest unit of y."""
    order = np.argsort(instance.distances, axis=1)
    taken = np.diff(np.minimum(np.cumsum(y[order], axis=1), 1), prepend=0, axis=1)
    return (taken * np.take_along_axis(instance.distances, order, axis=1)).sum(axis=1)


def client_distances(instance):
    return np.array([instance.distances_from_client(j) for j in range(instance.n_clients)])


def odd_instances():
    """Inputs that an integral LP would let the rounding skip, to be given a fractional y."""
    rng = np.random.default_rng(0)
    plain = kmlib.Instance.from_points(rng.random((8, 2))).distances
    return {
        "one client": kmlib.Instance(plain[:1]),
        "duplicate points": kmlib.Instance.from_points(np.repeat(rng.random((2, 2)), 4, axis=0)),
        "all equal": kmlib.Instance(np.ones((5, 8))),
        "all zero": kmlib.Instance(np.zeros((8, 8))),
        "some zero weights": kmlib.Instance(plain, [0, 1] * 4),
        "all zero weights": kmlib.Instance(plain, np.zeros(8)),
        "tiny": kmlib.Instance(plain * 1e-9),
        "huge": kmlib.Instance(plain * 1e12),
        "forbidden pairs": kmlib.Instance(np.where(rng.random((12, 8)) < 0.5, 1e15, rng.random((12, 8)))),
        "not a metric": make_instance("symmetric", 8, 8, 3),
    }
