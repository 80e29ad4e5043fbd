"""The traps for Charikar-Li are metrics, and as bad as they say: in exact arithmetic, and in draws."""

import math
from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

import kmlib
from kmlib.data.hard import rounding_trap


def phases_of(r_max, **options):
    instance, y = rounding_trap(r_max, **options)
    return kmlib.charikar_li_phases(instance, instance.k, y=y, r_max=r_max)


def ratio(phases, sampling="independent"):
    weights = phases.instance.weights
    return (weights @ phases.expected_distances(sampling)) / (weights @ phases.d_av)


def rational(values):
    return [Fraction(value).limit_denominator(10**7) for value in values]


def rational_ratio(instance, y, r_max):
    """Sections 2.1 to 2.4 of Charikar and Li, with none of kmlib's steps and no rounding error."""
    y = rational(y)
    assert sum(y) == instance.k
    d = [rational(row) for row in instance.distances]
    apart = [rational(instance.distances_from_client(j)) for j in range(len(d))]

    units = []
    for row in d:
        unit, wanted = {}, 1
        for i in sorted(range(len(y)), key=row.__getitem__):
            if wanted:
                unit[i] = min(wanted, y[i])
                wanted -= unit[i]
        units.append(unit)
    d_av = [sum(share * row[i] for i, share in unit.items()) for row, unit in zip(d, units, strict=True)]

    kept = []
    for j in sorted(range(len(d)), key=d_av.__getitem__):
        if all(apart[j][other] > 4 * d_av[j] for other in kept):
            kept.append(j)
    assert all(share == y[i] for j in kept for i, share in units[j].items()), "a facility needs splitting"

    reach = {j: r_max * min(apart[j][other] for other in kept if other != j) / 2 for j in kept}
    claims = [[j for j in kept if i in units[j] and d[j][i] < reach[j]] for i in range(len(y))]
    owner = [min(claimants, key=lambda j: d[j][i], default=None) for i, claimants in enumerate(claims)]

    pairs, unmatched = [], set(kept)
    for a, b in sorted(combinations(kept, 2), key=lambda pair: apart[pair[0]][pair[1]]):
        if {a, b} <= unmatched:
            pairs.append((a, b))
            unmatched -= {a, b}

    def volume(j, radius=math.inf):
        return sum(y[i] for i in range(len(y)) if owner[i] == j and d[0][i] <= radius)

    def none_within(radius):
        chance = math.prod(1 - y[i] for i in range(len(y)) if owner[i] is None and d[0][i] <= radius)
        for a, b in pairs:
            p, q = (1 - volume(j, radius) / volume(j) for j in (a, b))
            chance *= (1 - volume(b)) * p + (1 - volume(a)) * q + (volume(a) + volume(b) - 1) * p * q
        return chance * math.prod(1 - volume(j, radius) for j in unmatched)

    radii = sorted({0, *d[0]})
    assert none_within(radii[-1]) == 0
    return sum((far - near) * none_within(near) for near, far in pairwise(radii)) / d_av[0]


@pytest.mark.parametrize(
    ("r_max", "least", "proven"),
    [(1, "3.28", 4), (Fraction(3, 2), "2.99", 3.25), (math.inf, "2.99", math.inf)],
)
def test_the_ratio_in_exact_arithmetic(r_max, least, proven):
    exact = rational_ratio(*rounding_trap(r_max), r_max)
    assert isinstance(exact, Fraction) and Fraction(least) < exact < proven
    assert ratio(phases_of(r_max)) == pytest.approx(float(exact), abs=1e-4)


@pytest.mark.parametrize(("r_max", "least"), [(1, 3.0), (1.5, 2.85)])
def test_draws_confirm_it(r_max, least):
    phases = phases_of(r_max, grains=120)
    draws = phases.draw(40_000, seed=0)
    error = draws.costs.std() / 200
    assert draws.costs.mean() == pytest.approx(ratio(phases, "rejection") * phases.d_av[0], abs=4 * error)
    assert draws.costs.mean() - 3 * error > least * phases.d_av[0]


@pytest.mark.parametrize("r_max", [1, 1.01, 1.1, 1.19, 1.2, 2, 100])
@pytest.mark.parametrize(
    "options", [{"grains": 100}, {"grains": 97, "branches": 7}, {"branches": 1}], ids=str
)
def test_every_trap_springs(r_max, options):
    phases = phases_of(r_max, **options)
    assert 0 not in phases.kept and ratio(phases) > 2.96


def test_the_ratio_grows_to_its_limit():
    limit = 1 + (5.1 + 0.45 * math.exp(-0.3)) / math.e
    ratios = [ratio(phases_of(1.5, branches=n, grains=72 * n)) for n in (1, 5, 30)]
    assert ratios == sorted(ratios) and limit - 0.002 < ratios[-1] < limit < 3


@pytest.mark.parametrize("r_max", [1, 1.5])
def test_a_trap_is_a_metric_with_its_optimum(r_max):
    instance, y = rounding_trap(r_max, grains=12)
    n, m = instance.distances.shape
    graph = np.zeros((n + m, n + m))
    graph[:n, n:] = instance.distances + 1e-7  # a zero would mean no edge
    assert shortest_path(graph, directed=False)[:n, n:] == pytest.approx(graph[:n, n:], abs=1e-9)
    assert y.sum() == pytest.approx(instance.k) and 0 < y.min() <= y.max() <= 1
    assert instance.optimum == pytest.approx(instance.distances[0].min())
    assert (phases_of(r_max).d_av[0] == pytest.approx(instance.optimum)) == (r_max == 1.5)


@pytest.mark.parametrize(
    "bad", [{"r_max": 0.5}, {"r_max": math.nan}, {"branches": 0}, {"grains": 2.5}], ids=str
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(kmlib.InputError, match=next(iter(bad))):
        rounding_trap(**bad)
