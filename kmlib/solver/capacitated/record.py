"""The best assignment found so far."""

import numpy as np

from kmlib.checks import Ints
from kmlib.solver.capacitated.problem import Problem
from kmlib.solver.clock import Clock
from kmlib.solver.standing import Standing


class Record(Standing):
    def __init__(self, problem: Problem, clock: Clock, whole: bool, offset: float) -> None:
        super().__init__(clock, whole, offset)
        self.problem, self.assignment = problem, np.empty(0, np.int64)

    @property
    def sites(self) -> Ints:
        return np.union1d(self.assignment, np.flatnonzero(self.problem.kept))

    def offer(self, assignment: Ints) -> None:
        """Keep it if it is the best yet, and breaks no condition. Every answer has passed through here."""
        problem = self.problem
        used = problem.kept | (np.bincount(assignment, minlength=len(problem.kept)) > 0)
        cost = float(problem.cost[np.arange(len(assignment)), assignment].sum() + problem.opening[used].sum())
        if cost < self.cost and used.sum() <= problem.most and not len(overloaded(problem, assignment)):
            self.cost, self.assignment = cost, assignment.copy()


def overloaded(problem: Problem, assignment: Ints) -> Ints:
    load = np.zeros_like(problem.capacity)
    np.add.at(load, assignment, problem.demand)
    return np.flatnonzero(load > problem.capacity)
