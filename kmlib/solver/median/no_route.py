"""Solving where some distances stand for "no route": infinite ones, or huge ones such as 1e9.

Steps that suit the real distances cannot also suit the huge ones, so the two scales are solved apart. First comes
the least weight u that must travel far. Then a far trip is charged a moderate penalty, raised until the best
solution sends no more than u far. That solution is the best at every higher penalty too, as for any solution

    its cost  >=  its cost at the penalty  +  (the least far distance - the penalty) u.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from kmlib.checks import InputError, Ints, warn
from kmlib.labelled.lookalikes import is_placeholder
from kmlib.runtime.threads import OutOfTime, ThreadPool
from kmlib.solver import errors
from kmlib.solver.clock import Clock
from kmlib.solver.incumbent import Incumbent
from kmlib.solver.median.construction import first_solution, is_large
from kmlib.solver.median.multilevel import find_start
from kmlib.solver.median.presolve import NONE, Presolve, Problem
from kmlib.solver.median.root import Root
from kmlib.solver.median.search import search

PENALTY_GROWTH = 4
LARGE_GROWTH = 64  # on a large map, where one stray client weighs little beside a whole cluster
LARGE_PASSES = 3  # of the root, that even too low a penalty gets there, for its bound and as a start
COVERING_TIME = 0.5  # of the time left, where far trips are allowed and so any solution will do


class Bill(NamedTuple):
    """A solution's true cost, in two parts so that rounding in the one does not hide the other."""

    sent_far: float  # weight
    far_trips: float
    rest: float


class FarTrips:
    """The problems of the two scales. `near` is the largest real distance, and `far` the least of the others."""

    def __init__(self, presolve: Presolve, k: int, near: float, far: float) -> None:
        self.presolve = presolve
        self.k = k
        self.near = near
        self.far = far
        cut_off = presolve.clients[presolve.floor == np.inf]
        if len(cut_off):
            raise errors.no_route_from(presolve.instance, cut_off)
        self.weights = presolve.weights if far < np.inf else np.sign(presolve.weights)
        self.covering = presolve.covering(k, near, self.weights)

    def first_penalty(self) -> float:
        """Dearer than any real trip, and than opening a typical site for a typical client."""
        presolve = self.presolve
        weights = presolve.weights[presolve.weights > 0]
        opening = np.median(presolve.opening) / np.median(weights) if len(weights) else 0.0
        penalty = 2 * self.near + opening or 1.0
        return min(math.ceil(penalty) if presolve.whole else penalty, self.far)

    def at_penalty(self, penalty: float) -> Problem:
        """A client that is far from every site keeps its own distances, since their least is taken off."""
        presolve = self.presolve
        limit = np.where(presolve.floor > self.near, presolve.largest, penalty)
        return presolve.problem(self.k, limit)

    def bill(self, facilities: Ints, pool: ThreadPool) -> Bill:
        presolve = self.presolve
        nearest = self.covering.nearest(facilities, pool).first
        trips = np.where(presolve.weights > 0, np.minimum(nearest, presolve.to_kept), 0.0)
        goes_far = (trips > self.near) & (presolve.floor <= self.near)
        near_trips = presolve.weights * (np.where(goes_far, 0.0, trips) - presolve.floor)
        far_trips = (presolve.weights * trips)[goes_far]
        rest = near_trips.sum() + presolve.opening[facilities].sum()
        return Bill(self.weights[goes_far].sum(), far_trips.sum(), rest)

    def impossible(self, left_out: Ints | None = None) -> InputError:
        presolve = self.presolve
        some_kept = len(presolve.kept) > 0
        return errors.no_choice_reaches_all(presolve.instance, self.k, some_kept=some_kept, left_out=left_out)

    def failure(self, covering: Incumbent[Problem]) -> InputError:
        """Why the best cover leaves clients out. Only now is it worth a pass to see if any site reaches them."""
        presolve = self.presolve
        pool = covering.clock.untimed_pool
        missed = np.flatnonzero(self.covering.paid(covering.solution, pool))
        left_out = presolve.clients[missed]
        usable = np.flatnonzero(presolve.usable)
        cut_off = left_out[self.covering.nearest(usable, pool, missed).first == np.inf]
        if len(cut_off):
            return errors.no_route_from(presolve.instance, cut_off, some_excluded=len(presolve.excluded) > 0)
        if covering.safe_bound > 0:
            return self.impossible(left_out)
        return errors.none_found_in_time(presolve.instance, self.k, left_out)


class _Enough(Exception):
    """Ends a search whose result is no longer needed."""


def _is_large_map(incumbent: Incumbent[Problem]) -> bool:
    return incumbent.problem.distances.by_place and is_large(incumbent)


