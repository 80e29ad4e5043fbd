"""The tour's plain algorithms agree with kmlib's on other instances, and its checks notice when they do not."""

import numpy as np
import pytest
from cells import code_cells, execute, run_cells

import kmlib
from kmlib import study
from kmlib.report import contest, tour

QUICK = {"samples": 10, "epsilons": [0.5]}


def run_tour(**changes):
    return run_cells("01_algorithms", **QUICK | changes)


@pytest.fixture(scope="module")
def usual_page():
    return run_tour()


@pytest.mark.parametrize(
    ("n_clients", "n_facilities", "k", "layout"),
    [(40, 12, 3, 0), (30, 14, 6, 4047), (1, 2, 1, 0), (5, 6, 6, 0)],
)
def test_the_checks_hold_on_other_instances(n_clients, n_facilities, k, layout):
    page = run_tour(n_clients=n_clients, n_facilities=n_facilities, k=k, layout=layout, seed=layout + 1)
    assert page["cost"](page["proven"]) == pytest.approx(kmlib.brute_force(page["instance"], k).cost)
    assert "nan" not in page["said"]


@pytest.mark.parametrize(
    ("right", "wrong", "check"),
    [
        ("if not payers & spent", "if True", "facility_location"),
        ("opening_cost - TINY]", "0.9 * opening_cost]", "facility_location"),
        ("random.sample(rest, k - len(few))", "rest[: k - len(few)]", "tour.blends"),
        ("> 4 * d_av[j]", "> 2 * d_av[j]", "phases.matching"),
        ("r_max=1.5", "r_max=0.5", "phases.matching"),
        ("lambda pair: apart(*pair)", "lambda pair: -apart(*pair)", "phases.matching"),
        ("random.choices(bundle, [copy.y for copy in bundle])", "random.choices(bundle)", "phases.matching"),
        ("return branch_and_bound(best, opened, (*closed, i))", "return best", "sum(sets)"),
    ],
)
def test_a_mistake_in_the_plain_code_stops_the_page(usual_page, right, wrong, check):
    cells = code_cells("01_algorithms")
    first, last = (next(n for n, cell in enumerate(cells) if text in cell) for text in (right, check))
    with pytest.raises(AssertionError):
        execute([cell.replace(right, wrong) for cell in cells[first : last + 1]], usual_page)


def test_a_list_of_sizes_is_left_to_the_grid():
    assert tour.facilities_rule([30, 45], "n_facilities") == 20
    with pytest.raises(kmlib.InputError, match="n_facilities"):
        tour.facilities_rule(30, "n_facilities")


def test_a_contest_runs_whatever_the_study_does():
    instance = tour.random_instance(30, 10, layout=0)
    by_hand = kmlib.charikar_li(instance, 3, seed=5)
    assert contest.run("charikar", instance, 3, seed=5).cost == by_hand.cost
    assert contest.run(lambda instance, k: np.arange(k), instance, 3, seed=0).cost == instance.cost([0, 1, 2])
    for name in study.EQUAL_TIME:
        assert len(contest.run(name, instance, 3, seed=0).facilities) == 3
