"""Handing a linear or an integer program to HiGHS. Its tolerances are absolute, so scale the costs to about 1."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Bools, Floats, warn
from kmlib.runtime.threads import OutOfTime
from kmlib.solver.clock import Clock

_TOLERANCE = 1e-6  # of HiGHS, for each variable
_QUICK_ENTRIES = 50_000  # an LP this small is solved before anyone could press Ctrl-C


class Program(NamedTuple):
    """Minimize `costs @ x`, with x in `bounds` and the sparse `rows @ x` in `row_bounds`."""

    costs: Floats
    bounds: tuple[Floats, Floats]
    rows: Any
    row_bounds: tuple[Floats, Floats]
    n_integer: int = 0  # the first so many variables are whole

    @staticmethod
    def binary(costs: Floats, rows: Any, row_bounds: tuple[Floats, Floats]) -> "Program":
        count = len(costs)
        return Program(costs, (np.zeros(count), np.ones(count)), rows, row_bounds, count)


class LpResult(NamedTuple):
    x: Floats
    duals: Floats
    value: float


class MipResult(NamedTuple):
    x: Floats | None  # the best solution found. Rows hold only to within HiGHS's tolerance, so check it
    bound: float  # infinite if there is proven to be no solution
    finished: bool


def solve_lp(program: Program, check: Callable[[], None] = lambda: None, **options: Any) -> LpResult | None:
    """The optimum, or None if HiGHS fails. `check` is called now and then, and stops HiGHS by raising."""
    import highspy

    solver = _loaded(program, options)
    _run_apart(solver, check, interruptible=program.rows.nnz > _QUICK_ENTRIES)
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    found = solver.getSolution()
    value = solver.getInfo().objective_function_value
    return LpResult(np.array(found.col_value), np.array(found.row_dual), value)


def solve_mip(
    program: Program,
    clock: Clock,
    *,
    nodes: int = 2**31 - 1,
    start: Floats | Bools | None = None,
    in_hand: float = math.inf,
    check: Callable[[], None] | None = None,
    **options: Any,
) -> MipResult:
    """Branch and cut, from the solution `start`. After so many `nodes`, or out of time, it returns what it has.

    `in_hand` is the value of any solution that the caller knows. A bound above it, or above `start`'s, is refused.
    `check` takes the place of the clock's own, for a thread other than the caller's.
    """
    limits = {
        "mip_rel_gap": 0.0,  # the default gaps are no proof
        "mip_abs_gap": 0.0,
        "mip_max_nodes": min(nodes, 2**31 - 1),
        "time_limit": max(clock.remaining, 1e-3),  # some of its stages heed nothing else
    }
    solver = _loaded(program, limits | options)
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start.astype(np.float64))
    with suppress(OutOfTime):
        _run_apart(solver, check or clock.check, interruptible=True)

    result = _result(solver)
    if start is not None:
        in_hand = min(in_hand, float((program.costs * start).sum()))
    if result.bound > in_hand + _TOLERANCE * (len(program.costs) + abs(in_hand)):
        warn(
            f"HiGHS {solver.version()} gave a bound above a known solution, which is ignored. Upgrade highspy."
        )
        return MipResult(None, -math.inf, False)
    return result


def _result(solver: Any) -> MipResult:
    import highspy

    status = highspy.HighsModelStatus
    ended = solver.getModelStatus()
    if ended == status.kInfeasible:
        return MipResult(None, math.inf, True)
    if ended not in (status.kOptimal, status.kSolutionLimit, status.kTimeLimit, status.kInterrupt):
        return MipResult(None, -math.inf, False)
    info = solver.getInfo()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    x = np.array(solver.getSolution().col_value) if found else None
    return MipResult(x, info.mip_dual_bound, ended == status.kOptimal)


def _loaded(program: Program, options: dict[str, Any]) -> Any:
    import highspy

    solver: Any = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        solver.setOptionValue(name, value)
    matrix = program.rows.tocsc()
    n_rows, n_columns = matrix.shape
    is_integer = np.arange(n_columns) < program.n_integer
    solver.passModel(
        n_columns, n_rows, matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0,
        program.costs, *program.bounds, *program.row_bounds,
        matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
        is_integer.astype(np.int32),
    )  # fmt: skip
    return solver


def _run_apart(solver: Any, check: Callable[[], None], *, interruptible: bool) -> None:
    """Run in a new thread, which leaves this one free to see Ctrl-C and the clock.

    HiGHS also fixes its number of threads at the first run in each thread, and so the caller's stays its own.
    """
    stop = threading.Event()
    if interruptible:
        for callback in (solver.cbSimplexInterrupt, solver.cbIpmInterrupt, solver.cbMipInterrupt):
            callback.subscribe(lambda event: event.interrupt(stop.is_set()))
    with ThreadPoolExecutor(1) as executor:
        try:
            running = executor.submit(solver.run)
            while wait([running], timeout=0.02).not_done:
                check()
            running.result()
        finally:
            stop.set()
