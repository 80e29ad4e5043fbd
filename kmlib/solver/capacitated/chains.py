"""Seating a client by an ejection chain: it takes a place at a full site, whose client takes another, and so on.

Chains are searched cheapest first, as in Dijkstra's method. With equal demands that is the augmenting path of a
transportation problem. Otherwise it is a heuristic, and a chain may end in an overload, at a fine.
"""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.runtime.compiled import inner_kernel
from kmlib.solver.capacitated.plan import OPEN, SURCHARGE, WORK, Plan, excess, move
from kmlib.solver.capacitated.problem import Problem


class Links(NamedTuple):
    """Link e takes `client[e]` to `site[e]`, after link `parent[e]` has ejected it."""

    client: Ints
    site: Ints
    parent: Ints
    cost: Floats  # of the chain up to and with the link, before any fine at its site
    cheapest: Ints  # for each site, its cheapest link; stale unless that link leads there
    waiting: Floats  # the cost, or infinity once the link has been followed


def room_for_links(problem: Problem) -> Links:
    size = 1000 + 8 * problem.most
    client, site, parent = np.zeros((3, size), np.int64)
    return Links(client, site, parent, np.zeros(size), np.zeros(len(problem.kept), np.int64), np.zeros(size))


@inner_kernel
def seat(problem: Problem, plan: Plan, links: Links, newcomer: int, fine: float, effort: int) -> None:
    """Follow at most `effort` links, and carry out the cheapest chain found."""
    cost, near, near_cost, demand = problem.cost, problem.near, problem.near_cost, problem.demand
    n_open, surcharge = plan.tally[OPEN], plan.tally[SURCHARGE]
    best, best_client, best_site, best_parent = np.inf, -1, -1, -1
    j, link, used, work, by_list = newcomer, -1, 0, 0, n_open * n_open > 2 * cost.shape[1]
    while True:
        base = 0.0
        if link >= 0:  # j is one of the clients of that link's site
            at = links.site[link]
            over = plan.load[at] - problem.capacity[at]
            swapped = over + demand[links.client[link]] - demand[j]
            base = (
                links.cost[link] - cost[j, at] + fine * (excess(swapped, surcharge) - excess(over, surcharge))
            )
        for t in range(0 if base >= best else near.shape[1] if by_list else n_open):
            i = near[j, t] if by_list else plan.opened[t]
            total = base + (near_cost[j, t] if by_list else cost[j, i])
            work += 1
            if total >= best and by_list:
                break
            if total >= best or not plan.is_open[i]:
                continue
            earlier = link
            while earlier >= 0 and links.site[earlier] != i:
                earlier = links.parent[earlier]
            if earlier >= 0:
                continue
            over = plan.load[i] - problem.capacity[i]
            fined = fine * (excess(over + demand[j], surcharge) - excess(over, surcharge))
            if total + fined < best:
                best, best_client, best_site, best_parent = total + fined, j, i, link
            rival = links.cheapest[i]
            known = rival < used and links.site[rival] == i
            cheaper = not known or total < links.cost[rival]
            if fined > 0 and used < len(links.site) and (cheaper or demand[j] < demand[links.client[rival]]):
                if cheaper:
                    links.cheapest[i] = used
                    if known and demand[j] <= demand[links.client[rival]]:
                        links.waiting[rival] = np.inf
                links.client[used], links.site[used], links.parent[used] = j, i, link
                links.cost[used] = links.waiting[used] = total
                used += 1
        if best == np.inf and by_list:  # none of its nearest sites is open
            by_list = False
            continue
        j = plan.after[j] if link >= 0 else -1
        while j < 0 and effort > 0:
            link, least, effort, work = -1, best, effort - 1, work + used
            for e in range(used):
                if links.waiting[e] < least:
                    link, least = e, links.waiting[e]
            if link < 0:
                break
            links.waiting[link], j = np.inf, plan.first[links.site[link]]
        if j < 0:
            break
    plan.tally[WORK] += work + 20
    if best_client >= 0:
        move(problem, plan, best_client, best_site)
    while best_parent >= 0:
        move(problem, plan, links.client[best_parent], links.site[best_parent])
        best_parent = links.parent[best_parent]
