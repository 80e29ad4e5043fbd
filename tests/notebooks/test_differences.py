"""Page 14: its variants against enumeration, kmlib and Table 8, and its causes at their edges."""

import ast
import itertools
import math
import re
from unittest import mock

import numpy as np
import pytest
from cells import code_cells, run_cells
from hypothesis import given, settings
from hypothesis import strategies as st
from IPython.display import DisplayHandle
from studying import cache, no_workers  # noqa: F401

import kmlib
from kmlib import study
from kmlib.report import paper
from kmlib.report.stats import Estimate
from kmlib.study.measurements import empty_table, to_bytes

PAGE = "14_differences"
SEEDS = st.integers(0, 10**6)

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning", "error::FutureWarning")


@pytest.fixture(scope="module")
def page():
    """The page's imports and functions, with nothing measured."""
    statements = [each for cell in code_cells(PAGE) for each in ast.parse(cell).body]
    kept = [
        ast.unparse(each)
        for each in statements
        if isinstance(each, ast.Import | ast.ImportFrom | ast.FunctionDef) or "TABLE_8 =" in ast.unparse(each)
    ]
    variables = {"__name__": "__main__"}
    exec("\n".join(kept), variables)
    return type("Page", (), variables)


@pytest.fixture(autouse=True)
def no_published_run(tmp_path, monkeypatch):
    monkeypatch.setattr(study.settings, "committed_measurements", lambda: tmp_path / "none.parquet")


def small(seed, n_clients=25, n_facilities=9):
    rng = np.random.default_rng(seed)
    return kmlib.Instance.from_points(rng.random((n_clients, 2)), rng.random((n_facilities, 2)))


def read(**parameters):
    with mock.patch.object(DisplayHandle, "update") as update:
        variables = run_cells(PAGE, profile="smoke", **parameters)
    answer = update.call_args.args[0].data
    assert not re.search(
        r"\b(nan|NaN|None\b(?! found)|inf)\b|\b1 (cases|instances|wins)", answer + variables["said"]
    )
    return answer, variables


def test_an_attempt_opens_each_facility_as_often_as_algorithm_4_says(page):
    y = np.array([0.6, 0.2, 0.7, 0.3, 0.3, 0.9])
    bundle = np.array([0, 0, 1, 2, 2, -1])
    for equal_chances, expected in [(False, y), (True, [0.4, 0.4, 0.7, 0.3, 0.3, 0.9])]:
        opened = page.attempts(y, bundle, [(0, 1)], np.random.default_rng(0), equal_chances, tries=40_000)
        assert opened.mean(axis=0) == pytest.approx(expected, abs=0.01)
        assert opened[:, :3].any(axis=1).all() and not opened[:, :2].all(axis=1).any()


def test_a_claimant_is_one_that_was_nearest_so_far(page):
    d, claims = np.array([[1.0], [2.0], [0.5]]), np.array([[True], [True], [False]])
    rng = np.random.default_rng(0)
    assert {page.bundled(d, claims, rng, at_random=False)[0] for _ in range(20)} == {0}
    farther = np.mean([page.bundled(d, claims, rng, at_random=True)[0] for _ in range(1000)])
    assert farther == pytest.approx(1 / 4, abs=0.04)  # it must come first, and then win the toss


def test_on_halves_the_phases_are_charikar_and_lis(page, data_folder):
    """Nothing is split there, and equal chances are the right ones."""
    instance = kmlib.orlib(6)
    lp = kmlib.relax(instance, 5)
    assert set(lp.y.round(9)) == {0, 0.5}
    exact = kmlib.charikar_li_phases(instance, 5, relaxation=lp).expected_distances("rejection").sum()
    for changes in (1, 3):
        costs, sizes = page.one_run(instance, 5, lp, np.random.default_rng(0), changes)
        assert set(sizes) == {5} and abs(costs.mean() - exact) < 4 * costs.std() / math.sqrt(1000)


def test_only_three_facilities_give_table_8s_cost_on_pmed31(page, data_folder):
    instance = kmlib.orlib(31)
    lp = kmlib.relax(instance, 5)
    support = np.flatnonzero(lp.y > 1e-7)
    assert page.printed_cost(instance, "charikar") == 11_249
    assert max(map(instance.cost, itertools.combinations(support, 5))) < 11_249
    sizes = [
        page.rounding(instance, 5, changes=changes, runs=1, seed=0, relaxation=lp).details["match_size"]
        for changes in (4, 5)
    ]
    assert sizes == [0, 3]


def test_breaking_ties_gives_other_optima_of_the_lp(page):
    instance = kmlib.data.hard.lattice(side=5, seed=0)
    lp, rng = kmlib.relax(instance, 6), np.random.default_rng(0)
    ys = [page.another_optimum(instance, 6, lp, rng) for _ in range(5)]
    assert len({tuple(y.round(6)) for y in ys}) > 1
    for y in ys:
        assert kmlib.charikar_li_phases(instance, 6, y=y).d_av @ instance.weights == pytest.approx(lp.value)


@settings(max_examples=25)
@given(SEEDS, st.floats(0.01, 20))
def test_without_ties_their_ascent_is_jain_and_vaziranis(page, seed, price):
    instance = small(seed)
    expected = kmlib.facility_location(instance, price, method="jain_vazirani").facilities
    for conflicts in (page.shared_clients, page.squared_graph):
        assert sorted(page.their_ascent(instance.distances.T, conflicts)(price)) == expected.tolist()


