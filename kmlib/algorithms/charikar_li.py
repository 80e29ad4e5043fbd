"""Charikar and Li's LP rounding (ICALP 2012): section 2.4 of the paper.

Filtering, bundling and matching are here. Sampling, the one random phase, is in `charikar_li_sampling`,
and its exact expectation in `charikar_li_expectation`.
"""

import time
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from kmlib.algorithms.charikar_li_costs import fill_and_cost
from kmlib.algorithms.charikar_li_expectation import expected_distances
from kmlib.algorithms.charikar_li_sampling import sample_copies
from kmlib.algorithms.filtering import (
    UNIT,
    check_opening,
    distances_between,
    exact_parts,
    filter_clients,
    nearest_unit,
    relaxation_and_bound,
)
from kmlib.checks import (
    Bools,
    Floats,
    InputError,
    Ints,
    check_choice,
    check_k,
    check_real,
    check_whole,
    random_generator,
)
from kmlib.instance import Instance, as_matrix_instance
from kmlib.runtime.resources import free_memory
from kmlib.solution import Relaxation, Solution, make_solution

SAMPLINGS = ("rejection", "dependent")
EXACT_SAMPLINGS = ("independent", "rejection")  # those whose expectation has a formula
_MOST_SAMPLES = 10**7
_TIE = 1e-13  # costs this close, relatively, are equal
_ENTRIES_PER_BATCH = 2**22  # draws x facilities; bounds the memory, and the wait after Ctrl-C


def charikar_li(
    instance: Instance | ArrayLike,
    k: int,
    *,
    samples: int = 1,
    r_max: float = 1.5,
    sampling: str = "rejection",
    seed: int = 0,
    relaxation: Relaxation | None = None,
) -> Solution:
    """Round the LP optimum at random, `samples` times, and return the cheapest draw.

    On a metric, with `sampling="dependent"` and `r_max=1.5`, one draw costs at most 3.25 times the LP in expectation,
    and with `r_max=1` at most 4 times [1]_. No factor is proven for other radii, or for rejection. A draw that holds
    two copies of one facility is filled up greedily to k distinct ones. An integral y rounds to itself.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or a matrix with a row for each client and a column for each facility.
    k : int
        How many facilities to open.
    samples : int, default 1
        How many draws to make. 1 is the paper's "Charikar 2012", and 1000 its "Charikar Multi Sample".
    r_max : float, default 1.5
        How far a bundle may reach, in units of half the distance to the nearest other kept client. From 1 to `inf`.
    sampling : {"rejection", "dependent"}, default "rejection"
        "rejection" redraws until exactly k are open, as the 2015 paper does, which shifts the probabilities.
        "dependent" opens exactly k, each with probability y.
    seed : int, default 0
        With one seed, the first n draws are the same for any `samples` of at least n.
    relaxation : Relaxation, optional
        What `relax` returned for this instance and k, which saves solving the LP again.

    Returns
    -------
    Solution
        Its `lower_bound` is the LP's value. With `relaxation`, it is what those multipliers prove on this instance,
        and `seconds` leaves out the LP.

    Raises
    ------
    InputError
        If an argument is invalid, a route is missing, or the whole distance matrix does not fit in memory.
        Also if `relaxation` is for another shape of instance, or another k.

    See Also
    --------
    charikar_li_phases : The steps, and the cost of every draw.

    References
    ----------
    .. [1] M. Charikar and S. Li. A dependent LP-rounding approach for the k-median problem. ICALP 2012.

    Examples
    --------
    >>> import kmlib
    >>> star = kmlib.data.hard.integrality_gap(4)  # its LP is fractional
    >>> solution = kmlib.charikar_li(star, 4, samples=1000)
    >>> solution.cost, round(solution.lower_bound, 6)
    (2.0, 1.25)
    """
    started = time.perf_counter()
    instance = as_matrix_instance(instance, "charikar_li")
    k = check_k(k, instance.n_facilities)
    check_real(r_max, "r_max", low=1)
    _check_sampling(samples, sampling, seed)
    relaxation, bound = relaxation_and_bound(instance, k, relaxation)
    if relaxation.integral:
        facilities = np.flatnonzero(np.round(relaxation.y))
    else:
        phases = _prepare(instance, k, relaxation.y, r_max)
        facilities = phases.draw(samples, sampling=sampling, seed=seed).best
    return make_solution(instance, facilities, k, started, lower_bound=bound)


