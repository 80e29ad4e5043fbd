"""Swap search on a core: take the first column that has an improving move, and go round until none has.

With opening costs a move may also just open a column, or just close one.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kmlib.checks import Bools, Floats, Ints
from kmlib.runtime.compiled import vector_kernel
from kmlib.solver.median.core import Core
from kmlib.solver.median.record import Record

_WORK_PER_CALL = 2_000_000  # entries, or more for very many clients
_BLOCK = 128  # open columns
_NEVER = 1e300  # the loss from closing what cannot be closed


def descend(record: Record, core: Core, opened: Ints, candidates: Ints, heats: Sequence[float] = ()) -> Ints:
    """Improve the columns `opened` by swapping in `candidates`, and offer the result, also if the time runs out.

    First comes a spell at each of the `heats`, in which a move may lose that share of a cluster's cost. That is
    the threshold accepting of Dueck and Scheuer (1990), and finds better layouts than as many fresh starts would.
    """
    problem, tuning, is_open = record.problem, record.tuning, np.zeros(len(core.facilities), np.bool_)
    is_open[opened] = True
    # Charging more than its cap for an unlisted client keeps the search from leaning on what the core does not know.
    charge = tuning.unserved_when_hot if any(heats) else tuning.unserved
    guess = np.minimum(np.where(core.cut_short, charge * core.cap, core.cap), 2 * record.cost)
    unserved, work = np.minimum(guess, problem.ceiling), max(_WORK_PER_CALL, 40 * len(guess))
    shortfall, cluster = np.zeros(len(candidates)), record.cost / record.k
    state = (
        *core.columns,
        core.opening,
        unserved,
        is_open,
        problem.fewest,
        problem.most,
        candidates,
        shortfall,
    )
    place = in_vain = 0
    try:
        for heat in heats:
            record.check()
            pace, spell = (
                max(heat, tuning.heats[-1]) * cluster,
                tuning.spell * len(guess) * (1 if heat else 5),
            )
            place, _ = _swap_eagerly(*state, heat * cluster, pace, place, 0, spell)
        while in_vain < len(candidates):
            record.check()
            place, in_vain = _swap_eagerly(*state, 0.0, _NEVER, place, in_vain, work)
    finally:
        record.offer_columns(core, opened := is_open.nonzero()[0])
    return opened


@vector_kernel
def _swap_eagerly(
    start: Any, index: Any, cost: Floats, opening: Floats, unserved: Floats, is_open: Bools, fewest: int, most: int,
    candidates: Ints, shortfall: Floats, slack: float, pace: float, place: int, in_vain: int, work: int,
) -> tuple[int, int]:  # fmt: skip
    """Opening i and closing r changes the cost by loss[r] - regained[r] - saving, summed over i's list alone.

    A move mends only the two lists that it touches, and takes a lost second choice to be `unserved`. That can hide
    a good move but never passes a bad one. All clients are served afresh once as much work has been done again.
    A move may lose `slack`. A candidate that would lose more sits out a turn for each `pace` of its loss.
    """
    n, m = len(unserved), len(is_open)
    choice, paid = np.empty((n, 2), np.uint32), np.empty((n, 2))
    loss, regained, listed = np.empty(m + 1), np.zeros(m + 1), np.empty(2 * m, np.int64)
    best_of_block = np.empty(2 + 2 * m // _BLOCK, np.int64)
    total, least_loss, due, moved = 0.0, 0.0, work, True
    count = n_listed = cheapest = block = 0
    while True:
        stale = work <= due if slack == 0 else 2 * n_listed >= 3 * count
        if moved and (stale or in_vain >= len(candidates) or n_listed == 2 * m):
            in_vain = 0 if n_listed else in_vain
            count, total = serve(start, index, cost, opening, unserved, is_open, listed, choice, paid, loss)
            n_listed, moved, least_loss, cheapest, work = count, False, -_NEVER, m, work - 5 * n
            due, block = work - 2 * n, -1
        if loss[cheapest] > least_loss:
            block = _cheapest_block(loss, listed, n_listed, best_of_block, block)
            cheapest, least_loss = best_of_block[block], loss[best_of_block[block]]
        if work <= 0 or in_vain >= len(candidates):
            return place, 0 if moved else in_vain
        i, best, change = candidates[place], cheapest, loss[cheapest]
        if count > fewest and change < -1e-12 * total:
            i = m  # just close
        else:
            turn, in_vain, work = place, in_vain + 1, work - 1
            place = place + 1 if place + 1 < len(candidates) else 0
            shortfall[turn] = max(shortfall[turn] - pace, 0.0)
            if shortfall[turn] > 0 or is_open[i]:
                continue
            saving = -opening[i]
            for e in range(start[i], start[i + 1]):
                client, c = index[e], cost[e]
                saving += max(0.0, paid[client, 0] - c)
                regained[choice[client, 0]] += max(0.0, paid[client, 1] - max(c, paid[client, 0]))
            first: Any = np.int64(start[i])
            length: Any = np.int64(start[i + 1]) - first
            for t in range(
                min(length, n_listed)
            ):  # the columns touched: all open ones, or by way of the clients
                r = listed[t] if length >= n_listed else choice[index[first + t], 0]
                if loss[r] - regained[r] < change:
                    best, change = r, loss[r] - regained[r]
                regained[r] = 0.0
            regained[m], work = 0.0, work - length - 9
            if count < most and change >= 0:
                best, change = m, 0.0  # just open
            shortfall[turn] = change - saving
            if change - saving >= slack - 1e-12 * (total + (abs(loss[best]) if best < m else 0.0)):
                continue
        if i < m:
            _open(start, index, cost, i, -opening[i], choice, paid, loss)
            is_open[i], listed[n_listed], n_listed, count = True, i, n_listed + 1, count + 1
        if best < m:
            _close(start, index, best, unserved, choice, paid, loss)
            is_open[best], count = False, count - 1
        in_vain, moved = 0, True


@vector_kernel
def _cheapest_block(loss: Floats, listed: Ints, count: int, best_of_block: Ints, stale: int) -> int:
    """Which block of the listed columns has the least loss. Only the stale block is read again, or all for -1."""
    if stale < 0:
        for block in range(len(best_of_block)):
            best_of_block[block] = len(loss) - 1
    for t in range(count) if stale < 0 else range(stale * _BLOCK, min(count, (stale + 1) * _BLOCK)):
        if loss[listed[t]] < loss[best_of_block[t // _BLOCK]]:
            best_of_block[t // _BLOCK] = listed[t]
    best = 0
    for block in range(count // _BLOCK + 1):
        best = block if loss[best_of_block[block]] < loss[best_of_block[best]] else best
    return best


@vector_kernel
def serve(
    start: Any, index: Any, cost: Floats, opening: Floats, unserved: Floats, is_open: Bools,
    listed: Ints, choice: Any, paid: Floats, loss: Floats,
) -> tuple[int, float]:  # fmt: skip
    """Each client's two best columns and costs, and what closing each column would lose. The count and the cost."""
    m, count, total = len(is_open), 0, 0.0
    for j in range(len(paid)):
        choice[j, 0], choice[j, 1], paid[j, 0], paid[j, 1] = m, m, unserved[j], unserved[j]
    for r in range(m):
        if is_open[r]:
            listed[count], loss[r], count, total = r, -opening[r], count + 1, total + opening[r]
            for e in range(start[r], start[r + 1]):
                j, c = index[e], cost[e]
                best, next_best = c < paid[j, 0], c < paid[j, 1]
                choice[j, 1] += (r - choice[j, 1]) * next_best + (choice[j, 0] - r) * best
                choice[j, 0] += (r - choice[j, 0]) * best
                paid[j, 1] = min(paid[j, 1], max(paid[j, 0], c))
                paid[j, 0] = min(paid[j, 0], c)
    loss[m] = _NEVER  # stands for "no column"
    for j in range(len(paid)):
        loss[choice[j, 0]] += paid[j, 1] - paid[j, 0]
        total += paid[j, 0]
    return count, total


