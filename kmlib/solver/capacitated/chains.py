"""Assigning a client by an ejection chain: it takes a place at a full site, whose client takes another, and so on.

Chains are searched cheapest first, as in Dijkstra's method. With equal demands that is the augmenting path of a
transportation problem. Otherwise it is a heuristic, and a chain may end in an overload, at a penalty.
"""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.runtime.compiled import inner_kernel
from kmlib.solver.capacitated.plan import OPEN, SURCHARGE, WORK, Plan, excess, move
from kmlib.solver.capacitated.problem import Problem

_LINKS = 1000  # that one search may hold,
_LINKS_PER_SITE = 8  # and so many more for each site that may open
_CALL_WORK = 20  # what one search counts for, beside the costs that it reads


class Links(NamedTuple):
    """Link e takes `client[e]` to `site[e]`, after link `parent[e]` has ejected it."""

    client: Ints
    site: Ints
    parent: Ints
    cost: Floats  # of the chain up to and with the link, before any penalty at its site
    cheapest: Ints  # for each site, its cheapest link; stale unless that link leads there
    waiting: Floats  # the cost, or infinity once the link has been followed


def room_for_links(problem: Problem) -> Links:
    size = _LINKS + _LINKS_PER_SITE * problem.most
    return Links(
        client=np.zeros(size, np.int64),
        site=np.zeros(size, np.int64),
        parent=np.zeros(size, np.int64),
        cost=np.zeros(size),
        cheapest=np.zeros(len(problem.kept), np.int64),
        waiting=np.zeros(size),
    )


@inner_kernel
def assign(problem: Problem, plan: Plan, links: Links, newcomer: int, penalty: float, effort: int) -> None:
    """Follow at most `effort` links, and carry out the cheapest chain found."""
    cost = problem.cost
    near = problem.near
    demand = problem.demand
    n_open = plan.counters[OPEN]
    surcharge = plan.counters[SURCHARGE]
    by_list = n_open * n_open > 2 * cost.shape[1]  # look at a client's near sites, not at all the open ones

    best = np.inf  # the cheapest chain so far, and its last link
    best_client = -1
    best_site = -1
    best_parent = -1
    j = newcomer  # the client that needs a place,
    link = -1  # and the link that ejects it
    n_links = 0
    work = 0
    while True:
        so_far = 0.0
        if link >= 0:
            at = links.site[link]
            over = plan.load[at] - problem.capacity[at]
            swapped = over + demand[links.client[link]] - demand[j]
            more_excess = excess(swapped, surcharge) - excess(over, surcharge)
            so_far = links.cost[link] - cost[j, at] + penalty * more_excess

        # Try j at each open site that the chain has not been to.
        n_options = near.shape[1] if by_list else n_open
        for t in range(0 if so_far >= best else n_options):
            i = near[j, t] if by_list else plan.opened[t]
            total = so_far + (problem.near_cost[j, t] if by_list else cost[j, i])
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
            penalized = penalty * (excess(over + demand[j], surcharge) - excess(over, surcharge))
            if total + penalized < best:
                best = total + penalized
                best_client = j
                best_site = i
                best_parent = link

            # If the site is full, the chain may go on from there, unless a rival link is cheaper and no larger.
            rival = links.cheapest[i]
            known = rival < n_links and links.site[rival] == i
            cheaper = not known or total < links.cost[rival]
            may_go_on = penalized > 0 and n_links < len(links.site)
            if may_go_on and (cheaper or demand[j] < demand[links.client[rival]]):
                if cheaper:
                    links.cheapest[i] = n_links
                    if known and demand[j] <= demand[links.client[rival]]:
                        links.waiting[rival] = np.inf
                links.client[n_links] = j
                links.site[n_links] = i
                links.parent[n_links] = link
                links.cost[n_links] = total
                links.waiting[n_links] = total
                n_links += 1
        if best == np.inf and by_list:  # none of its near sites is open
            by_list = False
            continue

        # Eject the next client of this link's site, or else follow the cheapest link that waits.
        j = plan.next_client[j] if link >= 0 else -1
        while j < 0 and effort > 0:
            effort -= 1
            work += n_links
            link = -1
            least = best
            for e in range(n_links):
                if links.waiting[e] < least:
                    link = e
                    least = links.waiting[e]
            if link < 0:
                break
            links.waiting[link] = np.inf
            j = plan.first_client[links.site[link]]
        if j < 0:
            break

    plan.counters[WORK] += work + _CALL_WORK
    if best_client >= 0:
        move(problem, plan, best_client, best_site)
    while best_parent >= 0:
        move(problem, plan, links.client[best_parent], links.site[best_parent])
        best_parent = links.parent[best_parent]
