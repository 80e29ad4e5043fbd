"""Means with confidence intervals, and a paired test. The unit of sampling is the instance, which several k share."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from kmlib.report.words import NO_CASES, against, count, number

CONFIDENCE = 0.95
_FLIPS = 2**13  # patterns of signs tried: all of them, up to 13 differences
_SAME_GAP = 1e-7  # percentage points: less is rounding error


class Estimate(NamedTuple):
    """A mean and its confidence interval, which is unbounded when there is one instance or none."""

    mean: float
    low: float
    high: float

    def text(self, unit: str = "%") -> str:
        """0.52% ± 0.03."""
        unit = unit.replace(" ", "\N{NO-BREAK SPACE}")
        if np.isnan(self.mean):
            return NO_CASES
        if np.isinf(self.high):
            return f"{number(self.mean)}{unit}, no interval"
        if self.high == self.low:
            return f"{number(self.mean)}{unit}"
        half = (self.high - self.low) / 2
        decimals = max(len(text.partition(".")[2]) for text in (number(self.mean), number(half, 1)))
        return f"{self.mean:,.{decimals}f}{unit}\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}{half:,.{decimals}f}"


class Comparison(NamedTuple):
    """Two columns of gaps, paired by case. Lower is better."""

    first: float  # the means
    second: float
    difference: Estimate  # first - second
    wins: int
    ties: int
    losses: int
    p: float = 1.0  # two-sided, by `sign_flip_test`

    @property
    def is_lower(self) -> bool | None:
        """Whether the first has the lower mean, or None if the test allows both."""
        return bool(self.difference.mean < 0) if self.p < 1 - CONFIDENCE else None

    @property
    def verb(self) -> str:
        """What the test allows us to say of the first against the second."""
        if self.ties and not self.wins and not self.losses:
            return "ties with"
        return {True: "beats", False: "loses to", None: "is not clearly apart from"}[self.is_lower]

    @property
    def means(self) -> str:
        """0.013% against 0.066%."""
        return against(self.first, self.second)

    @property
    def record(self) -> str:
        """519 wins to 72."""
        return f"{count(self.wins, 'win')} to {self.losses:,}"

    @property
    def p_text(self) -> str:
        """p = 0.0039, or p < 0.001."""
        text = "p < 0.001" if self.p < 0.001 else f"p = {self.p:.2g}"
        return text.replace(" ", "\N{NO-BREAK SPACE}")

    def text(self) -> str:
        """0.013% against 0.066% (p < 0.001; 519 wins to 72). The test is of the means."""
        return f"{self.means} ({self.p_text}; {self.record})" if self.means != NO_CASES else NO_CASES


def by_case(runs: pd.DataFrame, value: str = "gap_lp", columns: str = "algorithm") -> pd.DataFrame:
    """A row for each case, indexed by (family, n_facilities, instance, k), and a column for each algorithm.

    Subtracting two columns pairs them by case.
    """
    return runs.pivot(index=["family", "n_facilities", "instance", "k"], columns=columns, values=value)


def mean(values: pd.Series) -> Estimate:
    """The mean over cases, with a t interval from the cluster-robust standard error.

    The index level "instance" names the clusters; without one, each value is its own.
    """
    values = values.astype(float)
    if values.isna().any():
        raise ValueError("a mean was asked of measurements with holes in them")
    if values.empty:
        return Estimate(np.nan, -np.inf, np.inf)
    centre = float(values.mean())
    residuals = _instance_totals(values - centre)
    if (n := len(residuals)) < 2:
        return Estimate(centre, -np.inf, np.inf)
    error = np.sqrt(n / (n - 1) * (residuals**2).sum()) / len(values)
    half = float(stdtrit(n - 1, (1 + CONFIDENCE) / 2) * error)
    return Estimate(centre, centre - half, centre + half)


def means(table: pd.DataFrame) -> pd.DataFrame:
    """`mean`, `low` and `high` for each column of a `by_case` table."""
    return pd.DataFrame([mean(table[column]) for column in table.columns], index=table.columns)


def compare(first: pd.Series, second: pd.Series) -> Comparison:
    """Two columns of one `by_case` table."""
    apart = first - second
    apart = apart.mask(apart.abs() <= _SAME_GAP, 0.0)
    wins, ties, losses = (int(cases.sum()) for cases in (apart < 0, apart == 0, apart > 0))
    return Comparison(
        first.mean(), (first - apart).mean(), mean(apart), wins, ties, losses, sign_flip_test(apart)
    )


def sign_flip_test(differences: pd.Series, seed: int = 0) -> float:
    """Fisher's paired randomization test: the chance of a total this far from 0, were each sign a coin's toss.

    It weighs the size of each difference, as a mean does, but assumes no shape for them, and ties drop out. So
    it suits gaps that are mostly zero. An instance's differences flip together. The p-value is exact for up to
    13 instances that differ; for more it is estimated from random signs, and is never below 1 / 8,193.
    """
    totals = _instance_totals(differences.astype(float))
    totals = totals[totals != 0]
    observed = abs(totals.sum()) - 1e-12 * np.abs(totals).sum()  # so that rounding error breaks no tie
    if 2 ** len(totals) <= _FLIPS:
        signs = np.array(list(product([-1, 1], repeat=len(totals))))
        return float(np.mean(np.abs(signs @ totals) >= observed))
    least = 1 / (_FLIPS + 1)
    if 2 * np.exp(-(observed**2) / (2 * (totals**2).sum())) < least:  # Hoeffding's bound saves the work
        return least
    rng = np.random.default_rng(seed)
    batches = (2 * rng.integers(2, size=(256, len(totals)), dtype=np.int8) - 1 for _ in range(_FLIPS // 256))
    as_far = sum(int((np.abs(signs @ totals) >= observed).sum()) for signs in batches)
    return (as_far + 1) * least


def difference(first: pd.Series, second: pd.Series) -> Estimate:
    """mean(first) - mean(second), for two separate sets of instances, which cannot be paired."""
    a, b = mean(first), mean(second)
    if np.isinf(a.high) or np.isinf(b.high):
        return Estimate(a.mean - b.mean, -np.inf, np.inf)
    half = float(np.hypot(a.high - a.mean, b.high - b.mean))
    return Estimate(a.mean - b.mean, a.mean - b.mean - half, a.mean - b.mean + half)


def _instance_totals(values: pd.Series) -> np.ndarray:
    index = values.index
    if "instance" not in index.names:
        return values.to_numpy()
    instances = index.codes[index.names.index("instance")] if isinstance(index, pd.MultiIndex) else index
    return np.bincount(pd.factorize(instances)[0], values.to_numpy())
