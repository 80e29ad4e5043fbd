"""The order of the work under capacities. Effort is counted in costs read, not in seconds, so that a seed repeats."""

from functools import cache

import numpy as np

from kmlib.checks import Ints
from kmlib.instance import Instance
from kmlib.solver.bound import top
from kmlib.solver.capacitated.anneal import Annealer
from kmlib.solver.capacitated.ascent import Ascent
from kmlib.solver.capacitated.problem import framed
from kmlib.solver.capacitated.record import Record
from kmlib.solver.capacitated.start import drawn_sites, find_room, first_sites, without_capacities
from kmlib.solver.capacitated.tree import Tree
from kmlib.solver.clock import Clock


def search(record: Record, rng: np.random.Generator, start: Ints | None) -> None:
    """Anneal and raise the bound in turn, with doubling effort, and branch once the bound has settled.

    Returns with a proof, be it that there is no solution, or raises `OutOfTime`. `start` is an assignment.
    """
    problem, annealer = record.problem, Annealer(record, rng)
    effort, rounds = 100_000 + 2000 * len(problem.demand), 0
    if start is not None:
        record.offer(start)
    lp = without_capacities(record)
    wanted = drawn_sites(problem, rng) if lp is None or lp.timed_out else top(lp.y, problem.most)
    annealer.start(sites := first_sites(problem, wanted))
    if record.cost == np.inf:
        annealer.run(1_000_000, heat=0.1, timed=False)
    annealer.run(effort, heat=0.1)
    if record.cost == np.inf and not find_room(record, sites, rng):
        return
    if record.proven:
        return
    ascent, tree = Ascent(record, None if lp is None or lp.timed_out else lp.multipliers), None
    while not record.proven:
        effort, rounds = 2 * effort, rounds + 1
        if record.cost < 0.7 * ascent.aimed_at:  # its steps are out of scale
            ascent, tree = Ascent(record), None
        ascent.run(4 * effort)
        if rounds % 2:
            y = (ascent if tree is None else tree.waiting[0].ascent).y
            annealer.start(
                first_sites(problem, top(y, round(y.sum()) if problem.opening.any() else problem.most))
            )
        else:
            annealer.start(record.sites, record.assignment)
        annealer.run(effort, heat=1.0 if rounds > 4 else 0.3)
        if not record.proven and (ascent.settled or ascent.steps > 1500):
            tree = tree or Tree(ascent)
            tree.explore(6 * effort if tree.regions else effort)


@cache
def load_kernels() -> None:
    """Run every kernel once, so that after a first call, however small, a short time limit holds."""
    ones, both = np.ones(2), np.arange(2)
    problem, _ = framed(Instance(1 - np.eye(2)), both, 1, both[:0], ones, 2 * ones, ones)
    record = Record(problem, Clock(), whole=False, offset=0.0)
    annealer = Annealer(record, np.random.default_rng(0))
    annealer.start(both[:1])
    annealer.run(100)
    record.cost = 10.0
    Ascent(record).pairs(4)