class PenaltySearch:
    """The exact penalty method above. Each of its searches has an incumbent; it keeps the best by true cost."""

    def __init__(self, trips: FarTrips, clock: Clock, rng: np.random.Generator) -> None:
        self.trips = trips
        self.clock = clock
        self.rng = rng
        self.solution: Ints = NONE
        self.cost = np.inf
        self.safe_bound = 0.0
        self.proven = False
        self._bill = Bill(np.inf, np.inf, 0.0)
        self._least_sent = np.inf
        self._latest: Ints = NONE  # the best at the last penalty

    def run(self, start: Ints | None) -> None:
        """Returns with a proof, or raises `OutOfTime`."""
        trips = self.trips
        covering = self._fewest_far_trips(start)
        penalty = trips.first_penalty()
        growth = LARGE_GROWTH if _is_large_map(covering) else PENALTY_GROWTH
        while True:
            beyond = (trips.far - penalty) * covering.safe_bound if covering.safe_bound else 0.0
            try:
                bill = self._search(trips.at_penalty(penalty), beyond, may_be_too_low=penalty < trips.far)
                break
            except _Enough:
                penalty = min(growth * penalty, trips.far)
        all_alike = bill.sent_far == 0 or bill.far_trips <= trips.far * bill.sent_far * (1 + 1e-14)
        if not (all_alike and (covering.proven or penalty == trips.far)):
            self._search(trips.presolve.problem(trips.k), 0.0, may_be_too_low=False)
        self.proven = True

    def warn_of_placeholder(self) -> None:
        """Whether a typed number for "no route" is paid shows only in the answer. A reader has spoken already."""
        trips = self.trips
        instance = trips.presolve.instance
        is_the_only_one = trips.far == instance.source.largest
        if (
            self._bill.sent_far > 0
            and is_the_only_one
            and is_placeholder(trips.far)
            and not instance.description
        ):
            warn(
                f"the answer pays {trips.far:.12g} as a distance. If it stands for no route, write inf in its place"
            )

    def _fewest_far_trips(self, start: Ints | None) -> Incumbent[Problem]:
        trips = self.trips
        covering = trips.covering.new_incumbent(self.clock)
        all_must_be_near = trips.far == np.inf

        def stop_if_impossible() -> None:
            if all_must_be_near and covering.safe_bound > 0:
                raise _Enough

        first_solution(covering, self.rng, start)
        self._consider(covering.solution)
        share = 1.0 if all_must_be_near else COVERING_TIME
        with self.clock.calling(stop_if_impossible), self.clock.stage(share), suppress(_Enough):
            search(Root(covering, self.rng))
        if all_must_be_near and covering.cost > 0:
            raise trips.failure(covering)
        self._consider(covering.solution)
        if start is not None and trips.presolve.has_opening_costs:
            allowed = start[trips.covering.usable[start]]
            if len(allowed) + len(trips.presolve.kept) >= trips.presolve.fewest:
                self._consider(allowed)
        return covering

    def _search(self, problem: Problem, beyond: float, *, may_be_too_low: bool) -> Bill:
        """The bill of the problem's optimum. Raises `_Enough` at a solution that sends too many far.

        Every solution costs at least `beyond` more than it does in this problem.
        """
        incumbent = problem.new_incumbent(self.clock)
        incumbent.offer(self.solution)
        root = Root(incumbent, self.rng)
        large = _is_large_map(incumbent)
        billed = None
        bill = self._bill

        def take_stock() -> None:
            nonlocal billed, bill
            self.safe_bound = max(self.safe_bound, incumbent.safe_bound + beyond)
            if incumbent.solution is not billed:
                billed = incumbent.solution
                self._latest = billed
                bill = self._consider(billed)
            sends_too_many = bill.sent_far > self._least_sent * (1 + 1e-12)
            has_had_its_turn = not large or incumbent.proven or root.passes > LARGE_PASSES
            if may_be_too_low and sends_too_many and has_had_its_turn:
                raise _Enough

        is_first = not len(self._latest)
        if large and not is_first:
            incumbent.offer(self._latest)
        try:
            with self.clock.calling(take_stock):
                if large and is_first:
                    find_start(root)
                search(root)
        except OutOfTime:
            with suppress(_Enough):
                take_stock()
            raise
        take_stock()
        return bill

    def _consider(self, facilities: Ints) -> Bill:
        """Keep these if their true cost is the best yet."""
        bill = self.trips.bill(facilities, self.clock.untimed_pool)
        best = self._bill
        self._least_sent = min(self._least_sent, bill.sent_far)
        if self.cost == np.inf or (bill.far_trips - best.far_trips) + (bill.rest - best.rest) < 0:
            self.solution = facilities
            self.cost = bill.far_trips + bill.rest
            self._bill = bill
        return bill
