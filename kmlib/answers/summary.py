"""A solution in the user's own terms: sites by name, as rows, text or a JSON record."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.distances.metrics import GREAT_CIRCLE
from kmlib.instance import Instance
from kmlib.labelled import find_names
from kmlib.solution import UNSERVED, Solution

Row = dict[str, Any]

_MOST_GROUPS = 20  # lines of text; with one client in each group there may be thousands
_MOST_UNSERVED = 20  # that the text names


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
    """Each client's distance to its site. It is infinite for the unserved."""
    return instance.distances_to(solution.assignment)


def served_by(solution: Solution) -> Ints:
    """Each client's site, as a place among the chosen ones. The unserved have the place after the last."""
    places = np.searchsorted(solution.facilities, solution.assignment)
    return np.where(solution.assignment == UNSERVED, len(solution.facilities), places)


def unserved_names(instance: Instance, solution: Solution) -> list[str]:
    names = instance.client_names
    unserved = np.flatnonzero(solution.assignment == UNSERVED).tolist()
    return [names[j] if names else str(j) for j in unserved]


def without_missing_routes(instance: Instance, solution: Solution, missing: float | None) -> Solution:
    """The same cost, but a client that travels the distance given to absent pairs is unserved.

    That holds only if no distance is longer. Otherwise `missing` is an estimate of a real trip, or 0 for a diagonal.
    """
    if missing is None or not 0 < missing == instance.source.largest:
        return solution
    stranded = travelled(instance, solution) == missing
    if not stranded.any():
        return solution
    marked = replace(solution, assignment=np.where(stranded, UNSERVED, solution.assignment))
    if "group_costs" in solution.details:
        return marked
    penalties = solution.details.get("penalty_cost", 0.0) + missing * float(instance.weights[stranded].sum())
    parts = {"connection_cost": float(_paid(instance, marked).sum()), "penalty_cost": penalties}
    return replace(marked, details={**solution.details, **parts})


def mean_distance(instance: Instance, solution: Solution) -> float:
    """The distance travelled for each unit of weight that is served, in whatever group."""
    total = float(instance.weights[solution.assignment != UNSERVED].sum())
    return float(_paid(instance, solution).sum()) / total if total > 0 else 0.0


def other_costs(solution: Solution) -> dict[str, float]:
    """The parts of the cost beside travel, where it has any."""
    parts = ("opening_cost", "penalty_cost")
    return {part: float(solution.details[part]) for part in parts if part in solution.details}


def unit(instance: Instance) -> str:
    """What follows a distance, where its unit is known."""
    return " km" if instance.metric == GREAT_CIRCLE else ""


def loads(instance: Instance, solution: Solution) -> Floats:
    """The demand that each chosen site meets. Demands are the weights, unless the instance has its own."""
    demands = instance.weights if instance.demands is None else instance.demands
    return _by_site(solution, demands).astype(np.float64)


def load_matters(instance: Instance) -> bool:
    """Whether the problem is more than plain k-median, where a site's load is only the weight that it serves."""
    extras = (instance.capacities, instance.demands, instance.opening_costs, instance.groups)
    return any(extra is not None for extra in extras)


