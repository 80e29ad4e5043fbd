"""A solution in the user's own terms: sites by name, as rows, text or a JSON record."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.distances.metrics import GREAT_CIRCLE
from kmlib.instance import Instance
from kmlib.labelled import find_names
from kmlib.solution import Solution

Row = dict[str, Any]

_MOST_GROUPS = 20  # lines of text; with one client in each group there may be thousands


def site_names(instance: Instance) -> Sequence[str]:
    """The file's names for its sites, or else their indices from 0."""
    return instance.facility_names or [str(index) for index in range(instance.n_facilities)]


def names_of(instance: Instance, sites: Ints) -> list[str]:
    """The same for a few of a million."""
    names = instance.facility_names
    return [names[site] if names else str(site) for site in sites.tolist()]


def find_sites(instance: Instance, wanted: Iterable[Any]) -> list[int]:
    """The column index of each named site. A word that names no site may be several, between commas."""
    words = [unicodedata.normalize("NFC", str(word).strip()) for word in wanted]
    if not words:
        return []
    names = site_names(instance)
    known, listed = set(names), []
    for word in words:
        parts = [part.strip() for part in word.split(",")]
        listed += parts if word not in known and parts[0] in known else [word]
    return list(dict.fromkeys(find_names(listed, names)))


def travelled(instance: Instance, solution: Solution) -> Floats:
    """Each client's distance to its site."""
    return instance.distances_to(solution.assignment)


def served_by(solution: Solution) -> Ints:
    """Each client's site, as a place among the chosen ones."""
    return np.searchsorted(solution.facilities, solution.assignment)


def mean_distance(instance: Instance, solution: Solution) -> float:
    """The distance travelled for each unit of weight. It leaves out opening costs, and counts every group."""
    total = float(instance.weights.sum())
    return float(_paid(instance, travelled(instance, solution)).sum()) / total if total > 0 else 0.0


def unit(instance: Instance) -> str:
    """What follows a distance, where its unit is known."""
    return " km" if instance.metric == GREAT_CIRCLE else ""


def loads(instance: Instance, solution: Solution) -> Floats:
    """The demand that each chosen site meets. Demands are the weights, unless the instance has its own."""
    demands = instance.weights if instance.demands is None else instance.demands
    return np.bincount(served_by(solution), demands, len(solution.facilities)).astype(np.float64)


def load_matters(instance: Instance) -> bool:
    """Whether the problem is more than plain k-median, where a site's load is only the weight that it serves."""
    extras = (instance.capacities, instance.demands, instance.opening_costs, instance.groups)
    return any(extra is not None for extra in extras)


def site_rows(instance: Instance, solution: Solution) -> list[Row]:
    """For each chosen site, its name and whom it serves; and its load, capacity and price, where those apply."""
    distances, place, k = travelled(instance, solution), served_by(solution), len(solution.facilities)
    weight, farthest = np.bincount(place, instance.weights, k), np.zeros(k)
    np.maximum.at(farthest, place, distances)
    columns = {
        "clients": np.bincount(place, minlength=k),
        "weight": weight,
        "mean distance": np.bincount(place, _paid(instance, distances), k) / np.where(weight > 0, weight, 1),
        "farthest": farthest,
    }
    if load_matters(instance):
        columns["load"] = loads(instance, solution)
    for column, values in (("capacity", instance.capacities), ("opening cost", instance.opening_costs)):
        if values is not None:
            columns[column] = values[solution.facilities]
    cells = zip(names_of(instance, solution.facilities), *(c.tolist() for c in columns.values()), strict=True)
    return [dict(zip(["site", *columns], row, strict=True)) for row in cells]


def amount(value: float) -> str:
    """Two decimals, or six significant digits where that is more."""
    return f"{value:.2f}".removesuffix(".00") if value >= 1000 else f"{value:.6g}"


