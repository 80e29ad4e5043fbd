"""`solve` and `relax` against enumeration, the textbook model and published optima."""

import csv
import signal
import subprocess
import sys
import time
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solving import first_root, tuned
from truth import METRIC_KINDS, certified_bound, optimum, plain_cost, random_instance, small_cases

import kmlib
from kmlib.algorithms.textbook import textbook_lp
from kmlib.solver.clock import Clock
from kmlib.solver.median.branch_and_bound import Tree
from kmlib.solver.median.solve import load_kernels

ALL_KINDS = (*METRIC_KINDS, "not_metric")


def awkward(kind, seed, n=60, m=20):
    """Instances with a gap between the LP and the optimum, and numbers that strain a solver."""
    rng = np.random.default_rng(seed)
    d, weights = rng.random((n, m)), None
    if kind == "whole":
        d = np.ceil(20 * d)
    elif kind == "tiny_ties":
        d = np.ceil(4 * d) * 1e-9
    elif kind == "huge":
        d = np.ceil(20 * d) * 1e12
    elif kind == "forbidden":
        d[rng.random((n, m)) < 0.4] = 1e9
    elif kind == "offset":
        d = d + 1e4 * rng.random((n, 1))
    elif kind == "heavy_tail":
        weights = rng.lognormal(0, 3, n)
    elif kind == "many_scales":
        d = 10 ** (8 * d - 4)
    return kmlib.Instance(d, weights)


AWKWARD = ["plain", "whole", "tiny_ties", "huge", "forbidden", "offset", "heavy_tail", "many_scales"]


def check_relaxation(instance, k, found):
    """The multipliers prove the value from below, and y attains it."""
    rounding = 2e-14 * found.multipliers.sum()
    assert found.y.sum() == pytest.approx(k, abs=1e-7)
    assert found.y.min() >= 0 and found.y.max() <= 1
    assert certified_bound(instance, k, found.multipliers) == pytest.approx(
        found.value, rel=1e-9, abs=rounding
    )
    attained = 0.0
    for weight, row in zip(instance.weights, instance.distances, strict=True):
        missing = 1.0
        for i in row.argsort():
            if missing > 1e-9:
                attained += weight * row[i] * min(missing, found.y[i])
                missing -= found.y[i]
    assert attained == pytest.approx(found.value, rel=1e-8, abs=rounding)


@settings(max_examples=300)
@given(small_cases(ALL_KINDS, max_clients=30))
def test_solve_proves_the_optimum(case):
    instance, k = case
    found = kmlib.solve(instance, k)
    assert found.optimal and not found.timed_out
    assert found.cost == pytest.approx(optimum(instance, k), rel=1e-10)


@settings(max_examples=150)
@given(small_cases(ALL_KINDS, max_clients=40, max_facilities=25))
def test_relax_is_the_textbook_lp(case):
    instance, k = case
    found = kmlib.relax(instance, k)
    assert found.value == pytest.approx(textbook_lp(instance, k).value, rel=1e-8, abs=1e-9)
    check_relaxation(instance, k, found)


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_numbers(kind):
    for seed in [*range(10), 16, 29]:
        instance, k = awkward(kind, seed), 1 + seed % 7
        best, found = kmlib.brute_force(instance, k).cost, kmlib.solve(instance, k)
        assert found.optimal
        assert found.cost == pytest.approx(best, rel=1e-10, abs=0)
        relaxation = kmlib.relax(instance, k)
        assert relaxation.value <= best * (1 + 1e-10)
        check_relaxation(instance, k, relaxation)


def root_with_a_poor_record(instance, k):
    """So that what follows must find the optimum, not only confirm it."""
    root = first_root(instance, k)
    for _ in range(3):
        root.improve(10)
    root.incumbent.cost, root.incumbent.bound = np.inf, 0.0
    root.incumbent.offer(np.arange(k))
    return root


