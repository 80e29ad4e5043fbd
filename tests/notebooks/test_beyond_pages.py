"""The sentences of the OR-Library page and of the page beyond the paper, at the edges of what they can say."""

import re

import numpy as np
import pytest
from cells import run_cells

from kmlib import study

QUICK = {"profile": "smoke", "budgets": [0.01], "epsilons": [0.5]}


@pytest.fixture(scope="module", autouse=True)
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KMLIB_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("KMLIB_JOBS", "1")
        yield


def said(name, **parameters):
    text = run_cells(name, **parameters)["said"]
    assert not re.search(r"\bnan\b|\b0 of 0\b|\b1 (cases|pairs|instances)|\(\)", text, re.IGNORECASE)
    return text


def beyond(**parameters):
    return said("09_beyond_the_paper", **QUICK | parameters)


def changing(monkeypatch, experiment, change):
    real = getattr(study, experiment)
    monkeypatch.setattr(study, experiment, lambda *arguments, **options: change(real(*arguments, **options)))


def test_when_all_is_tied_nothing_wins(monkeypatch):
    def all_optimal(runs):
        return runs.assign(lp_bound=runs["optimum"], mean_cost=runs["optimum"], gap_optimum=0.0, gap_lp=0.0)

    changing(monkeypatch, "hard_runs", all_optimal)
    changing(monkeypatch, "draw_runs", all_optimal)
    text = beyond()
    assert "beats" not in text and "loses to" not in text
    assert "it ties with one draw" in text and "wins in 0 of 9 pairs" in text
    assert "in 0 of 18 cases. The mean gap is 0.000% before, and 0.000% after" in text


@pytest.mark.parametrize(("shift", "verb", "after"), [(-1, "beats", "9.990%"), (1, "loses to", "10.010%")])
def test_the_words_follow_the_sign(monkeypatch, shift, verb, after):
    def moved(runs):
        return runs.assign(
            gap_optimum=5 + shift * (runs["algorithm"] == "li_svensson"), rounded=runs["k"] != 7
        )

    def widened(draws):
        return draws.assign(mean_cost=draws["optimum"] * (1.1 + 1e-4 * shift * np.isinf(draws["r_max"])))

    changing(monkeypatch, "hard_runs", moved)
    changing(monkeypatch, "draw_runs", widened)
    text = beyond()
    assert f"it {verb} one draw" in text and "simply JMS in 4 of 18 cases" in text
    assert f"in 18 of 18 cases. The mean gap is 10.000% before, and {after}" in text


def test_nothing_is_said_for_li_svensson_where_it_is_only_jms(monkeypatch):
    changing(monkeypatch, "hard_runs", lambda runs: runs.assign(rounded=False))
    text = beyond()
    assert "simply JMS in 18 of 18" in text and not re.search(
        "one draw|Li-Svensson (beats|loses|is not)", text
    )


@pytest.mark.parametrize("algorithms", [["solve"], ["jms", "li_svensson", "reverse_greedy"]], ids=str)
def test_only_the_chosen_algorithms_are_compared(algorithms):
    page = run_cells("09_beyond_the_paper", **QUICK, algorithms=algorithms, r_max=[1.5])
    assert sorted(page["gaps"]) == sorted(algorithms)
    assert "one draw of Charikar-Li" not in page["said"] and "nan" not in page["said"]
    assert "Going from 1.5" not in page["said"]
    assert ("Lowest mean gap" in page["said"]) == (algorithms != ["solve"])


@pytest.mark.parametrize(
    ("algorithms", "expected"),
    [
        (None, "Reverse greedy: 5 of 5"),
        (["reverse_greedy"], "we match 5 of 5 numbers"),
        (["jms"], "on 5 instances, short of exact search: JMS"),
        (["solve"], "proven on 5 of 5"),
        (["charikar", "forward_greedy"], "Forward greedy: "),
    ],
    ids=str,
)
def test_the_or_library_page_takes_any_algorithms(data_folder, algorithms, expected):
    assert expected in said("07_or_library", profile="smoke", algorithms=algorithms)


def test_with_no_instances_only_the_papers_numbers_are_shown(monkeypatch):
    nothing = study.measure([], ["pam"]).assign(number=0)
    monkeypatch.setattr(study, "measure_orlib", lambda *_, **__: (nothing, "The files are missing."))
    text = said("07_or_library")
    assert "The files are missing." in text and "15.19" in text and "we match" not in text
