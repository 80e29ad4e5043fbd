"""The next best sets of sites, and a penalty on a million points. Each cost is recomputed with numpy or scipy."""

from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

import kmlib
from benchmarks.harness import (
    checked_cost,
    data_folder,
    header,
    in_fresh_process,
    require,
    row,
    seconds,
    timed,
)
from benchmarks.points import CORES, _warm_up
from kmlib.study import towns

N_SETS = 10
N_POINTS = 10**6
K = 60
FAR_SHARE = 0.005  # of the clients are beyond the penalty in the plain answer; the sites then move, and leave about 1%
GAP = 0.01


def _ten_best(instance, k):
    found, taken = timed(kmlib.alternatives, instance, k, N_SETS, repeats=3)
    costs = instance.weights[:, None] * instance.distances
    for each in found:
        checked_cost(costs, each.facilities, k, each.cost)
    require(len({tuple(each.facilities) for each in found}) == N_SETS, "a set is listed twice")
    return found, taken


def _row(name, instance, k, found, taken):
    alone = timed(kmlib.solve, instance, k, repeats=3)[1]
    proven = sum(each.optimal for each in found)
    above = found[-1].cost / found[0].cost - 1
    row(name, k, f"{above:.3%}", f"{proven} of {N_SETS}", seconds(taken), f"{taken / alone:.0f}")


def _header():
    kmlib.alternatives(kmlib.orlib(1), 5, 2)  # loads the kernels
    header("instance", "k", "the last above the first", "proven", "time", "times that of one solve")


def alternatives_sf():
    """the 10 best sets of 4 stores in San Francisco, checked against all 1,820"""
    _header()
    (file,) = (data_folder() / "san-francisco").glob("SF_network_distance*.csv")
    instance = kmlib.read(file, client="DestinationName", site="name", weight="demand")
    found, taken = _ten_best(instance, 4)
    sets = combinations(range(instance.n_facilities), 4)
    every = sorted(instance.weights @ instance.distances[:, sites].min(axis=1) for sites in sets)
    require(
        np.allclose([each.cost for each in found], every[:N_SETS], rtol=1e-12), "these are not the cheapest"
    )
    _row("San Francisco", instance, 4, found, taken)


def alternatives_pmed():
    """the 10 best sets of each of pmed1 to pmed10"""
    _header()
    total = 0.0
    for instance in map(kmlib.orlib, range(1, 11)):
        found, taken = _ten_best(instance, instance.k)
        require(found[0].cost == instance.optimum, f"{instance.name} begins at {found[0].cost}")
        _row(instance.name, instance, instance.k, found, taken)
        total += taken
    row("together", "", "", "", seconds(total), "")


def _to_the_gap(penalty):
    """The time, the gap, the share unserved, and the distance beyond which FAR_SHARE of the clients lie."""
    _warm_up()
    points = towns(N_POINTS)

    def solve():
        instance = kmlib.Instance.from_points(points)
        return kmlib.solve(
            instance,
            K,
            penalty=penalty,
            time_limit=300,
            progress=lambda _, cost, bound: bound >= (1 - GAP) * cost,
        )

    found, taken = timed(solve)
    trips = KDTree(points[found.facilities]).query(points)[0]
    cost = np.minimum(trips, penalty or np.inf).sum()
    require(abs(cost - found.cost) <= 1e-9 * cost, f"claimed {found.cost}, but costs {cost}")
    return taken, found.gap, (found.assignment < 0).mean(), float(np.quantile(trips, 1 - FAR_SHARE))


def penalty():
    """a million points in towns, k = 60, on two cores: the time to a gap of 1%, without a penalty and with one"""
    header("penalty", "unserved", "gap", "time", "times that without")
    plain, gap, _, price = in_fresh_process(_to_the_gap, None, cores=CORES)
    row("none", "0%", f"{gap:.2%}", seconds(plain), "1")
    taken, gap, unserved, _ = in_fresh_process(_to_the_gap, price, cores=CORES)
    row(f"{price:.3g}", f"{unserved:.2%}", f"{gap:.2%}", seconds(taken), f"{taken / plain:.2f}")


BENCHMARKS = {"alternatives_sf": alternatives_sf, "alternatives_pmed": alternatives_pmed, "penalty": penalty}
