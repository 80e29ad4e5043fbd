"""One step of the search for solutions: upset a few neighbouring sites, and seat their clients again."""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.runtime.compiled import inner_kernel
from kmlib.solver.capacitated.chains import Links, seat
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

_CHAIN_EFFORT = 6  # links followed to seat one client


class Zone(NamedTuple):
    """The sites that a kick concerns, and room to work in."""

    sites: Ints
    loose: Ints  # clients that wait for a seat
    sums: Floats


def room_for_zone(problem: Problem) -> Zone:
    return Zone(np.zeros(16, np.int64), np.zeros(len(problem.demand), np.int64), np.zeros(32))


@inner_kernel
def kick(problem: Problem, plan: Plan, links: Links, zone: Zone, j: int, fine: float, hope: float) -> None:
    """Around client j: move, close or add a site, or leave the sites be. Gives up on a change dearer than `hope`."""
    tally, n, excess_before = plan.tally, len(plan.site), plan.tally[EXCESS]
    troubled = plan.site[j] < 0 or plan.load[plan.site[j]] > problem.capacity[plan.site[j]]
    size = _gather(problem, plan, zone.sites, j, 0, 2 + draw(tally, 4))
    kind, spare = draw(tally, 100), tally[OPEN] < problem.most
    closing, opening, anchor = NOWHERE, NOWHERE, j
    if kind < 65 and size > 0 and not problem.kept[zone.sites[0]]:
        closing = zone.sites[0]
    if kind < 15:  # to another place altogether
        closing, anchor = (NOWHERE if spare and kind < 8 else closing), draw(tally, n)
        if kind >= 8 and problem.opening[closing] > 0 and draw(tally, 2):
            anchor = NOWHERE
        else:
            size = _gather(problem, plan, zone.sites, anchor, size, 2 + draw(tally, 3))
    elif spare and (kind < 25 or (troubled and kind < 45)):
        closing = NOWHERE
    if kind < 65 and anchor >= 0 and (spare or closing >= 0):
        reach = min(problem.near.shape[1], 3 + 2 * len(plan.load) // max(tally[OPEN], 1))
        opening = problem.near[anchor, draw(tally, 1 + draw(tally, reach))]
        if plan.is_open[opening]:
            opening = problem.near[anchor, draw(tally, problem.near.shape[1] if kind % 2 else reach)]
        if troubled and kind % 8 == 0:  # a large enough site may be anywhere
            opening = draw(tally, len(plan.load))
        if plan.is_open[opening]:
            opening = closing = NOWHERE
    if closing >= 0:
        toggle(plan, closing)
    if opening >= 0:
        toggle(plan, opening)
        zone.sites[size], size = opening, size + 1

    loose = _unseat(problem, plan, zone, size, j, 0 if opening >= 0 else 2 + draw(tally, 8))
    effort = _CHAIN_EFFORT + (tally[OPEN] if excess_before and troubled else 0)
    for _ in range(3):
        _seat_all(problem, plan, links, zone.loose, loose, fine, effort)
        shifted = False
        for t in range(size):
            shifted |= _recentre(problem, plan, zone, t, fine)
        if not shifted or change_in_cost(problem, plan) + fine * (tally[EXCESS] - excess_before) > hope:
            break
        loose = _unseat(problem, plan, zone, size, -1, 0)
    else:
        _seat_all(problem, plan, links, zone.loose, loose, fine, effort)


@inner_kernel
def _gather(problem: Problem, plan: Plan, sites: Ints, j: int, size: int, wanted: int) -> int:
    """Add to the zone the open sites nearest to client j, and return its new size."""
    t, last, width = 0, -1.0, problem.near.shape[1]
    for _ in range(wanted):
        while t < width and not plan.is_open[problem.near[j, t]]:
            t += 1
        found = problem.near[j, t] if t < width else NOWHERE
        if found < 0:
            for i in plan.opened[: plan.tally[OPEN]]:
                if problem.cost[j, i] > last and (found < 0 or problem.cost[j, i] < problem.cost[j, found]):
                    found = i
        if found < 0:
            break
        t, last, known = t + 1, problem.cost[j, found], False
        for e in range(size):
            known |= sites[e] == found
        if not known:
            sites[size], size = found, size + 1
    return size


@inner_kernel
def _unseat(problem: Problem, plan: Plan, zone: Zone, size: int, chosen: int, at_random: int) -> int:
    """Take out the chosen client, those of closed sites, many who would rather be elsewhere, and some at random."""
    loose, tally = 0, plan.tally
    if chosen >= 0:
        move(problem, plan, chosen, NOWHERE)
        zone.loose[0], loose = chosen, 1
    crowd = size * len(plan.site) // max(tally[OPEN], 1)
    for i in zone.sites[:size]:
        j = plan.first[i]
        while j >= 0:
            following, leaves = plan.after[j], not plan.is_open[i] or draw(tally, crowd) < at_random
            for other in zone.sites[:size]:
                if not leaves and problem.cost[j, other] < problem.cost[j, i] and plan.is_open[other]:
                    fits = plan.load[other] + problem.demand[j] <= problem.capacity[other]
                    leaves = fits or draw(tally, 2 * size + crowd // 16) < size
            if leaves:
                move(problem, plan, j, NOWHERE)
                zone.loose[loose], loose = j, loose + 1
            j = following
            tally[WORK] += 2 * size
    if tally[EXCESS] and chosen >= 0 and plan.was[chosen] == NOWHERE:  # others may lack a route too
        for j in range(len(plan.site)):
            if plan.site[j] < 0 and plan.was[j] < NOWHERE:
                zone.loose[loose], loose = j, loose + 1
    return loose


@inner_kernel
def _seat_all(
    problem: Problem, plan: Plan, links: Links, loose: Ints, count: int, fine: float, effort: int
) -> None:
    """In random order, leaning to the large ones first."""
    for left in range(count, 0, -1):
        one, other = draw(plan.tally, left), draw(plan.tally, left)
        place = one if problem.demand[loose[one]] >= problem.demand[loose[other]] else other
        j, loose[place] = loose[place], loose[left - 1]
        seat(problem, plan, links, j, fine, effort)


@inner_kernel
def _recentre(problem: Problem, plan: Plan, zone: Zone, t: int, fine: float) -> bool:
    """Move the zone's site t, with all its clients, to a closed site nearby if that is cheaper."""
    i, tally, sums = zone.sites[t], plan.tally, zone.sums
    if not plan.is_open[i] or problem.kept[i]:
        return False
    if plan.first[i] < 0 and problem.opening[i] > 0:
        toggle(plan, i)
        return False
    changed = False
    for j in plan.moved[: tally[MOVED]]:
        if (plan.site[j] == i) != (plan.was[j] == i):
            changed = True
            break
    if not changed:
        return False
    others = problem.near[problem.beside[i], : min(len(sums), 3 + len(plan.load) // tally[OPEN])]
    for e, other in enumerate(others):
        sums[e] = problem.opening[other] + fine * excess(
            plan.load[i] - problem.capacity[other], tally[SURCHARGE]
        )
    best, least = i, problem.opening[i] + fine * excess(plan.load[i] - problem.capacity[i], tally[SURCHARGE])
    j = plan.first[i]
    while j >= 0:
        for e in range(len(others)):
            sums[e] += problem.cost[j, others[e]]
        least, j = least + problem.cost[j, i], plan.after[j]
        tally[WORK] += len(others)
    for e, other in enumerate(others):
        if sums[e] < least and not plan.is_open[other]:
            best, least = other, sums[e]
    if best == i:
        return False
    toggle(plan, i)
    toggle(plan, best)
    while plan.first[i] >= 0:
        move(problem, plan, plan.first[i], best)
    zone.sites[t] = best
    return True
