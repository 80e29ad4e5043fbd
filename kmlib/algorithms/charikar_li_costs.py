"""From many draws of copies to their facilities and costs, touching only what differs between draws."""

import numpy as np

from kmlib.checks import Bools, Floats, Ints
from kmlib.instance import Instance
from kmlib.runtime.compiled import vector_kernel
from kmlib.runtime.reductions import reduction

_TIE = 1e-13  # savings this close, relative to the cost, are equal
_FAR = 1e300  # farther than any facility; the vector kernels must not see infinity
_ENTRIES_PER_CALL = 2**28  # draws x distances; Ctrl-C is seen between calls


def fill_and_cost(
    instance: Instance, k: int, copy_facility: Ints, certain: Ints, copies: Bools
) -> tuple[Floats, Ints, Ints]:
    """Each draw's cost, its k facilities, and how many of them had to be added greedily.

    `copies` is [draw, copy], and `certain` lists facilities that every draw opens.
    """
    d, w = instance.distances, instance.weights
    unsure = ~np.isin(copy_facility, certain)
    varying, copy_place = np.unique(copy_facility[unsure], return_inverse=True)
    drawn, which = _distinct_rows(copies[:, unsure])

    # A client's distance lies between these two. Only where they differ does the draw matter.
    farthest = d.take(certain, axis=1).min(axis=1, initial=_FAR)
    to_varying = np.ascontiguousarray(d.take(varying, axis=1).T)
    closest = np.minimum(farthest, to_varying.min(axis=0, initial=_FAR))
    moves = closest < farthest
    movers = np.flatnonzero(moves)
    block = to_varying.take(movers, axis=1)

    is_open = np.zeros((len(drawn), instance.n_facilities), dtype=np.bool_)
    is_open[:, certain] = True
    draws, columns = np.nonzero(drawn)
    is_open[draws, varying[copy_place[columns]]] = True
    filled = k - is_open.sum(axis=1)
    costs = np.full(len(drawn), (w * farthest * ~moves).sum() if len(certain) else 0.0)
    _cost_draws(block, w[movers], farthest[movers], varying, is_open, costs)

    if len(short := np.flatnonzero(filled)):
        saving = np.zeros(instance.n_facilities)
        _add_savings(d, w, np.zeros(len(d)), closest, saving)
        size = max(1, _ENTRIES_PER_CALL // d.size)
        for some in np.split(short, range(size, len(short), size)):
            _fill(d, w, farthest, varying, to_varying, closest, saving, some, filled, is_open, costs)
    facilities = (np.flatnonzero(is_open) % instance.n_facilities).reshape(-1, k)
    return costs[which], facilities[which], filled[which]


def _distinct_rows(rows: Bools) -> tuple[Bools, Ints]:
    """The distinct rows, and which of them each row is."""
    packed = np.ascontiguousarray(np.packbits(np.pad(rows, ((0, 0), (0, 1))), axis=1))
    _, first, which = np.unique(
        packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    return rows[first], which


@vector_kernel
def _cost_draws(
    block: Floats, w: Floats, farthest: Floats, varying: Ints, is_open: Bools, costs: Floats
) -> None:
    """costs[s] += sum_j w[j] min(farthest[j], block[v, j] over the v that draw s opens)."""
    paid = np.empty(len(w))
    for s in range(len(costs)):
        for j in range(len(w)):
            paid[j] = farthest[j]
        for v in range(len(varying)):
            if is_open[s, varying[v]]:
                for j in range(len(w)):
                    paid[j] = min(paid[j], block[v, j])
        costs[s] += _weighted(0, len(w), w, paid)


@reduction("sum")
def _weighted(w: Floats, paid: Floats) -> Floats:
    return w * paid


@vector_kernel
def _add_savings(d: Floats, w: Floats, before: Floats, after: Floats, saving: Floats) -> None:
    """Move saving[i] = sum_j w[j] max(0, nearest[j] - d[j, i]) from nearest = before to nearest = after."""
    for j in range(d.shape[0]):
        if before[j] != after[j]:
            low, high = min(before[j], after[j]), max(before[j], after[j])
            weight = w[j] if after[j] > before[j] else -w[j]
            for i in range(d.shape[1]):
                saving[i] += weight * max(0.0, high - max(low, d[j, i]))


@vector_kernel
def _fill(
    d: Floats, w: Floats, farthest: Floats, varying: Ints, to_varying: Floats, closest: Floats,
    base_saving: Floats, draws: Ints, missing: Ints, is_open: Bools, costs: Floats,
) -> None:  # fmt: skip
    """Forward greedy on each of `draws`, from the savings that hold with every client at `closest`."""
    nearest, saving = np.empty(d.shape[0]), np.empty(d.shape[1])
    for s in draws:
        for j in range(len(nearest)):
            nearest[j] = farthest[j]
        for v in range(len(varying)):
            if is_open[s, varying[v]]:
                for j in range(len(nearest)):
                    nearest[j] = min(nearest[j], to_varying[v, j])
        for _ in range(missing[s]):
            for i in range(len(saving)):
                saving[i] = base_saving[i]
            _add_savings(d, w, closest, nearest, saving)
            chosen, to_beat = -1, -_FAR
            for i in range(len(saving)):
                if saving[i] > to_beat and not is_open[s, i]:
                    chosen, to_beat = i, saving[i] + _TIE * costs[s]
            is_open[s, chosen] = True
            for j in range(len(nearest)):
                nearest[j] = min(nearest[j], d[j, chosen])
            costs[s] = _weighted(0, len(w), w, nearest)
