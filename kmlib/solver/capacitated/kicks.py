"""One step of the annealing, by ruin and recreate: upset a few neighbouring sites, and assign their clients again."""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.runtime.compiled import inner_kernel
from kmlib.solver.capacitated.chains import Links, assign
from kmlib.solver.capacitated.plan import (
    EXCESS,
    MOVED,
    NOWHERE,
    OPEN,
    SURCHARGE,
    WORK,
    Plan,
    change_in_cost,
    draw,
    excess,
    move,
    toggle,
)
from kmlib.solver.capacitated.problem import Problem

# A kick's kind is drawn from 0 to 99. Below each of these numbers it will:
_ADD_AFAR = 8  # open one more site, anywhere, if one is spare
_MOVE_AFAR = 15  # move a site to anywhere, or perhaps only close it if that saves an opening cost
_ADD_NEARBY = 25  # open one more site nearby, if one is spare
_ADD_AT_TROUBLE = 45  # do the same if the client's site is overloaded
_MOVE_NEARBY = 65  # move a site a short way. The other kicks only reassign clients

_CHAIN_EFFORT = 6  # links followed to assign one client
_ROUNDS = 3  # of assigning clients and recentring sites
_MOST_SITES = 16  # in a zone
_MOST_RIVALS = 32  # sites that are compared in recentring one


class Zone(NamedTuple):
    """The sites that a kick concerns, and room to work in."""

    sites: Ints
    unassigned: Ints
    rival_costs: Floats


def room_for_zone(problem: Problem) -> Zone:
    return Zone(
        sites=np.zeros(_MOST_SITES, np.int64),
        unassigned=np.zeros(len(problem.demand), np.int64),
        rival_costs=np.zeros(_MOST_RIVALS),
    )


