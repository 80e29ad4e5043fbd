"""Each verdict, forced by made-up measurements."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest

from kmlib.algorithms.young import planned_iterations
from kmlib.report import judge, paper, stats
from kmlib.report.paper import counterexample, verdicts
from kmlib.report.paper.verdicts import CLAIMS, DIFFERS, INCONCLUSIVE, REPRODUCED, WRONG

COLUMNS = [*paper.ALGORITHMS, "solve", "pam_equal_time", "two_swap_equal_time", "pam_restarts", 1.5, math.inf]


def made_up(base=1.0, per_family=20, ks=(7,), **columns):
    """Gaps of `base`, except in `columns`, each a value or a function of the index as a frame."""
    index = pd.MultiIndex.from_tuples(
        [(f, 410, f"{f}-{n}", k) for f, n, k in product(paper.FAMILIES, range(per_family), ks)],
        names=["family", "n_facilities", "instance", "k"],
    )
    cases = index.to_frame().assign(wobble=np.resize([0.5, -0.5], len(index)))
    cases["uniform"] = cases["family"].str.startswith("uniform")
    table = pd.DataFrame(base, index=index, columns=COLUMNS)
    for name, value in columns.items():
        table[math.inf if name == "infinite" else name] = value(cases) if callable(value) else value
    return table


def noise(cases):
    return 1 + cases["wobble"]


def found(findings, name):
    (one,) = [each for each in findings if each.name == name]
    assert "nan" not in one.ours
    return one


def outcome(findings, name):
    return found(findings, name).verdict


def as_runs(table, value):
    columns = [each for each in paper.ALGORITHMS if each in table]
    return table[columns].rename_axis(columns="algorithm").stack().rename(value).reset_index()


def on_the_grid(gaps):
    runs = as_runs(gaps, "seconds").assign(lp_seconds=0.1, trivial=False, timed_out=False)
    by_gaps = (judge.sampling, judge.radius, judge.ranking, judge.larger_k, judge.equal_time)
    return [each for test in by_gaps for each in test(gaps)] + judge.speed(runs) + judge.two_swap(runs)


def test_every_claim_is_judged_once_and_no_two_share_words():
    nothing = as_runs(made_up().iloc[:0], "gap_optimum")
    findings = [judge.theorem_1(), *on_the_grid(made_up()), *judge.or_library(nothing), *judge.young(nothing)]
    assert sorted(each.name for each in findings) == sorted(CLAIMS)
    assert not any(a is not b and a.words in b.words for a, b in product(CLAIMS.values(), repeat=2))


@pytest.mark.parametrize(
    "gaps",
    [made_up().iloc[:0], made_up()[["pam"]], made_up(per_family=1).iloc[:1], made_up(0.5)],
    ids=["no case", "one algorithm", "one case", "all tied"],
)
def test_too_little_to_go_on_decides_nothing(gaps):
    decided = {each.name for each in on_the_grid(gaps) if outcome([each], each.name) != INCONCLUSIVE}
    assert decided - {"lp_dominates"} == {"worst_multi_sample"}


@pytest.mark.parametrize(
    ("value", "expected"),
    [(0.5, REPRODUCED), (2.0, DIFFERS), (noise, INCONCLUSIVE), (1 + 1e-12, INCONCLUSIVE)],
)
@pytest.mark.parametrize(
    ("name", "should_be_lower"),
    [
        ("sampling_helps", "multi_sample"),
        ("multi_sample_best", "multi_sample"),
        ("draw_beats_pam", "charikar"),
        ("pam_beats_draw", "pam"),
        ("greedy_trails", "pam charikar"),
        ("race_mean", "multi_sample"),
        ("race_swaps", "pam_equal_time"),
    ],
)
def test_paired_comparisons(name, should_be_lower, value, expected):
    gaps = made_up(**dict.fromkeys(should_be_lower.split(), value))
    findings = judge.sampling(gaps) + judge.ranking(gaps) + judge.equal_time(gaps)
    assert outcome(findings, name) == expected


@pytest.mark.parametrize(("extra", "expected"), [(0.5, REPRODUCED), (-0.4, DIFFERS), (0.01, INCONCLUSIVE)])
def test_uniform_against_gaussian(extra, expected):
    def harder_by(points):
        return lambda cases: noise(cases) + points * cases["uniform"]

    others = dict.fromkeys(paper.ALGORITHMS, harder_by(1))
    gaps = made_up(**others | dict.fromkeys(["pam", "infinite"], harder_by(extra)))
    assert outcome(judge.radius(gaps), "radius_by_clients") == expected
    one = found(judge.ranking(gaps), "uniform_harder")
    assert one.verdict == expected and ("not for PAM (0.60% against 1.0%)" in one.ours) == (extra < 0)
    assert one.cause == (CLAIMS["uniform_harder"].cause if extra < 0 else "")


def test_pairing_sees_a_small_lead_under_large_shared_noise():
    shared = np.random.default_rng(0).exponential(50, 120)
    assert outcome(judge.ranking(made_up(charikar=shared, pam=shared + 0.01)), "draw_beats_pam") == REPRODUCED


def test_the_numbers_shown_are_those_of_the_rival_that_decides():
    gaps = made_up(multi_sample=0.5, reverse_greedy=0.4, pam=lambda cases: 0.3 + 10 * cases["wobble"])
    one = found(judge.ranking(gaps), "multi_sample_best")
    assert one.verdict == DIFFERS and "Reverse greedy: 0.50% against 0.40%" in one.ours


def test_only_a_counterexample_or_the_papers_own_table_makes_a_claim_wrong(monkeypatch):
    assert judge.theorem_1().verdict == outcome(judge.sampling(made_up(0.0)), "worst_multi_sample") == WRONG
    instance, k, halves = counterexample.square()
    whole = type(halves)(halves.value, np.array([1.0, 0, 1, 0]), halves.multipliers)
    monkeypatch.setattr(counterexample, "square", lambda: (instance, k, whole))
    assert judge.theorem_1().verdict == INCONCLUSIVE
    monkeypatch.setattr(paper, "table", lambda _: pd.DataFrame({"multi_sample": [1.5]}))
    judged = [outcome(judge.sampling(made_up(gap)), "worst_multi_sample") for gap in (1.5, 1.51)]
    assert judged == [REPRODUCED, DIFFERS]


@pytest.mark.parametrize("radii", [[1.5], [1.0, 2.0], [1.0, math.inf]])
def test_a_radius_that_was_not_run_is_inconclusive(radii):
    sweep = made_up().iloc[:, : len(radii)].set_axis(radii, axis=1)
    assert found(judge.radius(sweep), "better_radius")[1:] == (INCONCLUSIVE, "not measured")


def test_larger_k():
    falling = dict.fromkeys(paper.ALGORITHMS, lambda cases: 1.0 * (cases["k"] < 10))

    def judged(name, ks=(3, 400), **changes):
        gaps = made_up(0.0, ks=ks, **falling | changes)
        return outcome(judge.larger_k(gaps, trivial=pd.Series(False, gaps.index)), name)

    assert judged("larger_k") == judged("largest_k") == REPRODUCED
    assert judged("larger_k", pam=lambda cases: cases["k"] / 100) == DIFFERS
    assert judged("largest_k", charikar=0.1) == DIFFERS
    assert judged("larger_k", ks=(7,)) == judged("largest_k", ks=(7, 100)) == INCONCLUSIVE


@pytest.mark.parametrize(("telling", "expected"), [(0, INCONCLUSIVE), (58, INCONCLUSIVE), (59, REPRODUCED)])
def test_trivial_cases_are_no_evidence_that_a_draw_is_optimal(telling, expected):
    gaps = made_up(0.0, ks=(400,))
    trivial = pd.Series(np.arange(len(gaps)) >= telling, gaps.index)
    assert outcome(judge.larger_k(gaps, trivial), "largest_k") == expected
    assert outcome(judge.larger_k(gaps), "largest_k") == INCONCLUSIVE


def test_the_race_is_not_won_against_searches_that_leave_their_time_unspent():
    gaps = made_up(multi_sample=0.5)
    assert outcome(judge.equal_time(gaps), "race_mean") == REPRODUCED
    assert outcome(judge.equal_time(gaps.drop(columns="pam_restarts")), "race_mean") == INCONCLUSIVE
    assert outcome(judge.equal_time(gaps.assign(pam_restarts=0.5)), "race_mean") == INCONCLUSIVE
    assert outcome(judge.equal_time(gaps.assign(pam_restarts=0.4)), "race_mean") == DIFFERS


def test_a_few_losses_and_no_win_decide_a_claim():
    losses = np.zeros(120)
    losses[:9] = [40, *[0.01] * 8]
    assert outcome(judge.equal_time(made_up(0.0, pam_equal_time=losses)), "race_swaps") == DIFFERS


@pytest.mark.parametrize("name", CLAIMS)
def test_a_verdict_that_differs_links_to_its_cause_or_says_that_none_was_found(name, monkeypatch):
    said = []
    monkeypatch.setattr(verdicts, "say", said.append)
    for agrees, brief in product([False, True], [False, True]):
        verdicts.show_verdicts([verdicts.finding(name, agrees, "numbers")], brief=brief)
        assert (f"[{CLAIMS[name].cause}]({CLAIMS[name].shown})" in said[-1]) == (not agrees)


@pytest.mark.parametrize(
    ("pam", "expected"),
    [(0.5, REPRODUCED), (2.0, DIFFERS), (1.0, INCONCLUSIVE), (lambda c: 2.0 * c["uniform"], INCONCLUSIVE)],
)
def test_worst_case_in_equal_time(pam, expected):
    assert outcome(judge.equal_time(made_up(pam_equal_time=pam)), "race_worst") == expected


@pytest.mark.parametrize(
    ("instances", "losses", "gap", "expected"),
    [
        (40, 6, 0.9, REPRODUCED),
        (37, 7, 0.9, DIFFERS),
        (5, 1, 1.0, DIFFERS),
        (5, 2, 0.9, INCONCLUSIVE),
        (0, 0, 0, INCONCLUSIVE),
    ],
)
def test_or_library(instances, losses, gap, expected):
    rows = [
        ("orlib", 100, f"pmed{n}", 5, name, gap * (name == "multi_sample" and (n <= losses or n > 37)))
        for n, name in product(range(1, instances + 1), ["pam", "multi_sample"])
    ]
    runs = pd.DataFrame(rows, columns=["family", "n_facilities", "instance", "k", "algorithm", "gap_optimum"])
    one = found(judge.or_library(runs), "or_library")
    assert one.verdict == expected and ("Table 8 shows 7 losses" in one.ours) == (instances > 0)


@pytest.mark.parametrize(("value", "expected"), [(0.5, REPRODUCED), (2.0, DIFFERS), (noise, INCONCLUSIVE)])
@pytest.mark.parametrize(
    ("name", "algorithm"), [("greedy_fastest", "forward_greedy"), ("draw_second_fastest", "charikar")]
)
def test_speed_order(name, algorithm, value, expected):
    runs = as_runs(made_up(**{"forward_greedy": 0.01, algorithm: value}), "seconds").assign(lp_seconds=0.1)
    assert outcome(judge.speed(runs), name) == expected


@pytest.mark.parametrize(("lp", "expected"), [(0.9, REPRODUCED), (0.1, DIFFERS), (0.5, INCONCLUSIVE)])
def test_share_of_the_lp(lp, expected):
    runs = as_runs(made_up(charikar=noise), "seconds").assign(lp_seconds=lp)
    assert outcome(judge.speed(runs), "lp_dominates") == expected


@pytest.mark.parametrize(("stopped", "expected"), [(90, REPRODUCED), (10, DIFFERS), (52, INCONCLUSIVE)])
def test_two_swap(stopped, expected):
    n = np.arange(300)  # the later rows finish, but are small or trivial
    runs = pd.DataFrame(
        {
            "instance": n,
            "timed_out": n < stopped,
            "n_facilities": np.where(n < 200, 110, 10),
            "trivial": n // 100 == 1,
        }
    ).assign(algorithm="two_swap", seconds=1.0)
    assert outcome(judge.two_swap(runs), "two_swap_stalls") == expected


@pytest.mark.parametrize(
    ("times_slower", "expected"),
    [
        ([90, 110], REPRODUCED),
        ([0.1, 0.2], DIFFERS),
        ([2, 2.1], INCONCLUSIVE),  # but over 30 times at the smaller epsilon
        ([2, 70], INCONCLUSIVE),
    ],
)
def test_young_is_judged_against_the_textbook_lp(times_slower, expected):
    fine = pd.DataFrame({"instance": range(10), "epsilon": 0.02, "seconds": np.resize(times_slower, 10)})
    runs = pd.concat([fine, fine.assign(epsilon=0.5, seconds=0)])
    runs = runs.assign(n_clients=100, k=7, iterations=planned_iterations(100, 7, 0.02), lp_seconds=1e-6)
    assert outcome(judge.young(runs.assign(textbook_seconds=1.0)), "young") == expected
    assert outcome(judge.young(runs.assign(textbook_seconds=np.nan)), "young") == INCONCLUSIVE


def test_one_instance_or_none_decides_nothing():
    for intervals in ([stats.mean(pd.Series([5.0]))], [stats.mean(pd.Series([]))], []):
        assert verdicts.above_zero(intervals) is None


def test_the_tally_leaves_out_verdicts_that_nobody_got():
    findings = [verdicts.finding("young", agrees, "") for agrees in (True, False, False)]
    assert judge.tally(findings) == "1 reproduced and 2 differ in our setup"
    assert judge.tally(findings[1:2]) == "1 differs in our setup"