@pytest.mark.parametrize("strong_branching", [False, True])
@pytest.mark.parametrize("kind", AWKWARD)
def test_the_tree_alone_finds_and_proves_the_optimum(kind, strong_branching):
    for seed in range(6):
        instance, k = awkward(kind, seed), 2 + seed
        root = root_with_a_poor_record(instance, k)
        Tree(root, strong_branching).explore(np.inf)
        assert root.incumbent.proven
        best = kmlib.brute_force(instance, k).cost
        assert instance.cost(root.incumbent.solution) == pytest.approx(best, rel=1e-10, abs=0)


def test_a_stuck_tree_starts_again_with_strong_branching_and_proves_the_optimum(monkeypatch):
    tuned(monkeypatch, first_effort=2, stuck_work=1, stuck_share=0.0)
    probed, probe = [], Tree._branch_strongly
    monkeypatch.setattr(Tree, "_branch_strongly", lambda tree, node: probed.append(probe(tree, node)))
    for seed in range(4):
        instance = random_instance("not_metric", 60, 30, seed)
        found = kmlib.solve(instance, 5)
        assert found.optimal
        assert found.cost == pytest.approx(kmlib.brute_force(instance, 5).cost)
    assert probed


def test_cores_that_leave_facilities_out_still_give_true_answers(monkeypatch):
    tuned(monkeypatch, first_entries=50)
    for seed in range(10):
        instance = random_instance(["sites", "not_metric"][seed % 2], 50, 120, seed)
        assert kmlib.solve(instance, 3).cost == pytest.approx(kmlib.brute_force(instance, 3).cost)
        check_relaxation(instance, 3, kmlib.relax(instance, 3))


@pytest.mark.parametrize("kind", ["plain", "whole", "forbidden"])
def test_the_bound_is_valid_wherever_the_time_runs_out(kind, monkeypatch):
    load_kernels()
    tuned(monkeypatch, first_entries=200)
    instance, k = awkward(kind, 1, n=80, m=50), 4
    best, unfinished = kmlib.brute_force(instance, k).cost, 0
    lp = kmlib.relax(instance, k).value
    for looks in [*range(40), *range(40, 1000, 40)]:
        remaining = iter(range(looks))

        with monkeypatch.context() as patch:
            patch.setattr(Clock, "late", property(lambda _, left=remaining: next(left, None) is None))
            found = kmlib.solve(instance, k)
            remaining = iter(range(looks))
            patch.setattr(Clock, "late", property(lambda _, left=remaining: next(left, None) is None))
            relaxation = kmlib.relax(instance, k)
        assert relaxation.value <= certified_bound(instance, k, relaxation.multipliers) + 1e-9 * best
        assert relaxation.y.sum() == pytest.approx(k)
        assert relaxation.timed_out or relaxation.value == pytest.approx(lp)
        assert found.lower_bound <= best <= found.cost * (1 + 1e-12)
        assert found.optimal != found.timed_out
        assert not found.optimal or found.cost == pytest.approx(best, rel=1e-10)
        unfinished += found.timed_out
    assert unfinished > 30


@pytest.mark.parametrize("time_limit", [0, 0.001, 0.01, 0.05])
def test_very_short_limits_claim_nothing_false(time_limit, data_folder):
    instance = kmlib.orlib(36)
    found = kmlib.solve(instance, instance.k, time_limit=time_limit)
    assert found.lower_bound <= instance.optimum <= found.cost
    assert not found.optimal or found.cost == instance.optimum


@given(small_cases(ALL_KINDS), st.data())
def test_sites_kept_open(case, data):
    instance, k = case
    kept = data.draw(st.lists(st.integers(0, instance.n_facilities - 1), unique=True, max_size=k))
    found = kmlib.solve(instance, k, keep_open=kept)
    allowed = [chosen for chosen in combinations(range(instance.n_facilities), k) if set(kept) <= set(chosen)]
    assert found.optimal and set(kept) <= set(found.facilities)
    assert found.cost == pytest.approx(min(plain_cost(instance, chosen) for chosen in allowed))


@pytest.mark.parametrize(
    ("kept", "message"), [([0, 1, 2], "count toward k"), ([1, 1], "repeats"), ([9], "from 0 to 4")]
)
def test_bad_sites_to_keep(kept, message):
    with pytest.raises(kmlib.InputError, match=message):
        kmlib.solve(np.ones((3, 5)), 2, keep_open=kept)


