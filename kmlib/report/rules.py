"""Rules for a notebook's parameters. Each takes (value, name) and returns the value or raises InputError."""

import ast
import math
import os
import re
from collections.abc import Callable
from typing import Any

from kmlib.checks import InputError, check_choice, check_real, check_whole
from kmlib.data.synthetic import FAMILIES, check_spread
from kmlib.report import style
from kmlib.study import PROFILES, algorithm, user_files

Rule = Callable[[Any, str], Any]

_WORDS = {"inf": math.inf, "infinity": math.inf, "nan": math.nan, "none": None, "true": True, "false": False}


def parse_value(text: str) -> Any:
    """A number, inf, True, False, None or a list of such. Anything else is text, and nothing is run."""
    text = text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if text.startswith("[") and text.endswith("]"):
        items = re.findall(r"""\s*("[^"]*"|'[^']*'|[^,]+)\s*(?:,|$)""", text[1:-1])
        return [parse_value(item) for item in items if item.strip()]
    if re.fullmatch(r"""float\(["']inf["']\)|math\.inf|∞""", text):
        return math.inf
    if re.fullmatch(r"""\"[^"]*"|'[^']*'""", text):
        return text[1:-1]
    if re.fullmatch(r"[-+]?[\d.][\d_.eE+-]*", text):
        try:
            if isinstance(number := ast.literal_eval(text), int | float):
                return number
        except (SyntaxError, ValueError):  # an id with leading zeros, or a date
            pass
    return text


def whole(low: int = 0, high: int | None = None) -> Rule:
    return lambda value, name: check_whole(value, name, low, high)


def real(low: float = 0.0) -> Rule:
    """A number of at least `low`. Infinity is allowed."""
    return lambda value, name: check_real(value, name, low)


def choice(*choices: str) -> Rule:
    return lambda value, name: check_choice(value, name, choices)


def profile(value: Any, name: str) -> str:
    return check_choice(value, name, PROFILES)


def positive(value: Any, name: str) -> float:
    if not 0 < check_real(value, name) < math.inf:
        raise InputError(f"{name} must be a finite number above 0, not {value!r}")
    return float(value)


def text(value: Any, name: str) -> str:
    """A whole number counts too, as a column or a site may be called 2024."""
    if hasattr(value, "__fspath__") or type(value) is int:
        return str(value)
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {value!r}; put it in quotes")
    return value


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return value


def optional(rule: Rule) -> Rule:
    return lambda value, name: None if value is None else rule(value, name)


def or_else(usual: Any, rule: Rule) -> Rule:
    """None stands for the usual value."""
    return lambda value, name: rule(usual if value is None else value, name)


def list_of(rule: Rule) -> Rule:
    """At least one value, and none twice. A bare value is a list of one."""

    def check(value: Any, name: str) -> list[Any]:
        value = _unquoted(value)
        if hasattr(value, "tolist"):
            value = value.tolist()
        if not isinstance(value, list | tuple | range):
            return [rule(value, name)]
        values = [rule(item, f"{name}[{place}]") for place, item in enumerate(value)]
        if not values:
            raise InputError(f"{name} must have at least one value")
        for place, item in enumerate(values):
            if item in values[:place]:
                raise InputError(f"{name} repeats {item!r}")
        return values

    return check


def algorithms(value: Any, name: str) -> list[Any]:
    """Names that the study knows, and "mine.py:name". In a notebook, also functions and `study.algorithm(...)`s."""

    def check(each: Any, place: str) -> Any:
        try:
            algorithm(each)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        return each

    chosen = list_of(check)(value, name)
    ids = [algorithm(each).name for each in chosen]
    labels = [style.name(each) for each in ids]
    for place, label in enumerate(labels):
        if label in labels[:place]:
            raise InputError(
                f"{name}[{labels.index(label)}] and {name}[{place}] would both be shown as {label}. "
                'Drop one, or rename it with mine.py:function:name or study.algorithm(..., name="...")'
            )
    for each in ids:
        style.look(each)  # in this order, whichever a plot draws first
    return chosen


def instances(value: Any, name: str) -> list[Any]:
    """What `study.own_cases` takes, which reads the files and calls the functions."""
    value = _unquoted(value)
    entries = list(value) if isinstance(value, list | tuple) else [value]
    if not entries:
        raise InputError(f"{name} must have at least one value; None means the grid")
    for place, entry in enumerate(entries):
        if entry is None or isinstance(entry, bool | int | float):
            raise InputError(f"{name}[{place}] must be a file, a function or an instance, not {entry!r}")
        if isinstance(entry, str) and user_files.FUNCTION.fullmatch(entry):
            user_files.function(entry)
    return [os.fspath(entry) if isinstance(entry, os.PathLike) else entry for entry in entries]


def _unquoted(value: Any) -> Any:
    """Papermill's own -p leaves a list as text."""
    is_list = isinstance(value, str) and value.strip().startswith("[") and value.strip().endswith("]")
    return parse_value(value) if is_list else value


# The grid's first parameters. Older notebooks pass exactly these to `study.grid`, so none may be added.
GRID: dict[str, Rule] = {
    "profile": profile,
    "seed": whole(),
    "ks": optional(list_of(whole(1))),
    "n_facilities": optional(list_of(whole(2))),
    "families": optional(list_of(choice(*FAMILIES))),
    "replicates": optional(whole(1)),
    "spread": optional(check_spread),
}
# What every page that measures the grid takes: `begin(notebook, **rules.CASES)`.
CASES: dict[str, Rule] = GRID | {
    "groups": optional(list_of(whole(1))),
    "group_sizes": optional(list_of(whole(1))),
    "instances": optional(instances),
}
