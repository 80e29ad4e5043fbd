"""Charikar-Li's fourth phase: which copies open (Algorithm 4 of the paper).

A *group* is a matched pair of bundles, the unmatched bundle, or a copy in no bundle. A group of volume
t opens floor(t) copies, and one *extra* with probability t - floor(t). The two samplings differ only in how
they settle the extras so that k copies open in all.

On a metric a pair has t >= 1, and this is Algorithm 4 exactly. On other matrices t can be less; such a pair
opens at most one copy, each still with probability y.
"""

import numpy as np

from kmlib.algorithms.filtering import UNIT
from kmlib.checks import Bools, Ints
from kmlib.runtime.compiled import kernel


def form_groups(parts: Ints, copy_bundle: Ints, matching: Ints) -> tuple[Ints, Ints, Ints]:
    """Each copy's bundle, each bundle's volume, and each group's two bundles."""
    # A loose copy becomes a bundle of its own. The last bundle is empty, and partners all that are unmatched.
    # A bundle's number also names its random numbers, and does not depend on r_max.
    n_kept = 2 * len(matching) + 1
    bundle = np.where(copy_bundle >= 0, copy_bundle, n_kept + np.arange(len(parts)))
    empty = n_kept + len(parts)
    volume = np.bincount(bundle, parts, empty + 1).astype(np.int64)
    alone = volume > 0
    alone[matching] = False
    groups = np.concatenate([matching, np.column_stack([np.flatnonzero(alone), np.full(alone.sum(), empty)])])
    return bundle, volume, groups


def sample_copies(parts: Ints, copy_bundle: Ints, matching: Ints, keys: Ints, dependent: bool) -> Bools:
    """[draw, copy]: exactly k open copies for each key. `parts` is each copy's y, in parts of a UNIT."""
    bundle, volume, groups = form_groups(parts, copy_bundle, matching)
    members = np.argsort(bundle, kind="stable")
    starts = np.searchsorted(bundle[members], np.arange(len(volume) + 1))

    # A pair of full bundles with one copy each has nothing to decide.
    settled = (np.diff(starts)[groups] * UNIT == volume[groups]).all(axis=1)
    opened = np.zeros((len(keys), len(parts)), dtype=np.bool_)
    opened[:, np.isin(bundle, groups[settled])] = True
    _sample(keys, groups[~settled], volume, starts, members, parts, dependent, opened)
    return opened


@kernel
def _uniform(key: int, place: int) -> float:
    """The number in [0, 1) at this place of the SplitMix64 sequence that starts from `key`."""
    z = np.uint64(key) + np.uint64(place + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@kernel
def _reject(key: int, first: int, stride: int, names: Ints, chance: Ints, extra: Ints) -> None:
    """Toss each extra on its own, again and again until their number is the expected one.

    That number is whole, so it is the likeliest: a try succeeds with probability at least 1 / (groups + 1).
    """
    while True:
        surplus = 0
        for g in range(len(names)):
            extra[g] = _uniform(key, first + names[g]) * UNIT < chance[g]
            surplus += extra[g] * UNIT - chance[g]
        if surplus == 0:
            return
        first += stride


@kernel
def _pivot(key: int, first: int, names: Ints, chance: Ints, extra: Ints) -> None:
    """Dependent rounding: shift chance between two groups until one has 0 or 1, keeping both expectations."""
    holder, held = 0, 0
    for g in range(len(names)):
        u, total = _uniform(key, first + names[g]), held + chance[g]
        extra[g] = 0
        if total < UNIT:  # one of the two takes it all
            holder, held = (g if u * total < chance[g] else holder), total
        else:  # one of the two gets its extra, and the other holds the rest
            if u * (2 * UNIT - total) < UNIT - chance[g]:
                extra[holder], holder = 1, g
            else:
                extra[g] = 1
            held = total - UNIT


@kernel
def _sample(
    keys: Ints,
    groups: Ints,
    volume: Ints,
    starts: Ints,
    members: Ints,
    parts: Ints,
    dependent: bool,
    opened: Bools,
) -> None:
    """Settle the extras, then which bundles of each group open, then a copy in each, by y / volume."""
    n = len(volume)
    names, chance, extra = (
        np.empty(len(groups), np.int64),
        np.empty(len(groups), np.int64),
        np.empty(len(groups), np.int64),
    )
    for g in range(len(groups)):
        names[g], chance[g] = groups[g, 0], (volume[groups[g, 0]] + volume[groups[g, 1]]) % UNIT
    for draw in range(len(keys)):
        key = keys[draw]
        if dependent:
            _pivot(key, 2 * n, names, chance, extra)
        else:
            _reject(key, 2 * n, n, names, chance, extra)
        for g in range(len(groups)):
            left, right = volume[groups[g, 0]], volume[groups[g, 1]]
            count = (left + right) // UNIT + extra[g]
            side = 0
            if count == 1 and right > 0:  # weigh "only the left" against "only the right"
                only_left, only_right = min(left, UNIT - right), min(right, UNIT - left)
                side = int(_uniform(key, n + names[g]) * (only_left + only_right) >= only_left)
            for place in range(side, side + count):
                bundle = groups[g, place]
                member, rest = starts[bundle], _uniform(key, bundle) * volume[bundle]
                while member + 1 < starts[bundle + 1] and rest >= parts[members[member]]:
                    rest -= parts[members[member]]
                    member += 1
                opened[draw, members[member]] = True
