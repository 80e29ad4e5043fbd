"""Statistics, tables, figures and sentences of the notebooks."""

import io
import math
import re
import subprocess
import sys
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from PIL import Image
from truth import certified_bound, optimum

import kmlib
from kmlib import study
from kmlib.report import paper, plots, show, stats, style, tables, words
from kmlib.report.paper import counterexample, radius

plt.switch_backend("agg")


@pytest.fixture
def shown(monkeypatch, tmp_path):
    """What a notebook would display. Files go to tmp_path."""
    outputs = []
    monkeypatch.setattr(show, "display", lambda data, **_: outputs.append(data))
    monkeypatch.setenv("KMLIB_OUTPUT", str(tmp_path))
    return outputs


@pytest.fixture
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("KMLIB_CACHE", str(tmp_path))
    monkeypatch.setenv("KMLIB_JOBS", "1")


def test_the_interval_of_independent_values_is_students():
    values = np.random.default_rng(0).exponential(size=25)
    expected = scipy.stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert stats.mean(pd.Series(values)) == pytest.approx((values.mean(), *expected))


def test_repeating_an_instance_at_more_k_does_not_narrow_the_interval():
    values = np.random.default_rng(0).exponential(size=25)
    index = pd.MultiIndex.from_product([range(25), [7, 100, 200]], names=["instance", "k"])
    assert stats.mean(pd.Series(values.repeat(3), index)) == pytest.approx(stats.mean(pd.Series(values)))


def test_intervals_cover_the_true_mean_95_times_in_100():
    rng, covered = np.random.default_rng(1), np.zeros(2)
    instance = np.arange(40).repeat(rng.integers(1, 6, 40))
    for _ in range(600):
        a, b = (
            pd.Series(rng.normal(size=40)[instance] + rng.normal(size=len(instance)), instance).rename_axis(
                "instance"
            )
            for _ in range(2)
        )
        covered += [interval.low < 0 < interval.high for interval in (stats.mean(a), stats.difference(a, b))]
    assert covered / 600 == pytest.approx(0.95, abs=0.025)


def test_a_hole_in_the_measurements_is_not_averaged_away():
    with pytest.raises(ValueError, match="holes"):
        stats.mean(pd.Series([1.0, np.nan]))


def test_the_papers_tables_are_all_there_and_agree_with_each_other():
    for number in [*range(1, 8), *range(9, 21)]:
        assert list(paper.table(number).index) == paper.FAMILIES
    summary = paper.table("6.1")
    recomputed = paper.table(8)[summary.columns].agg(["mean", "median", "max"])
    np.testing.assert_allclose(recomputed, summary, atol=1e-4)
    assert paper.table(8)["jain_vazirani"].isna().sum() == 8
    assert paper.table(9).loc["uniform_constant", "forward_greedy"] == 1.6038


def test_the_counterexample_is_an_lp_optimum_that_rounds_badly():
    instance, k, lp = counterexample.square()
    assert lp.y.sum() == k
    assert lp.value == certified_bound(instance, k, lp.multipliers) == optimum(instance, k) == 4
    costs = {round(kmlib.charikar_li(instance, k, relaxation=lp, seed=seed).cost, 9) for seed in range(30)}
    assert costs == {4, round(3 + math.sqrt(5), 9)}


def test_the_line_beside_a_worst_case_rebuilds_it(own_cache):
    solvers = {
        "forward_greedy": lambda instance, k, seed: kmlib.forward_greedy(instance, k),
        "jain_vazirani": kmlib.jain_vazirani,
        "charikar": kmlib.charikar_li,
    }
    runs = study.measure(study.grid("smoke", seed=2, ks=[7, 100]), list(solvers), seed=2)
    for algorithm, row in tables.worst_cases(runs, list(solvers)).iterrows():
        instance = eval(row["rebuild"], {"kmlib": kmlib})
        cost = solvers[algorithm](instance, row["k"], seed=row["seed"]).cost
        gap = 100 * (cost / kmlib.relax(instance, row["k"]).value - 1)
        assert gap == pytest.approx(runs.loc[runs["algorithm"] == algorithm, "gap_lp"].max(), abs=1e-6)


def test_the_average_draw_is_the_mean_of_the_draws(own_cache):
    cases = study.grid("smoke", ks=[7])
    runs = study.measure(cases, ["solve"]).set_index("instance", drop=False).rename_axis(None)
    averages = radius.average_draw(cases, runs, [1, math.inf], 0).droplevel(["family", "n_facilities", "k"])
    assert runs["lp_fractional"].any()
    for case in cases:
        row, expected = runs.loc[case.name], 0
        if row["lp_fractional"]:
            draws = kmlib.charikar_li_phases(case.build(), 7, r_max=1).draw(radius.DRAWS, seed=row["seed"])
            expected = 100 * (draws.costs.mean() / row["lp_bound"] - 1)
        assert averages.loc[case.name, 1] == pytest.approx(expected, abs=1e-6)


