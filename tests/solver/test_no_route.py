"""Missing routes and huge distances, against enumeration in exact arithmetic and the textbook model."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from truth import certified_bound

import kmlib

HUGE = [9999, 1e6, 1e9, 2**31 - 1, 1e12, 1e15]


@st.composite
def patchy(draw):
    """Distances, which of them are far, weights and k."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n, m = rng.integers(2, 16), rng.integers(2, 9)
    d = (rng.random((n, m)) * 10).round(draw(st.sampled_from([0, 2])))
    weights = draw(st.sampled_from([np.ones(n), rng.integers(0, 5, n), rng.random(n)]))
    return (
        d,
        rng.random((n, m)) < draw(st.sampled_from([0.2, 0.55, 0.8])),
        weights,
        int(rng.integers(1, m + 1)),
    )


def exact_cost(d, weights, chosen, opening=0):
    paid = d[:, list(chosen)].min(axis=1)[weights > 0]
    if np.isinf(paid).any():
        return np.inf
    terms = zip(weights[weights > 0].tolist(), paid.tolist(), strict=True)
    return sum(Fraction(w) * Fraction(x) for w, x in terms) + opening * len(chosen)


def textbook_value(d, weights, k):
    """The LP over the finite entries, or None."""
    d, weights = d[weights > 0], weights[weights > 0]
    (j, i), (n, m) = np.nonzero(np.isfinite(d)), d.shape
    e, one = np.arange(len(j)), np.ones(len(j))
    served = sparse.coo_array((np.r_[one, np.ones(m)], (np.r_[j, [n] * m], np.r_[m + e, :m])))
    linked = sparse.coo_array((np.r_[one, -one], (np.r_[e, e], np.r_[m + e, i])), shape=(len(e), m + len(e)))
    return linprog(
        np.r_[np.zeros(m), weights[j] * d[j, i]], linked, 0 * one, served, [1] * n + [k], (0, 1)
    ).fun


@settings(max_examples=400)
@given(
    patchy(), st.sampled_from([np.inf, *HUGE]), st.sampled_from([[], [0]]), st.sampled_from([None, 3, 500])
)
def test_solve_is_exact_in_the_small_distances_too(case, far, kept, opening):
    d, cut, weights, k = case
    d = np.where(cut, far, d)
    sets = [s for size in range(1 if opening else k, k + 1) for s in combinations(range(d.shape[1]), size)]
    best = min(exact_cost(d, weights, s, opening or 0) for s in sets if set(kept) <= set(s))
    instance = kmlib.Instance(d, weights, metric="precomputed")
    if best == np.inf:
        with pytest.raises(kmlib.InputError, match="is proven impossible"):
            kmlib.solve(instance, k, keep_open=kept, opening_costs=opening)
        return
    found = kmlib.solve(instance, k, keep_open=kept, opening_costs=opening)
    assert found.optimal and set(kept) <= set(found.facilities) and len(found.facilities) <= k
    if len(np.unique(d[d < far])) > 1:  # or else the far distance is the only scale
        assert exact_cost(d, weights, found.facilities, opening or 0) - best < 1e-6


@settings(max_examples=200)
@given(patchy(), st.sampled_from([np.inf, *HUGE[2:]]))
def test_relax_is_the_lp_over_the_real_routes(case, far):
    d, cut, weights, k = case
    instance = kmlib.Instance(np.where(cut, far, d), weights, metric="precomputed")
    if not (weights[:, None] * ~cut).any():
        return
    if (right := textbook_value(np.where(cut, np.inf, d), weights, k)) is not None:
        found = kmlib.relax(instance, k)
        assert found.value == pytest.approx(right, rel=1e-8, abs=1e-8)
        assert certified_bound(instance, k, found.multipliers) == pytest.approx(right, rel=1e-8, abs=1e-8)
    elif far == np.inf:
        with pytest.raises(kmlib.InputError, match="proven impossible"):
            kmlib.relax(instance, k)
    else:
        found = kmlib.relax(instance, k)
        assert found.value / far == pytest.approx(
            textbook_value(instance.distances / far, weights, k), abs=1e-6
        )
        assert certified_bound(instance, k, found.multipliers) == pytest.approx(found.value, rel=1e-9)


@pytest.mark.parametrize("far", HUGE)
def test_a_client_out_of_reach_does_not_blunt_the_rest(far):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        d = np.vstack([rng.integers(0, 64, (30, 14)) / 8, far + seed * rng.integers(0, 4, 14)])
        found, shifted = kmlib.solve(d, 3), d - d.min(axis=1, keepdims=True)
        assert kmlib.Instance(shifted).cost(found.facilities) == kmlib.brute_force(shifted, 3).cost


def test_huge_distances_that_must_be_paid_are_still_proven():
    points = np.random.default_rng(1).uniform(0, 100, (100, 2))
    d = cdist(points, points)
    found = [kmlib.solve(np.where(d > 17, far, d), 8) for far in (1e5, 1e9, 1e15)]
    assert all(solution.optimal for solution in found) and found[0].cost > 1e5
    costs = [kmlib.Instance(np.where(d > 17, 1e5, d)).cost(solution.facilities) for solution in found]
    assert costs == pytest.approx([costs[0]] * 3, rel=1e-12)


def test_no_cover_found_in_time_is_not_called_impossible():
    reaches = np.random.default_rng(0).random((300, 100)) < 0.1
    with pytest.raises(kmlib.InputError, match="not proven impossible"):
        kmlib.solve(np.where(reaches, 1.0, np.inf), 25, time_limit=0)


def test_a_client_with_no_route_at_all_is_named():
    with pytest.raises(kmlib.InputError, match="no route from client 'b'"):
        kmlib.solve(kmlib.Instance([[1, 2, 3], [np.inf] * 3], client_names="ab"), 1)


def test_a_placeholder_is_named_only_when_the_answer_pays_it(recwarn):
    d = np.where(np.eye(3) == 1, 2.0, 1e9)
    assert kmlib.solve(d, 3).cost == 6 and not recwarn
    with pytest.warns(UserWarning, match="pays 1000000000 as a distance"):
        assert kmlib.solve(d, 2).cost == 1e9 + 4
