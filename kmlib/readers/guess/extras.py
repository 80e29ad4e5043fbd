"""Columns that look like capacities, opening costs, groups or open sites. None is applied unasked."""

from kmlib.labelled import vocabulary as usual
from kmlib.readers.guess import decisions
from kmlib.readers.options import Options
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.numerals import NO, YES
from kmlib.readers.tables.table import Table

MEANINGS = {
    "capacity": "the sites' capacities",
    "opening_cost": "what each site costs to open",
    "group": "the groups to be fair to",
    "open_sites": "which sites are open already",
    "demand": "what each client takes of a site's capacity",
}


def asked_for(table: Table, options: Options) -> list[Column]:
    """The columns that options name as something other than a place or a distance."""
    columns = [options.weight or None, options.demand, options.group, options.open_sites]
    found = [column for wanted in columns if wanted is not None for column in table.lookup(wanted)]
    amounts = (options.capacity, options.opening_cost)
    return found + [column for name in amounts if isinstance(name, str) for column in table.named(name)]


def option_for(column: Column) -> str | None:
    """The option that this column looks made for."""
    name = column.key
    if name == "cap" or column.says(usual.CAPACITY):
        return "capacity" if column.is_numeric else None
    if name == "rent" or any(word in name for word in usual.OPENING_COST):
        return "opening_cost" if column.is_numeric else None
    if usual.GROUP.intersection(usual.words(column.name)[-1:]) and "block" not in name:
        return "group" if 1 < len(set(column.sample)) < len(column) / 1.5 else None
    if name in usual.OPEN or name.startswith(("existing", "alreadyopen", "predefined")):
        answers = {text.casefold() for text in column.sample}
        return "open_sites" if answers & YES and answers <= YES | NO else None
    return None


def warn_of_unused(table: Table, options: Options, *, of_sites: bool = False) -> None:
    for column in table.unused:
        option = "opening_cost" if of_sites and column.key == "cost" else option_for(column)
        if column.key in ("demand", "demands") and options.capacity is not None and not of_sites:
            option = "demand"
        if option and getattr(options, option) is None:
            decisions.UNUSED.warn(table.notes, column=column.label, meaning=MEANINGS[option], option=option)
