"""What `study.measure` returns, checked against direct calls and brute force."""

import math

import numpy as np
import pandas as pd
import pytest
from studying import CLOCK, cache, small_cases  # noqa: F401
from truth import optimum

import kmlib
from kmlib import study
from kmlib.algorithms.textbook import textbook_lp
from kmlib.readers.orlib import PUBLISHED
from kmlib.reproduce.agreement import compare
from kmlib.reproduce.gather import combine
from kmlib.study import settings
from kmlib.study.measurements import to_bytes
from kmlib.study.plan import WARM_UP


def rebuilt(row):
    return eval(row.rebuild, {"kmlib": kmlib})


def write(path, table, **about):
    path.write_bytes(to_bytes(table, {"profile": "paper", "seed": 0, **study.provenance(), **about}))
    return path


def test_rows_agree_with_direct_calls_and_brute_force():
    runs = study.measure(small_cases(2, ks=(1, 8)), study.ORLIB, seed=5)
    assert runs["algorithm"].tolist() == list(study.ORLIB) * 4
    assert not runs[["cost", "seconds", "gap_lp", "gap_optimum", "timed_out"]].isna().any(axis=None)
    for row in runs.itertuples():
        instance = rebuilt(row)
        assert (row.n_clients, row.n_facilities) == instance.distances.shape
        assert row.proven and row.optimum == pytest.approx(optimum(instance, row.k))
        assert row.lp_bound == pytest.approx(textbook_lp(instance, row.k).value)
        assert row.gap_lp == pytest.approx(100 * (row.cost / row.lp_bound - 1), abs=1e-6)
        assert row.trivial == (len(set(instance.distances.argmin(axis=1))) <= row.k)
        if row.algorithm in ("forward_greedy", "reverse_greedy"):
            assert row.cost == getattr(kmlib, row.algorithm)(instance, row.k).cost
        if row.algorithm == "jain_vazirani":
            direct = kmlib.jain_vazirani(instance, row.k, seed=row.seed)
            assert (row.cost, row.rounded) == (direct.cost, direct.details["rounded"])
    assert set(runs["trivial"]) == {True, False}


def test_the_sweeps_share_one_lp_and_one_stream_of_draws():
    sweeps = [*study.sample_sweep([1, 10, 1000]), *study.r_max_sweep([1.5, math.inf])]
    runs = study.measure(
        study.cases(kmlib.synthetic, [7], **WARM_UP), ["charikar", "multi_sample", *sweeps, *study.EQUAL_TIME]
    )
    first, multi, best_1, best_10, best_1000, usual, wide, *equal_time = runs.itertuples()
    assert first.lp_fractional
    draws = kmlib.charikar_li_phases(rebuilt(first), 7).draw(1000, seed=first.seed).costs
    assert [first.cost, best_1.cost, usual.cost] == pytest.approx([draws[0]] * 3)
    assert best_10.cost == pytest.approx(draws[:10].min())
    assert [multi.cost, best_1000.cost] == pytest.approx([draws.min()] * 2)
    assert best_1000.mean_cost == pytest.approx(draws.mean())
    assert wide.cost == kmlib.charikar_li(rebuilt(first), 7, r_max=math.inf, seed=first.seed).cost
    assert min(first.seconds, multi.seconds) >= first.lp_seconds
    assert [row.time_limit for row in equal_time] == [multi.seconds] * 3
    assert equal_time[-1].seconds >= multi.seconds


def test_a_function_of_ones_own_is_measured_beside_the_others():
    def farthest_open(instance, k, relaxation, seed, offset=0):
        print("printing does no harm")
        return (np.argsort(-relaxation.y, kind="stable")[:k] + offset * seed) % instance.n_facilities

    instance = kmlib.Instance(np.random.default_rng(0).random((12, 7)), name="mine")
    stopped = study.algorithm("pam", name="stopped", time_limit=0)
    runs = study.measure(
        study.cases(instance, 2), [farthest_open, study.algorithm(farthest_open, offset=1), stopped]
    )
    top = np.argsort(-kmlib.relax(instance, 2).y, kind="stable")[:2]
    assert runs["algorithm"].tolist() == ["farthest_open", "farthest_open", "stopped"]
    assert runs["cost"][:2].tolist() == [instance.cost(top), instance.cost((top + runs["seed"][0]) % 7)]
    assert runs["timed_out"].tolist() == [False, False, True]


