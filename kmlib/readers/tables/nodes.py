"""Two columns of a table as the ends of a network's edges."""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Ints
from kmlib.readers.tables.column import Column


class Ends(NamedTuple):
    """The nodes at the two ends of each edge."""

    tails: Ints
    heads: Ints
    names: list[str]


def node_names(column: Column) -> list[str]:
    """Its different values, with 7 for 7.0."""
    return [name.removesuffix(".0") for name in column.coded[1]] if column.is_integral else column.coded[1]


def number_nodes(one: Column, other: Column) -> Ends:
    """Nodes go by number if all are numbers, and else in the order of their first edge."""
    if one.values.dtype == other.values.dtype == np.int64 and min(one.values.min(), other.values.min()) >= 0:
        numbers, codes = np.unique(np.r_[one.values, other.values], return_inverse=True)
        return Ends(codes[: len(one)], codes[len(one) :], list(map(str, numbers.tolist())))
    names = list(dict.fromkeys(node_names(one) + node_names(other)))
    position = {name: at for at, name in enumerate(names)}
    tails, heads = (np.array([position[name] for name in node_names(c)])[c.coded[0]] for c in (one, other))
    if all(name.isdecimal() and len(name) < 19 for name in names):
        ranks = np.array([int(name) for name in names])
    else:
        ranks = np.unique(np.column_stack([tails, heads]), return_index=True)[1]
    order = np.argsort(ranks, kind="stable")
    number = np.argsort(order, kind="stable")
    return Ends(number[tails], number[heads], [names[at] for at in order.tolist()])
