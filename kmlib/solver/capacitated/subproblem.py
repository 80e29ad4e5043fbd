"""The Lagrangian subproblem under capacities, which is a knapsack for each site.

Drop the rule that each client is served once, and give client j a multiplier v[j]. Its profit at site i is then
v[j] - c[j, i]. A site's price is the most profit that fits into it, less its opening cost. For any v, no solution
costs less than

    sum(v) - (the prices of the kept sites, and the largest positive prices of others, up to k in all).
"""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Bools, Floats, Ints
from kmlib.runtime.compiled import inner_kernel, kernel
from kmlib.solver.capacitated.problem import Problem

_MOST_NODES = 2000  # of the search for one knapsack
_MOST_ITEMS = 64  # with more, the fractional answer is close enough, and the search long
_MOST_ITEMS_TO_REPACK = 40  # in a knapsack that is solved again for each client that might be forced into it
_BISECTIONS = 30  # for the price that the chosen sites must beat
_FEW_TO_DROP = 3  # sites: so few are dropped one at a time


class Subproblem(NamedTuple):
    """The state of the sites under some v."""

    price: Floats  # exact or overstated
    capacity_multiplier: Floats  # any gives a ceiling on the price, and the last one a good ceiling
    chosen: Bools
    start: Ints  # site i's entries among the positive profits are those from start[i] up to start[i + 1]


class Knapsack(NamedTuple):
    """The items of one site, sorted by falling `rate`. All profits are positive."""

    profit: Floats
    size: Ints
    rate: Floats  # profit per unit of size
    entry: Ints  # each item's place among the positive profits
    taken: Bools  # the answer
    trying: Bools


def empty_subproblem(problem: Problem) -> Subproblem:
    m = len(problem.kept)
    return Subproblem(
        price=np.zeros(m),
        capacity_multiplier=np.zeros(m),
        chosen=problem.kept.copy(),
        start=np.zeros(m + 2, np.int64),
    )


def empty_knapsack(n: int) -> Knapsack:
    return Knapsack(
        profit=np.zeros(n),
        size=np.zeros(n, np.int64),
        rate=np.zeros(n),
        entry=np.zeros(n, np.int64),
        taken=np.zeros(n, np.bool_),
        trying=np.zeros(n, np.bool_),
    )


def positive_profits(problem: Problem, subproblem: Subproblem, v: Floats) -> tuple[Ints, Floats]:
    """Site by site, the clients whose multipliers pass their costs, and by how much. A counting sort."""
    start = subproblem.start
    start[:] = 0
    _visit_profits(problem, v, start[2:], np.empty(0, np.int64), np.empty(0))
    start.cumsum(out=start)
    client = np.empty(start[-1], np.int64)
    profit = np.empty(start[-1])
    _visit_profits(problem, v, start[1:], client, profit)
    return client, profit


@kernel
def _visit_profits(problem: Problem, v: Floats, place: Ints, client: Ints, profit: Floats) -> None:
    """Advance place[i] for each v[j] > c[j, i], and write the pair there if there is room for any."""
    n, width = problem.near.shape
    for j in range(n):
        listed = v[j] <= problem.near_cost[j, width - 1]
        for t in range(width if listed else problem.cost.shape[1]):
            if listed:
                i = problem.near[j, t]
                gain = v[j] - problem.near_cost[j, t]
            else:
                i = t
                gain = v[j] - problem.cost[j, t]
            if gain > 0:
                if len(client):
                    client[place[i]] = j
                    profit[place[i]] = gain
                place[i] += 1
            elif listed:
                break


@kernel
def solve_subproblem(
    problem: Problem,
    subproblem: Subproblem,
    knapsack: Knapsack,
    v: Floats,
    client: Ints,
    profit: Floats,
    served: Floats,
) -> tuple[float, int]:
    """The bound, and the work done. `served[j]` becomes the number of chosen sites that take client j."""
    price = subproblem.price
    start = subproblem.start
    multiplier = subproblem.capacity_multiplier
    m = len(price)
    packed = np.zeros(len(client), np.bool_)
    work = 3 * len(client) + 10 * (m + len(v))

    # The sites chosen last time go first. They set a hurdle, which spares most of the others a knapsack.
    hurdle = np.inf
    n_chosen = 0
    for was_chosen in (True, False):
        for i in range(m):
            if subproblem.chosen[i] != was_chosen:
                continue
            ceiling = multiplier[i] * problem.capacity[i] - problem.opening[i]
            for e in range(start[i], start[i + 1]):
                ceiling += max(profit[e] - multiplier[i] * problem.demand[client[e]], 0.0)
            price[i] = ceiling
            if was_chosen or ceiling > hurdle:
                count = _load_items(problem, subproblem, knapsack, i, client, profit, -1)
                earned, multiplier[i], effort = _pack(knapsack, count, problem.capacity[i])
                price[i] = earned - problem.opening[i]
                work += effort + 15 * count
                for t in range(count):
                    packed[knapsack.entry[t]] = knapsack.taken[t]
            if was_chosen:
                n_chosen += 1
                if not problem.kept[i]:
                    hurdle = min(hurdle, price[i])
        hurdle = max(hurdle, 0.0) if n_chosen == problem.most else 0.0

    bound = _choose(problem, subproblem, hurdle)
    for j in range(len(v)):
        bound += v[j]
        served[j] = 0.0
    for i in range(m):
        if subproblem.chosen[i]:
            for e in range(start[i], start[i + 1]):
                served[client[e]] += packed[e]
    return bound, work


