"""A digest of each engine's seeded answer, to show that a change of structure has changed no bit.

    python benchmarks/answers.py > before.txt    # and, after the change, compare the two files

A search is followed through its first changes of cost or bound, and stopped by their count, so no clock takes part.
It uses public names alone, and so runs on any release.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import kmlib
from kmlib.data import hard

Case = tuple[str, Callable[[], Any]]


def searched(call: Callable[..., Any], *arguments: Any, changes: int = 10**6, **options: Any) -> Any:
    """The call's result, with each cost and bound that it reported on the way."""
    seen: list[tuple[float, float]] = []

    def watch(seconds: float, cost: float, bound: float) -> bool:
        if (cost, bound) not in seen[-1:]:
            seen.append((cost, bound))
        return len(seen) >= changes

    return call(*arguments, time_limit=None, progress=watch, **options), seen


def bits(value: Any) -> bytes:
    if isinstance(value, kmlib.Solution):
        return bits([value.facilities, value.assignment, value.cost, value.lower_bound, value.timed_out])
    if isinstance(value, kmlib.Relaxation):
        return bits([value.value, value.y, value.multipliers])
    if isinstance(value, list | tuple):
        return b"".join(map(bits, value))
    return np.asarray(np.nan if value is None else value, np.float64).tobytes()


def points(n: int, dimensions: int = 2, seed: int = 0, **options: Any) -> kmlib.Instance:
    return kmlib.Instance.from_points(np.random.default_rng(seed).random((n, dimensions)), **options)


def with_missing_routes(n: int, reach: float, missing: float) -> np.ndarray:
    distances = points(n).distances
    return np.where(distances < reach, distances, missing)


def listed_pairs(n: int) -> kmlib.Instance:
    clients = np.arange(n).repeat(12)
    facilities = (clients + np.tile(np.arange(12), n)) % n
    lengths = np.random.default_rng(0).random(len(clients))
    return kmlib.Instance.from_pairs(clients, facilities, lengths, (n, n), missing=3.0)


def median() -> Iterator[Case]:
    solve = partial(searched, kmlib.solve)
    rng = np.random.default_rng(1)
    noise = rng.integers(1, 100, (90, 90))
    for seed in range(3):
        yield f"lattice {seed}", partial(solve, hard.lattice(11, seed=seed), 9, seed=seed)
        yield f"graph {seed}", partial(solve, hard.random_graph(150, seed=seed), 8, seed=seed)
    yield "no geometry", partial(solve, noise, 7)
    yield "set cover", partial(solve, hard.set_cover(120, 70), 10)
    yield "strong branching", partial(solve, hard.random_graph(400), 10, changes=15)
    yield "matrix", partial(solve, points(2000), 40, changes=40)
    yield "column-major", partial(solve, np.asfortranarray(points(900).distances, np.float32), 25)
    yield "tree of points", partial(solve, points(40_000), 25, changes=15)
    yield "earth", partial(solve, points(6000, metric="haversine"), 200, changes=17)
    yield "patches", partial(solve, points(7000), 2100, changes=13)
    yield "screened", partial(solve, points(12_000, 8), 20, changes=14)
    yield "blocks", partial(solve, points(12_000, metric="canberra"), 10, changes=6)
    yield "pairs", partial(solve, listed_pairs(5000), 700, changes=20)
    yield "kept open", partial(solve, points(400), 12, keep_open=[3, 5])
    yield "opening costs", partial(solve, points(500), opening_costs=rng.random(500) + 1)
    yield "opening costs, no geometry", partial(solve, noise, 20, opening_costs=150)
    yield "no route", partial(solve, with_missing_routes(200, 0.22, np.inf), 11)
    yield "huge distances", partial(solve, with_missing_routes(200, 0.15, 1e9), 11)
    yield "cost curve", partial(searched, kmlib.cost_curve, points(300), range(2, 12))


def relaxations() -> Iterator[Case]:
    for family in ("uniform_expo", "gauss_normal"):
        for k in (7, 100):
            yield f"LP {family} {k}", partial(kmlib.relax, kmlib.synthetic(family, 410, 16, 110), k)
    yield "LP graph", partial(kmlib.relax, hard.random_graph(300), 8)
    yield "LP tree of points", partial(kmlib.relax, points(5000), 100)
    yield "LP huge distances", partial(kmlib.relax, with_missing_routes(200, 0.15, 1e9), 11)


def capacities() -> Iterator[Case]:
    solve = partial(searched, kmlib.solve)
    for n, k, changes in ((40, 4, 10**6), (70, 8, 10**6), (250, 20, 150), (600, 70, 12)):
        demands = np.random.default_rng(n).integers(1, 20, n)
        room = 1.08 * demands.sum() / k
        yield (
            f"capacities {n}",
            partial(solve, points(n), k, capacities=room, demands=demands, changes=changes),
        )
    yield (
        "capacities, opening costs",
        partial(solve, points(50), capacities=9, opening_costs=0.7, keep_open=[0]),
    )
    yield "capacities, no route", partial(solve, with_missing_routes(60, 0.35, np.inf), 6, capacities=10)
    yield "capacities, curve", partial(searched, kmlib.cost_curve, points(40), [4, 5], capacities=10)


def groups() -> Iterator[Case]:
    robust = partial(searched, kmlib.robust)
    yield "groups", partial(robust, points(120), 6, np.arange(120) % 5)
    yield "groups, many sites", partial(robust, points(300), 25, np.arange(300) % 4, changes=60)
    yield "groups, no route", partial(robust, with_missing_routes(60, 0.35, np.inf), 6, np.arange(60) % 3)
    yield "one group", partial(robust, points(100), 6, [0] * 100)
    yield "k-center", partial(robust, points(250), 9, range(250), keep_open=[1])


def published() -> Iterator[Case]:
    instance = hard.random_graph(80)
    names = (
        "forward_greedy reverse_greedy local_search jain_vazirani jms li_svensson charikar_1999 charikar_li"
    )
    for name in names.split():
        yield name, partial(getattr(kmlib, name), instance, 6)
    yield "two swaps", partial(kmlib.local_search, instance, 6, swaps=2)
    yield "multi sample", partial(kmlib.charikar_li, instance, 6, samples=200, sampling="dependent")
    yield "brute force", partial(kmlib.brute_force, instance, 3)
    yield "facility location", partial(kmlib.facility_location, instance, 9.0)
    yield "young", lambda: kmlib.young(instance, 6).y


def estimator() -> Iterator[Case]:
    samples = np.random.default_rng(0).random((150, 4))
    for metric in ("euclidean", "cosine", "manhattan", "seuclidean", "mahalanobis", "gower"):
        yield f"KMedian {metric}", lambda m=metric: kmlib.KMedian(5, metric=m).fit_transform(samples)


if __name__ == "__main__":
    for engine in (median, relaxations, capacities, groups, published, estimator):
        for name, answer in engine():
            if all(word in name for word in sys.argv[1:]):
                print(hashlib.sha256(bits(answer())).hexdigest()[:16], name, flush=True)
