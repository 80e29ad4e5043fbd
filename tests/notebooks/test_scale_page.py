"""The page on scale, at the edges of its parameters, and its generator."""

import numpy as np
import pytest
from cells import run_cells

from kmlib.study import towns


@pytest.mark.parametrize(
    "parameters",
    [
        {"sizes": [300, 30], "k_towns": 40, "points_per_site": 7, "stop_at": 0, "time_limit": 60},
        {"sizes": 2000, "target": 0, "time_limit": 1e-6},
    ],
)
def test_the_page_runs_what_it_is_asked(parameters):
    page = run_cells("11_scale", profile="smoke", **parameters)
    for (kind, n), (solution, _) in page["followed"].items():
        assert page["runs"].loc[(kind, n), "gap"] == pytest.approx(100 * solution.gap, abs=1e-6)
        assert page["runs"].loc[(kind, n), "k"] == len(solution.facilities)
    assert {n for _, n in page["followed"]} == set(np.atleast_1d(parameters["sizes"]))
    assert "nan" not in page["said"]


def test_towns_follow_their_seed():
    assert towns(50, seed=1).tobytes() == towns(50, seed=1).tobytes() != towns(50, seed=2).tobytes()
    assert towns(20_000, 1).std(axis=0) == pytest.approx([0.05, 0.05], rel=0.03)