@pytest.mark.parametrize("k", [4, 15, 21, 150])
def test_repeated_and_useless_sites_cost_no_further_work(k, monkeypatch):
    d, looks = awkward("whole", 0).distances, []
    monkeypatch.setattr(Clock, "check", lambda _: looks.append(0))
    plain = kmlib.solve(d, min(k, 20))
    effort, repeated = len(looks), kmlib.solve(np.hstack([d.repeat(10, axis=1), d + 1000]), k)
    assert repeated.optimal and repeated.cost == plain.cost and len(set(repeated.facilities)) == k
    assert len(looks) - effort <= 5 * effort + 20


def test_a_seed_repeats():
    ring = np.abs(np.arange(60) - np.arange(60)[:, None])
    ring = np.minimum(ring, 60 - ring)  # any turn of an optimum is another
    first, again = ([tuple(kmlib.solve(ring, 7, seed=seed).facilities) for seed in range(8)] for _ in "ab")
    assert first == again
    assert len(set(first)) > 4


@pytest.mark.parametrize("time_limit", [None, 0, 60])
def test_progress_goes_to_standard_error_on_request(time_limit, capsys):
    kmlib.solve(awkward("plain", 0), 4, time_limit=time_limit)
    assert capsys.readouterr() == ("", "")
    found = kmlib.solve(awkward("plain", 0), 4, time_limit=time_limit, progress=True)
    printed = capsys.readouterr()
    assert printed.out == "" and f"cost {found.cost:.10g}" in printed.err


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_function_follows_the_search_and_can_stop_it():
    instance, seen = kmlib.Instance.from_points(np.random.default_rng(0).random((1500, 2))), []

    def close_enough(seconds, cost, bound):
        seen.append((seconds, -cost, bound))
        return bound >= 0.95 * cost

    found = kmlib.solve(instance, 40, progress=close_enough)
    assert 0 < found.gap <= 0.05 and found.timed_out
    assert all(list(column) == sorted(column) for column in zip(*seen, strict=True))
    assert seen[-1][1:] == pytest.approx((-found.cost, found.lower_bound))


def test_ctrl_c_stops_a_search_that_would_never_end():
    script = (
        "import kmlib, numpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "d = numpy.random.default_rng(0).random((400, 400)); kmlib.solve(d, 2, time_limit=0);"
        "print(flush=True); kmlib.solve(d, 20, time_limit=None)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.readline()
        time.sleep(0.5)
        child.send_signal(signal.SIGINT)
        try:
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


def expected(data_folder, name):
    with open(data_folder / "expected" / name) as file:
        return list(csv.DictReader(file))


def test_all_40_or_library_optima_and_lp_values(data_folder):
    rows = expected(data_folder, "orlib.csv")
    assert len(rows) == 40
    for number, row in enumerate(rows, 1):
        instance = kmlib.orlib(number)
        found, relaxation = kmlib.solve(instance, instance.k), kmlib.relax(instance, instance.k)
        assert (found.cost, found.optimal) == (float(row["optimum"]), True), number
        assert relaxation.value == pytest.approx(float(row["lp"]), abs=1e-4), number
        assert certified_bound(instance, instance.k, relaxation.multipliers) == pytest.approx(
            relaxation.value
        )


@pytest.mark.parametrize("name", ["rl1304", "fl1400"])
def test_published_tsplib_optima(name, data_folder):
    instance = kmlib.read(data_folder / "tsplib" / f"{name}.tsp", rounding="floor")
    for row in expected(data_folder, "tsplib.csv"):
        if row["instance"] == name and (name == "rl1304" or int(row["k"]) <= 100):
            found = kmlib.solve(instance, int(row["k"]), time_limit=300)
            assert (found.cost, found.optimal) == (float(row["value"]), True), row["k"]


def test_the_ascent_does_not_lose_its_way_among_few_far_clusters(data_folder):
    instance = kmlib.read(data_folder / "tsplib" / "fl1400.tsp", rounding="floor")
    root = first_root(instance, 5)
    for _ in range(4):
        root.improve(10)
    assert root.incumbent.bound > 0.999 * 174877