@inner_kernel
def kick(problem: Problem, plan: Plan, links: Links, zone: Zone, j: int, penalty: float, hope: float) -> None:
    """Around client j: move, close or add a site, or leave the sites be. Gives up on a change dearer than `hope`."""
    counters = plan.counters
    excess_before = counters[EXCESS]
    troubled = plan.site[j] < 0 or plan.load[plan.site[j]] > problem.capacity[plan.site[j]]
    size = _gather(problem, plan, zone.sites, j, 0, 2 + draw(counters, 4))
    kind = draw(counters, 100)
    spare = counters[OPEN] < problem.most

    closing = NOWHERE
    anchor = j  # the client near which a site is to open
    if kind < _MOVE_NEARBY and size > 0 and not problem.kept[zone.sites[0]]:
        closing = zone.sites[0]
    if kind < _MOVE_AFAR:
        if spare and kind < _ADD_AFAR:
            closing = NOWHERE
        anchor = draw(counters, len(plan.site))
        if kind >= _ADD_AFAR and problem.opening[closing] > 0 and draw(counters, 2):
            anchor = NOWHERE
        else:
            size = _gather(problem, plan, zone.sites, anchor, size, 2 + draw(counters, 3))
    elif spare and (kind < _ADD_NEARBY or (troubled and kind < _ADD_AT_TROUBLE)):
        closing = NOWHERE

    opening = NOWHERE
    if kind < _MOVE_NEARBY and anchor >= 0 and (spare or closing >= 0):
        width = problem.near.shape[1]
        reach = min(width, 3 + 2 * len(plan.load) // max(counters[OPEN], 1))
        opening = problem.near[anchor, draw(counters, 1 + draw(counters, reach))]
        if plan.is_open[opening]:
            opening = problem.near[anchor, draw(counters, width if kind % 2 else reach)]
        if troubled and kind % 8 == 0:  # a large enough site may be anywhere
            opening = draw(counters, len(plan.load))
        if plan.is_open[opening]:
            opening = NOWHERE
            closing = NOWHERE
    if closing >= 0:
        toggle(plan, closing)
    if opening >= 0:
        toggle(plan, opening)
        zone.sites[size] = opening
        size += 1

    at_random = 0 if opening >= 0 else 2 + draw(counters, 8)
    count = _unassign(problem, plan, zone, size, j, at_random)
    effort = _CHAIN_EFFORT + (counters[OPEN] if excess_before and troubled else 0)
    for _ in range(_ROUNDS):
        _assign_all(problem, plan, links, zone.unassigned, count, penalty, effort)
        shifted = False
        for t in range(size):
            shifted |= _recentre(problem, plan, zone, t, penalty)
        if not shifted or change_in_cost(problem, plan) + penalty * (counters[EXCESS] - excess_before) > hope:
            return
        count = _unassign(problem, plan, zone, size, -1, 0)
    _assign_all(problem, plan, links, zone.unassigned, count, penalty, effort)


@inner_kernel
def _gather(problem: Problem, plan: Plan, sites: Ints, j: int, size: int, wanted: int) -> int:
    """Add to the zone the open sites nearest to client j, and return its new size."""
    width = problem.near.shape[1]
    t = 0
    last_cost = -1.0
    for _ in range(wanted):
        while t < width and not plan.is_open[problem.near[j, t]]:
            t += 1
        found = problem.near[j, t] if t < width else NOWHERE
        if found < 0:
            for i in plan.opened[: plan.counters[OPEN]]:
                if problem.cost[j, i] > last_cost and (
                    found < 0 or problem.cost[j, i] < problem.cost[j, found]
                ):
                    found = i
        if found < 0:
            break
        t += 1
        last_cost = problem.cost[j, found]
        known = False
        for e in range(size):
            known |= sites[e] == found
        if not known:
            sites[size] = found
            size += 1
    return size


@inner_kernel
def _unassign(problem: Problem, plan: Plan, zone: Zone, size: int, chosen: int, at_random: int) -> int:
    """Take out the chosen client, those of closed sites, many who would rather be elsewhere, and some at random.

    Returns how many there are in `zone.unassigned`.
    """
    counters = plan.counters
    count = 0
    if chosen >= 0:
        move(problem, plan, chosen, NOWHERE)
        zone.unassigned[0] = chosen
        count = 1
    crowd = size * len(plan.site) // max(counters[OPEN], 1)  # about how many clients the zone has
    for i in zone.sites[:size]:
        j = plan.first_client[i]
        while j >= 0:
            following = plan.next_client[j]
            leaves = not plan.is_open[i] or draw(counters, crowd) < at_random
            for other in zone.sites[:size]:
                if not leaves and problem.cost[j, other] < problem.cost[j, i] and plan.is_open[other]:
                    fits = plan.load[other] + problem.demand[j] <= problem.capacity[other]
                    leaves = fits or draw(counters, 2 * size + crowd // 16) < size
            if leaves:
                move(problem, plan, j, NOWHERE)
                zone.unassigned[count] = j
                count += 1
            j = following
            counters[WORK] += 2 * size
    if counters[EXCESS] and chosen >= 0 and plan.old_site[chosen] == NOWHERE:  # others may lack a route too
        for j in range(len(plan.site)):
            if plan.site[j] < 0 and plan.old_site[j] < NOWHERE:
                zone.unassigned[count] = j
                count += 1
    return count


@inner_kernel
def _assign_all(
    problem: Problem, plan: Plan, links: Links, clients: Ints, count: int, penalty: float, effort: int
) -> None:
    """In random order, leaning to the large ones first."""
    for left in range(count, 0, -1):
        one = draw(plan.counters, left)
        other = draw(plan.counters, left)
        place = one if problem.demand[clients[one]] >= problem.demand[clients[other]] else other
        j = clients[place]
        clients[place] = clients[left - 1]
        assign(problem, plan, links, j, penalty, effort)


@inner_kernel
def _recentre(problem: Problem, plan: Plan, zone: Zone, t: int, penalty: float) -> bool:
    """Move the zone's site t, with all its clients, to a closed site nearby if that is cheaper."""
    counters = plan.counters
    i = zone.sites[t]
    if not plan.is_open[i] or problem.kept[i]:
        return False
    if plan.first_client[i] < 0 and problem.opening[i] > 0:
        toggle(plan, i)
        return False
    changed = False
    for j in plan.moved[: counters[MOVED]]:
        if (plan.site[j] == i) != (plan.old_site[j] == i):
            changed = True
            break
    if not changed:
        return False

    load = plan.load[i]
    surcharge = counters[SURCHARGE]
    costs = zone.rival_costs
    n_rivals = min(len(costs), 3 + len(plan.load) // counters[OPEN])
    rivals = problem.near[problem.nearest_client[i], :n_rivals]
    for e, rival in enumerate(rivals):
        costs[e] = problem.opening[rival] + penalty * excess(load - problem.capacity[rival], surcharge)
    least = problem.opening[i] + penalty * excess(load - problem.capacity[i], surcharge)
    j = plan.first_client[i]
    while j >= 0:
        for e in range(len(rivals)):
            costs[e] += problem.cost[j, rivals[e]]
        least += problem.cost[j, i]
        j = plan.next_client[j]
        counters[WORK] += len(rivals)

    best = i
    for e, rival in enumerate(rivals):
        if costs[e] < least and not plan.is_open[rival]:
            best = rival
            least = costs[e]
    if best == i:
        return False
    toggle(plan, i)
    toggle(plan, best)
    while plan.first_client[i] >= 0:
        move(problem, plan, plan.first_client[i], best)
    zone.sites[t] = best
    return True
