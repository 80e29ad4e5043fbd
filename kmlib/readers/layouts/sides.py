"""What a table says of the clients and of the sites, whatever its layout: weights, capacities and the like."""

import math
import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kmlib.checks import Floats, InputError, Ints
from kmlib.readers.guess import extras, weights
from kmlib.readers.guess.names import key_column
from kmlib.readers.options import Options
from kmlib.readers.tables import values
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.numerals import to_number
from kmlib.readers.tables.table import Table


class Tables(NamedTuple):
    main: Table
    clients: Table | None
    sites: Table | None
    nodes: Table | None = None
    is_guess: bool = False  # whether only the numbers' looks chose between features and distances


class Facts(NamedTuple):
    labels: dict[str, Any]  # keyword arguments of `Instance`
    sentences: list[str]  # for the description


class SideTable(NamedTuple):
    """The table that speaks of the clients, or of the sites."""

    table: Table
    word: str  # "client" or "site"
    owners: Ints | None = None  # whom each row speaks of, if that is not one row each
    names: Sequence[str] = ()

    def each(self, cells: NDArray[Any], column: Column, what: str) -> NDArray[Any]:
        """One value for each owner, on which all its rows must agree."""
        if self.owners is None:
            return cells
        table, owners = self.table, self.owners
        if clash := first_conflict(owners, cells):
            earlier, row = clash
            raise InputError(
                f"{table.place(row, column)}: conflicting {what} for {self.word} {self.names[owners[row]]!r}: "
                f"{column.cell(row)} here, {column.cell(earlier)} in row {table.rows[earlier]}. "
                f"If the {self.word}s are in another column, name it with the {self.word} option"
            )
        rows = np.full(len(self.names), -1)
        rows[owners] = np.arange(len(owners))
        if rows.min() < 0:
            raise InputError(f"{table.source}: no row gives the {what} of {self.names[int(rows.argmin())]!r}")
        return cells[rows]

    def amounts(self, column: Column, what: str) -> Floats:
        return self.each(
            values.numbers(self.table, [column], what)[:, 0], column, f"{what}s".replace("ys", "ies")
        )


class Roster(NamedTuple):
    """A second table, which picks the clients or the sites by name."""

    table: Table
    positions: Ints  # of its rows, among the names that the main table has
    column: Column | None
    names: list[str]
    account: str = ""  # of how its rows were matched, if not by name

    def numbering(self, n_known: int) -> Ints:
        """For each of the main table's names, its row here, or -1."""
        rows, number = np.arange(len(self.positions)), np.full(n_known, -1)
        number[self.positions] = rows
        if len(twice := np.flatnonzero(number[self.positions] != rows)):
            raise InputError(
                f"{self.table.place(twice[0], self.column)}: this name is listed again further down"
            )
        return number

    def describe(self, word: str) -> str:
        names = f"Names: {self.column.label}." if self.column else ""
        return self.table.describe(f"{len(self.table):,} {word}s", names, self.account)


def client_facts(side: SideTable | None, weight: Column | None, options: Options) -> Facts:
    facts = Facts({}, ["Weights: none, so every client counts once."])
    if side is None:
        _refuse(options, ("weight", "demand", "group"), "clients")
        return facts
    if weight is not None and options.weight is not False:
        facts = Facts({"weights": side.amounts(weight, "weight")}, [f"Weights: {weight.label}."])
    if options.demand is not None:
        column = side.table.find(options.demand, "demand")
        facts.labels["demands"] = side.amounts(column, "demand")
        facts.sentences.append(f"Demands: {column.label}.")
    if options.group is not None:
        column = side.table.find(options.group, "group")
        codes, groups = values.coded_names(side.table, column)
        facts.labels["groups"] = [groups[code] for code in side.each(codes, column, "groups").tolist()]
        facts.sentences.append(f"Groups: {len(groups):,}, in {column.label}.")
    return facts


