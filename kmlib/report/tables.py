"""Selecting and labelling measurements, and tables of gaps beside the paper's."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from kmlib.report import paper, stats, style
from kmlib.report.one_case import one_case_command
from kmlib.report.show import display_table, save_table, say, show_table
from kmlib.report.words import duration
from kmlib.study import Case

STATISTICS = {"mean": "mean", "median": "median", "worst": "max"}
PAPERS, SMALL, WHOLE = "the paper", f"ours, ≤ {paper.MOST_FACILITIES} facilities", "ours, whole grid"


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """Measurements with three more columns: the algorithm's `name`, the `clients`' kind, and the case's `kind`."""
    return runs.assign(
        name=runs["algorithm"].map({each: style.name(each) for each in runs["algorithm"].unique()}),
        clients=runs["family"].map({each: each.partition("_")[0] for each in runs["family"].unique()}),
        kind=np.select([runs["lp_fractional"], runs["trivial"]], ["fractional", "trivial"], "integral"),
    )


def size_class(n_clients: pd.Series) -> pd.Series:
    """The number of clients, in three ordered classes."""
    labels = ["under 100", "100 to 999", "1,000 or more"]
    return pd.cut(n_clients, [0, 100, 1000, np.inf], right=False, labels=labels).rename("clients")


def middling(cases: Iterable[Case]) -> list[Case]:
    """From a grid, each family's case that is nearest to 110 facilities, and then to 210 clients."""

    def distance(case: Case) -> tuple[int, int]:
        shape = case.recipe.arguments
        return abs(shape["n_facilities"] - 110), abs(shape["groups"] * shape["group_size"] - 210)

    ordered = sorted(cases, key=distance)
    return [next(c for c in ordered if c.family == family) for family in sorted({c.family for c in ordered})]


def level(table: pd.DataFrame | pd.Series, name: str) -> pd.Index:
    """Each case's family, n_facilities, instance or k, in a `stats.by_case` table."""
    return table.index.get_level_values(name)


def at_k(table: pd.DataFrame, k: int) -> pd.DataFrame:
    return table[level(table, "k") == k]


def small(table: pd.DataFrame) -> pd.DataFrame:
    """The cases of a size that the paper kept."""
    return table[level(table, "n_facilities") <= paper.MOST_FACILITIES]


