"""The search for solutions under capacities."""

import numpy as np

from kmlib.checks import Ints
from kmlib.runtime.compiled import kernel
from kmlib.solver.capacitated.chains import Links, assign, room_for_links
from kmlib.solver.capacitated.kicks import Zone, kick, room_for_zone
from kmlib.solver.capacitated.plan import (
    EXCESS,
    NOWHERE,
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
from kmlib.solver.incumbent import Incumbent

_PIECE = 1_000_000  # of work, counted in costs read: some milliseconds
_FEWEST_PIECES = 10  # in a run; the temperature and the penalty change between them
_KICK_WORK = 100  # what a kick counts for, beside the costs that it reads
_FIRST_EFFORT = 8  # links followed for a client's first assignment, and one more for each open site

_HOT = 0.8  # the first temperature, as a share of what a client pays on average
_COLD = 0.03  # and the last
_HOPE = 30.0  # temperatures: a kick that is this far from being accepted is not worked on further

# Penalties for a unit of excess, as multiples of about what it costs to take that unit to another site.
_PROHIBITIVE_PENALTY = 1e6  # for the first assignment
_FIRST_PENALTY = 4
_LEAST_PENALTY = 1e-3
_MOST_PENALTY = 1e12
_PENALTY_STEP = 1.2  # the factor by which it changes, so that about half of the plans are feasible
_PENALTY_LEAP = 2  # the factor when none is


class Annealer:
    """Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), with an adaptive penalty on overloads."""

    def __init__(self, incumbent: Incumbent[Problem], rng: np.random.Generator) -> None:
        self.incumbent = incumbent
        self.problem = incumbent.problem
        self.rng = rng
        self.links = room_for_links(self.problem)
        self.zone = room_for_zone(self.problem)
        self.plan = empty_plan(self.problem, 0)
        self.penalty = np.inf

    def start(self, sites: Ints, assignment: Ints | None = None) -> None:
        """Begin at these sites. Without an assignment it makes one, the largest clients first, whatever the time."""
        problem = self.problem
        self.plan = empty_plan(problem, int(self.rng.integers(2**62)))
        if assignment is not None:
            _fill(problem, self.plan, sites, assignment)
            return
        _fill(problem, self.plan, sites, np.full(len(problem.demand), NOWHERE))
        waiting = np.argsort(-problem.demand, kind="stable")
        penalty = _PROHIBITIVE_PENALTY * self._detour_cost()
        while len(waiting):
            effort = 0 if self.incumbent.clock.late else _FIRST_EFFORT + len(sites)
            done = _assign_some(problem, self.plan, self.links, waiting, penalty, effort)
            waiting = waiting[done:]
        if not self.plan.counters[EXCESS]:
            self.incumbent.offer(self.plan.site)

    def run(self, work: float, heat: float = 1.0, *, timed: bool = True) -> None:
        """Cool from `heat` times the usual temperature. Stops early at a proof."""
        incumbent = self.incumbent
        problem = self.problem
        plan = self.plan
        pieces = max(int(work / _PIECE), _FEWEST_PIECES)
        piece_work = int(work / pieces)
        best = plan.site.copy()
        detour = self._detour_cost()
        self.penalty = min(self.penalty, _FIRST_PENALTY * detour)
        for piece in range(pieces):
            if incumbent.proven:
                return
            if timed:
                incumbent.clock.check()
            assigned = np.flatnonzero(plan.site >= 0)
            travel = problem.cost[assigned, plan.site[assigned]].sum()
            cost = travel + problem.opening[plan.is_open].sum()
            typical = min(cost, 4 * travel or cost, incumbent.cost) / len(best)
            temperature = typical / _coldness(heat, piece / pieces)
            to_beat = incumbent.cost - cost
            improved, feasible_share = _anneal(
                problem, plan, self.links, self.zone, piece_work, temperature, self.penalty, to_beat, best
            )
            if improved:
                incumbent.offer(best)
            penalty = self.penalty * _penalty_factor(feasible_share)
            self.penalty = min(max(penalty, _LEAST_PENALTY * detour), _MOST_PENALTY * detour)

    def _detour_cost(self) -> float:
        """For a unit of demand: about what it costs to take it to another site."""
        problem = self.problem
        reach = 2 + 2 * len(problem.kept) // max(self.plan.counters[OPEN], 1)
        detours = problem.near_cost[:, :reach]
        longest = np.where(detours < np.inf, detours, 0).max(axis=1)
        total = longest.sum() + problem.opening[self.plan.is_open].sum()
        return float(total or 1.0) / max(int(problem.demand.sum()), 1)


def _coldness(heat: float, share_done: float) -> float:
    """The cooling schedule: one over the temperature rises with the square of the time."""
    at_first = 1 / (_HOT * heat)
    return at_first + (1 / _COLD - at_first) * share_done**2


def _penalty_factor(feasible_share: float) -> float:
    if feasible_share == 0:
        return _PENALTY_LEAP
    return _PENALTY_STEP if feasible_share < 0.5 else 1 / _PENALTY_STEP


@kernel
def _fill(problem: Problem, plan: Plan, sites: Ints, assignment: Ints) -> None:
    for i in sites:
        toggle(plan, i)
        commit(plan)
    for j, i in enumerate(assignment):
        move(problem, plan, j, i)
    commit(plan)


@kernel
def _assign_some(
    problem: Problem, plan: Plan, links: Links, clients: Ints, penalty: float, effort: int
) -> int:
    """Assign the first of these clients, for one piece of work, and return how many."""
    stop = plan.counters[WORK] + _PIECE
    done = 0
    while done < len(clients) and plan.counters[WORK] < stop:
        assign(problem, plan, links, clients[done], penalty, effort)
        done += 1
    commit(plan)
    return done


@kernel
def _anneal(
    problem: Problem,
    plan: Plan,
    links: Links,
    zone: Zone,
    work: int,
    temperature: float,
    penalty: float,
    to_beat: float,
    best: Ints,
) -> tuple[bool, float]:
    """Kick at one temperature. A feasible plan that has changed the cost by less than `to_beat` goes into `best`.

    Returns whether there was one, and the share of plans that were feasible.
    """
    counters = plan.counters
    n = len(best)
    stop = counters[WORK] + work
    change = 0.0
    improved = False
    n_kicks = 0
    n_feasible = 0
    while counters[WORK] < stop:
        j = draw(counters, n)
        excess_before = counters[EXCESS]
        if excess_before and draw(counters, 4) == 0:  # go where the trouble is
            for _ in range(n):
                if plan.site[j] < 0 or plan.load[plan.site[j]] > problem.capacity[plan.site[j]]:
                    break
                j = j + 1 if j + 1 < n else 0
                counters[WORK] += 1

        # Metropolis's rule allows -log(u) temperatures. Roots come close, and unlike logs are the same on every CPU.
        one_over_u = 2.0**30 / (1 + draw(counters, 2**30))
        allowed = temperature * 8 * (np.sqrt(np.sqrt(np.sqrt(one_over_u))) - 1)
        kick(problem, plan, links, zone, j, penalty, allowed + _HOPE * temperature)
        step = change_in_cost(problem, plan)
        if step + penalty * (counters[EXCESS] - excess_before) <= allowed:
            commit(plan)
            change += step
        else:
            undo(problem, plan)

        if counters[EXCESS] == 0 and change < to_beat:
            to_beat = change
            improved = True
            for j in range(n):
                best[j] = plan.site[j]
        n_kicks += 1
        n_feasible += counters[EXCESS] == 0
        counters[WORK] += _KICK_WORK
    return improved, n_feasible / n_kicks
