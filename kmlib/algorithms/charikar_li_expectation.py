"""Each client's expected distance under Charikar-Li's sampling, exactly.

It is the integral, over the radius, of the chance that no copy within that radius opens. The groups of
`charikar_li_sampling` are independent, so that chance is a product, with a factor a + b z for each group: a is
the chance that it opens nothing within the radius and no extra, and b the same with its extra.

Independent sampling takes z = 1. Rejection keeps only the draws with the right number of extras, which is one
coefficient of the product. A discrete Fourier transform reads it off the values at the roots of unity.
"""

import cmath

import numpy as np
from numpy.typing import NDArray

from kmlib.algorithms.charikar_li_sampling import form_groups
from kmlib.algorithms.filtering import UNIT
from kmlib.checks import Floats, Ints
from kmlib.runtime.compiled import kernel

Complexes = NDArray[np.complex128]

_NOISE = 1e-13  # of a transform, relative to its largest term
_ENTRIES_PER_CALL = 2**24  # clients x copies x roots; Ctrl-C is seen between calls


def expected_distances(
    distances: Floats, copy_facility: Ints, parts: Ints, copy_bundle: Ints, matching: Ints, rejection: bool
) -> Floats:
    """`distances` is [client, facility], and `parts` each copy's y, in parts of a UNIT."""
    bundle, volume, groups = form_groups(parts, copy_bundle, matching)
    place = np.zeros(len(volume), dtype=np.int64)
    place[groups.ravel()] = np.arange(groups.size)
    group, side = np.divmod(place[bundle], 2)
    volumes = volume[groups]

    chances = volumes.sum(axis=1) % UNIT
    extras = int(chances.sum()) // UNIT
    # More roots than there can be extras. An odd number leaves out z = -1, at which a factor could vanish.
    n_roots = (int(np.count_nonzero(chances)) + 1) | 1 if rejection else 1
    turns = np.arange(n_roots)
    roots = np.array([cmath.rect(1, 2 * cmath.pi * turn / n_roots) for turn in turns])
    transform = roots[-turns * extras % n_roots]
    whole = _product(volumes, roots)

    expected = np.zeros(len(distances))
    size = max(1, _ENTRIES_PER_CALL // (len(parts) * n_roots))
    for first in range(0, len(distances), size):
        block = distances[first : first + size].take(copy_facility, axis=1)
        order = np.argsort(block, axis=1, kind="stable")
        _integrate(block, order, group, side, parts, volumes, roots, transform, whole, expected[first:])
    return expected


@kernel
def _factor(volume: Ints, outside: Ints) -> tuple[float, float]:
    """(a, b) for a group of two bundles, from their volumes and the parts of them that lie outside the radius."""
    left = outside[0] / volume[0] if volume[0] else 0.0
    right = outside[1] / volume[1] if volume[1] else 0.0
    total = volume[0] + volume[1]
    if total < UNIT:
        return (UNIT - total) / UNIT, (outside[0] + outside[1]) / UNIT
    if total == 2 * UNIT:
        return left * right, 0.0
    only_one = (UNIT - volume[1]) * left + (UNIT - volume[0]) * right
    return only_one / UNIT, (total - UNIT) / UNIT * left * right


@kernel
def _product(volumes: Ints, roots: Complexes) -> Complexes:
    """The product of all factors at each root, at a radius of zero."""
    product = np.ones(len(roots), dtype=np.complex128)
    for volume in volumes:
        a, b = _factor(volume, volume)
        for r in range(len(roots)):
            product[r] *= a + b * roots[r]
    return product


@kernel
def _coefficient(product: Complexes, transform: Complexes) -> float:
    """The mean over r of transform[r] product[r], or 0 if rounding error could explain it."""
    total = 0.0
    for r in range(len(product)):
        total += (transform[r] * product[r]).real / len(product)
    return total if total > _NOISE * product[0].real else 0.0


@kernel
def _integrate(
    d: Floats, order: Ints, group: Ints, side: Ints, parts: Ints, volumes: Ints,
    roots: Complexes, transform: Complexes, whole: Complexes, expected: Floats,
) -> None:  # fmt: skip
    """expected[j] = the sum, over its copies from near to far, of (the step in distance) x P(none nearer opens)."""
    certainty = _coefficient(whole, transform)
    for j in range(len(d)):
        outside = volumes.copy()
        product = whole.copy()
        none_open = 1.0
        radius = 0.0
        for copy in order[j]:
            expected[j] += none_open * (d[j, copy] - radius)
            radius = d[j, copy]
            g = group[copy]
            old_a, old_b = _factor(volumes[g], outside[g])
            outside[g, side[copy]] -= parts[copy]
            a, b = _factor(volumes[g], outside[g])
            for r in range(len(roots)):
                product[r] *= (a + b * roots[r]) / (old_a + old_b * roots[r])
            none_open = _coefficient(product, transform) / certainty
            if none_open == 0:
                break
        if none_open > 0:  # no copy at all may open, which takes a matrix that is not a metric
            expected[j] = np.inf