def charikar_li_phases(
    instance: Instance | ArrayLike,
    k: int,
    *,
    r_max: float = 1.5,
    relaxation: Relaxation | None = None,
    y: ArrayLike | None = None,
) -> "Phases":
    """Work out all that `charikar_li` does before it samples: splitting, filtering, bundling and matching [1]_.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or a matrix with a row for each client and a column for each facility.
    k : int
        How many facilities to open.
    r_max : float, default 1.5
        How far a bundle may reach, in units of half the distance to the nearest other kept client. From 1 to `inf`.
    relaxation : Relaxation, optional
        What `relax` returned for this instance and k, which saves solving the LP again.
    y : array_like, optional
        Any fractional opening, to round in place of the LP's: a share from 0 to 1 for each facility, and k in all.
        The proven factors hold against the cost of any such y.

    Returns
    -------
    Phases
        It has each client's fractional distance `d_av`, the `kept` clients, their `bundles` with their `volumes`, and
        the `matching`. Its `draw` is the fourth phase, `expected_distances` is what that gives on average, and
        `with_r_max` bundles the same y at another radius.

    Raises
    ------
    InputError
        If an argument is invalid, a route is missing, or the whole distance matrix does not fit in memory.
        Also if `relaxation` or `y` is for another shape of instance or another k, or if both are given.

    References
    ----------
    .. [1] M. Charikar and S. Li. A dependent LP-rounding approach for the k-median problem. ICALP 2012.

    Examples
    --------
    >>> import kmlib
    >>> star = kmlib.data.hard.integrality_gap(4)  # its LP is fractional
    >>> phases = kmlib.charikar_li_phases(star, 4)
    >>> len(phases.kept), phases.volumes.round(2).tolist()
    (5, [1.0, 0.75, 0.75, 0.75, 0.75])
    >>> phases.draw(3, seed=0).costs.tolist()
    [2.0, 2.0, 2.0]

    With every facility open by 2/3 in place of the LP's y, the clients pay more, and so does the rounding.

    >>> even = kmlib.charikar_li_phases(star, 4, y=[2 / 3] * 6)
    >>> print(even.d_av.sum().round(3), even.expected_distances().sum().round(3))
    1.667 2.259
    """
    instance = as_matrix_instance(instance, "charikar_li")
    k = check_k(k, instance.n_facilities)
    check_real(r_max, "r_max", low=1)
    if y is None:
        return _prepare(instance, k, relaxation_and_bound(instance, k, relaxation)[0].y, r_max)
    if relaxation is not None:
        raise InputError("give y or relaxation, not both: each says what to round")
    return _prepare(instance, k, check_opening(y, instance, k), r_max)


@dataclass(frozen=True, eq=False)
class Draws:
    """Roundings of one LP solution, in the order drawn."""

    costs: Floats
    facilities: Ints  # [draw, k]: distinct and sorted
    filled: Ints  # how many of each draw's k were added greedily, as two copies of one facility came up

    @property
    def best(self) -> Ints:
        """The facilities of the first draw that none beats."""
        return self.facilities[np.argmax(self.costs <= self.costs.min() * (1 + _TIE))]


