"""A network: which way each of its edges may be travelled, and at what length."""

from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Bools, Floats, InputError, Ints
from kmlib.readers.guess import decisions
from kmlib.readers.tables import values
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.nodes import Ends
from kmlib.readers.tables.numerals import NO, YES, is_gap
from kmlib.readers.tables.table import Table, listed

_AGAINST = frozenset({"-1", "reverse", "reversed"})
_MARKS = (YES | NO | _AGAINST) - {"t", "f"}  # to a GIS, those are "to" and "from"


class Arcs(NamedTuple):
    """Each way that can be travelled, with the shortest of parallel ones."""

    tails: Ints
    heads: Ints
    lengths: Floats
    account: str  # for the description


class Network(NamedTuple):
    names: list[str]  # of the nodes
    arcs: Arcs
    sentences: list[str]  # for the description
    n_zones: int = 0  # the first nodes, where a path may start or end but which it may not pass through
    attributes: Table | None = None  # of a graph's nodes
    crs: str | None = None  # of their x and y

    def links(self) -> Any:
        """The sparse matrix of lengths. A zone is two nodes: its own, to leave by, and a last one to arrive at."""
        from scipy.sparse import csr_array

        zones = np.arange(self.n_zones)
        tails = np.r_[self.arcs.tails, zones]
        heads = self.arrivals(np.r_[self.arcs.heads, zones])
        lengths = np.r_[self.arcs.lengths, np.zeros(self.n_zones)]  # a stored 0 is an arc
        is_kept = np.r_[self.arcs.tails != self.arcs.heads, np.ones(self.n_zones, dtype=bool)]
        size = len(self.names) + self.n_zones
        ends = tails[is_kept].astype(np.int32), heads[is_kept].astype(np.int32)
        return csr_array((lengths[is_kept], ends), shape=(size, size))

    def arrivals(self, nodes: Ints) -> Ints:
        return np.where(nodes < self.n_zones, nodes + len(self.names), nodes)

    def largest_part(self) -> Ints:
        """The most nodes that can all reach each other."""
        from scipy.sparse.csgraph import connected_components

        parts = connected_components(self.links(), connection="strong")[1][: len(self.names)]
        return np.flatnonzero(parts == np.bincount(parts).argmax())

    def cut_off(self) -> Ints:
        """The nodes from which no path leads to the largest part."""
        from scipy.sparse.csgraph import breadth_first_order

        reaching = breadth_first_order(
            self.links().T.tocsr(), self.largest_part()[0], return_predecessors=False
        )
        return np.setdiff1d(np.arange(len(self.names)), reaching)

    def stretches(self) -> Ints:
        """The two ends of each road, once for both directions."""
        n = len(self.names)
        tails, heads = self.arcs[:2]
        keys = np.unique((np.minimum(tails, heads) * n + np.maximum(tails, heads))[tails != heads])
        return np.column_stack(np.divmod(keys, n))


def of_edges(table: Table, ends: Ends, length: Column | None, directed: bool | None) -> Arcs:
    """Without a column of lengths, each edge counts as 1."""
    lengths = np.ones(len(table))
    if length is not None:
        lengths = values.numbers(table, [length], "length", signed=True)[:, 0]
    if (costs := _cost_pair(table, length)) is not None and table.directed is None:
        if costs[0] is length:
            return _of_pgrouting(table, ends, costs, None, directed)
        if (values.numbers(table, costs, "cost", signed=True, gaps=True) < 0).any():
            return _of_pgrouting(table, ends, costs, lengths, directed)
    _check_not_negative(table, lengths)
    along, against, account = _directions(table, ends, table.directed if directed is None else directed)
    return _distinct(ends, np.where(along, lengths, -1), np.where(against, lengths, -1), account)


def _cost_pair(table: Table, length: Column | None) -> tuple[Column, Column] | None:
    """pgRouting's cost and reverse_cost, or cost_s and reverse_cost_s: the pair of `length`, if it has one."""
    by_key = {column.key: column for column in table.columns if column.is_numeric}
    if "reverseco" in by_key:  # as a shapefile cuts the name
        by_key["reversecost"] = by_key["reverseco"]
    pairs = [(column, by_key[f"reverse{key}"]) for key, column in by_key.items() if f"reverse{key}" in by_key]
    own = [pair for pair in pairs if pair[0] is length]
    return next(iter(own or [pair for pair in pairs if "cost" in pair[0].key]), None)


def _of_pgrouting(
    table: Table, ends: Ends, costs: tuple[Column, Column], lengths: Floats | None, directed: bool | None
) -> Arcs:
    """A negative cost closes that direction, also where another column gives the `lengths`."""
    both = values.numbers(table, costs, "cost", signed=True)
    if lengths is not None:
        _check_not_negative(table, lengths)
        both = np.where(both >= 0, lengths[:, None], -1)
    if directed is False:
        least = both.min(axis=1, initial=np.inf, where=both >= 0)
        least[np.isinf(least)] = -1
        return _distinct(ends, least, least, f"Edges run both ways, if either of {listed(costs)} is open.")
    return _distinct(
        ends, both[:, 0], both[:, 1], f"A negative cost in {listed(costs)} closes that direction."
    )


def _directions(table: Table, ends: Ends, directed: bool | None) -> tuple[Bools, Bools, str]:
    """Which edges run as listed, which run back, and a sentence on why."""
    every = np.ones(len(table), dtype=bool)
    if directed is not None:
        return every, every ^ directed, f"Edges run {'one way' if directed else 'both ways'}."
    if (column := next((c for c in table.columns if c.key == "oneway"), None)) is not None:
        codes, texts = column.coded
        if unknown := [text for text in texts if text.casefold() not in _MARKS and not is_gap(text)]:
            raise decisions.ONE_WAY_MARK.error(table.source, cell=repr(unknown[0]), column=column.label)
        against = np.array([text.casefold() in _AGAINST for text in texts])
        along = np.array([text.casefold() in YES for text in texts])
        column.used = True
        return ~against[codes], ~along[codes], f"Edges run both ways, unless {column.label} says otherwise."
    tails, heads, names = ends
    answered = np.isin(tails * len(names) + heads, heads * len(names) + tails)[tails != heads]
    as_listed = 2 * answered.sum() > len(answered)
    if answered.any() and not answered.all():
        taken, other = ("one way", "both ways") if as_listed else ("both ways", "one way")
        facts = {"count": answered.sum(), "total": len(answered), "directed": not as_listed}
        decisions.DIRECTIONS.warn(table.notes, taken=taken, other=other, **facts)
    return every, every ^ as_listed, f"Edges run {'as listed' if as_listed else 'both ways'}."


def _check_not_negative(table: Table, lengths: Floats) -> None:
    if (negative := lengths < 0).any():
        raise InputError(
            f"{table.place(int(negative.argmax()))}: the length {lengths[negative][0]:g} is negative"
        )


def _distinct(ends: Ends, there: Floats, back: Floats, account: str) -> Arcs:
    """A negative length is a direction that is closed."""
    tails = np.r_[ends.tails[there >= 0], ends.heads[back >= 0]]
    heads = np.r_[ends.heads[there >= 0], ends.tails[back >= 0]]
    lengths = np.r_[there[there >= 0], back[back >= 0]]
    order = np.argsort(lengths, kind="stable")
    kept = order[np.unique((tails * len(ends.names) + heads)[order], return_index=True)[1]]
    return Arcs(tails[kept], heads[kept], lengths[kept], account)
