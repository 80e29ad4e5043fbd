"""Charikar-Li's exact expected cost, as something that the study can measure and store."""

import time
from typing import Any

import numpy as np

from kmlib.algorithms.charikar_li import EXACT_SAMPLINGS, charikar_li_phases
from kmlib.instance import Instance
from kmlib.solution import Relaxation, Solution, make_solution


def expected_rounding(
    instance: Instance, k: int, *, r_max: float, seed: int, relaxation: Relaxation
) -> Solution:
    """One draw, with `expected_independent` and `expected_rejection`: the exact costs, before any filling up."""
    started = time.perf_counter()
    phases = charikar_li_phases(instance, k, r_max=r_max, relaxation=relaxation)
    counted = np.flatnonzero(instance.weights)  # a distance may be infinite
    expected: dict[str, Any] = {
        f"expected_{sampling}": float(
            (instance.weights[counted] * phases.expected_distances(sampling)[counted]).sum()
        )
        for sampling in EXACT_SAMPLINGS
    }
    return make_solution(instance, phases.draw(seed=seed).best, k, started, **expected)
