"""HiGHS on the models that the patches give it, against enumeration. highspy 1.14 fails this."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

from kmlib.solver import highs
from kmlib.solver.clock import Clock
from kmlib.solver.median.patches import _ROOT_ONLY


def patch_shaped(seed):
    """Whole y, and for each row a continuous z that appears nowhere else: z + some y >= 1. With its optimum."""
    rng = np.random.default_rng(seed)
    width, n_rows = rng.integers(3, 10), rng.integers(3, 25)
    within = rng.random((n_rows, width)) < rng.uniform(0.1, 0.5)
    opening, lengths = rng.uniform(-0.2, 1, width), rng.random(n_rows) ** 3
    rows = sparse.hstack([sparse.csr_array(within * 1.0), sparse.eye(n_rows)])
    at_least_one = np.ones(n_rows), np.full(n_rows, np.inf)
    program = highs.Program.binary(np.append(opening, lengths), rows, at_least_one)._replace(n_integer=width)
    every_y = np.array(list(product([0, 1], repeat=width)))
    return program, (every_y @ opening + (every_y @ within.T == 0) @ lengths).min()


def test_its_bound_is_never_above_the_optimum():
    for seed in range(150):
        program, best = patch_shaped(seed)
        assert highs.solve_mip(program, Clock(), **_ROOT_ONLY).bound <= best + 1e-5, seed


def test_a_bound_above_a_solution_in_hand_is_refused(monkeypatch):
    program, best = patch_shaped(0)
    assert highs.solve_mip(program, Clock(), in_hand=best).bound == pytest.approx(best)
    monkeypatch.setattr(highs, "_result", lambda _: highs.MipResult(None, best + 0.01, True))
    with pytest.warns(UserWarning, match="bound above a known solution"):
        assert highs.solve_mip(program, Clock(), in_hand=best) == (None, -np.inf, False)
