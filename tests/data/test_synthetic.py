from collections import Counter
from itertools import product

import numpy as np
import pytest

import kmlib
from kmlib import study
from kmlib.data.synthetic import FAMILIES


@pytest.mark.parametrize("family", FAMILIES)
def test_an_instance_follows_from_its_arguments(family):
    one, again, other = (kmlib.synthetic(family, 20, 4, 10, seed) for seed in (0, 0, 1))
    assert one.name == f"{family}-f20-g4-s10-r0"
    assert np.array_equal(one.distances, again.distances)
    assert not np.array_equal(one.facility_points, other.facility_points)
    assert one.n_facilities == 20
    assert ((one.facility_points >= 0) & (one.facility_points <= 100)).all()
    offsets = one.client_points[:, None] - one.facility_points
    assert np.allclose(one.distances, np.hypot(offsets[..., 0], offsets[..., 1]))


@pytest.mark.parametrize(("sizing", "deviation"), [("constant", 0), ("expo", 60), ("normal", 15)])
def test_group_sizes_have_their_distribution(sizing, deviation):
    sizes = [kmlib.synthetic(f"uniform_{sizing}", 1, 1, 60, seed).n_clients for seed in range(1000)]
    assert min(sizes) >= 1
    assert np.mean(sizes) == pytest.approx(60, rel=0.1)
    assert np.std(sizes) == pytest.approx(deviation, rel=0.15)


def test_clients_fill_the_square_or_gather_in_ellipses():
    uniform = kmlib.synthetic("uniform_constant", 1, 1, 5000).client_points
    assert uniform.min() >= 0 and uniform.max() <= 100
    assert uniform.std(axis=0) == pytest.approx(100 / 12**0.5, rel=0.05)
    groups = [kmlib.synthetic("gauss_constant", 1, 1, 2000, seed).client_points for seed in range(150)]
    variances = np.array([np.linalg.eigvalsh(np.cov(points.T)) for points in groups])
    assert variances.mean() == pytest.approx(25, rel=0.1)
    assert 47 < variances.max() < 56
    assert min(points.min() for points in groups) < 0  # not clipped


@pytest.mark.parametrize(
    "bad",
    [
        {"family": "gauss"},
        {"n_facilities": 0},
        {"groups": 1.5},
        {"group_size": "3"},
        {"seed": -1},
        {"spread": -1},
        {"spread": np.inf},
        {"spread": np.nan},
        {"spread": "50"},
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(kmlib.InputError, match=next(iter(bad))):
        kmlib.synthetic(**{"family": "gauss_expo", **bad})


def test_each_profile_is_a_subset_of_the_next():
    smoke, standard, paper = ({(c.name, c.k) for c in study.grid(name)} for name in study.PROFILES)
    assert smoke < standard < paper
    assert (len(standard), len({name for name, _ in standard})) == (1_620, 540)
    assert (len(paper), len({name for name, _ in paper})) == (40_500, 13_500)
    assert {k for _, k in smoke} == {7, 100, 200, 300, 400}
    assert not paper & {(c.name, c.k) for c in study.grid("paper", seed=1)}


def test_another_spread_scales_the_same_groups_about_their_centres():
    centres, usual, wide = (kmlib.synthetic("gauss_expo", spread=spread) for spread in (0, 50, 200.0))
    assert (usual.name, wide.name) == ("gauss_expo-f110-g7-s30-r0", "gauss_expo-f110-g7-s30-r0-v200")
    assert np.array_equal(usual.facility_points, wide.facility_points)
    assert len(np.unique(centres.client_points, axis=0)) == 7
    offsets = [each.client_points - centres.client_points for each in (usual, wide)]
    assert np.allclose(2 * offsets[0], offsets[1])


@pytest.mark.parametrize("profile", ["smoke", "standard"])
def test_the_grid_is_exactly_the_one_asked_for(profile):
    families = ["gauss_expo", "uniform_expo"]
    cases = study.grid(
        profile, ks=[3, 12], n_facilities=[30, 45], families=families, replicates=2, spread=200
    )
    names = ("family", "n_facilities", "seed", "spread")
    found = Counter((*(case.recipe.arguments[name] for name in names), case.k) for case in cases)
    shapes = 5 if profile == "smoke" else 9
    assert found == dict.fromkeys(product(families, [30, 45], [0, 1], [200], [3, 12]), shapes)
    rebuilt = eval(cases[0].recipe.rebuild)
    assert rebuilt.name == cases[0].name and rebuilt.name.endswith("-v200")


@pytest.mark.parametrize("profile", ["smoke", "standard"])
def test_groups_and_their_sizes_are_the_ones_asked_for(profile):
    def shapes(**asked):
        cases = study.grid(profile, ks=7, families="uniform_constant", replicates=1, **asked)
        assert len({case.name for case in cases}) == len(cases)
        return {(case.recipe.arguments["groups"], case.recipe.arguments["group_size"]) for case in cases}

    assert shapes(groups=[2, 5], group_sizes=[3, 4]) == set(product([2, 5], [3, 4]))
    assert shapes(groups=2) == set(product([2], [10, 60, 110]))
    assert shapes(group_sizes=3) == set(product([1, 16, 31], [3]))


@pytest.mark.parametrize("bad", [{"groups": 0}, {"groups": []}, {"group_sizes": [10, 2.5]}])
def test_bad_groups_are_named(bad):
    with pytest.raises(kmlib.InputError, match=next(iter(bad))):
        study.grid(**bad)


def test_a_value_that_no_case_can_have_gets_a_warning():
    with pytest.warns(UserWarning, match="k=50 or n_facilities=3,"):
        cases = study.grid("smoke", ks=[3, 50], n_facilities=[3, 30], families="gauss_expo")
    assert {(case.k, case.recipe.arguments["n_facilities"]) for case in cases} == {(3, 30)}


def test_seeds_share_no_instance_however_many_replicates():
    one, other = ({c.name for c in study.grid("smoke", ks=7, replicates=40, seed=seed)} for seed in (0, 1))
    assert not one & other