@pytest.mark.parametrize(("number", "cost"), [(15, None), (18, 5171), (19, 3103)])
def test_their_order_of_events_gives_table_8(page, data_folder, number, cost):
    instance = kmlib.orlib(number)
    found = page.searched_jv(instance, instance.k, in_pairs=True)
    assert (None if found.details["gave_up"] else found.cost) == cost


@settings(max_examples=10)
@given(SEEDS)
def test_the_plain_programs_give_kmlibs_answers(page, seed):
    instance = small(seed)
    assert page.plain_search(instance, 3, swaps=1).cost == pytest.approx(kmlib.local_search(instance, 3).cost)
    assert instance.cost(page.plain_reverse_greedy(instance, 3)) == pytest.approx(
        kmlib.reverse_greedy(instance, 3).cost
    )
    # With k = 2, a double swap reaches every answer.
    assert page.plain_search(instance, 2, swaps=2).cost == pytest.approx(kmlib.brute_force(instance, 2).cost)


def test_a_scan_that_is_stopped_is_thrown_away(page):
    instance = next(
        each for each in map(small, range(99)) if kmlib.local_search(each, 3).details["moves"] == 1
    )
    singles, doubles = 3 * 6, 3 * 15
    for limit, scans, ends_as in [
        (singles, 0, kmlib.forward_greedy),
        (singles + doubles, 1, kmlib.local_search),
    ]:
        with mock.patch("time.process_time", itertools.count().__next__):  # a tick for each move
            stopped = page.plain_search(instance, 3, swaps=2, time_limit=limit)
        assert (stopped.details["gave_up"], stopped.details["scans"]) == (True, scans)
        assert stopped.cost == pytest.approx(ends_as(instance, 3).cost)
        assert stopped.details["cost_if_kept"] == pytest.approx(kmlib.local_search(instance, 3).cost)


@pytest.mark.parametrize(
    ("misses", "words"),
    [
        ([0, 3, 0], "No clear difference"),
        ([4, 4, 0], r"^\*\*B\.\*\* Ruled out: a\.$"),
        ([4, 2, 0], r"^\*\*A and b\.\*\*$"),
        ([4, 1, 1], r"^\*\*In part: a\.\*\* Ruled out: b"),
        ([4, 4, 5], r"^\*\*None found\.\*\* Ruled out: a and b"),
        ([4], r"^\*\*None found\.\*\*$"),
    ],
)
def test_a_cause_is_what_shrinks_the_miss(page, misses, words):
    assert re.search(words, page.cause(dict(zip(["kmlib", "A", "B"], misses, strict=False))))


@pytest.mark.parametrize(
    ("means", "if_back", "words"),
    [
        ([9, 5, 5], True, "No clear difference"),
        ([8, 8.3, 10], True, "**B.** Ruled out: a"),
        ([8, 8.3, 10], False, "In part: b"),
        ([0, 1, 6], True, "In part: b"),
        ([0, 1, 2], True, "None found"),
        ([0, 10, 30], True, "In part: a"),
    ],
)
def test_a_mean_is_back_only_inside_the_interval(page, means, if_back, words):
    estimates = {name: Estimate(m, m - 1, m + 1) for name, m in zip(["kmlib", "A", "B"], means, strict=True)}
    assert words in page.cause_of_mean(10, estimates, if_back=if_back)


def test_the_headline_counts_only_differences(page):
    causes = ["**A.**", "**B.** Ruled out: c.", "**In part: a.**", "**None found.**", "No difference."]
    assert re.findall(r"\d+", page.headline(causes)) == ["4", "2", "1", "1"]
    assert "no difference" in page.headline(causes[-1:])


@pytest.mark.usefixtures("no_workers")
def test_a_number_that_nothing_brings_back_is_not_explained(data_folder, monkeypatch):
    table = paper.table
    false = table(8).copy()
    false.loc["pmed2", ["charikar", "pam", "jain_vazirani"]] = 500
    monkeypatch.setattr(paper, "table", lambda number: false if number == 8 else table(number))
    answer, variables = read(groups=[2], group_sizes=[7])
    causes = variables["summary"].set_index("difference")["cause"]
    for name in ("one draw", "PAM", "Jain-Vazirani"):
        assert causes.filter(like=f"Table 8: {name}").item().startswith("**None found.** Ruled out")
    assert set(variables["runs"]["groups"]) == {2} and set(variables["runs"]["group_size"]) == {7}
    assert answer.count("\n| [") == len(causes)


@pytest.mark.usefixtures("no_workers")
def test_without_the_or_library_files_the_rest_stands(tmp_path, monkeypatch):
    monkeypatch.setenv("KMLIB_DATA", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    answer, _ = read(groups=[2], group_sizes=[7])
    assert answer.count("were not computed") == 1 and "Table 8" not in answer and "Table 2" in answer


def test_a_stored_run_without_the_variants_says_so(tmp_path, monkeypatch):
    (tmp_path / "run.parquet").write_bytes(to_bytes(empty_table(), {"profile": "smoke"}))
    monkeypatch.setenv("KMLIB_MEASUREMENTS", str(tmp_path / "run.parquet"))
    answer, variables = read()
    assert variables["summary"].empty and "did not measure" in answer and "|" not in answer
