"""The best solution and the best bound found so far."""

import math

import numpy as np

from kmlib.checks import Ints
from kmlib.solution import PROOF_TOLERANCE
from kmlib.solver.clock import Clock
from kmlib.solver.median.core import Core
from kmlib.solver.median.problem import Problem


class Record:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.tuning, self.clock, self.pool = problem, problem.tuning, clock, clock.pool
        self.facilities: Ints = np.empty(0, np.int64)
        self.cost = math.inf
        self.bound = 0.0  # on the optimum; never rounded
        self.work = 0  # rounds of ascent

    @property
    def k(self) -> int:
        """About how many facilities a good solution opens."""
        return max(1, len(self.facilities))

    @property
    def gap(self) -> float:
        return 0.0 if self.proven else 1 - self.bound / self.cost

    def check(self) -> None:
        self.clock.check()

    def offer(self, facilities: Ints) -> None:
        """Keep these facilities if they are the best yet."""
        before = self.clock.elapsed
        self.keep(facilities, self.problem.cost(np.sort(facilities), self.clock.untimed_pool))
        self.clock.reserved = self.clock.elapsed - before

    def offer_columns(self, core: Core, opened: Ints) -> None:
        """The same for columns of a core, which are quicker to cost."""
        self.keep(core.facilities[opened], core.cost(opened, self.clock.untimed_pool, self.cost))

    def keep(self, facilities: Ints, cost: float) -> None:
        if cost < self.cost and len(facilities) >= self.problem.fewest:
            self.facilities, self.cost = np.sort(facilities), cost

    def raise_bound(self, bound: float) -> None:
        """Take in a bound on the solutions that beat the record. The rest cost no less than it does."""
        self.bound = max(self.bound, min(bound, self.cost))

    @property
    def cutoff(self) -> float:
        """A bound that reaches this rules out any better solution. With whole costs, that is better by 1."""
        noise = PROOF_TOLERANCE / 2 * self.cost
        return self.cost - (max(noise, 1 - noise - 1e-6) if self.problem.whole else noise)

    @property
    def proven(self) -> bool:
        return self.bound >= self.cutoff

    @property
    def reported_bound(self) -> float:
        if self.proven:
            return self.cost
        safe = self.bound * (1 - PROOF_TOLERANCE)
        return float(math.ceil(safe - 1e-9)) if self.problem.whole else safe
