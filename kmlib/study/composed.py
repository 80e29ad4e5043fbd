"""The algorithms that the study puts together from kmlib's own."""

import time

import numpy as np

from kmlib.algorithms.charikar_li import charikar_li, charikar_li_phases
from kmlib.algorithms.local_search import local_search
from kmlib.algorithms.textbook import textbook_lp
from kmlib.algorithms.young import young
from kmlib.checks import random_generator
from kmlib.instance import Instance
from kmlib.solution import Relaxation, Solution, make_solution
from kmlib.study.trial import Stopwatch

DRAWS = 1000


def best_and_mean(
    instance: Instance, k: int, *, samples: int, r_max: float = 1.5, seed: int, relaxation: Relaxation
) -> Solution:
    """What `charikar_li` returns. Where there is anything to round, `mean_cost` is the draws' mean.

    That shows a small effect which a single draw hides in noise.
    """
    started = time.perf_counter()
    if relaxation.integral:
        return make_solution(instance, np.flatnonzero(np.round(relaxation.y)), k, started)
    draws = charikar_li_phases(instance, k, r_max=r_max, relaxation=relaxation).draw(samples, seed=seed)
    return make_solution(instance, draws.best, k, started, mean_cost=float(draws.costs.mean()))


def pam_restarts(instance: Instance, k: int, *, time_limit: float, seed: int = 0) -> Solution:
    """The best of PAM from the greedy start and then from random ones. `restarts` counts the latter.

    A search overruns its limit a little, so a restart that ends late is thrown away.
    """
    started, watch = time.perf_counter(), Stopwatch()
    rng = random_generator(seed)
    first = best = local_search(instance, k, time_limit=time_limit)
    restarts = 0
    while (left := time_limit - watch.read()[0]) > 0:
        start = rng.choice(instance.n_facilities, k, replace=False)
        run = local_search(instance, k, start=start, time_limit=left)
        if run.cost < best.cost and watch.read()[0] <= time_limit:
            best = run
        restarts += 1
    return make_solution(instance, best.facilities, k, started, timed_out=first.timed_out, restarts=restarts)


def polished(instance: Instance, k: int, *, seed: int, relaxation: Relaxation) -> Solution:
    """PAM, started from Multi Sample's best draw."""
    drawn = charikar_li(instance, k, samples=DRAWS, seed=seed, relaxation=relaxation)
    return local_search(instance, k, start=drawn.facilities)


def pam_from_first_k(instance: Instance, k: int) -> Solution:
    return local_search(instance, k, start=range(k))


def many_draws(
    instance: Instance, k: int, *, r_max: float, sampling: str, seed: int, relaxation: Relaxation
) -> Solution:
    """The best of many draws, with their mean cost, and their `drift`: how far they stray from the LP.

    The drift is the largest difference between how often a copy of a facility opens and its share y.
    """
    started = time.perf_counter()
    phases = charikar_li_phases(instance, k, r_max=r_max, relaxation=relaxation)
    draws = phases.draw(DRAWS, sampling=sampling, seed=seed)
    frequency = phases.draw_copies(DRAWS, sampling=sampling, seed=seed).mean(axis=0)
    drift = float(np.abs(frequency - phases.copy_y).max())
    mean_cost, bundles = float(draws.costs.mean()), len(phases.kept)
    return make_solution(instance, draws.best, k, started, mean_cost=mean_cost, drift=drift, bundles=bundles)


def textbook_route(instance: Instance, k: int) -> Solution:
    """Charikar 2012 as the paper ran it: one draw, from the textbook model in a general LP solver."""
    return charikar_li(instance, k, relaxation=textbook_lp(instance, k))


def young_lp(instance: Instance, k: int, *, epsilon: float, relaxation: Relaxation) -> Solution:
    """One run of Young's algorithm, told the LP value that it would otherwise have to search for.

    Its fractional answer is in the details. A row needs k facilities, so it gets the k that are most open.
    """
    started = time.perf_counter()
    run = young(instance, k, epsilon=epsilon, target=relaxation.value)
    return make_solution(
        instance,
        np.argsort(-run.y, kind="stable")[:k],
        k,
        started,
        iterations=run.iterations,
        young_seconds=run.seconds,
        fractional_cost=run.cost,
        fractional_size=run.size,
        fractional_bound=run.lower_bound,
    )
