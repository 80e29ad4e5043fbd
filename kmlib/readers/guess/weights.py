"""Which column says how much each client counts."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from kmlib.checks import InputError
from kmlib.labelled import vocabulary as usual
from kmlib.labelled.vocabulary import is_id
from kmlib.readers.guess import decisions, extras, names
from kmlib.readers.notes import Notes
from kmlib.readers.options import Options
from kmlib.readers.tables import values
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.table import Table, listed

_POPULATION = re.compile(r"(tot|total|est|sum|res)?pop(ulation)?(est[a-z]*|tot[a-z]*|max)?\d*")
_CENSUS_TOTAL = re.compile(r"(b01003001|b01001001|dp050001)e?|p0010001|p1001n|dp0010001")  # of the US census
_FILLERS = usual.word_set(
    "n no num number of total tot est estimate estimated projected resident census max annual daily"
)
_NO_WEIGHTS = (
    usual.MEASURE | usual.DISTANCE | usual.TIME | usual.AXIS | usual.CLASS | {"cost", "type", "status"}
)
_SHARES = frozenset({"size", "mass", "share", "probability", "prob", "proportion", "fraction"})
_MOST_SUSPECTS = 3  # among more spare columns of unknown names, none stands out


def weight_column(table: Table, options: Options, among: Sequence[Column]) -> Column | None:
    """For a table that says in other columns where each client is."""
    if options.weight is not None:
        return None if options.weight is False else table.find(options.weight, "weight")
    demands = table.lookup(options.demand) if options.demand else []
    among = [
        column for column in among if column in demands or column not in extras.asked_for(table, options)
    ]
    if (column := _by_usual_name(table, options, among)) is None:
        return _population(table, list(filter(counts_people, among)))
    if column.says(frozenset({"weight", "wt"})) and any(other.says(usual.BODY) for other in among):
        decisions.WEIGHTED.warn(table.notes, column=column.label, other="it is only a measurement")
    return column


def among_features(table: Table, options: Options) -> Column | None:
    """For a table without coordinates, where a column called weight may well be one of the features."""
    if options.weight not in (None, False):
        return table.find(options.weight, "weight")
    named = [column for column in table.columns if column.key in usual.WEIGHT]
    column = next(iter(named), None) if options.weight is False else _by_usual_name(table, options, named)
    if column is None or column.key not in ("weight", "wt", "w"):
        return column
    others = [other for other in table.columns if other is not column and not is_id(other.name)]
    if any(other.says(usual.MEASURE if options.metric == "gower" else usual.BODY) for other in others):
        if options.weight is None:
            decisions.FEATURE_NOT_WEIGHT.warn(table.notes, column=column.label)
        return None
    measured = [other for other in others if other.is_numeric]
    are_coordinates = all(len(c.name) < 2 or usual.stem(c.name) in usual.FEATURE for c in measured)
    is_between = bool(measured) and measured[0].number < column.number < measured[-1].number
    if (is_between or not are_coordinates) and options.weight is None:
        decisions.WEIGHT_NOT_FEATURE.warn(table.notes, column=column.label)
    return column


def _by_usual_name(table: Table, options: Options, among: Sequence[Column]) -> Column | None:
    found = (
        [column for column in among if column.key in usual.WEIGHT]
        or list(filter(_mentions_weight, among))
        or [column for column in among if column.key in usual.WEIGHT_IF_ALONE and column.is_numeric]
    )
    if len(found) > 1 and options.demand is not None:
        found = [column for column in found if column not in table.lookup(options.demand)]
    return names.only(table, found, "weight")


def _mentions_weight(column: Column) -> bool:
    is_name = is_id(column.name) or column.says(usual.NAME | usual.PLACE)  # as "demand point" is
    return column.says(usual.WEIGHT) and not is_name and column.is_numeric


def _population(table: Table, people: list[Column]) -> Column | None:
    """A total before a part of it, and the latest year."""
    if not people:
        return None
    column = max(people, key=lambda c: (_is_total(c), max(re.findall(r"(?:19|20)\d\d", c.name), default="")))
    try:
        values.numbers(table, [column], "weight")
    except InputError as error:
        column.used = False
        decisions.FAULTY_WEIGHT.warn(table.notes, column=column.label, fault=error)
        return None
    others = listed(other for other in people if other is not column)
    if others or not _is_total(column):
        other = f"it should be {others}, or none" if others else "it is not meant so"
        decisions.WEIGHTED.warn(table.notes, column=column.label, other=other)
    return column


def _is_total(column: Column) -> bool:
    """As "POP2000", "estimated_population" and "number of residents" are, but not "male population"."""
    is_spelt = _POPULATION.fullmatch(column.key) or _CENSUS_TOTAL.fullmatch(column.key)
    return bool(is_spelt) or _is_only(column, usual.PEOPLE)


def _is_only(column: Column, vocabulary: frozenset[str]) -> bool:
    parts = {word for word in usual.words(column.name) if not word.isdecimal()} - _FILLERS
    return bool(parts) and parts <= vocabulary


def counts_people(column: Column) -> bool:
    named_so = column.says(usual.PEOPLE) or _is_total(column)
    is_other = column.says(usual.RATE | usual.SITE) or is_id(column.name)
    return named_so and not is_other and column.is_numeric and not (column.rough < 1).all()


def is_amount(column: Column) -> bool:
    """Whether the name is that of a weight, a count or a capacity, and could not be that of a site."""
    counted = _is_only(column, usual.COUNT) or _is_total(column)
    weighty = column.key in usual.WEIGHT or _mentions_weight(column)
    return weighty or (counted and column.is_numeric) or extras.option_for(column) is not None


def warn_if_unweighted(table: Table, options: Options, among: Sequence[Column]) -> None:
    """For clients left without weights, beside spare numbers that count something or have unknown names."""
    if options.weight is False:
        return
    spare = [c for c in among if c.kind == "number" and not (c.used or extras.option_for(c))]
    counts = [c for c in spare if _may_count(c) or _is_no_serial(table, c)]
    unknown = [c for c in spare if not (names.is_label(table, c) or c.says(_NO_WEIGHTS) or _is_no_amount(c))]
    if suspects := counts or (unknown if len(unknown) <= _MOST_SUSPECTS else []):
        decisions.UNWEIGHTED.warn(table.notes, columns="one of " * (len(suspects) > 1) + listed(suspects))


def _may_count(column: Column) -> bool:
    """As "households", "orders per day" and "population share" may, but not "cases per capita"."""
    parts = set(usual.words(column.name))
    is_rate = column.says(usual.RATE - _SHARES) and not {"day", "week", "month"} & parts
    is_key = is_id(column.name) and not parts & {"no", "num", "number"}
    is_named_so = column.key in _SHARES or (column.says(usual.COUNT) and not (is_rate or is_key))
    return is_named_so and not counts_people(column)  # those have been tried as the weight


def _is_no_serial(table: Table, column: Column) -> bool:
    """A bare "number" that is neither the row's nor a house's."""
    in_street = any(other.key == "street" for other in table.columns)
    return column.key == "number" and not in_street and len(np.unique(column.rough)) < len(column.rough)


def _is_no_amount(column: Column) -> bool:
    """Signed numbers, fractions, small codes and years."""
    numbers = column.rough
    return bool((numbers < 0).any() or (numbers <= 2).all() or ((numbers > 1800) & (numbers < 2100)).all())


def warn_of_lists(document: dict[str, Any], n_clients: int, notes: Notes) -> None:
    """For JSON that has a matrix, and perhaps a list of weights beside it."""
    for key, content in document.items():
        is_flat = isinstance(content, list) and len(content) == n_clients and not isinstance(content[0], list)
        if is_flat and usual.mentions(str(key), usual.WEIGHT | usual.COUNT):
            decisions.WEIGHTS_IN_JSON.warn(notes, key=key)


def of_nodes(nodes: Table, options: Options) -> Column | None:
    """For a graph, in which most junctions have no demand, and so lack that attribute."""
    asked = nodes.lookup(options.weight or options.demand or "")
    for column in nodes.columns:
        counts = column.says(usual.WEIGHT | usual.PEOPLE) or column in asked
        if counts and not column.is_written and np.isnan(column.values).any():
            column.values = np.where(np.isnan(column.values), 0.0, column.values)
            nodes.notes.safe(f"A node without {column.name!r} has 0.")
    if (weight := weight_column(nodes, options, nodes.columns)) is None:
        warn_if_unweighted(nodes, options, list(filter(is_amount, nodes.columns)))
    return weight
