"""Only for copies of earlier releases' notebook that goes beyond the paper."""

from collections.abc import Iterable

import pandas as pd

from kmlib.report import released, stats, style
from kmlib.report.paper import judge
from kmlib.report.words import duration, ranked
from kmlib.study import BUDGETS, EPSILONS, R_MAX, budget_runs, draw_runs, hard_runs, percent_above, young_runs

GRACE = 1.2  # an algorithm fits a budget if its median time is at most this many times as long


def within_budget(runs: pd.DataFrame, budgets: Iterable[float]) -> pd.DataFrame:
    """Mean gap over the best found: a row for each algorithm, a column for each budget. NaN is too slow."""
    best_found = runs.groupby(["instance", "k"])["cost"].transform("min")
    runs, columns = runs.assign(gap=percent_above(runs["cost"], best_found)), {}
    for budget in sorted(budgets):
        entered = runs[runs["time_limit"].isna() | (runs["time_limit"] == budget)]
        each = entered.groupby("algorithm", sort=False)
        columns[budget] = each["gap"].mean().where(each["seconds"].median() <= GRACE * budget)
    return pd.DataFrame(columns)


# As published. Li-Svensson, as run here, does not carry its factor.
FACTORS = {
    "solve": 1.0,
    "li_svensson": 1 + 3**0.5,
    "charikar_dependent": 3.25,
    "two_swap": 4.0,
    "jms": 4.0,
    "pam": 5.0,
    "polished": 5.0,
    "jain_vazirani": 6.0,
    "charikar_1999": 20 / 3,
}


def findings(
    profile: str,
    seed: int,
    r_max: Iterable[float] = R_MAX,
    budgets: Iterable[float] = BUDGETS,
    epsilons: Iterable[float] = EPSILONS,
) -> list[str]:
    """One line of Markdown for each experiment."""
    gaps, budgets = stats.by_case(hard_runs(profile, seed), "gap_optimum"), list(budgets)
    by_radius = average_draws(draw_runs(profile, seed, r_max))["rejection"]
    in_time = within_budget(budget_runs(profile, seed, budgets), budgets).rename(index=style.name)
    return [
        f"Mean gap: {ranked(gaps.mean().rename(style.name))}.",
        f"Average draw by r_max: {ranked(by_radius.mean().rename('{:g}'.format))}.",
        *(
            f"Best in {duration(each)}: {ranked(in_time[each].dropna(), places=1) or 'none'}."
            for each in in_time
        ),
        f"Young's algorithm: {judge.young(young_runs(profile, seed, epsilons))[0].ours}.",
    ]


def average_draws(draws: pd.DataFrame) -> pd.DataFrame:
    """The mean draw's gap over the optimum: a row for each case, a column for each (sampling, r_max)."""
    gaps = draws.assign(gap=percent_above(draws["mean_cost"], draws["optimum"]))
    return gaps.pivot(index=["family", "instance", "k"], columns=["sampling", "r_max"], values="gap")


def papers_conclusions(runs: pd.DataFrame, draws: pd.DataFrame) -> list[released.Finding]:
    """The paper's ranking, judged on the cases whose LP solution is fractional."""
    ranking = judge.ranking(stats.by_case(runs[runs["lp_fractional"]], "gap_optimum"))
    return released.parts("A C", [ranking[0], ranking[3]])


def outcome(first: pd.Series, second: pd.Series, better: str, worse: str, unclear: str) -> str:
    """The words that fit `first`'s gaps against `second`'s, by the interval of their paired difference."""
    lead = stats.mean(second - first)
    return better if lead.low > 0 else worse if lead.high < 0 else unclear
