"""The incumbent: the best solution so far, with the best lower bound. Every search reports to one."""

import math
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from kmlib.checks import Ints
from kmlib.solution import PROOF_TOLERANCE, Solution
from kmlib.solver.clock import Clock


class Objective(Protocol):
    def costed(self, candidate: Ints, clock: Clock) -> tuple[Ints, float]:
        """The candidate as it is to be stored, and its cost, which is infinite if it is infeasible."""


AnyProblem = TypeVar("AnyProblem", bound=Objective)


class Incumbent(Generic[AnyProblem]):
    """The upper and the lower bound of branch and bound. A search is over when they meet.

    `solution` holds the open sites, or under capacities each client's site. `cost` and `bound` leave out `offset`,
    which every solution pays, unless a presolve keeps that itself.
    If all costs are `whole` numbers, a bound may be rounded up.
    """

    def __init__(self, problem: AnyProblem, clock: Clock, *, whole: bool, offset: float = 0.0) -> None:
        self.problem = problem
        self.clock = clock
        self.whole = whole
        self.offset = offset
        self.solution: Ints = np.empty(0, np.int64)
        self.cost = math.inf
        self.bound = 0.0  # never rounded
        self.work = 0  # spent on the bound. Effort is shared out by this count, so that a seed repeats

    @property
    def k(self) -> int:
        """Where the solution is a set of sites: about how many a good one opens."""
        return max(1, len(self.solution))

    def offer(self, candidate: Ints) -> None:
        """Cost a candidate, and keep it if it is the best yet."""
        self.keep(*self.problem.costed(candidate, self.clock))

    def keep(self, solution: Ints, cost: float) -> None:
        """The same for a solution whose cost is known."""
        if cost < self.cost:
            self.solution = solution
            self.cost = cost

    def raise_bound(self, bound: float) -> None:
        """Take in a bound on the solutions that beat the incumbent. The rest cost no less than it does."""
        self.bound = max(self.bound, min(bound, self.cost))

    def mark_proven(self) -> None:
        """No solution beats the incumbent."""
        self.bound = self.cost

    @property
    def cutoff(self) -> float:
        """A bound that reaches this rules out any better solution. With whole costs, that is better by 1."""
        if self.cost == math.inf:
            return math.inf
        noise = PROOF_TOLERANCE / 2 * self.cost
        least_gain = max(noise, 1 - noise - 1e-6) if self.whole else noise
        return self.cost - least_gain

    @property
    def proven(self) -> bool:
        return self.bound >= self.cutoff

    @property
    def gap(self) -> float:
        return 0.0 if self.proven else 1 - self.bound / self.cost

    @property
    def safe_bound(self) -> float:
        """The bound less an allowance for rounding errors, and then rounded up where costs are whole."""
        if self.proven:
            return self.cost
        safe = self.bound * (1 - PROOF_TOLERANCE)
        return float(math.ceil(safe - 1e-9)) if self.whole else safe

    def reported(self) -> tuple[float, float]:
        """The cost and the bound as the user sees them."""
        return self.offset + self.cost, self.offset + self.safe_bound

    def as_solution(self, facilities: Ints, assignment: Ints, cost: float, **details: Any) -> Solution:
        """`cost` is worked out anew from the instance."""
        bound = cost if self.proven else min(self.offset + self.safe_bound, cost)
        facilities.flags.writeable = False
        assignment.flags.writeable = False
        return Solution(facilities, assignment, cost, bound, self.clock.elapsed, not self.proven, details)