def test_rows_of_one_family_stand_together():
    ours = pd.DataFrame({"pam": [1.0, 2.0], "two_swap": [3.0, 4.0]}, index=paper.FAMILIES[:2])
    table = tables.beside({"paper": paper.table(2), "none": ours.iloc[:0], "ours": ours})
    assert table["pam"].tolist() == [0.24, 1.0, 0.16, 2.0]
    assert table["two_swap"].isna().tolist() == [True, False, True, False]


def test_unbeaten():
    summary = pd.DataFrame({"seconds": [3, 1, 2, 4], "gap": [0, 5, 6, 0]}, index=list("abcd"))
    assert list(tables.unbeaten(summary).index) == ["b", "a"]


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (words.percent, 0.0, "0%"),
        (words.percent, 0.000314, "0.00031%"),
        (words.percent, 9.96, "10%"),
        (words.percent, 99.7, "99.7%"),
        (words.percent, 100.0, "100%"),
        (words.percent, 1234.4, "1,234%"),
        (words.duration, 0.000999, "1.0 ms"),
        (words.duration, 8.5e-5, "85 µs"),
        (tables.gap_text, 1e-6, "<0.0001"),
        (tables.gap_text, 0.0816, "0.082"),
        (tables.gap_text, 0.00816, "0.0082"),
        (tables.gap_text, 0.0996, "0.10"),
        (words.listing, "abc", "a, b and c"),
        (words.listing, [], "none"),
    ],
)
def test_numbers_in_words(write, value, text):
    assert write(value) == text


def test_a_users_text_stays_text(shown, tmp_path):
    names = ["=1+1", "<b>", "$x$"]
    show.show_table(pd.DataFrame({"@name": names, "n": [-1.5, 2, 3]}, index=names), "sites")
    markup = shown[0]["text/html"]
    assert "<b>" not in markup and "$x$" not in markup and "&lt;b&gt;" in markup
    assert (tmp_path / "tables/sites.csv").read_text().splitlines()[:2] == [",'@name,n", "'=1+1,'=1+1,-1.5"]
    assert not set("*$`[") & set(show.literal("*a* $x$ `b` [c](d)"))


def test_outer_row_labels_become_headings(shown):
    index = pd.MultiIndex.from_product([[7, 100], ["a", "b"]], names=["k", None])
    show.show_table(pd.DataFrame({"n": range(4)}, index), "nested")
    texts = re.findall(r">([^<>\n]+)<", shown[0]["text/html"])
    assert texts == ["n", "k = 7", "a", "0", "b", "1", "k = 100", "a", "2", "b", "3"]


def test_an_empty_cell_must_be_explained(shown, tmp_path):
    table = pd.DataFrame({"gap": [0.123456789, np.nan]})
    with pytest.raises(ValueError, match="empty cells"):
        show.show_table(table, "gaps")
    show.show_table(table, "gaps", missing="not run", index=False)
    assert "not run" in shown[0]["text/html"]
    assert (tmp_path / "tables/gaps.csv").read_text() == "gap\n0.123456789\nnot run\n"


def test_a_saved_figure_keeps_each_algorithms_colour(shown, tmp_path):
    fig, ax = plt.subplots()
    for place, algorithm in enumerate(style.NAMES):
        ax.plot(place, 0, "s", color=style.colour(algorithm))
    show.show_figure(fig, "colours")
    picture = Image.open(io.BytesIO((tmp_path / "figures/colours.png").read_bytes())).convert("RGB")
    present = np.array([colour for _, colour in picture.getcolors()])
    for wanted in ["#FFFFFF", *map(style.colour, style.NAMES)]:
        assert np.abs(present - list(bytes.fromhex(wanted[1:]))).max(axis=1).min() <= 6


def test_every_algorithm_of_the_study_has_a_name_and_its_own_colour():
    assert {*study.ORLIB, *study.EQUAL_TIME} <= style.NAMES.keys()
    distinct = [*study.PAPER, *study.BEYOND, "pam_restarts"]
    assert len({style.colour(algorithm) for algorithm in distinct}) == len(distinct)


def test_labels_of_crowded_points_do_not_overlap():
    summary = pd.DataFrame({"seconds": np.linspace(1, 1.1, 8), "gap": 1.0}, index=study.PAPER)
    ax = plots.time_against_gap(summary)
    ax.figure.draw_without_rendering()
    boxes = [plt.Text.get_window_extent(text) for text in ax.texts]
    assert len(boxes) == 8 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (words.share([]), "0 of 0 cases"),
        (words.share([True]), "1 of 1 case"),
        (words.share(pd.Series([False] * 1200), "family", "families"), "0 of 1,200 families"),
        (words.against(10.6, 10.9), "10.6% against 10.9%"),
        (words.against(0, 0), "0% against 0%"),
        (words.against(0.013, 0.066), "0.013% against 0.066%"),
        (words.against(math.nan, 1), "no cases"),
        (words.ranked({"C": 0.5, "A": 0, "B": 0}), "A and B (0%), then C (0.50%)"),
        (words.ranked({"C": 2, "A": 1.001, "B": 1.002}, places=1), "A and B (1.0%)"),
        (stats.mean(pd.Series([2.0])).text(), "2.0%, no interval"),
    ],
)
def test_sentences_at_their_edges(text, expected):
    assert text == expected


