"""The paper's two claims on r_max: the measurement and the verdicts, which the overview and page 04 share."""

import math

import pandas as pd

from kmlib import study
from kmlib.report import stats
from kmlib.report.paper.verdicts import Finding, above_zero, finding
from kmlib.report.tables import of_clients
from kmlib.report.words import against

DRAWS = 200


def average_draw(cases: list[study.Case], runs: pd.DataFrame, r_max: list[float], seed: int) -> pd.DataFrame:
    """The mean gap of `DRAWS` draws over the LP bound: a `stats.by_case` table, a column for each radius.

    `runs` are any measurements of `cases`. They say which LP solutions are integral, and need no draws.
    """
    wanted = {(case.name, case.k): case for case in cases}
    one_each = runs.drop_duplicates(["instance", "k"])
    one_each = one_each.loc[one_each.set_index(["instance", "k"]).index.isin(wanted)]
    gaps = pd.DataFrame(0.0, index=stats.by_case(one_each).index, columns=pd.Index(r_max, dtype=float))
    to_round = one_each.loc[one_each["lp_fractional"], ["instance", "k"]].itertuples(index=False, name=None)
    if fractional := [wanted[key] for key in to_round]:
        drawn = study.measure(fractional, study.r_max_sweep(r_max, samples=DRAWS), seed=seed)
        drawn["gap"] = study.percent_above(drawn["mean_cost"], drawn["lp_bound"])
        gaps.update(stats.by_case(drawn, "gap", "r_max"))
    return gaps


def radius(average_draws: pd.DataFrame) -> list[Finding]:
    """`average_draws` has a column for each r_max."""
    return [_by_clients(average_draws), _better_radius(average_draws)]


def _by_clients(gaps: pd.DataFrame) -> Finding:
    gauss, uniform = (of_clients(gaps, kind) for kind in ("gauss", "uniform"))
    if math.inf not in gaps or gauss.empty or uniform.empty:
        return finding("radius_by_clients", None, "not measured")
    gauss, uniform = gauss[math.inf], uniform[math.inf]
    apart = stats.difference(gauss, uniform).text("")
    ours = f"gaussian against uniform: {against(gauss.mean(), uniform.mean())} (difference {apart})"
    return finding("radius_by_clients", above_zero([stats.difference(uniform, gauss)]), ours)


def _better_radius(gaps: pd.DataFrame) -> Finding:
    if gaps.empty or math.inf not in gaps or 1.5 not in gaps:
        return finding("better_radius", None, "not measured")
    lead = stats.compare(gaps[1.5], gaps[math.inf]).difference
    ours = f"∞ against 1.5: {stats.compare(gaps[math.inf], gaps[1.5]).text()}"
    return finding("better_radius", above_zero([lead]), ours)
