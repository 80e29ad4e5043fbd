"""What every algorithm promises: a valid answer on odd input, and a clear refusal of bad input."""

import dataclasses
import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from truth import optimum, small_cases

import kmlib
from kmlib import checks

ALGORITHMS = {
    "solve": kmlib.solve,
    "forward_greedy": kmlib.forward_greedy,
    "forward_greedy_last": partial(kmlib.forward_greedy, ties="last"),
    "reverse_greedy": kmlib.reverse_greedy,
    "pam": kmlib.local_search,
    "two_swap": partial(kmlib.local_search, swaps=2),
    "brute_force": kmlib.brute_force,
    "jain_vazirani": kmlib.jain_vazirani,
    "jms": kmlib.jms,
    "li_svensson": kmlib.li_svensson,
    "charikar_1999": kmlib.charikar_1999,
    "charikar_li": kmlib.charikar_li,
    "charikar_li_dependent": partial(kmlib.charikar_li, sampling="dependent", samples=5, r_max=np.inf),
}
every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS.values(), ids=ALGORITHMS)


def between(points):
    return np.abs(points[:, None] - points).sum(axis=2)


def read_only(array):
    array.flags.writeable = False
    return array


def odd_inputs():
    rng = np.random.default_rng(7)
    base = between(rng.integers(0, 40, (12, 2))).astype(float)
    yield from {
        "plain": (base, None),
        "one client": (base[:1].copy(), None),
        "one facility": (base[:, :1].copy(), None),
        "one of each": (np.array([[3.0]]), None),
        "duplicate points": (between(np.repeat(rng.random((3, 2)), 4, axis=0)), None),
        "all equal": (np.full((7, 9), 2.5), None),
        "all equally far": (1 - np.eye(9), None),
        "all zero": (np.zeros((8, 8)), None),
        "negative zeros": (np.where(base == 0, -0.0, base), None),
        "some zero weights": (base, np.arange(12) % 3),
        "all zero weights": (base, np.zeros(12)),
        "tiny": (base * 1e-9, None),
        "huge": (base * 1e12, None),
        "tiny weights": (base, np.full(12, 1e-12)),
        "integers": (base.astype(np.int32), None),
        "bytes": (base.astype(np.uint8), None),
        "float32": (base.astype(np.float32) / 7, None),
        "big-endian": (base.astype(">f8"), None),
        "read-only": (read_only(base.copy()), None),
        "column-major": (np.asfortranarray(base[:, :9]), None),
        "strided": (base[::2, ::-1], None),
        "not a metric": (rng.random((25, 10)) ** 4, None),
        "square, not a metric": (rng.random((11, 11)) * (1 - np.eye(11)), None),
        "forbidden pairs": (np.where(rng.random((20, 9)) < 0.4, 1e12, rng.random((20, 9))), None),
    }.items()


@every_algorithm
def test_odd_input_gets_a_valid_answer(algorithm):
    for name, (matrix, weights) in odd_inputs():
        before, writeable = matrix.copy(), matrix.flags.writeable
        d, (n, m) = matrix.astype(float), matrix.shape
        for k in sorted({1, min(2, m), min(5, m), max(1, m - 1), m}):
            found = algorithm(matrix if weights is None else kmlib.Instance(matrix, weights), k)
            where = f"{name}, k = {k}"
            assert found.facilities.tolist() == sorted(set(found.facilities) & set(range(m))), where
            assert len(found.facilities) == k and set(found.assignment) <= set(found.facilities), where
            paid = d[np.arange(n), found.assignment]
            assert (paid == d[:, found.facilities].min(axis=1)).all(), where
            assert found.cost == pytest.approx(
                paid.sum() if weights is None else weights @ paid, rel=1e-12, abs=0
            ), where
            if n == m and not d.diagonal().any():
                assert (found.assignment[found.facilities] == found.facilities).all(), where
            best = optimum(kmlib.Instance(d, weights), k)
            assert found.lower_bound is None or found.lower_bound <= best * (1 + 1e-9), where
            assert not found.optimal or found.cost <= best * (1 + 1e-9), where
        assert (matrix == before).all() and matrix.flags.writeable == writeable, name


@settings(max_examples=60)
@given(small_cases())
def test_the_lp_is_below_the_optimum_and_that_below_every_algorithm(case):
    instance, k = case
    best = optimum(instance, k)
    assert kmlib.relax(instance, k).value <= best + 1e-9
    for algorithm in ALGORITHMS.values():
        assert best <= algorithm(instance, k).cost + 1e-9


def with_entry(value):
    matrix = np.ones((4, 5))
    matrix[2, 3] = value
    return matrix


