"""Simulated annealing over kicks, with a fine on overloads that follows how often the plan is sound."""

import numpy as np

from kmlib.checks import Ints
from kmlib.runtime.compiled import kernel
from kmlib.solver.capacitated.chains import Links, room_for_links, seat
from kmlib.solver.capacitated.kicks import Zone, kick, room_for_zone
from kmlib.solver.capacitated.plan import (
    EXCESS,
    OPEN,
    WORK,
    Plan,
    change_in_cost,
    commit,
    draw,
    empty_plan,
    move,
    toggle,
    undo,
)
from kmlib.solver.capacitated.problem import Problem
from kmlib.solver.capacitated.record import Record

PIECE = 1_000_000  # of work, counted in costs read: some milliseconds
HOT, COLD = 0.8, 0.03  # temperatures, as shares of what a client pays on average
HOPE = 30.0  # temperatures: a kick that is this far from being accepted is not worked on further


class Annealer:
    def __init__(self, record: Record, rng: np.random.Generator) -> None:
        self.record, self.problem, self.rng = record, record.problem, rng
        self.links, self.zone = room_for_links(self.problem), room_for_zone(self.problem)
        self.plan, self.fine = empty_plan(self.problem, 0), np.inf

    def start(self, sites: Ints, assignment: Ints | None = None) -> None:
        """Begin at these sites. Without an assignment the clients are seated, the largest first, whatever the time."""
        problem, clock = self.problem, self.record.clock
        self.plan = plan = empty_plan(problem, int(self.rng.integers(2**62)))
        _fill(problem, plan, sites, np.full(len(plan.site), -1) if assignment is None else assignment)
        if assignment is None:
            waiting, fine = np.argsort(-problem.demand, kind="stable"), 1e6 * self._ordinary_fine()
            while len(waiting):
                effort = 0 if clock.late else 8 + len(sites)
                waiting = waiting[_seat_some(problem, plan, self.links, waiting, fine, effort) :]
            if not plan.tally[EXCESS]:
                self.record.offer(plan.site)

    def run(self, work: float, heat: float = 1.0, *, timed: bool = True) -> None:
        """Cool from `heat` times the usual temperature. Stops early at a proof."""
        record, plan, pieces = self.record, self.plan, max(int(work / PIECE), 10)
        best, ordinary = plan.site.copy(), self._ordinary_fine()
        self.fine = min(self.fine, 4 * ordinary)
        for piece in range(pieces):
            if record.proven:
                return
            if timed:
                record.clock.check()
            seated = np.flatnonzero(plan.site >= 0)
            paid = self.problem.cost[seated, plan.site[seated]].sum()
            cost = paid + self.problem.opening[plan.is_open].sum()
            typical = min(cost, 4 * paid or cost, record.cost) / len(best)
            temperature = typical / (1 / (HOT * heat) + (1 / COLD - 1 / (HOT * heat)) * (piece / pieces) ** 2)
            improved, sound = _anneal(
                self.problem, plan, self.links, self.zone, int(work / pieces), temperature, self.fine,
                record.cost - cost, best,
            )  # fmt: skip
            if improved:
                record.offer(best)
            factor = 2 if sound == 0 else 1.2 if sound < 0.5 else 1 / 1.2
            self.fine = min(max(self.fine * factor, 1e-3 * ordinary), 1e12 * ordinary)

    def _ordinary_fine(self) -> float:
        """For a unit of demand: about what it costs to take it to another site."""
        problem = self.problem
        detours = problem.near_cost[:, : 2 + 2 * len(problem.kept) // max(self.plan.tally[OPEN], 1)]
        total = (
            np.where(detours < np.inf, detours, 0).max(axis=1).sum()
            + problem.opening[self.plan.is_open].sum()
        )
        return float(total or 1.0) / max(int(problem.demand.sum()), 1)


@kernel
def _fill(problem: Problem, plan: Plan, sites: Ints, assignment: Ints) -> None:
    for i in sites:
        toggle(plan, i)
        commit(plan)
    for j, i in enumerate(assignment):
        move(problem, plan, j, i)
    commit(plan)


@kernel
def _seat_some(problem: Problem, plan: Plan, links: Links, clients: Ints, fine: float, effort: int) -> int:
    """Seat the first of these clients, for one piece of work, and return how many."""
    stop, done = plan.tally[WORK] + PIECE, 0
    while done < len(clients) and plan.tally[WORK] < stop:
        seat(problem, plan, links, clients[done], fine, effort)
        done += 1
    commit(plan)
    return done


@kernel
def _anneal(
    problem: Problem, plan: Plan, links: Links, zone: Zone, work: int, temperature: float, fine: float,
    to_beat: float, best: Ints,
) -> tuple[bool, float]:  # fmt: skip
    """Whether a sound plan changed the cost by less than `to_beat`, and the share of plans that were sound."""
    tally, n = plan.tally, len(best)
    stop, change, improved, kicks, sound = tally[WORK] + work, 0.0, False, 0, 0
    while tally[WORK] < stop:
        j, before = draw(tally, n), tally[EXCESS]
        for _ in range(n if before and draw(tally, 4) == 0 else 0):  # go where the trouble is
            if plan.site[j] < 0 or plan.load[plan.site[j]] > problem.capacity[plan.site[j]]:
                break
            j = j + 1 if j + 1 < n else 0
            tally[WORK] += 1
        # Close to -log(u), by roots, which unlike logarithms are the same on every CPU.
        allowed = temperature * 8 * (np.sqrt(np.sqrt(np.sqrt(2.0**30 / (1 + draw(tally, 2**30))))) - 1)
        kick(problem, plan, links, zone, j, fine, allowed + HOPE * temperature)
        step = change_in_cost(problem, plan)
        if step + fine * (tally[EXCESS] - before) <= allowed:
            commit(plan)
            change += step
        else:
            undo(problem, plan)
        if tally[EXCESS] == 0 and change < to_beat:
            to_beat, improved = change, True
            for j in range(n):
                best[j] = plan.site[j]
        kicks, sound = kicks + 1, sound + (tally[EXCESS] == 0)
        tally[WORK] += 100
    return improved, sound / kicks
