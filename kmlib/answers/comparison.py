"""How far clients travel under a plan, and how that compares with a baseline such as today's sites."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import kmlib
from kmlib.answers import summary
from kmlib.checks import Floats, warn
from kmlib.distances.reach import ROUNDING
from kmlib.instance import Instance
from kmlib.solution import Solution
from kmlib.solver.errors import Infeasible, NotFoundInTime

_QUANTILES = {"median distance": 0.5, "90th percentile": 0.9}
_MOST_NAMES = 10  # in a line of text


def evaluate_baseline(
    instance: Instance,
    sites: Sequence[int],
    max_distance: float | None = None,
    penalty: float | None = None,
    **options: Any,
) -> Solution:
    """`kmlib.evaluate` for sites that exist, and so must be costed even where they break the plan's conditions."""
    if penalty is None:  # its long trips count at their length
        max_distance = None
    if instance.groups is None:
        try:
            return kmlib.evaluate(instance, sites, max_distance=max_distance, penalty=penalty, **options)
        except (Infeasible, NotFoundInTime) as error:
            warn(f"the baseline is costed without capacities, each client at its nearest site, as {error}")
            plain = Instance(instance.source, instance.weights, opening_costs=instance.opening_costs)
            return kmlib.evaluate(plain, sites)

    found = kmlib.evaluate(Instance(instance.source, instance.weights), sites)
    paid = instance.weights * np.where(instance.weights > 0, summary.travelled(instance, found), 0.0)
    costs = dict.fromkeys(instance.groups, 0.0)
    for group, amount in zip(instance.groups, paid.tolist(), strict=True):
        costs[group] += amount
    return replace(found, cost=max(costs.values()), details={"group_costs": costs})


def radii(within: Sequence[float] | None, max_distance: float | None) -> list[float]:
    """Those asked for, and the limit on trips, which a baseline may break."""
    return sorted(
        {radius for radius in [*(within or ()), max_distance] if radius is not None and radius < math.inf}
    )


def distance_figures(instance: Instance, solution: Solution) -> dict[str, float | None]:
    """By weight, over the clients that are served. None if there are none."""
    distances = summary.travelled(instance, solution)
    counted = (distances < np.inf) & (instance.weights > 0)
    if not counted.any():
        return dict.fromkeys(["mean distance", *_QUANTILES, "farthest"])
    order = np.flatnonzero(counted)[np.argsort(distances[counted])]
    weight_so_far = instance.weights[order].cumsum()
    figures: dict[str, float | None] = {"mean distance": summary.mean_distance(instance, solution)}
    for name, share in _QUANTILES.items():  # the least distance within which that share of the weight lies
        place = weight_so_far.searchsorted(share * weight_so_far[-1] * (1 - 1e-12))
        figures[name] = float(distances[order[place]])
    figures["farthest"] = float(distances[order[-1]])
    return figures


def shares_within(instance: Instance, solution: Solution, radii: Sequence[float]) -> list[float]:
    """Of all the weight, the share that is served within each radius."""
    if not radii:
        return []
    distances = summary.travelled(instance, solution)
    return [_share(instance, distances <= radius * (1 + ROUNDING)) for radius in radii]


def changes(instance: Instance, solution: Solution, baseline: Solution) -> dict[str, summary.Row]:
    """The clients and the weight that gain and that lose. To go unserved is to lose, whatever the distance was."""
    new = summary.travelled(instance, solution)
    old = summary.travelled(instance, baseline)
    gains = new < old * (1 - ROUNDING)
    loses = old < new * (1 - ROUNDING)
    return {
        name: {
            "clients": int(chosen.sum()),
            "weight": float(instance.weights[chosen].sum()),
            "share": _share(instance, chosen),
        }
        for name, chosen in (("gain", gains), ("lose", loses), ("same", ~gains & ~loses))
    }


def saving(solution: Solution, baseline: Solution) -> float | None:
    """As a share of the baseline's cost; negative if the plan costs more. None if that cost is 0 or infinite."""
    return 1 - solution.cost / baseline.cost if 0 < baseline.cost < math.inf else None