@pytest.mark.parametrize("algorithm", [*ALGORITHMS.values(), kmlib.relax], ids=[*ALGORITHMS, "relax"])
def test_bad_input_is_refused_by_cause_and_place(algorithm):
    good = np.ones((4, 5))
    for matrix, k, message in [
        (with_entry(np.nan), 2, r"\[2, 3\] is NaN"),
        *[(with_entry(np.inf), 2, r"\[2, 3\] is infinite.*no route")]
        * (algorithm not in (kmlib.solve, kmlib.relax)),
        (with_entry(-np.inf), 2, r"\[2, 3\] is negative"),
        (with_entry(-1), 2, r"\[2, 3\] is negative"),
        (with_entry(1e308), 2, "overflow"),
        (np.ma.masked_less(with_entry(0), 1), 2, r"\[2, 3\] is masked"),
        ([[1, "far"], [1, 2]], 1, r"\[0, 1\] is 'far'"),
        ([[1, None], [1, 2]], 1, r"\[0, 1\] is None"),
        ([[1, 2], [1]], 1, "rows differ in length"),
        (good + 1j, 1, "real numbers"),
        (np.ones(4), 1, r"shape \(4,\)"),
        (np.ones((2, 2, 2)), 1, r"shape \(2, 2, 2\)"),
        (np.ones((0, 3)), 1, r"shape \(0, 3\)"),
        (good, 0, "k must be at least 1, not 0"),
        (good, 6, "k must be from 1 to 5"),
        *[(good, k, "k must be a whole number") for k in (2.5, "2", None, True, np.nan, np.inf)],
    ]:
        with pytest.raises(kmlib.InputError, match=message):
            algorithm(matrix, k)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: kmlib.Instance(d, [1, np.nan, 1]), r"weights\[1\] is NaN"),
        (lambda d: kmlib.Instance(d, [1, 1, np.inf]), r"weights\[2\] is infinite"),
        (lambda d: kmlib.Instance(d, [-2, 1, 1]), r"weights\[0\] is negative"),
        (lambda d: kmlib.Instance(d, [1, 1]), r"weights must have shape \(3,\)"),
        (lambda d: kmlib.Instance(d).cost([]), "empty"),
        (lambda d: kmlib.Instance(d).cost([-1]), "from 0 to 3"),
        (lambda d: kmlib.Instance.from_points([[0, np.nan]]), r"clients\[0, 1\] is NaN"),
        (lambda d: kmlib.Instance.from_points(d, d[:, :2]), "4 coordinates but facilities have 2"),
        (lambda d: kmlib.Instance.from_points(d, metric="crow"), "metric 'crow'"),
        (lambda d: kmlib.Instance.from_points([[91, 0]], metric="haversine"), "latitude beyond 90"),
        (lambda d: kmlib.local_search(d, 2, start=[1, 1]), "start repeats facility 1, at positions 0 and 1"),
        (lambda d: kmlib.local_search(d, 2, start=[0, 4]), r"start\[1\].* from 0 to 3, not 4"),
        (lambda d: kmlib.local_search(d, 2, start=[-1, 2]), r"start\[0\]"),
        (lambda d: kmlib.local_search(d, 2, start=[0.5, 2]), "whole number"),
        (lambda d: kmlib.local_search(d, 2, start=[0]), "k = 2 facilities, not 1"),
        (lambda d: kmlib.local_search(d, 2, swaps=3), "swaps must be from 1 to 2"),
        (lambda d: kmlib.solve(d, 2, time_limit=-1), "time_limit"),
        (lambda d: kmlib.solve(d, 2, time_limit=np.nan), "time_limit"),
        (lambda d: kmlib.solve(d, 2, seed=-1), "seed"),
        (lambda d: kmlib.forward_greedy(d, 2, ties="middle"), "ties must be one of"),
        (lambda d: kmlib.brute_force(np.ones((100, 100)), 50), "too large to finish"),
        (lambda d: kmlib.solve(np.broadcast_to(1.0, (10**5, 10**5)), 2), "size limit.*fewer candidate sites"),
        (lambda d: kmlib.Instance.from_points(np.zeros((10**5, 2))).distances, "size limit"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(kmlib.InputError, match=message):
        call(np.ones((3, 4)))


def test_a_matrix_beyond_the_free_memory_is_refused_before_it_is_made(monkeypatch):
    monkeypatch.setattr(checks, "free_memory", lambda: 10**9)
    with pytest.raises(kmlib.InputError, match=r"needs 3\.2 GB of memory and 1\.0 GB is free"):
        kmlib.Instance.from_points(np.zeros((20_000, 2))).distances  # noqa: B018


def test_instances_and_solutions_do_not_change():
    matrix = np.array([[1.0, 5.0], [2.0, 1.0]])
    instance = kmlib.Instance(matrix)
    matrix[0, 0] = 100
    found = kmlib.solve(instance, 1.0)
    assert (found.cost, found.gap, found.optimal) == (3, 0, True)
    copies = pickle.loads(pickle.dumps((instance, found)))
    assert kmlib.solve(copies[0], 1).cost == copies[1].cost == 3
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.cost = 0
    for array in (
        instance.distances,
        instance.weights,
        found.facilities,
        found.assignment,
        copies[0].distances,
    ):
        assert not array.flags.writeable


def test_a_method_without_a_bound_claims_nothing():
    found = kmlib.forward_greedy(np.ones((2, 2)), 1)
    assert (found.lower_bound, found.gap, found.optimal) == (None, None, False)


def test_great_circle_distances():
    d = kmlib.Instance.from_points([[0, 0], [90, 0], [0, 180], [0, -179]], metric="haversine").distances
    degree = 2 * np.pi * 6371.0088 / 360
    assert [d[0, 1], d[0, 2], d[2, 3]] == pytest.approx([90 * degree, 180 * degree, degree])


def test_importing_kmlib_loads_no_plotting_or_notebook_code():
    script = (
        "import sys, kmlib; assert not {'matplotlib', 'IPython', 'nbformat', 'sklearn'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
