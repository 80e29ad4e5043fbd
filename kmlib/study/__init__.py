"""Run algorithms on many cases, on all cores, keeping finished work.

    runs = study.measure(study.grid("smoke"), ["pam", "multi_sample", my_function])

gives one row for each case and algorithm. docs/study.md describes the columns.
"""

from typing import Any

from kmlib import moved
from kmlib.data.balls import check_share
from kmlib.data.synthetic import FAMILIES, SPREAD, towns
from kmlib.study.case import KS, PROFILES, REPLICATES, Case, cases, earlier_grid, grid
from kmlib.study.contenders import (
    BEYOND,
    EQUAL_TIME,
    ORLIB,
    PAPER,
    R_MAX,
    SAMPLE_COUNTS,
    TWO_SWAP_LIMIT,
    algorithm,
    equal_time,
    r_max_sweep,
    sample_sweep,
)
from kmlib.study.experiments import (
    BUDGETS,
    EPSILONS,
    bad_case_runs,
    budget_runs,
    check_epsilon,
    draw_runs,
    hard_cases,
    hard_runs,
    measure_orlib,
    young_runs,
)
from kmlib.study.integrality import ball_cases, planted, separated, square_cases
from kmlib.study.lock import alone
from kmlib.study.measurements import SAME_COST, percent_above, provenance, read_measurements
from kmlib.study.measuring import measure, overran
from kmlib.study.trial import StudyError
from kmlib.study.user_cases import find_case, own_cases

__all__ = [
    "BEYOND",
    "BUDGETS",
    "EPSILONS",
    "EQUAL_TIME",
    "FAMILIES",
    "KS",
    "ORLIB",
    "PAPER",
    "PROFILES",
    "REPLICATES",
    "R_MAX",
    "SAME_COST",
    "SAMPLE_COUNTS",
    "SPREAD",
    "TWO_SWAP_LIMIT",
    "Case",
    "StudyError",
    "algorithm",
    "alone",
    "bad_case_runs",
    "ball_cases",
    "budget_runs",
    "cases",
    "check_epsilon",
    "check_share",
    "draw_runs",
    "earlier_grid",
    "equal_time",
    "find_case",
    "grid",
    "hard_cases",
    "hard_runs",
    "measure",
    "measure_orlib",
    "overran",
    "own_cases",
    "percent_above",
    "planted",
    "provenance",
    "r_max_sweep",
    "read_measurements",
    "sample_sweep",
    "separated",
    "square_cases",
    "towns",
    "young_runs",
]


def __getattr__(name: str) -> Any:
    return moved.submodule(__name__, name)