def test_results_do_not_depend_on_the_workers_or_the_order(tmp_path, monkeypatch):
    cases = study.grid("smoke", ks=[7], families=["uniform_constant", "uniform_expo"])
    one = study.measure(cases, ["charikar", "jain_vazirani"], jobs=1)
    monkeypatch.setenv("KMLIB_CACHE", str(tmp_path / "another"))
    two = study.measure(cases[::-1], ["jain_vazirani", "charikar"], jobs=2)
    pd.testing.assert_frame_equal(
        one.drop(columns=CLOCK), two[::-1].reset_index(drop=True).drop(columns=CLOCK)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: study.measure(small_cases(), ["pan"]), "not 'pan'"),
        (lambda: study.measure(small_cases(), []), "empty"),
        (lambda: study.measure(small_cases() * 2, ["pam"]), "two cases"),
        (lambda: study.measure([np.eye(2)], ["pam"]), r"cases\[0\]"),
        (lambda: study.measure(small_cases(), [lambda i, k: 0, lambda i, k: 1]), "two algorithms"),
        (lambda: study.measure(small_cases(), ["pam"], jobs=0), "jobs"),
        (lambda: study.algorithm("pam", swops=2), "swops"),
        (lambda: study.algorithm(lambda instance: 0), "cannot be called"),
        (lambda: study.r_max_sweep([0.5]), "r_max"),
        (lambda: study.grid("papers"), "profile"),
        (lambda: study.grid("smoke", ks=[410]), "below 410"),
        (lambda: study.cases(kmlib.Instance(1 - np.eye(3))), "no k"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(call, message, cache):  # noqa: F811
    with pytest.raises(kmlib.InputError, match=message):
        call()
    assert not cache.exists()


def test_stored_measurements_answer_as_measuring_does(tmp_path, monkeypatch):
    requests = [["jain_vazirani"], ["pam", "jain_vazirani"], study.r_max_sweep([1, math.inf])]
    study.measure(small_cases(), [each for request in requests for each in request])
    tables = [study.measure(small_cases(), request) for request in requests]
    path = write(tmp_path / "measurements.parquet", combine(tables))
    assert len(pd.read_parquet(path)) == 3 * 4
    assert study.read_measurements(path).attrs["versions"]["numpy"] == np.__version__

    monkeypatch.setenv("KMLIB_MEASUREMENTS", str(path))
    for request, table in zip(requests, tables, strict=True):
        pd.testing.assert_frame_equal(study.measure(small_cases(), request), table)
    with pytest.raises(study.StudyError, match=r"lacks 3 of the 6 .* jms"):
        study.measure(small_cases(), ["pam", "jms"])
    assert study.measure(small_cases(), ["pam", "jms"], optional=True).empty

    with pytest.raises(kmlib.InputError, match="format version 99"):
        study.read_measurements(write(tmp_path / "newer.parquet", tables[0], format_version=99))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(kmlib.InputError, match="damaged"):
        study.read_measurements(path)


def test_the_comparison_leaves_out_only_what_a_time_limit_decides(tmp_path):
    runs = study.measure(small_cases(), ["pam_equal_time", "pam_restarts"]).assign(timed_out=False)
    committed = write(tmp_path / "committed.parquet", runs[2:])
    assert compare(runs, committed).startswith("2 of 2 cases agree")
    runs.loc[[2, 5], "cost"] *= 1.000001
    verdict = compare(runs, committed)
    assert (
        verdict.startswith("1 of 2 cases agree")
        and f"in pam_equal_time; the first is on {runs['instance'][2]}" in verdict
    )
    runs.loc[2, "timed_out"] = True
    assert compare(runs, committed).startswith("2 of 2 cases agree")
    runs.loc[2, "lp_bound"] *= 1.000001
    assert compare(runs, committed).startswith("1 of 2 cases agree")
    assert "no committed run" in compare(runs, tmp_path / "absent.parquet")


def test_or_library_with_and_without_its_files(data_folder, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(settings, "committed_measurements", lambda: tmp_path / "committed.parquet")
    runs, notice = study.measure_orlib("smoke", ["pam"])
    assert notice == "" and runs["optimum"].tolist() == [PUBLISHED[n][0] for n in range(1, 6)]

    monkeypatch.delenv("KMLIB_DATA")
    nothing, notice = study.measure_orlib("smoke", ["pam"])
    assert nothing.empty and "not computed" in notice and "KMLIB_DATA" in notice and "committed" not in notice
    write(tmp_path / "committed.parquet", runs)
    borrowed, notice = study.measure_orlib("smoke", ["pam"])
    pd.testing.assert_frame_equal(borrowed, runs)
    assert "not computed" in notice and "committed run" in notice


def test_spreads_are_measured_in_pairs():
    grid = {"ks": 7, "n_facilities": 20, "families": ["gauss_expo", "uniform_expo"]}
    usual, wide = (study.measure(study.grid("smoke", **grid, spread=s), "charikar") for s in (None, 200))
    assert (set(usual["spread"]), set(wide["spread"])) == ({50}, {200})
    assert usual["seed"].equals(wide["seed"])
    assert (usual["cost"] == wide["cost"]).equals(usual["family"] == "uniform_expo")
    assert [rebuilt(row).name for row in wide.itertuples()] == wide["instance"].tolist()


def test_a_log_gets_lines_and_no_bar(capsys, monkeypatch):
    monkeypatch.setattr(study.measuring, "LOG_SECONDS", 0)
    study.measure(small_cases(), "pam")
    said = capsys.readouterr().err
    assert "\r" not in said and said.endswith("kmlib: 3 of 3 cases are measured.\n")
