"""Near-duplicates and mixed scales: the bound must be valid, and must close the gap too."""

from unittest import mock

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import optimum

import kmlib
from kmlib.solver.clock import Clock


def geocoded(rng, n, spread, share):
    """A share of the points lie around a few spots, each with a spread of its own."""
    points = rng.random((n, 2))
    heaped = int(share * n)
    spot = rng.integers(0, rng.integers(1, 6), heaped)
    points[:heaped] = points[-5:][spot] + (spread ** rng.uniform(0.5, 1, 5))[spot, None] * rng.normal(
        size=(heaped, 2)
    )
    return kmlib.Instance.from_points(points, weights=rng.lognormal(size=n) if rng.random() < 0.5 else None)


shapes = st.tuples(st.sampled_from([1e-2, 1e-4, 1e-7, 1e-12]), st.sampled_from([0.4, 0.6, 0.9]))


@settings(max_examples=30)
@given(st.integers(0, 10**6), shapes, st.integers(2, 20))
def test_the_gap_closes_in_a_fixed_amount_of_work(seed, shape, k):
    looks = iter(range(3000))
    instance = geocoded(np.random.default_rng(seed), 200, *shape)
    with mock.patch.object(Clock, "late", property(lambda _: next(looks, None) is None)):
        assert kmlib.solve(instance, k).gap < 1e-3


@settings(max_examples=30)
@given(st.integers(0, 10**6), shapes, st.integers(1, 4))
def test_the_proof_is_true(seed, shape, k):
    instance = geocoded(np.random.default_rng(seed), 16, *shape)
    found = kmlib.solve(instance, k)
    assert found.optimal and found.cost <= optimum(instance, k) * (1 + 1e-9)
