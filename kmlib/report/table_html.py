"""A table of text as bare HTML. It has no styling, as GitHub would strip that."""

import html
import re
from typing import Any

import pandas as pd

_SHORT = 24  # characters: a cell this short is kept on one line


def table_html(cells: pd.DataFrame, index: bool, bold: str = "") -> str:
    """Outer levels of the index become headings across the table, which keeps it narrow."""
    sides = [_side(cells.iloc[:, place]) for place in range(cells.shape[1])]
    kinds = ["th" if column == bold else "td" for column in cells.columns]
    body = []
    above: tuple[Any, ...] = ()
    for (*outer, label), values in zip(_levels(cells.index), cells.to_numpy(), strict=True):
        if index and tuple(outer) != above:
            named = zip(cells.index.names, outer, strict=False)
            heading = ", ".join(
                f"{part}" if isinstance(part, str) or not name else f"{name} = {part}" for name, part in named
            )
            body.append(_row([_cell("th", heading, "left", span=len(sides) + 1)]))
            above = tuple(outer)
        first = [_cell("td" if outer else "th", label, "left")] if index else []
        body.append(_row(first + list(map(_cell, kinds, values, sides))))
    return "\n".join(
        ["<table><thead>", *_head(cells, index, sides), "</thead><tbody>", *body, "</tbody></table>"]
    )


def _head(cells: pd.DataFrame, index: bool, sides: list[str]) -> list[str]:
    columns, rows = _levels(cells.columns), []
    for depth in range(1, cells.columns.nlevels + 1):
        last = depth == cells.columns.nlevels
        row = [_cell("th", (last and cells.index.names[-1]) or "", "left")] if index else []
        starts = [
            i for i, levels in enumerate(columns) if last or not i or levels[:depth] != columns[i - 1][:depth]
        ]
        for start, end in zip(starts, [*starts[1:], len(columns)], strict=False):
            side = sides[start] if last else "center"
            row.append(_cell("th", columns[start][depth - 1], side, end - start, heading=True))
        rows.append(_row(row))
    return rows


def _side(column: pd.Series) -> str:
    """Words line up on the left, and numbers on the right."""
    wordy = [bool(re.search(r"[^\W\d]{3}", text)) for text in column]
    return "left" if all(wordy) or any(len(text) > _SHORT for text in column) else "right"


def _levels(labels: pd.Index) -> list[tuple[Any, ...]]:
    return [label if isinstance(labels, pd.MultiIndex) else (label,) for label in labels]


def _row(cells: list[str]) -> str:
    return f"<tr>{''.join(cells)}</tr>"


def _cell(kind: str, text: Any, side: str, span: int = 1, heading: bool = False) -> str:
    nowrap = len(str(text)) <= _SHORT and (" " in str(text)) != heading  # a heading may break at a space
    extras = (f' colspan="{span}"' if span > 1 else "") + (" nowrap" if nowrap else "")
    words = html.escape(str(text), quote=False).replace("$", "<span>$</span>")  # so that it starts no formula
    if span > 1 and not heading:  # a page can then keep it in view while the table scrolls
        words = f"<span>{words}</span>"
    return f'<{kind} align="{side}"{extras}>{words}</{kind}>'