@kernel
def reduced_costs(
    problem: Problem,
    subproblem: Subproblem,
    knapsack: Knapsack,
    v: Floats,
    client: Ints,
    profit: Floats,
    i: int,
    enough: float,
    loss: Floats,
) -> float:
    """Site i's price. `loss[j]` becomes what it loses, at least, by having to take client j; exact up to `enough`."""
    room = problem.capacity[i]
    count = _load_items(problem, subproblem, knapsack, i, client, profit, -1)
    earned, multiplier, _ = _pack(knapsack, count, room)
    ceiling = multiplier * room
    for t in range(count):
        ceiling += max(knapsack.profit[t] - multiplier * knapsack.size[t], 0.0)
    for j in range(len(v)):
        gain = v[j] - problem.cost[j, i]
        amount = problem.demand[j]
        loss[j] = max(0.0, -gain, earned - ceiling + multiplier * amount - gain)
        if loss[j] < enough and count <= _MOST_ITEMS_TO_REPACK:
            n_others = _load_items(problem, subproblem, knapsack, i, client, profit, j)
            from_others = _pack(knapsack, n_others, room - amount)[0]
            loss[j] = max(loss[j], earned - gain - from_others)
    return earned - problem.opening[i]


@inner_kernel
def _choose(problem: Problem, subproblem: Subproblem, hurdle: float) -> float:
    """Mark the sites that the bound selects, and return minus their prices. Few can be new, so drop the worst."""
    price = subproblem.price
    chosen = subproblem.chosen
    count = 0
    for i in range(len(price)):
        chosen[i] = problem.kept[i] or price[i] > hurdle or (chosen[i] and price[i] > 0)
        count += chosen[i]

    low = hurdle
    high = hurdle
    for i in range(len(price)):
        high = max(high, price[i])
    for _ in range(_BISECTIONS):
        if count <= problem.most + _FEW_TO_DROP:
            break
        middle = (low + high) / 2
        above = 0
        for i in range(len(price)):
            above += problem.kept[i] or price[i] > middle
        if above < problem.most:
            high = middle
        else:
            low = middle
            count = above
            for i in range(len(price)):
                chosen[i] = problem.kept[i] or price[i] > middle
    for _ in range(count - problem.most):
        worst = -1
        for i in range(len(price)):
            if chosen[i] and not problem.kept[i] and (worst < 0 or price[i] <= price[worst]):
                worst = i
        chosen[worst] = False

    total = 0.0
    for i in range(len(price)):
        total -= price[i] if chosen[i] else 0.0
    return total


@inner_kernel
def _load_items(
    problem: Problem,
    subproblem: Subproblem,
    knapsack: Knapsack,
    i: int,
    client: Ints,
    profit: Floats,
    without: int,
) -> int:
    """Make the clients with a profit at site i the items, but for one, and return their number."""
    count = 0
    for e in range(subproblem.start[i], subproblem.start[i + 1]):
        if client[e] != without:
            size = problem.demand[client[e]]
            knapsack.profit[count] = profit[e]
            knapsack.size[count] = size
            knapsack.rate[count] = profit[e] / size
            knapsack.entry[count] = e
            count += 1
    _sort_items(knapsack, count)
    return count


@inner_kernel
def _sort_items(knapsack: Knapsack, count: int) -> None:
    """Shell's sort, which needs no room."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for e in range(gap, count):
            rate = knapsack.rate[e]
            profit = knapsack.profit[e]
            size = knapsack.size[e]
            entry = knapsack.entry[e]
            t = e
            while t >= gap and knapsack.rate[t - gap] < rate:
                s = t - gap
                knapsack.rate[t] = knapsack.rate[s]
                knapsack.profit[t] = knapsack.profit[s]
                knapsack.size[t] = knapsack.size[s]
                knapsack.entry[t] = knapsack.entry[s]
                t = s
            knapsack.rate[t] = rate
            knapsack.profit[t] = profit
            knapsack.size[t] = size
            knapsack.entry[t] = entry
        gap //= 3


@inner_kernel
def _pack(knapsack: Knapsack, count: int, room: int) -> tuple[float, float, int]:
    """Depth-first branch and bound under Dantzig's bound (Horowitz and Sahni, 1974), on the first `count` items.

    Returns a value that no packing beats, which is that of `taken` unless the search was cut short; the capacity
    multiplier, which is the rate of the first item that did not fit; and the work done.
    """
    profit = knapsack.profit
    size = knapsack.size
    trying = knapsack.trying
    best = -1.0
    root_bound = -1.0
    multiplier = 0.0
    value = 0.0  # of the items that are being tried, all of which come before item e
    e = 0
    work = 0
    for _ in range(_MOST_NODES):
        critical = e  # the first item that does not fit, when they are taken in order
        gain = 0.0
        left = room
        while critical < count and size[critical] <= left:
            gain += profit[critical]
            left -= size[critical]
            critical += 1
        work += 4 + critical - e
        critical_rate = profit[critical] / size[critical] if critical < count else 0.0
        bound = value + gain + left * critical_rate
        if root_bound < 0:
            root_bound = bound
            multiplier = critical_rate
            if count > _MOST_ITEMS:
                for t in range(count):
                    knapsack.taken[t] = t < critical
                return root_bound, multiplier, work

        if bound > best:
            for t in range(e, critical):
                trying[t] = True
            value += gain
            room = left
            e = critical
            while e < count and size[e] > room:
                trying[e] = False
                e += 1
            if e < count:
                continue
            if value > best:
                best = value
                for t in range(count):
                    knapsack.taken[t] = trying[t]

        # Backtrack: leave out the last item that was taken.
        e -= 1
        while e >= 0 and not trying[e]:
            e -= 1
        if e < 0:
            return best, multiplier, work
        trying[e] = False
        value -= profit[e]
        room += size[e]
        e += 1
    return root_bound, multiplier, work
