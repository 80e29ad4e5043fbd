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

from kmlib.checks import InputError, Ints
from kmlib.runtime.threads import ThreadPool
from kmlib.solver.clock import Clock, OutOfTime
from kmlib.solver.median.problem import Framing, Problem
from kmlib.solver.median.record import Record
from kmlib.solver.median.root import Root
from kmlib.solver.median.search import search
from kmlib.solver.median.start import first_solution

PENALTY_GROWTH = 4


class Bill(NamedTuple):
    """A solution's true cost, in two parts so that rounding in the one does not hide the other."""

    sent_far: float  # weight
    far_trips: float
    rest: float


class FarTrips:
    """`near` is the largest real distance, and `far` the least of the others."""

    def __init__(self, framing: Framing, k: int, near: float, far: float) -> None:
        self.framing, self.k, self.near, self.far = framing, k, near, far
        if far == np.inf and len(cut_off := framing.clients[framing.floor == np.inf]):
            names, first = framing.instance.client_names, cut_off.min()
            who = f"client {first}" if names is None else f"client {names[first]!r}"
            others = f" and {len(cut_off) - 1:,} more" if len(cut_off) > 1 else ""
            raise InputError(
                f"there is no route from {who}{others} to any site, so serving all is proven impossible"
            )
        self.weights = framing.weights if far < np.inf else np.sign(framing.weights)
        self.counting = framing.counting(k, near, self.weights)

    def first_penalty(self) -> float:
        """Dearer than any real trip, and than opening a typical site for a typical client."""
        weights = self.framing.weights[self.framing.weights > 0]
        opening = np.median(self.framing.opening) / np.median(weights) if len(weights) else 0.0
        penalty = 2 * self.near + opening or 1.0
        return min(math.ceil(penalty) if self.framing.whole else penalty, self.far)

    def at_penalty(self, penalty: float) -> Problem:
        """A client that is far from every site keeps its own distances, since their least is taken off."""
        framing = self.framing
        return framing.problem(
            self.k, np.where(framing.floor > self.near, framing.distances.largest, penalty)
        )

    def bill(self, facilities: Ints, pool: ThreadPool) -> Bill:
        framing = self.framing
        nearest = self.counting.nearest(facilities, pool).first
        d = np.where(framing.weights > 0, np.minimum(nearest, framing.to_kept), 0.0)
        goes_far = (d > self.near) & (framing.floor <= self.near)
        rest = (framing.weights * (np.where(goes_far, 0.0, d) - framing.floor)).sum() + framing.opening[
            facilities
        ].sum()
        return Bill(self.weights[goes_far].sum(), (framing.weights * d)[goes_far].sum(), rest)

    def impossible(self) -> InputError:
        kept = ", with those kept open," if len(self.framing.kept) else ""
        return InputError(
            f"no choice of k = {self.k} sites{kept} has a route from every client: that is proven impossible. "
            "Open more sites, or give the missing routes a finite distance."
        )


class _Enough(Exception):
    """Ends a search whose result is no longer needed."""


class FarSearch:
    """Holds the best solution, its true cost and a bound, like a `Record`."""

    def __init__(self, trips: FarTrips, clock: Clock) -> None:
        self.trips, self.clock, self.proven = trips, clock, False
        self.facilities: Ints = np.empty(0, np.int64)
        self.cost, self.reported_bound = np.inf, 0.0
        self._bill, self._least_sent = Bill(np.inf, np.inf, 0.0), np.inf

    def run(self, rng: np.random.Generator, start: Ints | None) -> None:
        trips = self.trips
        count, penalty = self._fewest_far_trips(rng, start), trips.first_penalty()
        while True:
            beyond = (trips.far - penalty) * count.reported_bound if count.reported_bound else 0.0
            with suppress(_Enough):
                bill = self._search(
                    trips.at_penalty(penalty), rng, beyond, may_be_too_low=penalty < trips.far
                )
                break
            penalty = min(PENALTY_GROWTH * penalty, trips.far)
        all_alike = bill.sent_far == 0 or bill.far_trips <= trips.far * bill.sent_far * (1 + 1e-14)
        if not (all_alike and (count.proven or penalty == trips.far)):
            self._search(trips.framing.problem(trips.k), rng, 0.0, may_be_too_low=False)
        self.proven = True

    def _fewest_far_trips(self, rng: np.random.Generator, start: Ints | None) -> Record:
        trips, clock = self.trips, self.clock
        count = Record(trips.counting, clock)

        def stop_if_impossible() -> None:
            if trips.far == np.inf and count.reported_bound > 0:
                raise _Enough

        first_solution(count, rng, start)
        self._consider(count.facilities)
        share = 0.5 if trips.far < np.inf else 1.0  # where any solution will do, the real distances get half
        with clock.calling(stop_if_impossible), clock.stage(share), suppress(_Enough):
            search(Root(count, rng))
        if trips.far == np.inf and count.reported_bound > 0:
            raise trips.impossible()
        if trips.far == np.inf and count.cost > 0:
            raise InputError(
                f"the time limit passed before {trips.k} sites were found with a route from every client. It is not "
                f"proven impossible: the best left out {count.cost:.0f}. Allow more time, or open more sites."
            )
        self._consider(count.facilities)
        if start is not None and trips.framing.optional:
            self._consider(start[trips.counting.usable[start]])
        return count

    def _search(
        self, problem: Problem, rng: np.random.Generator, beyond: float, *, may_be_too_low: bool
    ) -> Bill:
        """The bill of the problem's optimum. Raises `_Enough` at a solution that sends too many far."""
        record, seen, bill = Record(problem, self.clock), None, self._bill

        def take_stock() -> None:
            nonlocal seen, bill
            self.reported_bound = max(self.reported_bound, record.reported_bound + beyond)
            if record.facilities is not seen:
                seen, bill = record.facilities, self._consider(record.facilities)
                if may_be_too_low and bill.sent_far > self._least_sent * (1 + 1e-12):
                    raise _Enough

        record.offer(self.facilities)
        try:
            with self.clock.calling(take_stock):
                search(Root(record, rng))
        except OutOfTime:
            with suppress(_Enough):
                take_stock()
            raise
        take_stock()
        return bill

    def _consider(self, facilities: Ints) -> Bill:
        """Keep these if their true cost is the best yet."""
        bill, best = self.trips.bill(facilities, self.clock.untimed_pool), self._bill
        self._least_sent = min(self._least_sent, bill.sent_far)
        if self.cost == np.inf or (bill.far_trips - best.far_trips) + (bill.rest - best.rest) < 0:
            self.facilities, self.cost, self._bill = facilities, bill.far_trips + bill.rest, bill
        return bill
