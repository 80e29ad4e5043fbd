"""Performance profiles: Dolan and Moré, Mathematical Programming 91(2), 2002."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from kmlib.checks import check_choice
from kmlib.report import plots, style
from kmlib.study import percent_above


def above_best(values: pd.DataFrame) -> pd.DataFrame:
    """How far each value is above the least in its row, in percent. A missing one is infinitely far."""
    best = values.min(axis=1)
    excess = {name: percent_above(column.fillna(best), best) for name, column in values.items()}
    return pd.DataFrame(excess, index=values.index).where(values.notna(), np.inf)


def performance_profile(values: pd.DataFrame, of: str = "cost", ax: Axes | None = None) -> Axes:
    """For each algorithm, the share of cases in which it is within so much of the best of them.

    `values` is `stats.by_case(runs, of)`, where `of` is "cost" or "seconds". The ratio to the best is shown as a
    percentage above it for costs, which lie close together, and as a factor for times.
    """
    is_cost = check_choice(of, "of", ["cost", "seconds"]) == "cost"
    ax = ax or plt.subplots()[1]
    excess = above_best(values)
    ratios = excess if is_cost else 1 + excess / 100
    start = 0 if is_cost else 1
    end = 1.5 * max(ratios.where(np.isfinite(ratios)).max(axis=None), start + 0.1)
    order = excess.rank(axis=1).mean().sort_values(kind="stable").index
    for place, algorithm in enumerate(order):
        own = np.sort(ratios[algorithm])
        steps = np.unique([start, *own[np.isfinite(own)], end])
        shares = 100 * np.searchsorted(own, steps, side="right") / len(own)
        marks = (0.03 * place, 0.25)  # staggered, as lines may coincide
        ax.plot(steps, shares, drawstyle="steps-post", markevery=marks, ms=5, **style.look(algorithm))
    ax.set(ylim=(-3, 103), ylabel="share of the cases (%)")
    if is_cost:
        plots.gap_axis(ax, "x")
        ax.set(xlim=(0, end), xlabel="cost at most this far above the best algorithm's")
    else:
        ax.set(xscale="log", xlim=(1, end), xlabel="time at most this multiple of the fastest algorithm's")
        ax.xaxis.set_major_locator(LogLocator(subs=(1,) if end > 200 else (1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:,.0f}×")
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(True)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return ax
