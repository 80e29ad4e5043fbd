"""An integer program in HiGHS, stopped by a count of nodes or by the clock."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Bools, Floats
from kmlib.solver import highs
from kmlib.solver.clock import Clock, OutOfTime


class Outcome(NamedTuple):
    chosen: Bools | None  # the best solution found
    bound: float  # infinite if there is proven to be none
    finished: bool


def choose(
    costs: Floats,
    rows: Any,
    row_bounds: tuple[Floats, Floats],
    clock: Clock,
    nodes: int,
    start: Bools | None = None,
    **options: Any,
) -> Outcome:
    """The x of zeros and ones with the least `costs @ x` and `rows @ x` in `row_bounds`.

    When time runs out it returns what it has. Rows hold only to within HiGHS's tolerance, so check the solution.
    """
    import highspy

    clock.check()
    count, status = len(costs), highspy.HighsModelStatus
    options |= {"mip_abs_gap": 0.0, "mip_max_nodes": min(nodes, 2**31 - 1)}
    options |= {
        "time_limit": max(clock.stop_at - clock.elapsed, 1e-3)
    }  # some of its stages heed nothing else
    solver = highs.model(costs, (np.zeros(count), np.ones(count)), rows, row_bounds, count, **options)
    if start is not None:
        solver.setSolution(count, np.arange(count, dtype=np.int32), start.astype(np.float64))
    with suppress(OutOfTime):
        highs.run_apart(solver, clock.check, interruptible=True)
    ended, info = solver.getModelStatus(), solver.getInfo()
    if ended == status.kInfeasible:
        return Outcome(None, math.inf, True)
    if ended not in (status.kOptimal, status.kSolutionLimit, status.kTimeLimit, status.kInterrupt):
        return Outcome(None, -math.inf, False)
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    chosen = np.array(solver.getSolution().col_value) > 0.5 if found else None
    return Outcome(chosen, info.mip_dual_bound, ended == status.kOptimal)