@pytest.mark.parametrize(
    ("shift", "verb", "record"),
    [
        ([-1, -1.1, -0.9] * 2, "beats", "6 wins to 0"),
        ([1, 1.1, 0.9] * 2, "loses to", "0 wins to 6"),
        ([-1, 1, 1, 0, 0, 0], "is not clearly apart from", "1 win to 2"),
        ([1e-10] * 6, "ties with", "0 wins to 0"),
    ],
)
def test_a_comparison_follows_the_paired_difference(shift, verb, record):
    second = pd.Series([1.0, 2, 3, 20, 300, 4000])
    duel = stats.compare(second + shift, second)
    assert (duel.verb, duel.record) == (verb, record)
    assert (len(set(duel.means.split(" against "))) == 1) == (verb == "ties with")


def test_nine_losses_among_many_ties_are_clear_whatever_their_sizes():
    losses = pd.Series([50.0, *[0.001] * 8, *[0.0] * 500])
    duel = stats.compare(losses, 0 * losses)
    assert duel.difference.low < 0
    assert (duel.verb, duel.p) == ("loses to", 2 / 2**9) and "0.0039" in duel.text()


@pytest.mark.parametrize(("n", "tolerance"), [(2, 1e-12), (7, 1e-12), (13, 1e-12), (15, 0.02)])
def test_the_p_value_is_that_of_all_patterns_of_signs(n, tolerance):
    values = np.random.default_rng(n).exponential(size=n) - 0.6
    exact = scipy.stats.permutation_test((values,), np.sum, permutation_type="samples", n_resamples=np.inf)
    assert stats.sign_flip_test(pd.Series([*values, 0, 0])) == pytest.approx(exact.pvalue, abs=tolerance)


@pytest.mark.parametrize("wins", [50, 60, 65, 90])
def test_differences_of_one_size_give_the_sign_test(wins):
    p = stats.sign_flip_test(pd.Series([-1.0] * wins + [1.0] * (100 - wins)))
    assert p == pytest.approx(scipy.stats.binomtest(wins, 100).pvalue, rel=0.3, abs=0.0002)


def test_an_instance_counts_once_in_the_test_however_many_k():
    index = pd.MultiIndex.from_product([range(3), [7, 100, 200]], names=["instance", "k"])
    assert stats.sign_flip_test(pd.Series(1.0, index)) == 2 / 2**3
    assert stats.sign_flip_test(pd.Series([], dtype=float)) == 1


@pytest.mark.parametrize(("ks", "main"), [([400, 7], 7), ([3, 12], 12), ([1], 1), ([100, 4], 4)])
def test_the_main_k_is_the_nearest_to_the_papers(ks, main):
    assert paper.main_k(ks) == main


def test_the_papers_rows_stand_only_beside_what_they_are_about():
    index = pd.MultiIndex.from_product([["gauss_expo"], [10, 410]], names=["family", "n_facilities"])
    gaps = pd.DataFrame({"pam": [1.0, 3.0], "jms": [5.0, 5.0]}, index)
    table = tables.beside_paper(gaps, "mean", 2).loc["gauss_expo"]
    assert table["PAM"].to_dict() == {tables.PAPERS: 0.16, tables.SMALL: 1.0, tables.WHOLE: 2.0}
    for alone in (
        tables.beside_paper(gaps[:1], "mean", None),
        tables.beside_paper(gaps[["jms"]][1:], "mean", 2),
    ):
        assert list(alone.index) == [("gauss_expo", "ours")]


@pytest.mark.parametrize("gap", [0.0, 0.004, 60.0])
def test_the_headlines_labels_stay_apart_and_inside_when_all_algorithms_tie(gap):
    style.use_theme()
    fig, axes = plt.subplots(1, 2, figsize=(7.4, 4), sharex=True)
    gaps = pd.DataFrame(gap, index=[0, 1], columns=study.PAPER)
    for ax in axes:
        plots.gap_rows(gaps, 0 * gaps + 0.000222, ax).label_outer()
    fig.draw_without_rendering()
    boxes = [text.get_window_extent() for ax in axes for text in [*ax.texts, *ax.get_xticklabels()]]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(text.get_window_extent().x1 <= ax.bbox.x1 for ax in axes for text in ax.texts)
    plt.close(fig)


def test_the_answer_of_the_solve_command_loads_neither_plots_nor_jupyter():
    program = "import sys, kmlib.report.answer; assert not {'matplotlib', 'IPython'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)
