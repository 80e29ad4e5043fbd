"""Running algorithms on one instance in the notebook's own process, where it can draw their solutions."""

import inspect
import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import kmlib
from kmlib import study
from kmlib.checks import InputError, check_facilities
from kmlib.instance import Instance
from kmlib.runtime.compiled import working_time
from kmlib.solution import Relaxation, Solution, make_solution

_REPEAT_BELOW = (1.0, 0.1, 0.0)  # seconds that each call may take for another to follow
_MOST_LOADS = 3  # as a function may compile something in every call
_NEGLIGIBLE = 0.02  # the share of a call that compiling may take


def fastest(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """The result with the least `seconds` of up to three calls. A call that had to compile does not count."""
    results: list[Any] = []
    loads = 0
    while True:
        wall, working = time.perf_counter(), working_time()
        result = function(*arguments, **options)
        compiled = working_time() - working < (1 - _NEGLIGIBLE) * (time.perf_counter() - wall) - 1e-4
        if compiled and loads < _MOST_LOADS:
            loads += 1
            continue
        results.append(result)
        if result.seconds >= _REPEAT_BELOW[len(results) - 1] or getattr(result, "timed_out", False):
            return min(results, key=lambda result: result.seconds)


def run(algorithm: Any, instance: Instance, k: int, *, seed: int, time_limit: float = 60) -> Solution:
    """Run anything that `study.measure` takes. `time_limit` is for those that take one and have none.

    As in the study, all that round the LP are charged the same time for it, so that its noise cannot reorder them.
    """
    chosen = study.algorithm(algorithm)
    options = dict(chosen.options)
    if chosen.time_of:
        time_limit = run(chosen.time_of, instance, k, seed=seed).seconds
    if "time_limit" in inspect.signature(chosen.function).parameters:
        options.setdefault("time_limit", time_limit)

    supplied = {name: seed if name == "seed" else _relaxation(instance, k) for name in chosen.wants}
    lp_seconds = _relaxation(instance, k).seconds if "relaxation" in supplied else 0.0

    def once() -> Solution:
        started = working_time()
        answer = chosen.function(instance, k, **options, **supplied)
        seconds = working_time() - started
        if not isinstance(answer, Solution):
            opened = check_facilities(answer, instance.n_facilities, f"the answer of {chosen.name}")
            if len(opened) != k:
                raise InputError(
                    f"the answer of {chosen.name} must hold k = {k} facilities, not {len(opened)}"
                )
            answer = make_solution(instance, opened, k, time.perf_counter())
        return replace(answer, seconds=seconds)

    quickest = fastest(once)
    return replace(quickest, seconds=quickest.seconds + lp_seconds)


@lru_cache(maxsize=1)
def _relaxation(instance: Instance, k: int) -> Relaxation:
    return fastest(kmlib.relax, instance, k)
