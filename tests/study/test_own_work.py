"""A user's own instances and algorithms, named as a parameter would name them."""

import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studying import cache, no_workers, small_cases  # noqa: F401

import kmlib
from kmlib import InputError, study

EXAMPLE = Path(__file__).parents[2] / "examples" / "mine.py"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # only so that sys.path is restored
    shutil.copy(EXAMPLE, tmp_path)
    for path, size in {"a/one.csv": 6, "a/two [x].csv": 9, "b/one.csv": 7}.items():
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_text("x,y\n" + "".join(f"{n * n},{n % 3}\n" for n in range(size)))


@pytest.mark.usefixtures("no_workers")
def test_every_row_leads_back_to_its_instance():
    cases = study.own_cases(["*/*.csv", Path("a/two [x].csv"), "mine.py:cubes"], ks=[2])
    assert [(case.name, case.family) for case in cases[:4]] == [
        ("a/one.csv", "a"), ("two [x]", "a"), ("b/one.csv", "b"), ("cube-2d", "cubes"),
    ]  # fmt: skip
    runs = study.measure(cases, "mine.py:voronoi")
    assert len(runs) == 6 and (runs["gap_optimum"] >= 0).all()
    for case, row in zip(cases, runs.itertuples(), strict=True):
        for again in (eval(row.rebuild), study.find_case(row.origin, 2).build()):
            assert np.array_equal(again.distances, case.build().distances)


def test_the_studys_instances_are_found_by_name():
    grids = [study.grid("smoke", spread=spread, seed=1)[::9] for spread in (None, 2.5)]
    for case in [*grids[0], *grids[1], *study.hard_cases("smoke")[::4], *small_cases(1)]:
        found = study.find_case(case.name, case.k)
        assert (found.name, found.recipe.rebuild) == (case.name, case.recipe.rebuild)
        assert (found.recipe.seeded_as or found.name) == (case.recipe.seeded_as or case.name)


def test_objects_and_what_functions_return():
    line, matrix = kmlib.Instance.from_points(range(9), name="line"), np.arange(24.0).reshape(3, 8)
    sources = [line, line, lambda: {"left": matrix}, lambda: matrix, kmlib.data.hard.integrality_gap(3)]
    cases = study.own_cases(sources)
    assert [(case.name, case.k) for case in cases] == [
        ("line-1", 7), ("line-2", 7), ("left", 7), ("<lambda>-1", 7), ("integrality_gap-3", 3),
    ]  # fmt: skip
    with pytest.warns(UserWarning, match="line with k=9"):
        assert len(study.own_cases(line, [2, 9])) == 1
    table = pd.DataFrame({"x": [0, 3, 9], "y": [0, 4, 1]})
    assert [case.build().distances[0, 1] for case in study.own_cases([table, lambda: table], 1)] == [5, 5]


def test_a_function_can_be_renamed_and_cannot_pass_for_one_of_kmlibs():
    Path("old.py").write_text("def pam(instance, k): ...")
    assert [study.algorithm(each).name for each in ("old.py:pam", "old.py:pam:first")] == ["own_pam", "first"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("c/*.csv", "no such file in /"),
        ("mine.py", "mine.py:cubes"),
        ("mine.py:cube", "It has: voronoi"),
        ("mine.py:cubes", "3 instances.*mine.py:cubes:1"),
        ("mine.py:cubes:4", "3"),
        ("mine.py:voronoi", "raises TypeError"),
        ("bad.py:f", r"ZeroDivisionError.*bad.py, line 2"),
        (lambda: None, "returns no instance"),
        (lambda: ["text"], "not an instance"),
    ],
)
def test_a_bad_source_is_named(source, message):
    Path("bad.py").write_text("\n1 / 0")
    with pytest.raises(InputError, match=message):
        study.find_case(source)


@pytest.mark.usefixtures("no_workers")
def test_a_time_limit_gets_the_budget_and_an_overrun_is_flagged():
    def late(instance, k, time_limit):
        time.sleep(2 * time_limit + 0.002)
        return range(k)

    def prompt(instance, k, relaxation, time_limit=99):
        return kmlib.solution.make_solution(instance, range(k), k, 0, given=time_limit)

    runs = study.measure(small_cases(1), ["multi_sample", *map(study.equal_time, [late, prompt])])
    budget, _, with_lp = runs.itertuples()
    assert runs["time_limit"].tolist()[1:] == [budget.seconds] * 2
    assert with_lp.given == pytest.approx(max(0, budget.seconds - budget.lp_seconds))
    assert study.overran(runs).tolist()[:2] == [False, True]
    assert study.algorithm(late).options == {"time_limit": 1}


def test_a_worker_reports_what_is_no_exception_as_itself():
    Path("rust.py").write_text("class Panic(BaseException): ...\ndef f(instance, k):\n    raise Panic('oh')")
    with pytest.raises(
        study.StudyError, match=r'(?s)f failed on one.*kmlib.read\("a/one.csv"\).*line 3.*Panic: oh'
    ):
        study.measure(study.own_cases("a/one.csv", 2), "rust.py:f")


def test_the_adapter_ends_where_no_swap_helps():
    pytest.importorskip("kmedoids")
    rng = np.random.default_rng(0)
    instance = kmlib.Instance.from_points(rng.random((40, 2)), weights=rng.integers(1, 30, 40))
    fasterpam = study.algorithm("mine.py:fasterpam").function
    opened = fasterpam(instance, 4, 2**32 - 1)
    assert kmlib.local_search(instance, 4, start=opened).details["moves"] == 0
    with pytest.raises(ValueError, match="square"):
        fasterpam(small_cases(1)[0].build(), 3, 0)
