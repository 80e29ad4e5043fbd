"""The experiments on when the LP is integral: planted balls, uniform points, and the paper's own cases."""

import time
from collections.abc import Iterable
from itertools import product

import numpy as np
from scipy.spatial.distance import pdist

from kmlib.algorithms.local_search import local_search
from kmlib.checks import check_whole
from kmlib.data.balls import balls, square
from kmlib.instance import Instance
from kmlib.solution import Relaxation, Solution, make_solution
from kmlib.solver.api import relax
from kmlib.study.case import Case, cases
from kmlib.study.measurements import percent_above

_DISCOUNT = 1e-4  # far above the LP's rounding error, and far below the margins that random points leave
_SEEDS_APART = 10_000  # so that another `seed` gives other instances


def ball_cases(
    n_balls: Iterable[int],
    points: Iterable[int],
    dimensions: Iterable[int],
    separations: Iterable[float],
    rims: Iterable[float | None] = (None,),
    *,
    trials: int,
    seed: int = 0,
    family: str = "balls",
) -> list[Case]:
    """So many trials of every combination of the arguments of `data.balls.balls`. k is the number of balls."""
    names = ("n_balls", "points", "dimension", "separation", "rim", "seed")
    settings = product(n_balls, points, dimensions, map(float, separations), rims, _seeds(trials, seed))
    return [
        case
        for each in settings
        for case in cases(balls, each[0], family, **dict(zip(names, each, strict=True)))
    ]


def square_cases(sizes: Iterable[tuple[int, int]], *, trials: int, seed: int = 0) -> list[Case]:
    """So many trials of each (number of points, k), on points uniform in a square."""
    settings = product(dict.fromkeys(sizes), _seeds(trials, seed))
    return [case for (n, k), trial in settings for case in cases(square, k, points=n, seed=trial)]


def planted(instance: Instance, k: int, *, relaxation: Relaxation) -> Solution:
    """The best median of each ball, for points that come ball by ball.

    `planted_cost` sends every point to the median of its own ball. `recovered` says that every optimum of the LP
    does likewise, whichever of them a solver returns.
    """
    started = time.perf_counter()
    d, ball = instance.distances, np.arange(instance.n_clients) * k // instance.n_clients
    same_ball = ball[:, None] == ball
    totals = np.where(same_ball, d, 0).sum(axis=0).reshape(k, -1)
    cost, medians = float(totals.min(axis=1).sum()), totals.argmin(axis=1) + totals.shape[1] * np.arange(k)
    # An optimum that crosses between balls would get cheaper under a discount on crossing.
    recovered = (
        percent_above(cost, relaxation.value) == 0
        and percent_above(cost, relax(np.where(same_ball, d, d * (1 - _DISCOUNT)), k).value) == 0
    )
    return make_solution(instance, medians, k, started, planted_cost=cost, recovered=bool(recovered))


def separated(instance: Instance, k: int) -> Solution:
    """PAM's answer, and how far apart its closest two clusters are. That needs no LP, so it can be a forecast.

    A cluster's ball is centred on its mean, and just holds it. `cluster_separation` is the distance between two
    centres over the mean of their radii, so it is above 2 if and only if the balls are disjoint. An instance
    without points has none.
    """
    started = time.perf_counter()
    solution = local_search(instance, k)
    if instance.client_points is None:
        return solution
    clusters = [instance.client_points[solution.assignment == i] for i in np.unique(solution.assignment)]
    centres = np.array([cluster.mean(axis=0) for cluster in clusters])
    squares = [
        ((cluster - centre) ** 2).sum(axis=1).max() for cluster, centre in zip(clusters, centres, strict=True)
    ]
    one, other = np.sqrt(squares)[np.array(np.triu_indices(len(clusters), 1))]
    with np.errstate(divide="ignore"):  # two clusters of one point each
        closest = float((2 * pdist(centres) / (one + other)).min(initial=np.inf))
    return make_solution(instance, solution.facilities, k, started, cluster_separation=closest)


def _seeds(trials: int, seed: int) -> range:
    first = check_whole(seed, "seed") * _SEEDS_APART
    return range(first, first + check_whole(trials, "trials", 1, _SEEDS_APART))