@vector_kernel
def _open(
    start: Any, index: Any, cost: Floats, i: int, own: float, choice: Any, paid: Floats, loss: Floats
) -> None:
    for e in range(start[i], start[i + 1]):
        j, c = index[e], cost[e]
        if c < paid[j, 0]:
            loss[choice[j, 0]] -= paid[j, 1] - paid[j, 0]
            own += paid[j, 0] - c
            choice[j, 0], choice[j, 1], paid[j, 0], paid[j, 1] = i, choice[j, 0], c, paid[j, 0]
        elif c < paid[j, 1]:
            loss[choice[j, 0]] -= paid[j, 1] - c
            choice[j, 1], paid[j, 1] = i, c
    loss[i] = own


@vector_kernel
def _close(start: Any, index: Any, r: int, unserved: Floats, choice: Any, paid: Floats, loss: Floats) -> None:
    for e in range(start[r], start[r + 1]):
        j = index[e]
        if choice[j, 0] == r or choice[j, 1] == r:
            if choice[j, 0] == r:
                choice[j, 0], paid[j, 0] = choice[j, 1], paid[j, 1]
            loss[choice[j, 0]] += unserved[j] - paid[j, 1]
            choice[j, 1], paid[j, 1] = len(loss) - 1, unserved[j]
    loss[r] = _NEVER
