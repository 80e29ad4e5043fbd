"""Ways into the solver's parts, and onto the paths that only large instances take."""

from functools import partial

import numpy as np

from kmlib.distances import base, boxes, holding, matrix, pairs, points, screened, space
from kmlib.runtime.threads import ONE_THREAD
from kmlib.solver.clock import Clock
from kmlib.solver.median import core, problem
from kmlib.solver.median.record import Record
from kmlib.solver.median.root import Root
from kmlib.solver.median.start import first_solution
from kmlib.solver.median.tuning import Tuning


def problem_of(instance, k, opening_costs=None, tuning=None):
    return problem.Framing(instance, np.arange(0), opening_costs, ONE_THREAD, tuning).problem(k)


def first_root(instance, k, opening_costs=None):
    record, rng = Record(problem_of(instance, k, opening_costs), Clock()), np.random.default_rng(0)
    first_solution(record, rng)
    return Root(record, rng)


def tuned(monkeypatch, **constants):
    monkeypatch.setattr(problem, "Tuning", partial(Tuning, **constants))


def treat_all_as_large(monkeypatch):
    """No matrix is built, trees are deep, clients are merged, cores leave facilities out, and work comes in pieces."""
    monkeypatch.setattr(holding, "LARGEST_MATRIX", 0)
    monkeypatch.setattr(holding, "LARGEST_FOR_BLOCKS", 0)
    monkeypatch.setattr(boxes, "_LEAF", 4)
    monkeypatch.setattr(space, "_FEW", 2)
    monkeypatch.setattr(space, "_LONG_LIST", 0)
    monkeypatch.setattr(space, "_MANY_PAIRS", 0)
    monkeypatch.setattr(screened, "_TILE", 32)
    for module in (base, core, matrix, pairs, points, screened, space):
        monkeypatch.setattr(module, "PIECE", 1024)
    cores = {"first_entries": 100, "threaded_entries": 1000, "fewest_columns": 2, "scouts": 1}
    annealing = {"annealed_pairs": 0, "annealed_cluster": 10, "annealed_columns": 3, "spell": 20}
    patches = {"patch_k": 7, "patch_size": 20, "patch_entries": 10**6}
    tuned(monkeypatch, **cores, **annealing, **patches, merging=3, cells_per_facility=4, fewest_cells=10)
