"""Planted balls, the test of their recovery, and the page that maps it."""

import numpy as np
import pytest
from cells import run_cells
from scipy.optimize import linprog
from scipy.spatial.distance import pdist
from studying import no_workers  # noqa: F401

import kmlib
from kmlib import study
from kmlib.data.balls import balls, honeycomb


def recovered(instance, k):
    return study.planted(instance, k, relaxation=kmlib.relax(instance, k)).details["recovered"]


def most_crossing(instance, k):
    """By the textbook model: over all of the LP's optima, the most that points take from other balls."""
    n, d = instance.n_clients, instance.distances
    ball, nothing = np.repeat(range(k), n // k), np.zeros(n)
    costs, crossing = np.append(d, nothing), np.append(ball[:, None] != ball, nothing)
    only_open = np.hstack([np.eye(n * n), -np.tile(np.eye(n), (n, 1))])
    served = np.hstack([np.kron(np.eye(n), np.ones(n)), np.zeros((n, n))])
    sums = np.vstack([served, np.append(np.zeros(n * n), np.ones(n))]), [1] * n + [k]
    value = linprog(costs, only_open, np.zeros(n * n), *sums).fun
    return -linprog(-crossing, np.vstack([only_open, costs]), [0] * (n * n) + [value + 1e-9], *sums).fun


@pytest.mark.parametrize("count", [2, 4, 7, 20])
def test_neighbouring_centres_are_one_apart_and_packed(count):
    assert pdist(honeycomb(count)).min() == pytest.approx(1)
    assert np.hypot(*honeycomb(count).T).max() == pytest.approx(1 if count <= 7 else 7**0.5)


@pytest.mark.parametrize("dimension", [2, 8])
def test_points_fill_their_balls_evenly(dimension):
    points = balls(2, 1000, dimension, separation=3).client_points.copy()
    points[1000:, 0] -= 3
    volumes = np.sort(np.linalg.norm(points, axis=1) ** dimension)
    assert volumes.max() <= 1 and np.abs(volumes - np.linspace(0, 1, 2000)).max() < 0.04


def test_a_hollow_ball_has_its_share_on_the_rim():
    radii = np.linalg.norm(balls(1, 2000, 2, separation=0, rim=0.9).client_points, axis=1)
    assert ((radii <= 0.05) | ((radii >= 0.99) & (radii <= 1))).all()
    assert (radii > 0.5).mean() == pytest.approx(0.9, abs=0.025)


def test_recovery_agrees_with_the_textbook_model():
    instances = [balls(3, 4, 2, separation, seed=seed) for separation in (1.6, 2.2) for seed in range(8)]
    ours = [recovered(instance, 3) for instance in instances]
    assert ours == [most_crossing(instance, 3) < 1e-5 for instance in instances]
    assert any(ours) and not all(ours)


@pytest.mark.parametrize(("second_ball", "expected"), [([3, 4, 5], True), ([3, 5, 6], False)])
def test_an_optimum_that_is_not_the_only_one_is_no_recovery(second_ball, expected):
    """The medians are 1 and the second ball's middle. At 5, the point 3 is just as near to either."""
    instance = kmlib.Instance.from_points(np.array([0, 1, 1.5, *second_ball])[:, None])
    lp = kmlib.relax(instance, 2)
    assert study.planted(instance, 2, relaxation=lp).details["planted_cost"] == pytest.approx(lp.value)
    assert recovered(instance, 2) == expected


@pytest.mark.parametrize(
    ("places", "k", "expected"),
    [([-1, 0, 1, 7, 10, 13], 2, 5), ([0, 4], 2, np.inf), ([0, 1, 4], 1, np.inf)],
)
def test_separation_is_the_distance_between_centres_in_mean_radii(places, k, expected):
    instance = kmlib.Instance.from_points(np.array(places)[:, None])
    assert study.separated(instance, k).details["cluster_separation"] == pytest.approx(expected)


@pytest.mark.usefixtures("no_workers")
def test_the_page_holds_with_one_of_everything(tmp_path, monkeypatch):
    monkeypatch.setenv("KMLIB_CACHE", str(tmp_path))
    monkeypatch.setenv("KMLIB_JOBS", "1")
    sizes = {"n_balls": 3, "points": 2, "dimensions": 3, "disc_points": 4, "square_points": 10, "trials": 1}
    grid = {"ks": [1, 9], "n_facilities": 10, "families": "uniform_expo", "replicates": 1}
    page = run_cells("13_lp_integrality", profile="smoke", separations=9, rims=1, **sizes, **grid)
    assert "1 of 1 trial where they are disjoint.** It recovers the disjoint ones in 1 of 1" in page["said"]
    assert "nothing to rank" in page["said"] and "nan" not in page["said"]
    assert set(page["papers"]["k"]) == {1, 9}

    matrix = [kmlib.data.hard.integrality_gap(3)]
    page = run_cells("13_lp_integrality", profile="smoke", separations=9, rims=1, **sizes, instances=matrix)
    assert "Of your cases, 0% are integral" in page["said"] and "lack of coordinates: 1 case" in page["said"]
