"""What the searches under capacities and under groups share: their matrix, and the state of their proof."""

import math
from typing import Any

from kmlib.checks import Ints
from kmlib.solution import PROOF_TOLERANCE, Solution
from kmlib.solver.clock import Clock


class Standing:
    """The cost of the best solution so far, and a bound on the optimum. Both leave out `offset`."""

    def __init__(self, clock: Clock, whole: bool, offset: float = 0.0) -> None:
        self.clock, self.whole, self.offset = clock, whole, offset
        self.cost, self.bound = math.inf, 0.0

    def raise_bound(self, bound: float) -> None:
        """Take in a bound on the solutions that beat the best. The rest cost no less than it does."""
        self.bound = max(self.bound, min(bound, self.cost))

    @property
    def cutoff(self) -> float:
        """A bound that reaches this rules out any better solution. With whole costs, that is better by 1."""
        noise = PROOF_TOLERANCE / 2 * self.cost if self.cost < math.inf else 0.0
        return self.cost - (max(noise, 1 - noise - 1e-6) if self.whole else noise)

    @property
    def proven(self) -> bool:
        return self.bound >= self.cutoff

    def figures(self) -> tuple[float, float]:
        """The cost and the bound, as they are reported."""
        safe = self.cost if self.proven else self.bound * (1 - PROOF_TOLERANCE)
        rounded = math.ceil(safe - 1e-9) if self.whole and safe < math.inf else safe
        return self.offset + self.cost, self.offset + rounded

    def solution(self, facilities: Ints, assignment: Ints, cost: float, **details: Any) -> Solution:
        """`cost` is worked out anew from the instance."""
        bound = cost if self.proven else min(self.figures()[1], cost)
        facilities.flags.writeable = assignment.flags.writeable = False
        return Solution(facilities, assignment, cost, bound, self.clock.elapsed, not self.proven, details)
