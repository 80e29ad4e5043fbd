"""Measurements in format version 1, as the releases wrote them: a slice from 1c334ae, and all from 5b7f14a."""

from pathlib import Path

import pandas as pd
import pytest
from history import git

import kmlib
from kmlib import study
from kmlib.reproduce import staleness
from kmlib.reproduce.agreement import compare
from kmlib.study.measurements import empty_table, to_bytes

FILE = Path(__file__).with_name("measurements_1c334ae.parquet")
RELEASED_GRID = {"groups": [4, 7, 10, 13, 16], "group_sizes": [10, 30, 60]}


def test_it_opens_whole_as_the_release_read_it():
    table, raw = study.read_measurements(FILE), pd.read_parquet(FILE)
    pd.testing.assert_frame_equal(table[raw.columns], raw)
    assert table.shape == (551, 57) and (table.attrs["format_version"], table.attrs["profile"]) == (
        1,
        "paper",
    )
    assert table["gap_lp"].sum() == pytest.approx(2946.2684956859384, rel=1e-12)
    assert table["gap_optimum"].max() == 1500


def test_its_instances_are_still_built_from_their_lines():
    table = study.read_measurements(FILE, [("algorithm", "==", "reverse_greedy"), ("family", "!=", "orlib")])
    assert table["family"].nunique() > 3
    for row in table.drop_duplicates("instance").itertuples():
        instance = eval(row.rebuild, {"kmlib": kmlib})
        assert kmlib.reverse_greedy(instance, row.k).cost == pytest.approx(row.cost, rel=1e-12)


def test_it_renders_with_the_columns_of_today_and_counts_as_older(monkeypatch):
    monkeypatch.delenv("KMLIB_OUTPUT", raising=False)
    monkeypatch.setenv("KMLIB_MEASUREMENTS", str(FILE))
    cases = study.grid("smoke", families="gauss_expo")
    runs = study.measure(cases, [*study.PAPER, *study.sample_sweep(), *study.r_max_sweep()])
    assert len(runs) == 20 * len(cases) and set(runs["spread"]) == {50}
    assert compare(runs, FILE).startswith(f"{len(cases)} of {len(cases)} cases agree")

    wider = study.grid("smoke", families="gauss_expo", spread=200)
    assert study.measure(wider, "pam", optional=True).empty
    with pytest.raises(study.StudyError, match=r"-v200 .* without --render"):
        study.measure(wider, "pam")

    monkeypatch.setattr(study.settings, "committed_measurements", lambda: FILE)
    assert "older than the code" in staleness.Code().notice()


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    file = tmp_path_factory.mktemp("released") / "measurements.parquet"
    file.write_bytes(git("show", "5b7f14a:results/paper/measurements.parquet"))
    return file


def test_the_published_run_opens_whole(published):
    table, raw = study.read_measurements(published), pd.read_parquet(published)
    assert raw.shape == (519_841, 64) and table.attrs["format_version"] == 1
    assert [name for name in raw if not table[name].equals(raw[name])] == []


def test_each_family_of_the_published_run_is_still_built_from_its_line(published):
    table = study.read_measurements(published, [("proven", "==", True), ("family", "!=", "orlib")])
    smallest = table.sort_values("n_clients", kind="stable").drop_duplicates("family")
    assert len(smallest) > 12
    for row in smallest.itertuples():
        instance = eval(row.rebuild, {"kmlib": kmlib})
        assert kmlib.solve(instance, row.k).cost == pytest.approx(row.optimum, rel=1e-9)


def test_the_published_run_renders(published, monkeypatch):
    monkeypatch.delenv("KMLIB_OUTPUT", raising=False)
    monkeypatch.setenv("KMLIB_MEASUREMENTS", str(published))
    runs = study.measure(study.grid("paper", ks=[7]), "forward_greedy")
    assert len(runs) == 13_500 and (~runs["lp_fractional"]).sum() == 12_180


def test_the_released_grid_is_one_line_away(published, tmp_path, monkeypatch):
    monkeypatch.setenv("KMLIB_CACHE", str(tmp_path))
    rows = study.read_measurements(published, [("algorithm", "==", "jain_vazirani"), ("spread", "==", 50)])
    cases = study.grid("paper", **RELEASED_GRID)
    assert {(case.name, case.k) for case in cases} == set(zip(rows["instance"], rows["k"], strict=True))
    assert len(study.grid("standard", **RELEASED_GRID)) == 4_050
    assert study.grid("smoke", seed=2, **RELEASED_GRID)[0].name == "gauss_constant-f10-g4-s10-r60"

    few = study.grid("smoke", families="uniform_expo", **RELEASED_GRID)
    runs = study.measure(few, ["pam", "jain_vazirani"], jobs=1)
    assert compare(runs, published).startswith("16 of 16 cases agree")


def test_a_run_of_today_renders_on_the_grid_of_today(tmp_path, monkeypatch):
    today = [case.name for case in study.grid("smoke")]
    (tmp_path / "run.parquet").write_bytes(to_bytes(empty_table(), {"profile": "smoke"}))
    monkeypatch.setenv("KMLIB_MEASUREMENTS", str(tmp_path / "run.parquet"))
    assert [case.name for case in study.grid("smoke")] == today