def site_rows(instance: Instance, solution: Solution) -> list[Row]:
    """For each chosen site, its name and whom it serves; and its load, capacity and price, where those apply."""
    weight = _by_site(solution, instance.weights)
    farthest = np.zeros(len(solution.facilities) + 1)
    np.maximum.at(farthest, served_by(solution), travelled(instance, solution))
    columns = {
        "clients": _by_site(solution, None),
        "weight": weight,
        "mean distance": _by_site(solution, _paid(instance, solution)) / np.where(weight > 0, weight, 1),
        "farthest": farthest[:-1],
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


def share_text(share: float) -> str:
    """To a tenth of a percent, except that nearly none and nearly all do not read as none and all."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < share < 1 else f"{100 * share:.1f}".removesuffix(".0") + "%"


def clients(count: int) -> str:
    return f"{count:,} client{'' if count == 1 else 's'}"


def few(names: Sequence[str], most: int, empty: str = "none") -> str:
    """The first few on one line, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(" ".join(name.split()) for name in names[:most]) + more if names else empty


def fact_lines(facts: dict[str, str]) -> list[str]:
    return [f"{label + ':':<15}{fact}" for label, fact in facts.items()]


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
    sites = _site_lines(instance, solution, kept)
    return "\n".join([heading, *sites, "", *_group_lines(instance, solution), *fact_lines(facts)])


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
        "unserved": unserved_names(instance, solution),
    }
    record |= other_costs(solution)
    if "group_costs" in solution.details:
        costs = solution.details["group_costs"]
        record["group_costs"] = {str(group): float(cost) for group, cost in costs.items()}
    return record


def _paid(instance: Instance, solution: Solution) -> Floats:
    """For travel. A client of weight zero pays nothing, even with no route."""
    travels = (instance.weights > 0) & (solution.assignment != UNSERVED)
    return np.where(travels, travelled(instance, solution), 0.0) * instance.weights


def _by_site(solution: Solution, amounts: Floats | None) -> Any:
    """The sum over each chosen site's clients, or without amounts their number."""
    return np.bincount(served_by(solution), amounts, len(solution.facilities) + 1)[:-1]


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
    members: dict[Any, list[int]] = {group: [] for group, _ in costs[:_MOST_GROUPS]}
    for client, group in enumerate(instance.groups or ()):
        if group in members:
            members[group].append(client)
    paid = _paid(instance, solution)
    weights = np.where(solution.assignment == UNSERVED, 0.0, instance.weights)
    table = [["group", "clients", "mean distance", "cost"]]
    for (group, own), (_, cost) in zip(members.items(), costs, strict=False):
        mean = amount(paid[own].sum() / weights[own].sum()) if weights[own].any() else ""
        table.append([" ".join(str(group).split()), str(len(own)), mean, amount(cost)])
    more = [f"  and {len(costs) - _MOST_GROUPS:,} more"] if len(costs) > _MOST_GROUPS else []
    return ["The groups, worst off first:", *lined_up(table), *more, ""]


def _facts(instance: Instance, solution: Solution, algorithm: str, any_kept: bool) -> dict[str, str]:
    cost = amount(solution.cost)
    if "group_costs" in solution.details:
        cost += " (the worst-off group's)"
    elif parts := other_costs(solution):
        uses = {"opening_cost": "to open the sites", "penalty_cost": "for the unserved"}
        listed = [f"{amount(value)} {uses[part]}" for part, value in parts.items()]
        travel = amount(solution.details.get("connection_cost", solution.cost - sum(parts.values())))
        listed.append(f"{travel} {'for travel' if 'penalty_cost' in parts else 'to reach them'}")
        cost += f" ({', '.join(listed)})"
    if solution.lower_bound is None:
        bound = f"none: {algorithm} gives no bound"
        gap = "unknown; solve, the default algorithm, certifies one"
    else:
        bound, gap = amount(solution.lower_bound), f"{percent(solution.gap or 0)} (not proven optimal)"
    if solution.optimal:
        gap = f"0% (proven optimal{' with those sites kept open' if any_kept else ''})"
    facts = {"Cost": cost, "Mean distance": amount(mean_distance(instance, solution)) + unit(instance)}
    unserved = unserved_names(instance, solution)
    if unserved:
        facts["Mean distance"] += " (of those served)"
        weight = amount(instance.weights[solution.assignment == UNSERVED].sum())
        facts["Unserved"] = f"{clients(len(unserved))}, of weight {weight}: {few(unserved, _MOST_UNSERVED)}"
    return facts | {
        "Lower bound": bound,
        "Gap": gap,
        "Time": f"{solution.seconds:.2f} s" + (", stopped by the time limit" if solution.timed_out else ""),
    }
