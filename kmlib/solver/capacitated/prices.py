"""The Lagrangian bound under capacities.

Client j offers v[j] to be served. A site's price is the most that it can earn, from the clients that fit into it,
less its opening cost. For any v, no solution costs less than

    sum(v) - (the prices of the kept sites, and the largest positive prices of others, up to k in all).
"""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Bools, Floats, Ints
from kmlib.runtime.compiled import inner_kernel, kernel
from kmlib.solver.capacitated.knapsack import Items, pack, room_for_items, sort_items
from kmlib.solver.capacitated.problem import Problem


class Market(NamedTuple):
    """The state of the sites under some v."""

    price: Floats  # exact or overstated
    toll: Floats  # for a unit of capacity. Any toll gives a ceiling on the price, and the last one a good ceiling
    chosen: Bools
    start: Ints  # site i's bidders are bidder[start[i] : start[i + 1]]
    rate: Floats  # room to work in


def empty_market(problem: Problem) -> tuple[Market, Items]:
    n, m = problem.cost.shape
    market = Market(np.zeros(m), np.zeros(m), problem.kept.copy(), np.zeros(m + 2, np.int64), np.zeros(n))
    return market, room_for_items(n)


@kernel
def bids(problem: Problem, market: Market, v: Floats) -> tuple[Ints, Floats]:
    """Site by site, the clients whose offers pass their costs, and by how much."""
    start, (n, width), m = market.start, problem.near.shape, len(market.price)
    start[:] = 0
    bidder, profit = np.empty(0, np.int64), np.empty(0)
    for writing in range(2):
        for j in range(n):
            listed = v[j] <= problem.near_cost[j, width - 1]
            for t in range(width if listed else m):
                i, gain = (
                    (problem.near[j, t], v[j] - problem.near_cost[j, t])
                    if listed
                    else (t, v[j] - problem.cost[j, t])
                )
                if gain > 0:
                    if writing:
                        bidder[start[i + 1]], profit[start[i + 1]] = j, gain
                    start[i + 2 - writing] += 1
                elif listed:
                    break
        if not writing:
            for i in range(m):
                start[i + 2] += start[i + 1]
            bidder, profit = np.empty(start[m + 1], np.int64), np.empty(start[m + 1])
    return bidder, profit


@kernel
def evaluate(
    problem: Problem, market: Market, items: Items, v: Floats, bidder: Ints, profit: Floats, served: Floats
) -> tuple[float, int]:
    """The bound, and the work done. `served[j]` becomes the number of chosen sites that take client j."""
    price, start, m = market.price, market.start, len(market.price)
    packed, work = np.zeros(len(bidder), np.bool_), 3 * len(bidder) + 10 * (m + len(v))
    hurdle, count = np.inf, 0
    for again in (True, False):  # the sites chosen last time set a hurdle, which spares the others a knapsack
        for i in range(m):
            if market.chosen[i] != again:
                continue
            ceiling = market.toll[i] * problem.capacity[i] - problem.opening[i]
            for e in range(start[i], start[i + 1]):
                ceiling += max(profit[e] - market.toll[i] * problem.demand[bidder[e]], 0.0)
            price[i] = ceiling
            if again or ceiling > hurdle:
                size = _line_up(problem, market, items, i, bidder, profit, -1)
                earned, market.toll[i], effort = pack(items, size, problem.capacity[i])
                price[i], work = earned - problem.opening[i], work + effort + 15 * size
                for t in range(size):
                    packed[items.client[t]] = items.taken[t]
            if again:
                hurdle, count = (hurdle if problem.kept[i] else min(hurdle, price[i])), count + 1
        hurdle = max(hurdle, 0.0) if count == problem.most else 0.0
    bound = _choose(problem, market, hurdle)
    for j in range(len(v)):
        bound, served[j] = bound + v[j], 0.0
    for i in range(m):
        for e in range(start[i], start[i + 1] if market.chosen[i] else 0):
            served[bidder[e]] += packed[e]
    return bound, work


@inner_kernel
def _choose(problem: Problem, market: Market, hurdle: float) -> float:
    """Mark the sites that the bound selects, and return minus their prices. Few can be new, so drop the worst."""
    price, chosen, count, total = market.price, market.chosen, 0, 0.0
    for i in range(len(price)):
        chosen[i] = problem.kept[i] or price[i] > hurdle or (chosen[i] and price[i] > 0)
        count += chosen[i]
    low, high = hurdle, hurdle
    for i in range(len(price)):
        high = max(high, price[i])
    for _ in range(30):  # bisect for a price that all but a few of those to be dropped are below
        if count <= problem.most + 3:
            break
        middle, above = (low + high) / 2, 0
        for i in range(len(price)):
            above += problem.kept[i] or price[i] > middle
        if above < problem.most:
            high = middle
        else:
            low, count = middle, above
            for i in range(len(price)):
                chosen[i] = problem.kept[i] or price[i] > middle
    for _ in range(count - problem.most):
        worst = -1
        for i in range(len(price)):
            if chosen[i] and not problem.kept[i] and (worst < 0 or price[i] <= price[worst]):
                worst = i
        chosen[worst] = False
    for i in range(len(price)):
        total -= price[i] if chosen[i] else 0.0
    return total


@inner_kernel
def _line_up(
    problem: Problem, market: Market, items: Items, i: int, bidder: Ints, profit: Floats, without: int
) -> int:
    """Make site i's bids the items, and return their number. An item's `client` is its place among the bids."""
    size = 0
    for e in range(market.start[i], market.start[i + 1]):
        if bidder[e] != without:
            items.profit[size], items.size[size], items.client[size] = profit[e], problem.demand[bidder[e]], e
            market.rate[size], size = profit[e] / items.size[size], size + 1
    sort_items(items, size, market.rate)
    return size


@kernel
def losses(
    problem: Problem, market: Market, items: Items, v: Floats, bidder: Ints, profit: Floats, i: int, enough: float,
    loss: Floats,
) -> float:  # fmt: skip
    """Site i's price. `loss[j]` becomes what it loses, at least, by having to take client j; exact up to `enough`."""
    size, room = _line_up(problem, market, items, i, bidder, profit, -1), problem.capacity[i]
    earned, toll, _ = pack(items, size, room)
    ceiling = toll * room
    for t in range(size):
        ceiling += max(items.profit[t] - toll * items.size[t], 0.0)
    for j in range(len(v)):
        gain, amount = v[j] - problem.cost[j, i], problem.demand[j]
        loss[j] = max(0.0, -gain, earned - ceiling + toll * amount - gain)
        if loss[j] < enough and size <= 40:
            others = _line_up(problem, market, items, i, bidder, profit, j)
            loss[j] = max(loss[j], earned - gain - pack(items, others, room - amount)[0])
    return earned - problem.opening[i]
