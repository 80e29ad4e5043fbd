"""Exact expectations, against every outcome of Algorithm 4 and against draws; and rounding a y of one's own."""

import math

import numpy as np
import pandas as pd
import pytest
from fractional import ALL_KINDS, blend, fractional_cases, make_instance, odd_instances, spread
from hypothesis import given
from hypothesis import strategies as st
from outcomes import enumerated_distances

import kmlib
from kmlib.algorithms import charikar_li_expectation
from kmlib.algorithms.charikar_li import EXACT_SAMPLINGS


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_expectations_are_those_of_enumeration(kind):
    for seed in range(12):
        instance = make_instance(kind, 5, 7, seed)
        k = 2 + seed % 4
        y = (blend if seed % 3 else spread)(instance, k, seed).y
        phases = kmlib.charikar_li_phases(instance, k, y=y, r_max=[1, 1.5, math.inf][seed // 4])
        for sampling in EXACT_SAMPLINGS:
            truth = np.array(enumerated_distances(phases, sampling), dtype=float)
            assert phases.expected_distances(sampling) == pytest.approx(truth, rel=1e-10, abs=1e-12)


@pytest.mark.parametrize("name", odd_instances())
def test_odd_instances_against_enumeration(name):
    instance = odd_instances()[name]
    phases = kmlib.charikar_li_phases(instance, 3, y=np.full(8, 3 / 8), r_max=1)
    for sampling in EXACT_SAMPLINGS:
        truth = np.array(enumerated_distances(phases, sampling), dtype=float)
        assert phases.expected_distances(sampling) == pytest.approx(truth, rel=1e-9, abs=0)


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_rejection_is_the_mean_of_many_draws(kind):
    instance = make_instance(kind, 30, 40, 1)
    phases = kmlib.charikar_li_phases(instance, 14, y=spread(instance, 14, 1).y, r_max=1)
    opened = phases.draw_copies(5000, seed=0)
    rows = instance.distances[:, phases.copy_facility]
    paid = np.array([np.where(opened, row, np.inf).min(axis=1) for row in rows])
    error = paid.std(axis=1) / math.sqrt(5000) + 1e-3 * rows.max()  # the rarest outcomes are never drawn
    assert (np.abs(paid.mean(axis=1) - phases.expected_distances("rejection")) <= 4.5 * error).all()


@given(fractional_cases(), st.sampled_from([(1, 4), (1.5, 3.25)]))
def test_every_client_is_within_the_proven_factor(case, proven):
    instance, k, lp = case
    r_max, factor = proven
    phases = kmlib.charikar_li_phases(instance, k, y=lp.y, r_max=r_max)
    expected = phases.expected_distances()
    assert (phases.d_av - 1e-9 <= expected).all() and (expected <= factor * phases.d_av + 1e-9).all()


def test_an_integral_y_has_its_own_distances():
    instance = kmlib.Instance.from_points([0, 1, 5, 9])
    for sampling in EXACT_SAMPLINGS:
        phases = kmlib.charikar_li_phases(instance, 2, y=[0, 1, 0, 1])
        assert phases.expected_distances(sampling).tolist() == [1, 0, 4, 0]


def test_clients_in_batches_get_the_same(monkeypatch):
    instance = make_instance(ALL_KINDS[0], 20, 12, 0)
    phases = kmlib.charikar_li_phases(instance, 5, y=spread(instance, 5, 0).y)
    at_once = phases.expected_distances("rejection")
    monkeypatch.setattr(charikar_li_expectation, "_ENTRIES_PER_CALL", 1)
    assert np.array_equal(phases.expected_distances("rejection"), at_once)


def test_the_y_of_the_lp_gives_the_draws_of_the_lp():
    instance = kmlib.data.hard.set_cover(30, 15, set_size=6)
    lp = kmlib.relax(instance, 5)
    assert not lp.integral
    by_y = kmlib.charikar_li_phases(instance, 5, y=lp.y).draw(50)
    assert np.array_equal(by_y.facilities, kmlib.charikar_li_phases(instance, 5).draw(50).facilities)


def test_a_labelled_y_is_matched_by_name():
    instance = kmlib.Instance(pd.DataFrame({"Leeds": [1.0], "York": [5.0]}, index=["Ash"]))
    phases = kmlib.charikar_li_phases(instance, 1, y=pd.Series({"York": 0.25, "Leeds": 0.75}))
    assert phases.expected_distances().tolist() == [2.0]


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        ([1, 1], r"shape \(3,\)"),
        ([[1, 1, 0]], r"shape \(3,\)"),
        ([0.5, 0.5, 0.5], "1.5 facilities in all, but k is 2"),
        ([1.5, 0.5, 0], r"y\[0\] is 1.5"),
        ([1, -0.5, 1], r"y\[1\] is -0.5"),
        ([1, 1, math.nan], r"y\[2\] is nan"),
        (["a", 1, 1], "not a number"),
    ],
)
def test_a_bad_y_is_refused(y, cause):
    with pytest.raises(kmlib.InputError, match=cause):
        kmlib.charikar_li_phases(np.ones((2, 3)), 2, y=y)


def test_y_with_a_relaxation_and_a_sampling_without_a_formula_are_refused():
    matrix = np.ones((2, 3))
    with pytest.raises(kmlib.InputError, match="not both"):
        kmlib.charikar_li_phases(matrix, 2, y=[1, 1, 0], relaxation=kmlib.relax(matrix, 2))
    with pytest.raises(kmlib.InputError, match="'independent', 'rejection'"):
        kmlib.charikar_li_phases(matrix, 2).expected_distances("dependent")
