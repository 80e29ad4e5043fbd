"""Every outcome of Charikar and Li's sampling, with its chance as an exact fraction."""

import math
from fractions import Fraction
from itertools import product

from kmlib.algorithms.filtering import UNIT


def enumerated_distances(phases, sampling):
    """Each client's expected distance, by the definition."""
    y = [Fraction(round(share * UNIT), UNIT) for share in phases.copy_y]
    bundles = [copies.tolist() for copies in phases.bundles]
    groups = [pair_outcomes(y, bundles[a], bundles[b]) for a, b in phases.matching]
    groups += [pair_outcomes(y, copies, []) for b, copies in enumerate(bundles) if b not in phases.matching]
    groups += [pair_outcomes(y, [copy], []) for copy, bundle in enumerate(phases.copy_bundle) if bundle < 0]
    outcomes = [
        (math.prod(chance for chance, _ in choice), [copy for _, copies in choice for copy in copies])
        for choice in product(*groups)
    ]
    if sampling == "rejection":
        outcomes = [(chance, opened) for chance, opened in outcomes if len(opened) == phases.k]
    total = sum(chance for chance, _ in outcomes)
    shares = [(float(chance / total), opened) for chance, opened in outcomes]
    return [
        math.fsum(share * min((row[copy] for copy in opened), default=math.inf) for share, opened in shares)
        for row in phases.instance.distances[:, phases.copy_facility].tolist()
    ]


def pair_outcomes(y, first, second):
    """(chance, open copies). Two bundles that hold less than 1 in all open at most one copy."""
    v, w = sum(y[copy] for copy in first), sum(y[copy] for copy in second)
    if v + w < 1:
        return [(1 - v - w, []), *((y[copy], [copy]) for copy in first + second)]
    outcomes = [((1 - w) * y[a] / v, [a]) for a in first] + [((1 - v) * y[b] / w, [b]) for b in second]
    outcomes += [((v + w - 1) * y[a] / v * y[b] / w, [a, b]) for a in first for b in second]
    return [(chance, opened) for chance, opened in outcomes if chance]