def of_clients(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The cases of the three "gauss" families, or of the three "uniform" ones."""
    return table[
        level(table, "family").isin([family for family in paper.FAMILIES if family.startswith(kind)])
    ]


def by_family(table: pd.DataFrame, statistic: str) -> pd.DataFrame:
    """The "mean", "median" or "worst" of each column, for each family."""
    return table.groupby("family").agg(STATISTICS[statistic])


def both_grids(table: pd.DataFrame, statistic: str) -> dict[str, pd.DataFrame]:
    """`by_family` for the sizes that the paper kept, and for all."""
    return {SMALL: by_family(small(table), statistic), WHOLE: by_family(table, statistic)}


def beside(sources: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Interleave tables so that their rows of one label stand together. Columns follow the last of them."""
    last = list(sources.values())[-1]
    rows = [
        (label, source) for label in last.index for source, part in sources.items() if label in part.index
    ]
    return pd.DataFrame(
        [sources[source].loc[label].reindex(last.columns) for label, source in rows],
        index=pd.MultiIndex.from_tuples(rows, names=[last.index.name, "source"]),
        columns=last.columns,
    )


def beside_paper(gaps: pd.DataFrame, statistic: str, number: int | None) -> pd.DataFrame:
    """`by_family`, under the rows of the paper's table of that number, where it has any for these algorithms."""
    gaps = gaps.rename(columns=style.name)
    ours = (
        both_grids(gaps, statistic)
        if 0 < len(small(gaps)) < len(gaps)
        else {"ours": by_family(gaps, statistic)}
    )
    printed = paper.table(number).rename(columns=style.name) if number else pd.DataFrame()
    return beside({PAPERS: printed.filter(items=list(gaps.columns)).dropna(how="all"), **ours})


def show_beside_paper(
    runs: pd.DataFrame,
    numbers: Mapping[str, int | None],
    fold: str | bool = "",
    *,
    algorithms: Iterable[Any] = (),
) -> None:
    """Show the gaps of `runs`, all at one k, in a table for each statistic in `numbers`.

    That maps a statistic to the paper's table of it, if any. With `fold`, each is folded behind its title. Each
    is also saved, with rows over the optimum. `algorithms` is as for `show_worst_cases`.
    """
    k, order = runs["k"].iloc[0], runs["algorithm"].unique()
    over_lp, over_optimum = (stats.by_case(runs, value)[order] for value in ("gap_lp", "gap_optimum"))
    for statistic, number in numbers.items():
        table, name = beside_paper(over_lp, statistic, number), f"table_{number or f'{statistic}_k{k}'}"
        twin = beside(
            {"ours, over the optimum": by_family(over_optimum, statistic).rename(columns=style.name)}
        )
        save_table(pd.concat([table, twin]), name, formats=gap_text)
        title = f"{f'Table {number}: ' if number else ''}{statistic} gap (%) at k = {k}"
        show_by_family({title: table}, name, fold)
        if statistic == "worst":
            show_worst_cases(runs, name, by_size=SMALL in level(table, "source"), algorithms=algorithms)


def show_by_family(parts: Mapping[str, pd.DataFrame], name: str, fold: str | bool = "") -> None:
    """Show each `beside_paper` table under its title, or with `fold` behind it."""
    for title, table in parts.items():
        if not fold:
            say(f"**{title}**")
        table = table.rename_axis([None, None])
        display_table(table, name, formats=gap_text, missing="–", index=True, fold=title if fold else "")


def show_worst_cases(
    runs: pd.DataFrame,
    name: str,
    value: str = "gap_lp",
    *,
    by: str | None = "family",
    by_size: bool = False,
    algorithms: Iterable[Any] = (),
) -> None:
    """Fold away, under table `name`, the commands that open the runs behind its largest `value`s.

    There is one for each algorithm, within each group of the column `by`. `by_size` adds the worst of the sizes
    that the paper kept. `algorithms` is the notebook's parameter, which knows the file of an algorithm of your own.
    """
    keys = [by, "algorithm"] if by else ["algorithm"]
    ordered = runs[runs[value] > 0].sort_values(value, ascending=False, kind="stable")
    parts = [ordered, ordered[ordered["n_facilities"] <= paper.MOST_FACILITIES]] if by_size else [ordered]
    worst = pd.concat(part.drop_duplicates(keys) for part in parts).drop_duplicates([*keys, "instance", "k"])
    if worst.empty:
        return
    worst = worst.sort_values(keys, kind="stable")
    heading, form = ("time", duration) if value == "seconds" else ("gap (%)", gap_text)
    table = worst[keys].assign(algorithm=worst["algorithm"].map(style.name), **{heading: worst[value]})
    table["command"] = [one_case_command(row, algorithms) for _, row in worst.iterrows()]
    number = name.removeprefix("table_")
    title = f"Commands that open the worst cases{f' of Table {number}' if number.isdecimal() else ''}"
    show_table(table.set_index(keys), f"{name}_cases", formats={heading: form}, fold=title)


def show_gaps(
    table: pd.DataFrame, name: str, caption: str = "", *, fold: str = "", missing: str = "not run"
) -> None:
    """Show percentages whose columns are algorithm ids. A 0 is exactly zero, or the paper's rounded one."""
    show_table(table.rename(columns=style.name), name, caption, formats=gap_text, missing=missing, fold=fold)


def worst_cases(runs: pd.DataFrame, algorithms: list[str], value: str = "gap_lp") -> pd.DataFrame:
    """For each algorithm, its largest gap and the line that rebuilds the instance behind it."""
    worst = runs.loc[runs.groupby("algorithm")[value].idxmax()[algorithms]].set_index("algorithm")
    return worst[[value, "instance", "k", "seed", "rebuild"]]


def unbeaten(summary: pd.DataFrame) -> pd.DataFrame:
    """The rows that no other row beats on both `seconds` and `gap`, fastest first."""
    by_time = summary.sort_values(["seconds", "gap"])
    return by_time[by_time["gap"] < by_time["gap"].astype(float).cummin().shift(fill_value=np.inf)]


def gap_text(value: float) -> str:
    """Two decimals, or for a small gap two significant digits within four decimals."""
    if 0 < value < 0.00005:
        return "<0.0001"
    return (
        f"{value:.2f}"
        if value >= 0.0995
        else np.format_float_positional(value, 4 if value < 0.01 else 3, trim="-")
    )
