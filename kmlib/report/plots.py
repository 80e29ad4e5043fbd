"""Plots and axes that several notebooks share. Each plot takes an optional `ax` and returns it."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import Bbox

from kmlib.instance import Instance
from kmlib.report import style, tables
from kmlib.report.paper.verdicts import VERDICTS, Finding
from kmlib.report.words import duration, percent
from kmlib.solution import Solution

_VERDICT_SHADES = dict(zip(VERDICTS, ["#BBDDF0", "#F8D9A0", "#EEA99A", "#EEEEEE"], strict=True))


def time_axis(ax: Axes, which: str = "x") -> None:
    """A log scale of seconds, labelled 100 µs, 1 ms, 10 ms and so on. Call it after drawing."""

    def label(seconds: float, _: Any) -> str:
        scale, unit = (1e6, "µs") if seconds < 0.99e-3 else (1e3, "ms") if seconds < 0.99 else (1, "s")
        return f"{seconds * scale:g} {unit}"

    axis = _axis(ax, which)
    ax.set(**{f"{which}scale": "log"})
    low, high = sorted(axis.get_view_interval())
    sparsest_first = [
        (200, (1,)),
        (10, (1, 3)),
        (5, (1, 2, 5)),
    ]  # each leaves at least two ticks in such a span
    steps = next((steps for span, steps in sparsest_first if high > span * low), (1, 2, 3, 5))
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_formatter(NullFormatter())
    axis.grid(True)


def gap_axis(ax: Axes, which: str = "y", linear_below: float = 0.01) -> None:
    """A log scale of percentages that also shows 0, being linear near it. Call it after drawing."""
    axis = _axis(ax, which)
    sharing = getattr(ax, f"get_shared_{which}_axes")().get_siblings(ax)
    largest = max(linear_below, *(float(_axis(other, which).get_data_interval()[1]) for other in sharing))
    getattr(ax, f"set_{which}scale")("symlog", linthresh=linear_below, linscale=0.7)
    ax.set(**{f"{which}lim": (-0.35 * linear_below, 1.8 * largest)})
    axis.set_ticks([0, *(tick for power in range(12) if (tick := linear_below * 10**power) <= 1.8 * largest)])
    axis.set_major_formatter(FuncFormatter(lambda gap, _: f"{np.format_float_positional(gap, 9, trim='-')}%"))
    axis.set_minor_formatter(NullFormatter())
    axis.grid(True)


def label_points(ax: Axes, points: Mapping[str, tuple[float, float]], fontsize: float = 9) -> None:
    """Write each label beside its point, where it covers least. Call it last, once the scales are set."""
    ax.figure.draw_without_rendering()  # type: ignore[union-attr]
    pixels = ax.figure.dpi / 72
    places = ax.transData.transform(list(points.values()))
    taken = [Bbox.from_bounds(x - 5 * pixels, y - 5 * pixels, 10 * pixels, 10 * pixels) for x, y in places]
    lines = [
        line.get_transform().transform_path(line.get_path())
        for line in ax.lines
        if line.get_linestyle() != "None"
    ]
    sides = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)]
    for (text, point), (x, y) in zip(points.items(), places, strict=True):
        size = (probe := ax.text(0, 0, text, fontsize=fontsize, parse_math=False)).get_window_extent()
        probe.remove()
        choices: list[tuple[int, int, int, int, int, Bbox]] = []
        for distance, (right, up) in product((7, 16, 28, 42, 58), sides):
            left = x + right * distance * pixels + (right - 1) * size.width / 2
            bottom = y + up * distance * pixels + (up - 1) * size.height / 2
            box = Bbox.from_bounds(left, bottom, size.width, size.height)
            outside = size.width * size.height - _shared_area(box, ax.bbox)
            covered = outside + sum(_shared_area(box, other) for other in taken)
            crossed = any(line.intersects_bbox(box, filled=False) for line in lines)
            # An overlap is worst, and a line behind the label is better than a long leader.
            penalty = round(100 * covered) + 8 * crossed + distance
            choices.append((penalty, len(choices), distance, right, up, box))
        *_, distance, right, up, box = min(choices)
        taken.append(box.padded(pixels))
        ax.annotate(
            text,
            point,
            (right * distance, up * distance),
            textcoords="offset points",
            ha=("right", "center", "left")[right + 1],
            va=("top", "center", "bottom")[up + 1],
            fontsize=fontsize,
            parse_math=False,
            in_layout=False,
            arrowprops={"arrowstyle": "-", "color": style.GREY, "lw": 0.6, "shrinkB": 4}
            if distance > 7
            else None,
        )


def dot_plot(values: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """A band for each row of `values`, with a mark for each algorithm in its columns."""
    ax = ax or plt.subplots()[1]
    shifts = np.linspace(-0.3, 0.3, values.shape[1]) if values.shape[1] > 1 else [0]
    for shift, algorithm in zip(shifts, values.columns, strict=True):
        ax.plot(values[algorithm], np.arange(len(values)) + shift, ls="", **style.look(algorithm))
    for row in range(1, len(values)):
        ax.axhline(row - 0.5, color="#BBBBBB", lw=0.7, zorder=1)
    _name_rows(ax, list(values.index))
    return ax


def interval_plot(estimates: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """A line for each algorithm in the index: its `mean`, and the interval from `low` to `high`."""
    ax = ax or plt.subplots()[1]
    for row, (algorithm, estimate) in enumerate(estimates.iterrows()):
        if np.isfinite([estimate["low"], estimate["high"]]).all():
            ax.plot([estimate["low"], estimate["high"]], [row, row], color=style.colour(algorithm), lw=2)
        ax.plot(estimate["mean"], row, ls="", **style.look(algorithm))
    _name_rows(ax, [style.name(algorithm) for algorithm in estimates.index])
    return ax


def gap_rows(gaps: pd.DataFrame, seconds: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """A row for each algorithm in `gaps`, a `stats.by_case` table: a dot at its mean gap, and its mean time.

    Each label has a row to itself, so none can cover another, however alike the algorithms are.
    """
    ax = ax or plt.subplots()[1]
    means = gaps.mean()
    for row, (algorithm, mean) in enumerate(means.items()):
        ax.axhline(row, color=style.PALE, lw=0.6, zorder=0)
        ax.plot(
            mean, row, ls="", ms=12 if algorithm == "solve" else 8, clip_on=False, **style.look(algorithm)
        )
        beside: dict[str, Any] = {"textcoords": "offset points", "va": "center", "in_layout": False}
        beside["bbox"] = {"fc": "white", "ec": "none", "pad": 1.5}
        gap = ax.annotate(percent(mean), (mean, row), (9, 0), **beside)
        time = f"in {duration(seconds[algorithm].mean())}"
        ax.annotate(time, (1, 0.5), (3, 0), xycoords=gap, color="#666666", fontsize=8.5, **beside)
    _name_rows(ax, [style.name(algorithm) for algorithm in means.index])
    gap_axis(ax, "x")
    ax.grid(False)
    is_narrow = len(ax.figure.axes) > 1
    ticks = ax.get_xticks()
    if is_narrow and len(ticks) > 3:  # then the label of 0.01% would touch that of 0%
        ax.set_xticks(ticks[ticks != 0.01])
    scale = ax.xaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_xlim()))
    past_the_words = high + (0.62 if is_narrow else 0.3) * (high - low)
    ax.set_xlim(-0.002, scale.inverted().transform(np.array([past_the_words]))[0])
    return ax


def verdict_grid(findings: Mapping[str, Sequence[Finding]], ax: Axes | None = None) -> Axes:
    """A row for each claim and a column for each setup. Only copies of an earlier overview use it."""
    ax = ax or plt.subplots()[1]
    for column, judged in enumerate(findings.values()):
        for row, found in enumerate(judged):
            ax.barh(row, 0.96, 0.9, column - 0.48, color=_VERDICT_SHADES[found.verdict])
            ax.text(column, row, found.verdict.split()[0], ha="center", va="center", fontsize=8.5)
    _name_rows(ax, [textwrap.fill(found.claim.gist, 30) for found in judged])
    ax.set_xticks(range(len(findings)), list(findings))
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.set_xlim(-0.5, len(findings) - 0.5)
    ax.spines["bottom"].set_visible(False)
    return ax


def time_against_gap(
    summary: pd.DataFrame, ax: Axes | None = None, linear_below: float | None = None
) -> Axes:
    """A named point for each algorithm in the index, at its `seconds` and its `gap` in percent.

    A line joins those that no other beats on both.
    """
    ax = ax or plt.subplots()[1]
    ax.plot("seconds", "gap", data=tables.unbeaten(summary), color=style.PALE, lw=3, label="_", zorder=1)
    points = {}
    for algorithm, row in summary.iterrows():
        ax.plot(
            row["seconds"], row["gap"], ls="", ms=13 if algorithm == "solve" else 8.5, **style.look(algorithm)
        )
        points[style.name(algorithm)] = (row["seconds"], row["gap"])
    ax.set(xscale="log", xlim=(summary["seconds"].min() / 2.5, summary["seconds"].max() * 2.5))
    time_axis(ax, "x")
    smallest = min(summary["gap"][summary["gap"] > 0], default=1)
    gap_axis(ax, "y", linear_below or 10 ** np.floor(np.log10(max(smallest, 1e-4))))
    label_points(ax, points)
    return ax


def draw_instance(instance: Instance, solution: Solution | None = None, ax: Axes | None = None) -> Axes:
    """Clients as hollow circles and facilities as black ones, as in the paper; open ones as red squares."""
    ax = ax or plt.subplots()[1]
    clients, facilities = instance.client_points, instance.facility_points
    if clients is None or facilities is None:
        raise ValueError("only an instance made from points can be drawn")
    ax.scatter(clients[:, 0], clients[:, 1], s=9, fc="none", ec=style.GREY, lw=0.6, label="client")
    ax.scatter(facilities[:, 0], facilities[:, 1], s=7, color=style.INK, lw=0, label="facility")
    if solution is not None:
        opened = facilities[solution.facilities]
        ax.scatter(
            opened[:, 0], opened[:, 1], s=42, marker="s", fc="#CC3311", ec="white", label="open facility"
        )
    ax.set_aspect("equal")
    return ax


def _axis(ax: Axes, which: str) -> Axis:
    return ax.xaxis if which == "x" else ax.yaxis


def _name_rows(ax: Axes, labels: Sequence[str]) -> None:
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def _shared_area(one: Bbox, other: Bbox) -> float:
    shared = Bbox.intersection(one, other)
    return 0.0 if shared is None else shared.width * shared.height
