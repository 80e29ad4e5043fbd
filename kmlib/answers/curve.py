"""Cost against k: what each further site saves, as rows, text, a JSON record or a plot."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from kmlib.answers import comparison, summary
from kmlib.instance import Instance
from kmlib.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMES = 4  # in a line of text


def curve_rows(
    instance: Instance, ks: Sequence[int], solutions: Sequence[Solution], within: Sequence[float] = ()
) -> list[summary.Row]:
    """A row for each k, rising. `saving` is the fall in cost since the row before, for each added site."""
    rows: list[summary.Row] = []
    some_unserved = any((solution.assignment < 0).any() for solution in solutions)
    for k, solution in zip(ks, solutions, strict=True):
        unserved = {"unserved": int((solution.assignment < 0).sum())} if some_unserved else {}
        shares = zip(within, comparison.shares_within(instance, solution, within), strict=True)
        rows.append(
            {
                "k": k,
                "cost": solution.cost,
                "lower_bound": solution.lower_bound,
                "gap": solution.gap,
                "optimal": bool(solution.optimal),
                "saving": (rows[-1]["cost"] - solution.cost) / (k - rows[-1]["k"]) if rows else None,
                "mean_distance": summary.mean_distance(instance, solution),
                **unserved,
                **{f"within {radius:.15g}": share for radius, share in shares},
                "sites": "; ".join(summary.names_of(instance, solution.facilities)),
            }
        )
    return rows


def as_text(
    instance: Instance,
    ks: Sequence[int],
    solutions: Sequence[Solution],
    algorithm: str,
    within: Sequence[float] = (),
) -> str:
    rows = curve_rows(instance, ks, solutions, within)
    extras = [name for name in rows[0] if name.startswith(("unserved", "within"))]
    table = [["k", "cost", "gap", "each added site saves", "mean distance", *extras, "sites"]]
    for at, (row, solution) in enumerate(zip(rows, solutions, strict=True)):
        gap = "unknown" if row["gap"] is None else summary.percent(row["gap"])
        saving = "" if at == 0 else summary.amount(row["saving"])
        if at and rows[at - 1]["cost"] > 0:
            saving += f" ({row['saving'] / rows[at - 1]['cost']:.1%})".rjust(8)
        table.append(
            [
                str(row["k"]),
                summary.amount(row["cost"]),
                "optimal" if row["optimal"] else gap,
                saving,
                summary.amount(row["mean_distance"]) + summary.unit(instance),
                *(
                    f"{row[name]:,}" if name == "unserved" else summary.share_text(row[name])
                    for name in extras
                ),
                summary.few(summary.names_of(instance, solution.facilities), _MOST_NAMES),
            ]
        )
    limit = "at most k" if instance.opening_costs is not None else "k"
    heading = f"{algorithm} chose {limit} of {instance.n_facilities:,} sites"
    heading += ":" if instance.facility_names else " (by index, counting from 0):"
    stopped = sum(solution.timed_out for solution in solutions)
    time = f"Time: {sum(solution.seconds for solution in solutions):.2f} s"
    time += f"; the time limit stopped {stopped:,} of the {len(ks):,}" if stopped else ""
    return "\n".join([heading, *summary.lined_up(table, left=[len(table[0]) - 1]), "", time])


def as_record(
    instance: Instance,
    ks: Sequence[int],
    solutions: Sequence[Solution],
    algorithm: str,
    within: Sequence[float] = (),
) -> summary.Row:
    """Under `curve`, the record of each k."""
    curve = []
    for row, solution in zip(curve_rows(instance, ks, solutions), solutions, strict=True):
        record = summary.as_record(instance, solution, algorithm)
        if within:
            record |= comparison.as_record(instance, solution, None, within)
        del record["algorithm"], record["description"]
        curve.append({"k": row["k"], **record, "saving": row["saving"]})
    return {"curve": curve, "algorithm": algorithm, "description": instance.description}


def curve_figure(instance: Instance, ks: Sequence[int], solutions: Sequence[Solution]) -> "Figure":
    """The cost above, with the room that the bounds leave; each added site's saving below."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    from kmlib.report import style

    rows = curve_rows(instance, ks, solutions)
    costs, proven = [row["cost"] for row in rows], sum(row["optimal"] for row in rows)
    figure = Figure(figsize=(style.WIDTH, 5.6), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    above.plot(ks, costs, color=style.INK, marker="o", ms=5 if len(ks) <= 40 else 0, label="best sites found")
    if proven < len(ks) and all(row["lower_bound"] is not None for row in rows):
        bounds = [row["lower_bound"] for row in rows]
        above.plot(ks, bounds, color=style.GREY, ls="--", label="lower bound")
        above.fill_between(ks, bounds, costs, color=style.PALE)
        above.legend(frameon=False)
    above.set_title(f"Cost against k: {proven:,} of {len(ks):,} proven optimal", loc="left")
    whose = "the worst-off group's cost" if "group_costs" in solutions[0].details else "cost"
    made_of = f"weight × {summary.unit(instance).strip() or 'distance'}"
    above.set(
        ylabel=f"{whose}\n({made_of}{' + opening' * (instance.opening_costs is not None)})", ylim=(0, None)
    )
    step = min((b - a for a, b in pairwise(ks)), default=1)
    below.bar(ks[1:], [row["saving"] for row in rows[1:]], 0.7 * step, color="#0072B2")
    below.set(xlabel=f"k, the {'most' if instance.opening_costs is not None else 'number of'} open sites")
    below.set(ylabel="saved by each\nadded site")
    below.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=15, steps=[1, 2, 5, 10], min_n_ticks=1))
    for ax in (above, below):
        ax.spines[["top", "right"]].set_visible(False)
        ax.yaxis.set_major_formatter(lambda value, _: summary.short(value))
    figure.align_ylabels()
    return figure