@dataclass(frozen=True, eq=False)
class Phases:
    """The LP solution, split, filtered, bundled and matched. Bundle b belongs to client `kept[b]`."""

    instance: Instance
    k: int
    r_max: float
    copy_facility: Ints  # for each copy, the facility that it is a part of
    copy_y: Floats  # for each copy, how far it is open; these sum to k
    uses: Bools = field(repr=False)  # [client, copy]: whether the copy is in the client's nearest unit of y
    d_av: Floats = field(repr=False)  # for each client, its mean distance to that unit
    kept: Ints  # the clients that survive filtering, by increasing d_av
    radius: Floats  # R: half the distance from each kept client to the nearest other
    copy_bundle: Ints  # for each copy, its bundle, or -1 if it has none
    matching: Ints  # [pair, 2]: bundles, closest pair first; with an odd number, one is left out

    @property
    def bundles(self) -> list[Ints]:
        """The copies in each bundle."""
        return [np.flatnonzero(self.copy_bundle == b) for b in range(len(self.kept))]

    @property
    def volumes(self) -> Floats:
        """The y in each bundle: from 1/2 to 1 on a metric, and from 0 to 1 on any matrix."""
        return np.bincount(self.copy_bundle + 1, self._parts, len(self.kept) + 1)[1:] / UNIT

    @property
    def _parts(self) -> Ints:
        return np.round(self.copy_y * UNIT).astype(np.int64)

    def with_r_max(self, r_max: float) -> "Phases":
        """The same LP solution, bundled at another radius. No other phase depends on `r_max`."""
        r_max = check_real(r_max, "r_max", low=1)
        distances = self.instance.distances[np.ix_(self.kept, self.copy_facility)]
        return replace(
            self, r_max=r_max, copy_bundle=_bundle(distances, self.uses[self.kept], self.radius, r_max)
        )

    def expected_distances(self, sampling: str = "independent") -> Floats:
        """Each client's expected distance to the nearest open copy: exact, and before any filling up.

        Parameters
        ----------
        sampling : {"independent", "rejection"}, default "independent"
            "independent" is the sampling that Charikar and Li analyse, which opens k copies only on average.
            "rejection" is the same, given that exactly k open, as `draw` does by default.

        Returns
        -------
        ndarray
            One distance for each client, unweighted. Without a metric, independent sampling may open nothing at
            all, and the distances are then infinite.

        Raises
        ------
        InputError
            For any other `sampling`. There is no formula for "dependent": average its draws.

        Examples
        --------
        >>> import kmlib
        >>> towns = kmlib.Instance.from_points([0], [1, 2, 4])
        >>> kmlib.charikar_li_phases(towns, 1, y=[0.5, 0.25, 0.25]).expected_distances().tolist()
        [2.0]
        """
        rejection = check_choice(sampling, "sampling", EXACT_SAMPLINGS) == "rejection"
        return expected_distances(
            self.instance.distances,
            self.copy_facility,
            self._parts,
            self.copy_bundle,
            self.matching,
            rejection,
        )

    def draw_copies(self, samples: int = 1, *, sampling: str = "rejection", seed: int = 0) -> Bools:
        """[draw, copy]: the k copies that each draw opens, before any filling up."""
        return self._sample(_draw_keys(samples, sampling, seed), sampling)

    def draw(self, samples: int = 1, *, sampling: str = "rejection", seed: int = 0) -> Draws:
        """Sample, fill up to k distinct facilities, and cost each draw.

        One seed gives a kept client or a copy the same random numbers at every `r_max`.
        """
        keys = _draw_keys(samples, sampling, seed)
        if (needed := 16 * len(keys) * (self.k + 2)) > 2**28 and needed > free_memory():
            raise InputError(f"samples={samples} needs {needed / 1e9:.1f} GB of memory; draw fewer at a time")
        size = max(1, _ENTRIES_PER_BATCH // max(len(self.copy_y), self.instance.n_facilities))
        certain = self._certain_facilities()
        batches = [
            fill_and_cost(self.instance, self.k, self.copy_facility, certain, self._sample(batch, sampling))
            for batch in np.split(keys, range(size, len(keys), size))
        ]
        return Draws(*map(np.concatenate, zip(*batches, strict=True)))

    def _sample(self, keys: Ints, sampling: str) -> Bools:
        return sample_copies(self._parts, self.copy_bundle, self.matching, keys, sampling == "dependent")

    def _certain_facilities(self) -> Ints:
        """Those that every draw opens: a whole facility in one piece, or all of one bundle."""
        whole = self.copy_facility[self._parts == UNIT]
        bundled = self.copy_bundle >= 0
        n = self.instance.n_facilities
        pairs, which = np.unique((self.copy_bundle * n + self.copy_facility)[bundled], return_inverse=True)
        return np.union1d(whole, pairs[np.bincount(which, self._parts[bundled]) == UNIT] % n)


def _prepare(instance: Instance, k: int, y: Floats, r_max: float) -> Phases:
    parts = exact_parts(y, k)
    support, x, d_av = nearest_unit(instance, parts)
    place, copy_parts, uses = _split(parts[support], x)
    kept, from_kept = filter_clients(instance, d_av)
    between = distances_between(kept, from_kept)
    radius = between.min(axis=1) / 2
    copy_bundle = _bundle(instance.distances[np.ix_(kept, support[place])], uses[kept], radius, r_max)
    return Phases(
        instance, k, float(r_max), support[place], copy_parts / UNIT, uses, d_av, kept, radius, copy_bundle,
        _match(between),
    )  # fmt: skip


def _split(parts: Ints, x: Ints) -> tuple[Ints, Ints, Bools]:
    """Cut each facility wherever a client's share of it ends, so a client uses all of a copy or none.

    Returns each copy's column of x, its size, and who uses it.
    """
    starts = np.cumsum(parts) - parts  # the facilities are laid end to end on a line
    clients, columns = np.divmod(np.flatnonzero(x != 0), len(parts))
    ends = np.union1d(starts + parts, starts[columns] + x[clients, columns])
    place = np.searchsorted(starts, ends) - 1
    return place, np.diff(ends, prepend=0), x.take(place, axis=1) >= ends - starts[place]


def _bundle(distances: Floats, uses: Bools, radius: Floats, r_max: float) -> Ints:
    """A kept client claims its copies strictly within r_max * R, and a copy goes to its nearest claimant."""
    with np.errstate(over="ignore", invalid="ignore"):
        claims = uses & (distances < r_max * radius[:, None])
    return np.where(claims.any(axis=0), np.where(claims, distances, np.inf).argmin(axis=0), -1)


def _match(between: Floats) -> Ints:
    """Match the closest two unmatched kept clients, again and again.

    Two that are each other's nearest will be matched whatever else happens, so each round takes all of those.
    """
    pairs = np.empty((0, 2), dtype=np.int64)
    left, distances = np.arange(len(between)), between
    while len(left) > 1:
        nearest, here = distances.argmin(axis=1), np.arange(len(left))
        mutual = nearest[nearest] == here
        first = mutual & (here < nearest)
        pairs = np.concatenate([pairs, np.column_stack([left[first], left[nearest[first]]])])
        left, distances = left[~mutual], distances[~mutual][:, ~mutual]
    return pairs[np.argsort(between[pairs[:, 0], pairs[:, 1]], kind="stable")]


def _check_sampling(samples: int, sampling: str, seed: int) -> None:
    check_whole(samples, "samples", low=1, high=_MOST_SAMPLES)
    check_choice(sampling, "sampling", SAMPLINGS)
    check_whole(seed, "seed")


def _draw_keys(samples: int, sampling: str, seed: int) -> Ints:
    """One number for each draw, from which all of its randomness follows."""
    _check_sampling(samples, sampling, seed)
    return random_generator(seed).integers(2**62, size=int(samples))
