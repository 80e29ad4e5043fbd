"""A bound above the LP's, and a better solution, from an integer program for each patch of neighbouring facilities.

With thousands of sites to open, the LP is fractional in hundreds of places that have nothing to do with each other,
and no tree can branch on them all. So put a price on opening a facility, in place of their number. Then only the
clients that reach into two patches tie the problem together. For a bound, those keep their multipliers. For a
solution, they stay with the patch that serves them now.
"""

import threading
from typing import Any

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.solver import highs
from kmlib.solver.bound import lagrangian_bound, top
from kmlib.solver.clock import OutOfTime
from kmlib.solver.median.core import Core
from kmlib.solver.median.root import Root

_TOLERANCE = 1e-6  # of HiGHS, for each variable
_NO_SEARCH: dict[str, Any] = {
    "mip_max_nodes": 1,  # its cuts do the work
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}


class Patches:
    """Of up to `size` facilities each, whose order must be by place."""

    def __init__(self, root: Root, size: int) -> None:
        self.root, self.record, self.problem, self.v = root, root.record, root.problem, root.best_v
        self.reach, self.count = (
            root.tuning.patch_window * root.stride,
            2 ** (len(root.y) // size).bit_length(),
        )
        self.core = self._core(self.v, np.flatnonzero(root.alive))
        self.p = self.core.prices(self.v, self.record.pool)
        self.price = max(lagrangian_bound(0.0, self.p, self.problem.fewest, self.problem.most).last_in, 0.0)
        self.low = np.maximum(self.v - self.reach, 0.0)
        self.surplus = 0  # of open facilities, in the last solution of the patches
        self.quick = self.core.model_size(self.low) < root.tuning.patch_entries * len(self.p)

    def raise_bound(self) -> None:
        core, v, patch = self.core, self.v, self._patch(self.core.facilities)
        home = _only_patch(core, patch)
        low, high = np.where(home < 0, v, self.low), np.where(home < 0, v, core.radius)
        # Until a patch is solved, its part of the bound is what the multipliers prove.
        parts = np.bincount(patch, np.minimum(self.price - self.p, 0.0), self.count).astype(np.float64)
        parts += np.bincount(home + 1, v - low, self.count + 1)[1:]
        try:
            self._solve(core, low, high, home, parts, self.root.y[core.facilities])
        finally:
            self.record.raise_bound(low.sum() - self.price * self.problem.most + parts.sum())

    def improve_solution(self) -> None:
        """Sweep at other prices until the patches open nearly the right number. Swap search mends the rest."""
        record, tuning, step = self.record, self.root.tuning, 0.0
        for sweep in range(tuning.patch_sweeps):
            if abs(self.surplus) * self.price > record.cost - record.bound:
                guess = tuning.price_step * self.surplus / record.k
                step = guess if step == 0 else 2 * step if step * guess > 0 else -step / 2
                self.price *= 1 + min(max(step, -0.5), 1.0)
            elif sweep:
                return
            self._sweep()

    def _sweep(self) -> None:
        root, record, problem = self.root, self.record, self.problem
        served = problem.nearest(record.facilities, record.pool)
        columns = np.union1d(self.core.facilities, record.facilities)
        core = self._core(np.maximum(self.v, problem.client_costs.cost(served.first)), columns)
        y = np.isin(columns, record.facilities).astype(np.float64)
        self._solve(core, 0 * self.v, core.radius, self._patch(served.facility), np.zeros(self.count), y)
        chosen = np.sort(columns[top(y + root.y[columns] / 2, int(y.sum()) - self.surplus)])
        record.offer(chosen)
        if len(held := root.core.columns_of(chosen)) == len(chosen):
            root.search_from(held)

    def _core(self, amounts: Floats, facilities: Ints) -> Core:
        return Core(
            self.problem, facilities, np.minimum(amounts + self.reach, self.problem.ceiling), self.record.pool
        )

    def _patch(self, facilities: Ints) -> Ints:
        return facilities * self.count // len(self.root.y)

    def _solve(self, core: Core, low: Floats, high: Floats, home: Ints, parts: Floats, y: Floats) -> None:
        """The model of `window.py`, each client seeing only its `home` patch. Raises `parts`, and fills in `y`."""
        from scipy import sparse

        from kmlib.solver.median.window import window

        model, patch, stop = window(core, low, high), self._patch(core.facilities), threading.Event()
        unit, row_home, clock = float(self.reach.max()), home[model.client], self.record.clock

        def check() -> None:
            if stop.is_set() or clock.late:
                raise OutOfTime

        def solve(t: int) -> None:
            columns, rows = slice(*patch.searchsorted([t, t + 1])), np.flatnonzero(row_home == t)
            costs = (
                np.append(self.price + core.opening[columns] - model.p[columns], model.length[rows]) / unit
            )
            covers = sparse.hstack([model.within[rows][:, columns], sparse.eye(len(rows))])
            width, ones = columns.stop - columns.start, np.ones(len(rows))
            limits = np.zeros(len(costs)), np.ones(len(costs))
            program = highs.Program(costs, limits, covers, (ones, np.inf * ones), width)
            try:
                x, bound, _ = highs.solve_mip(
                    program, clock, check=check, mip_abs_gap=_TOLERANCE, **_NO_SEARCH
                )
            except BaseException:  # such as Ctrl-C, which the other threads do not see
                stop.set()
                raise
            if x is not None:
                y[columns] = np.round(x[:width])
                parts[t] = max(parts[t], unit * (bound - _TOLERANCE * len(costs)))

        self.record.pool.map(solve, np.unique(row_home).tolist())
        self.surplus = int(y.sum() - np.clip(y.sum(), self.problem.fewest, self.problem.most))


def _only_patch(core: Core, patch: Ints) -> Ints:
    """For each client, the one patch that holds all the columns on its list, or else -1."""
    start, client, _ = core.columns
    of_entry = patch.repeat(np.diff(start.view(np.int64)))
    first, last = np.full(len(core.cap), patch.max()), np.full(len(core.cap), -1)
    np.minimum.at(first, client, of_entry)
    np.maximum.at(last, client, of_entry)
    return np.where(first == last, last, -1)
