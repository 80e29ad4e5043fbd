"""The tour's plain algorithms agree with kmlib's on other instances, and its checks notice when they do not."""

import time
from dataclasses import replace

import numpy as np
import pytest
from cells import code_cells, execute, run_cells
from numba.core.compiler_lock import global_compiler_lock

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
    assert page["disagreements"] == [] and "nan" not in page["said"]


@pytest.mark.parametrize(
    ("right", "wrong", "check"),
    [
        ("if not payers & spent", "if True", "facility location"),
        ("opening_cost - TINY}", "0.9 * opening_cost}", "facility location"),
        ("random.sample(rest, k - len(few))", "rest[: k - len(few)]", "the blend"),
        ("> 4 * d_av[j]", "> 2 * d_av[j]", "the filter"),
        ("r_max=1.5", "r_max=0.5", "the bundles"),
        ("lambda pair: apart(*pair)", "lambda pair: -apart(*pair)", "the pairs"),
        ("random.choices(bundle, [copy.y for copy in bundle])", "random.choices(bundle)", "the draws"),
        ("return branch_and_bound(best, opened, (*closed, i))", "return best", "the tree covers every set"),
    ],
)
def test_a_mistake_in_the_plain_code_is_noticed(usual_page, right, wrong, check):
    cells = code_cells("01_algorithms")
    edited = next(cell for cell in cells if right in cell).replace(right, wrong)
    locate = next(cell for cell in cells if "def locate" in cell)
    page = execute([locate, edited, *cells[-4:-1]], usual_page)
    assert usual_page["checks"][check]() and not page["checks"][check]()


def test_a_disagreement_is_reported_and_the_page_goes_on(usual_page):
    checks = {"sound": lambda: True, "wrong": lambda: False, "broken": lambda: 1 / 0}
    page = execute(code_cells("01_algorithms")[-1:], usual_page | {"checks": checks})
    assert page["disagreements"] == ["wrong", "broken"] and "wrong and broken" in page["said"]
    assert usual_page["disagreements"] == [] and not any(
        "assert" in each for each in code_cells("01_algorithms")
    )


def test_roundings_are_charged_the_same_lp(monkeypatch):
    instance = tour.random_instance(30, 10, layout=0)
    relaxation, times = kmlib.relax(instance, 3), iter([100.0, 200.0])
    monkeypatch.setattr(kmlib, "relax", lambda *_: replace(relaxation, seconds=next(times)))
    assert [
        contest.run(name, instance, 3, seed=0).seconds // 100 for name in ("charikar", "multi_sample")
    ] == [1, 1]


def test_a_call_that_compiled_is_made_again():
    calls = []

    def stopped_by_compiling(instance, k):
        calls.append(k)
        if len(calls) == 1:
            with global_compiler_lock:
                time.sleep(0.05)
        return replace(kmlib.forward_greedy(instance, k), timed_out=len(calls) == 1)

    assert not contest.run(stopped_by_compiling, tour.random_instance(30, 10, layout=0), 3, seed=0).timed_out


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
