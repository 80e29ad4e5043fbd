"""Handing a model to HiGHS."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np

from kmlib.checks import Floats

_QUICK_ENTRIES = 50_000  # an LP this small is solved before anyone could press Ctrl-C


class Answer(NamedTuple):
    x: Floats
    duals: Floats
    value: float
    bound: float  # of an integer program


def minimize(
    costs: Floats,
    bounds: tuple[Floats, Floats],
    rows: Any,
    row_bounds: tuple[Floats, Floats],
    n_integer: int = 0,
    check: Callable[[], None] = lambda: None,
    **options: Any,
) -> Answer | None:
    """The least `costs @ x` with x in `bounds` and the sparse `rows @ x` in `row_bounds`; None if HiGHS fails.

    The first `n_integer` variables are whole. HiGHS's tolerances are absolute, so scale the costs to about 1.
    `check` is called now and then, and stops HiGHS by raising.
    """
    import highspy

    solver = model(costs, bounds, rows, row_bounds, n_integer, **options)
    run_apart(solver, check, interruptible=n_integer > 0 or rows.nnz > _QUICK_ENTRIES)
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    found, info = solver.getSolution(), solver.getInfo()
    return Answer(
        np.array(found.col_value),
        np.array(found.row_dual),
        info.objective_function_value,
        info.mip_dual_bound,
    )


def model(
    costs: Floats,
    bounds: tuple[Floats, Floats],
    rows: Any,
    row_bounds: tuple[Floats, Floats],
    n_integer: int,
    **options: Any,
) -> Any:
    """A `Highs` object that holds the problem which `minimize` describes."""
    import highspy

    solver: Any = highspy.Highs()
    matrix = rows.tocsc()
    # The default relative gap of 1e-4 is no proof.
    for name, value in ({"output_flag": False, "threads": 1, "mip_rel_gap": 0.0} | options).items():
        solver.setOptionValue(name, value)
    solver.passModel(
        len(costs), matrix.shape[0], matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0,
        costs, *bounds, *row_bounds,
        matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
        (np.arange(len(costs)) < n_integer).astype(np.int32),
    )  # fmt: skip
    return solver


def run_apart(solver: Any, check: Callable[[], None], *, interruptible: bool) -> None:
    """Run in a new thread, which leaves this one free to see Ctrl-C and the clock.

    HiGHS also fixes its number of threads at the first run in each thread, and so the caller's stays its own.
    """
    stop = threading.Event()
    for callback in (solver.cbSimplexInterrupt, solver.cbIpmInterrupt, solver.cbMipInterrupt) * interruptible:
        callback.subscribe(lambda event: event.interrupt(stop.is_set()))
    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(solver.run)
            while wait([running], timeout=0.02).not_done:
                check()
            running.result()
        finally:
            stop.set()
