"""Ways into the solver's parts, and onto the paths that only large instances take."""

import numpy as np

from kmlib.distances import base, boxes, holding, matrix, pairs, points, screened, space
from kmlib.runtime.threads import ONE_THREAD
from kmlib.solver.clock import Clock
from kmlib.solver.median import (
    boxstep,
    branch_and_bound,
    construction,
    core,
    lp,
    multilevel,
    patches,
    presolve,
    primal_dual,
    root,
    search,
    swaps,
)
from kmlib.solver.median.presolve import Presolve

TUNED = (
    presolve,
    boxstep,
    branch_and_bound,
    construction,
    lp,
    multilevel,
    patches,
    primal_dual,
    root,
    search,
    swaps,
)
USUAL = {
    name: value
    for module in TUNED
    for name, value in vars(module).items()
    if name.isupper() and name[0] != "_"
}


def problem_of(instance, k, opening_costs=None):
    return Presolve(instance, np.arange(0), opening_costs, ONE_THREAD).problem(k)


def first_root(instance, k, opening_costs=None):
    incumbent = problem_of(instance, k, opening_costs).new_incumbent(Clock())
    rng = np.random.default_rng(0)
    construction.first_solution(incumbent, rng)
    return root.Root(incumbent, rng, fixing=False)


def tuned(monkeypatch, **constants):
    """Set the solver's constants of these names, in whichever files they stand."""
    for name, value in constants.items():
        homes = [module for module in TUNED if hasattr(module, name.upper())]
        assert homes, name
        for module in homes:
            monkeypatch.setattr(module, name.upper(), value)


def treat_all_as_large(monkeypatch):
    """No matrix is built, trees are deep, clients are merged, cores leave facilities out, and work comes in pieces."""
    monkeypatch.setattr(holding, "LARGEST_MATRIX", 0)
    monkeypatch.setattr(holding, "LARGEST_FOR_BLOCKS", 0)
    monkeypatch.setattr(boxes, "_LEAF", 4)
    monkeypatch.setattr(points, "_FEW", 2)
    monkeypatch.setattr(space, "_LONG_LIST", 0)
    monkeypatch.setattr(space, "_MANY_PAIRS", 0)
    monkeypatch.setattr(screened, "_TILE", 32)
    for module in (base, core, matrix, pairs, points, screened, space):
        monkeypatch.setattr(module, "PIECE", 1024)
    tuned(monkeypatch, first_entries=100, threaded_entries=1000, fewest_columns=2, sampled_columns=1)
    tuned(monkeypatch, large_pairs=0, large_clients=10, threshold_columns=3, work_per_threshold=20)
    tuned(monkeypatch, dear_pricing=0, sampled_clients=(10, 20))
    tuned(monkeypatch, patch_k=7, patch_size=20, patch_entries=10**6)
    tuned(monkeypatch, clients_per_cell=3, cells_per_facility=4, fewest_cells=10)