def side_by_side(
    instance: Instance,
    plans: Sequence[Solution],
    within: Sequence[float] = (),
    write: Callable[[float], str] = summary.amount,
) -> dict[str, list[str]]:
    """For each figure, its text under each plan."""
    unit = summary.unit(instance)
    table = {"sites": [f"{len(plan.facilities):,}" for plan in plans]}
    table["cost"] = [write(plan.cost) if plan.cost < math.inf else "infinite" for plan in plans]
    for plan in plans:
        for name, distance in distance_figures(instance, plan).items():
            table.setdefault(name, []).append("none" if distance is None else write(distance) + unit)
    for plan in plans:
        for radius, share in zip(within, shares_within(instance, plan, within), strict=True):
            table.setdefault(f"weight within {radius:.15g}{unit}", []).append(summary.share_text(share))
    if any((plan.assignment < 0).any() for plan in plans):
        table["clients unserved"] = [f"{(plan.assignment < 0).sum():,}" for plan in plans]
        table["weight unserved"] = [
            summary.share_text(_share(instance, plan.assignment < 0)) for plan in plans
        ]
    return table


def as_text(
    instance: Instance, solution: Solution, baseline: Solution | None, within: Sequence[float]
) -> str:
    if baseline is None:
        figures = side_by_side(instance, [solution], within)
        rows = [[name, *cells] for name, cells in figures.items() if name not in ("sites", "cost")]
        return "\n".join(["How far the clients travel:", *summary.lined_up(rows)])

    figures = side_by_side(instance, [baseline, solution], within)
    rows = [["", "baseline", "this plan"], *([name, *cells] for name, cells in figures.items())]
    facts = {
        "Opens": summary.few(
            summary.names_of(instance, np.setdiff1d(solution.facilities, baseline.facilities)), _MOST_NAMES
        ),
        "Closes": summary.few(
            summary.names_of(instance, np.setdiff1d(baseline.facilities, solution.facilities)), _MOST_NAMES
        ),
    }
    saved = saving(solution, baseline)
    if saved is not None:
        difference = summary.amount(abs(baseline.cost - solution.cost))
        facts["Saves" if saved >= 0 else "Costs more"] = f"{difference} ({summary.percent(abs(saved))})"
    labels = {"gain": "Better off", "lose": "Worse off", "same": "Unchanged"}
    for name, change in changes(instance, solution, baseline).items():
        facts[labels[name]] = (
            f"{summary.share_text(change['share'])} of the weight ({summary.clients(change['clients'])})"
        )
    return "\n".join(["Against the baseline:", *summary.lined_up(rows), "", *summary.fact_lines(facts)])


def as_record(
    instance: Instance, solution: Solution, baseline: Solution | None, within: Sequence[float]
) -> summary.Row:
    """What joins the solution's own record. JSON has no infinity: an infinite cost is null."""
    record = _figures_record(instance, solution, within)
    if baseline is not None:
        record["baseline"] = {
            "facilities": baseline.facilities.tolist(),
            "names": summary.names_of(instance, baseline.facilities),
            "cost": baseline.cost if baseline.cost < math.inf else None,
            "mean_distance": summary.mean_distance(instance, baseline),
            "unserved": summary.unserved_names(instance, baseline),
            **_figures_record(instance, baseline, within),
        }
        record["changes"] = changes(instance, solution, baseline)
    return record


def _figures_record(instance: Instance, solution: Solution, within: Sequence[float]) -> summary.Row:
    figures = distance_figures(instance, solution)
    shares = shares_within(instance, solution, within)
    return {
        "median_distance": figures["median distance"],
        "p90_distance": figures["90th percentile"],
        "farthest": figures["farthest"],
        "within": {f"{radius:.15g}": share for radius, share in zip(within, shares, strict=True)},
    }


def _share(instance: Instance, chosen: Any) -> float:
    weights: Floats = instance.weights
    return float(weights[chosen].sum() / weights.sum()) if weights.any() else 0.0
