"""The cheapest sets of sites: how each differs from the best, and how often each site appears in them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from kmlib.answers import summary
from kmlib.instance import Instance
from kmlib.solution import Solution, relative_gap

_MOST_NAMES = 4  # in a cell of a table
_MOST_NAMES_IN_A_LINE = 12


def set_rows(instance: Instance, solutions: Sequence[Solution]) -> list[summary.Row]:
    best = solutions[0]
    rows = []
    for rank, solution in enumerate(solutions, start=1):
        added = np.setdiff1d(solution.facilities, best.facilities)
        dropped = np.setdiff1d(best.facilities, solution.facilities)
        rows.append(
            {
                "rank": rank,
                "cost": solution.cost,
                "above the best": relative_gap(solution.cost, best.cost, over=best.cost),
                "proven": bool(solution.optimal),
                "with": summary.few(summary.names_of(instance, added), _MOST_NAMES, empty=""),
                "without": summary.few(summary.names_of(instance, dropped), _MOST_NAMES, empty=""),
            }
        )
    return rows


def appearances(instance: Instance, solutions: Sequence[Solution]) -> list[summary.Row]:
    """Each site that some set holds, and in how many. The most frequent come first."""
    ranked = Counter(site for solution in solutions for site in solution.facilities.tolist()).most_common()
    names = summary.names_of(instance, np.array([site for site, _ in ranked]))
    return [{"site": name, "sets": times} for name, (_, times) in zip(names, ranked, strict=True)]


def as_text(instance: Instance, solutions: Sequence[Solution]) -> str:
    table = [["rank", "cost", "above the best", "proven", "with", "without"]]
    for row in set_rows(instance, solutions):
        figures = [str(row["rank"]), summary.amount(row["cost"]), summary.percent(row["above the best"])]
        table.append([*figures, "yes" if row["proven"] else "no", row["with"], row["without"]])
    sites_by_times: dict[int, list[str]] = {}
    for row in appearances(instance, solutions):
        sites_by_times.setdefault(row["sets"], []).append(row["site"])
    often = [
        [f"in {times} of {len(solutions)}", summary.few(names, _MOST_NAMES_IN_A_LINE)]
        for times, names in sites_by_times.items()
    ]
    found = "" if solutions[-1].optimal else " found in the time"
    return "\n".join(
        [
            f"The cheapest sets of sites{found}, and how each differs from the first:",
            *summary.lined_up(table, left=[4, 5]),
            "",
            "How often each site appears in them:",
            *summary.lined_up(often, left=[1]),
        ]
    )


def as_record(instance: Instance, solutions: Sequence[Solution]) -> summary.Row:
    sets = [
        {
            "facilities": solution.facilities.tolist(),
            "names": summary.names_of(instance, solution.facilities),
            "cost": solution.cost,
            "lower_bound": solution.lower_bound,
            "optimal": bool(solution.optimal),
        }
        for solution in solutions
    ]
    return {"alternatives": sets, "appearances": appearances(instance, solutions)}