def short(value: float) -> str:
    """For a picture: 0.123, 12.3, 12,345, 12.3 M, 12.3 bn or 12.3 tn."""
    for size, name in ((1e12, "tn"), (1e9, "bn"), (1e6, "M")):
        if size <= abs(value) < 1e15:
            return f"{value / size:.4g} {name}"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}"


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def lined_up(table: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> list[str]:
    """Indented lines, with each column to the right but those in `left`."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    justify = [str.ljust if column in left else str.rjust for column in range(len(widths))]
    padded = ([pad(cell, n) for pad, cell, n in zip(justify, row, widths, strict=True)] for row in table)
    return [f"  {'  '.join(cells)}".rstrip() for cells in padded]


def as_text(instance: Instance, solution: Solution, algorithm: str, kept: Sequence[int] = ()) -> str:
    heading = f"{algorithm} chose {len(solution.facilities):,} of {instance.n_facilities:,} sites"
    heading += ":" if instance.facility_names else " (by index, counting from 0):"
    facts = _facts(instance, solution, algorithm, bool(len(kept)))
    figures = [f"{label + ':':<15}{fact}" for label, fact in facts.items()]
    sites, groups = _site_lines(instance, solution, kept), _group_lines(instance, solution)
    return "\n".join([heading, *sites, "", *groups, *figures])


def as_record(instance: Instance, solution: Solution, algorithm: str) -> Row:
    record = {
        "facilities": solution.facilities.tolist(),
        "names": names_of(instance, solution.facilities),
        "cost": solution.cost,
        "mean_distance": mean_distance(instance, solution),
        "lower_bound": solution.lower_bound,
        "gap": solution.gap,
        "optimal": bool(solution.optimal),
        "timed_out": bool(solution.timed_out),
        "seconds": solution.seconds,
        "algorithm": algorithm,
        "description": instance.description,
        "loads": loads(instance, solution).tolist(),
    }
    if "opening_cost" in solution.details:
        record["opening_cost"] = float(solution.details["opening_cost"])
    if "group_costs" in solution.details:
        costs = solution.details["group_costs"]
        record["group_costs"] = {str(group): float(cost) for group, cost in costs.items()}
    return record


def _paid(instance: Instance, distances: Floats) -> Floats:
    """A client of weight zero pays nothing, even with no route."""
    return np.where(instance.weights > 0, distances, 0.0) * instance.weights


def _site_lines(instance: Instance, solution: Solution, kept: Sequence[int]) -> list[str]:
    rows = site_rows(instance, solution)
    weight_says_more = (instance.weights != 1).any() and any(row["weight"] != row.get("load") for row in rows)
    columns = [column for column in rows[0] if column != "weight" or weight_says_more]
    chosen = {row["site"] for row in rows}
    namesakes, held = Counter(name for name in instance.facility_names or () if name in chosen), set(kept)
    table = [columns]
    for row, site in zip(rows, solution.facilities.tolist(), strict=True):
        name = " ".join(row["site"].split())
        name += f" (index {site})" * (namesakes[row["site"]] > 1) + " (kept open)" * (site in held)
        table.append([name, *(amount(row[column]) for column in columns[1:])])
    return lined_up(table)


def _group_lines(instance: Instance, solution: Solution) -> list[str]:
    costs = sorted(solution.details.get("group_costs", {}).items(), key=lambda pair: -pair[1])
    if not costs:
        return []
    members: dict[Any, list[float]] = {group: [] for group, _ in costs[:_MOST_GROUPS]}
    for group, weight in zip(instance.groups or (), instance.weights.tolist(), strict=False):
        if group in members:
            members[group].append(weight)
    table = [["group", "clients", "mean distance", "cost"]]
    for (group, weights), (_, cost) in zip(members.items(), costs, strict=False):
        mean = amount(cost / sum(weights)) if any(weights) else ""
        table.append([" ".join(str(group).split()), str(len(weights)), mean, amount(cost)])
    more = [f"  and {len(costs) - _MOST_GROUPS:,} more"] if len(costs) > _MOST_GROUPS else []
    return ["The groups, worst off first:", *lined_up(table), *more, ""]


def _facts(instance: Instance, solution: Solution, algorithm: str, any_kept: bool) -> dict[str, str]:
    cost = amount(solution.cost)
    if "group_costs" in solution.details:
        cost += " (the worst-off group's)"
    elif (opening := solution.details.get("opening_cost")) is not None:
        cost += (
            f" ({amount(opening)} to open the sites, {amount(max(solution.cost - opening, 0))} to reach them)"
        )
    if solution.lower_bound is None:
        bound = f"none: {algorithm} gives no bound"
        gap = "unknown; solve, the default algorithm, certifies one"
    else:
        bound, gap = amount(solution.lower_bound), f"{percent(solution.gap or 0)} (not proven optimal)"
    if solution.optimal:
        gap = f"0% (proven optimal{' with those sites kept open' if any_kept else ''})"
    return {
        "Cost": cost,
        "Mean distance": amount(mean_distance(instance, solution)) + unit(instance),
        "Lower bound": bound,
        "Gap": gap,
        "Time": f"{solution.seconds:.2f} s" + (", stopped by the time limit" if solution.timed_out else ""),
    }
