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
from kmlib.runtime.threads import OutOfTime
from kmlib.solver.bound import lagrangian_bound, top
from kmlib.solver.highs import Program, solve_mip
from kmlib.solver.median.core import Core
from kmlib.solver.median.root import Root

PATCH_K = 2000  # from which patches are tried
PATCH_SIZE = 4000  # facilities in one, at the first turn
LARGEST_PATCH = 16_000
PATCH_WINDOW = 3.0  # step sizes either way from a client's multiplier, within which its cost is exact
PATCH_ENTRIES = 60  # in the model, per facility; beyond this HiGHS is too slow
SWEEPS = 4  # for a solution, at most, in one turn
PRICE_STEP = 6.0  # the first change of price, over the share by which the count is off

_TOLERANCE = 1e-6  # of HiGHS, for each variable
_ROOT_ONLY: dict[str, Any] = {
    "nodes": 1,  # its cuts do the work
    "mip_abs_gap": _TOLERANCE,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}


def solve_patches(root: Root, turn: int) -> None:
    """Raise the bound and improve the incumbent, if the problem suits. The patches grow with `turn`."""
    incumbent = root.incumbent
    if incumbent.proven or not (root.complete and root.problem.distances.by_place and incumbent.k >= PATCH_K):
        return
    patches = Patches(root, min(PATCH_SIZE * turn, LARGEST_PATCH))
    if not patches.quick:
        return
    patches.raise_bound()
    if not incumbent.proven:
        patches.improve_solution()


class Patches:
    """Lagrangian decomposition by region, and for solutions a large neighbourhood search.

    A patch is a run of up to `size` facilities, whose order must be by place.
    """

    def __init__(self, root: Root, size: int) -> None:
        self.root = root
        self.incumbent = root.incumbent
        self.problem = problem = root.problem
        self.count = 2 ** (problem.n_facilities // size).bit_length()
        self.v = root.best_v
        self.margin = PATCH_WINDOW * root.step_size
        self.low = np.maximum(self.v - self.margin, 0.0)
        self.core = self._core(self.v, np.flatnonzero(root.candidates))
        self.p = self.core.prices(self.v, root.pool)
        self.price = max(lagrangian_bound(0.0, self.p, problem.fewest, problem.most).last_in, 0.0)
        self.surplus = 0  # of open facilities, in the last solution of the patches
        self.quick = self.core.model_size(self.low) < PATCH_ENTRIES * self.core.width

    def raise_bound(self) -> None:
        core = self.core
        patch = self._patch_of(core.facilities)
        home = _only_patch(core, patch)
        low = np.where(home < 0, self.v, self.low)
        high = np.where(home < 0, self.v, core.radius)
        # Until a patch is solved, its part of the bound is what the multipliers prove.
        parts = np.bincount(patch, np.minimum(self.price - self.p, 0.0), self.count).astype(np.float64)
        parts += np.bincount(home + 1, self.v - low, self.count + 1)[1:]
        try:
            self._solve(core, low, high, home, parts, self.root.y[core.facilities])
        finally:
            self.incumbent.raise_bound(low.sum() - self.price * self.problem.most + parts.sum())

    def improve_solution(self) -> None:
        """Sweep at other prices until the patches open nearly the right number. Swap search mends the rest."""
        incumbent = self.incumbent
        step = 0.0
        for sweep in range(SWEEPS):
            if abs(self.surplus) * self.price > incumbent.cost - incumbent.bound:
                guess = PRICE_STEP * self.surplus / incumbent.k
                if step == 0:
                    step = guess
                elif step * guess > 0:
                    step *= 2
                else:
                    step /= -2
                self.price *= 1 + min(max(step, -0.5), 1.0)
            elif sweep:
                return
            self._sweep()

    def _sweep(self) -> None:
        root = self.root
        solution = self.incumbent.solution
        served = self.problem.nearest(solution, root.pool)
        paid = self.problem.client_costs.cost(served.first)
        facilities = np.union1d(self.core.facilities, solution)
        core = self._core(np.maximum(self.v, paid), facilities)
        y = np.isin(facilities, solution).astype(np.float64)
        home = self._patch_of(served.facility)
        self._solve(core, np.zeros(len(paid)), core.radius, home, np.zeros(self.count), y)
        preference = y + root.y[facilities] / 2
        chosen = np.sort(facilities[top(preference, int(y.sum()) - self.surplus)])
        self.incumbent.offer(chosen)
        columns = root.core.columns_of(chosen)
        if len(columns) == len(chosen):
            root.search_from(columns)

    def _core(self, amounts: Floats, facilities: Ints) -> Core:
        radius = np.minimum(amounts + self.margin, self.problem.ceiling)
        return Core(self.problem, facilities, radius, self.root.pool)

    def _patch_of(self, facilities: Ints) -> Ints:
        return facilities * self.count // self.problem.n_facilities

    def _solve(self, core: Core, low: Floats, high: Floats, home: Ints, parts: Floats, y: Floats) -> None:
        """The model of `window.py`, each client seeing only its `home` patch. Raises `parts`, and fills in `y`."""
        from scipy import sparse

        from kmlib.solver.median.window import window

        model = window(core, low, high)
        patch = self._patch_of(core.facilities)
        is_open = np.isin(core.facilities, self.incumbent.solution).astype(np.float64)
        row_home = home[model.client]
        unit = float(self.margin.max())
        clock = self.incumbent.clock
        stop = threading.Event()

        def check() -> None:
            if stop.is_set() or clock.late:
                raise OutOfTime

        def solve(t: int) -> None:
            columns = slice(*patch.searchsorted([t, t + 1]))
            width = columns.stop - columns.start
            rows = np.flatnonzero(row_home == t)
            costs = (
                np.append(self.price + core.opening[columns] - model.p[columns], model.length[rows]) / unit
            )
            within = model.within(rows)[:, columns]
            covers = sparse.hstack([within, sparse.eye(len(rows))])
            at_least_one = np.ones(len(rows)), np.full(len(rows), np.inf)
            program = Program.binary(costs, covers, at_least_one)._replace(n_integer=width)
            opened = is_open[columns]
            uncovered = within @ opened == 0
            in_hand = float((costs * np.append(opened, uncovered)).sum())
            try:
                x, bound, _ = solve_mip(program, clock, in_hand=in_hand, check=check, **_ROOT_ONLY)
            except BaseException:  # such as Ctrl-C, which the other threads do not see
                stop.set()
                raise
            if x is not None:
                y[columns] = np.round(x[:width])
                parts[t] = max(parts[t], unit * (bound - _TOLERANCE * len(costs)))

        self.root.pool.map(solve, np.unique(row_home).tolist())
        self.surplus = int(y.sum() - np.clip(y.sum(), self.problem.fewest, self.problem.most))


def _only_patch(core: Core, patch: Ints) -> Ints:
    """For each client, the one patch that holds all the columns on its list, or else -1."""
    client = core.columns.index
    of_entry = core.for_each_entry(patch)
    first = np.full(len(core.cap), patch.max())
    last = np.full(len(core.cap), -1)
    np.minimum.at(first, client, of_entry)
    np.maximum.at(last, client, of_entry)
    return np.where(first == last, last, -1)
