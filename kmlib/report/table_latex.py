"""A table of text as a LaTeX `tabular`, which needs the package booktabs."""

from itertools import groupby
from typing import Any

import pandas as pd

_SYMBOLS = {
    "<": "<", ">": ">", "|": "|", "≤": r"\le", "≥": r"\ge", "≈": r"\approx", "±": r"\pm", "×": r"\times",
    "−": "-", "∞": r"\infty", "µ": r"\mu", "ε": r"\varepsilon", "→": r"\to", "√": r"\surd",
}  # fmt: skip
_ESCAPES = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"${symbol}$" for mark, symbol in _SYMBOLS.items()}
    | {mark: f"{{{mark}}}" for mark in "[*"}  # at the start of a row, they would belong to the line break
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"–": "--", "\N{NO-BREAK SPACE}": "~", "\n": " ", "\r": " "}
)
_LONG = 40  # characters: a column with a longer cell wraps


def table_latex(cells: pd.DataFrame, index: bool) -> str:
    """An outer label of the rows is written where it changes, and one of the columns spans them."""
    depth = cells.index.nlevels if index else 0
    head = []
    for level in range(cells.columns.nlevels - 1):
        spans = [(key[-1], len(list(run))) for key, run in groupby(c[: level + 1] for c in cells.columns)]
        head.append([""] * depth + [rf"\multicolumn{{{n}}}{{c}}{{{_escaped(text)}}}" for text, n in spans])
    corner = [name or "" for name in cells.index.names][:depth]
    head.append(list(map(_escaped, [*corner, *cells.columns.get_level_values(-1)])))

    body = []
    above: tuple[Any, ...] = ()
    for label, values in zip(cells.index, cells.to_numpy(), strict=True):
        labels = (label if cells.index.nlevels > 1 else (label,))[:depth]
        shown = ["" if n < depth and labels[:n] == above[:n] else text for n, text in enumerate(labels, 1)]
        body.append(list(map(_escaped, [*shown, *values])))
        above = labels
    sides = "l" * depth + "".join(_side(column) for column in cells.to_numpy().T)
    rows = [r"\toprule", *map(_row, head), r"\midrule", *map(_row, body), r"\bottomrule"]
    return "\n".join(
        [r"% needs \usepackage{booktabs}", rf"\begin{{tabular}}{{{sides}}}", *rows, "\\end{tabular}\n"]
    )


def _side(column: Any) -> str:
    if any(len(text) > _LONG for text in column):
        return r"p{0.3\linewidth}"
    return "l" if all(text[:1].isalpha() for text in column) else "r"


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _escaped(text: Any) -> str:
    return str(text).translate(_ESCAPES)