def site_facts(side: SideTable | None, options: Options) -> Facts:
    facts = Facts({}, [])
    for option, label in (("capacity", "capacities"), ("opening_cost", "opening_costs")):
        if (wanted := getattr(options, option)) is None:
            continue
        if isinstance(wanted, numbers.Real):
            amount = float(wanted)
        else:
            amount = math.nan if side and side.table.named(wanted) else to_number(wanted, ".")
        title = label.replace("_", " ").capitalize()
        if amount < 0:
            raise InputError(f"{option} must be a column or a number of at least 0, not {wanted!r}")
        if not math.isnan(amount):
            facts.labels[label] = amount
            facts.sentences.append(f"{title}: {amount:,.12g} for each site.")
        elif side is None:
            _refuse(options, (option,), "sites")
        else:
            column = side.table.find(wanted, option)
            facts.labels[label] = side.amounts(column, option.replace("_", " "))
            facts.sentences.append(f"{title}: {column.label}.")
    if not isinstance(options.open_sites, str | int | None):  # names, positions or a mask
        facts.labels["open_sites"] = options.open_sites
    elif side is None:
        _refuse(options, ("open_sites",), "sites")
    elif options.open_sites is not None:
        column = side.table.find(options.open_sites, "open_sites")
        opened = np.flatnonzero(side.each(values.flags(side.table, column), column, "answers"))
        facts.labels["open_sites"] = opened
        facts.sentences.append(f"Open already: {len(opened):,}, by {column.label}.")
    return facts


def _refuse(options: Options, names: Sequence[str], whose: str) -> None:
    for option in names:
        if (wanted := getattr(options, option)) not in (None, False):
            raise InputError(
                f"the {option} option names the column {wanted!r}, but here no table has a row for each of the "
                f"{whose}; give one with the {whose} option"
            )


def roster(table: Table | None, known: Sequence[str], wanted: str | int | None, main: Table) -> Roster | None:
    if table is None:
        return None
    position = {name: at for at, name in enumerate(known)}
    named = table.named(wanted) if isinstance(wanted, str) else []
    column = named[0] if named else key_column(table, position.keys())
    names = values.names(table, column)
    for row, name in enumerate(names):
        if name not in position:
            raise InputError(f"{table.place(row, column)}: {main.source} has no {name!r} on that side")
    return Roster(table, np.array([position[name] for name in names]), column, names)


def facts_of(
    clients: SideTable | Roster | None,
    sites: SideTable | Roster | None,
    weight: Column | None,
    options: Options,
) -> Facts:
    """Both sides' facts, and a warning for each column that looks like one and was not asked for."""
    if isinstance(clients, Roster):
        table = clients.table
        if (weight := weights.weight_column(table, options, table.unused)) is None:
            weights.warn_if_unweighted(table, options, table.columns)
        clients = SideTable(table, "client")
    if isinstance(sites, Roster):
        sites = SideTable(sites.table, "site")
    ours, theirs = client_facts(clients, weight, options), site_facts(sites, options)
    if clients is not None:
        extras.warn_of_unused(clients.table, options)
    if sites is not None and (clients is None or sites.table is not clients.table):
        extras.warn_of_unused(sites.table, options, of_sites=True)
    return Facts(ours.labels | theirs.labels, ours.sentences + theirs.sentences)


def described(first: str, clients: Roster | None, sites: Roster | None) -> str:
    others = [each.describe(word) for each, word in ((clients, "client"), (sites, "candidate site")) if each]
    return "\n".join([first, *others])


def first_conflict(keys: Ints, cells: NDArray[Any]) -> tuple[int, int] | None:
    """Two rows with one key and different values."""
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    earlier = cells[first[group]]
    differing = np.flatnonzero((cells != earlier) & ((cells == cells) | (earlier == earlier)))
    return (int(first[group[differing[0]]]), int(differing[0])) if len(differing) else None
