"""The root node: the bound of the whole problem, improved pass by pass on ever better cores."""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.solver.bound import lagrangian_bound, top
from kmlib.solver.incumbent import Incumbent
from kmlib.solver.median.construction import (
    THRESHOLDS,
    Payments,
    is_large,
    search_sampled_columns,
    search_whole_core,
)
from kmlib.solver.median.core import Core
from kmlib.solver.median.lagrangian import Node, ascend
from kmlib.solver.median.presolve import NONE, Problem
from kmlib.solver.median.swaps import swap_search

# The size of a core
FIRST_ENTRIES = 400_000
GROWTH = 3.0  # of that allowance from one pass to the next
MOST_ENTRIES = 20_000_000  # at 12 bytes each
ENTRIES_PER_CLIENT = 40  # raises that limit for very many clients
FEWEST_COLUMNS = 6  # per open facility
EARLY_OVERSHOOT = 3  # times the allowance, if that takes in every candidate and so saves a pass
LATE_OVERSHOOT = 1.5  # the same, once the allowance is a quarter of its limit
HEADROOM = 0.15  # of a client's multiplier: how far its radius lies beyond
HEADROOM_STEPS = 0.25  # or this many steps beyond it

# Pricing
SAMPLED_CLIENTS = (2000, 4000)  # in the first passes, which only estimate the prices if pricing is dear

# Ascent
STEP_SIZE = 0.3  # how far a multiplier moves in a step, as a share of what is typical for its client
SHORT_STEPS = 0.3  # of that, in every other pass, as no one step size suits all instances
WARM_ROUNDS = 3  # on a partial core after a warm start, when only new columns show the multipliers' faults
RESCALE_AT = 0.99  # the step size is fitted anew once the incumbent's cost has fallen to this share

# Solutions
LONG_LISTS = 60  # entries per client, from which swap search on the first core beats ascent
SWAP_COLUMNS = 6  # best-priced columns per open facility that swap search tries
EXTRA_SWAP_COLUMNS = 30
# Threshold accepting in each pass, if pricing is dear: best-priced columns per open facility, and the thresholds.
DEAR_SEARCHES = ((12, THRESHOLDS), (20, THRESHOLDS), (60, (0.03, 0.022, 0.016, 0.012, 0.009, 0.006, 0.004)))


class State(Enum):
    """How the root's core stands to the whole problem."""

    NO_CORE = auto()
    PARTIAL = auto()  # it leaves candidates out, so its bound holds only once they have been priced
    CAPPED = auto()  # it holds every candidate, so its bound holds, but wider radii could raise it
    SUFFICIENT = auto()  # it holds every candidate, and no multiplier has met a cap yet


class Root:
    """Column generation, with Lagrangian relaxation in place of the simplex method.

    Each pass ascends on a core, and then prices every candidate against every client. Those prices prove a bound for
    the whole problem, and pick the next core. With `fixing`, they also rule candidates out: reduced-cost fixing.
    """

    def __init__(
        self, incumbent: Incumbent[Problem], rng: np.random.Generator, *, fixing: bool = True
    ) -> None:
        self.incumbent = incumbent
        self.problem = incumbent.problem
        self.pool = incumbent.clock.pool
        self.rng = rng
        self.fixing = fixing

        self.state = State.NO_CORE
        self.passes = 0
        self.warm_started = False
        self._core: Core | None = None

        n, m = self.problem.distances.shape
        self.candidates = self.problem.usable.copy()  # that a better solution could still hold
        self.v: Floats = np.zeros(n)
        self.y: Floats = np.zeros(m)
        self.p: Floats = np.zeros(m)  # net of opening costs
        self.best_v = self.v
        self.best_bound = 0.0  # which `best_v` proves
        self.core_bound = 0.0  # the bound, if there were no facilities outside a partial core

        self.step_size: Floats = np.zeros(0)
        self._payments: Payments | None = None
        self._scaled_at = np.inf  # the incumbent's cost when those two were set

    @property
    def core(self) -> Core:
        assert self._core is not None, "the first pass builds it"
        return self._core

    @property
    def payments(self) -> Payments:
        assert self._payments is not None, "the first pass measures them"
        return self._payments

    @property
    def complete(self) -> bool:
        """Whether the core holds every candidate."""
        return self.state in (State.CAPPED, State.SUFFICIENT)

    def improve(self, rounds: int, *, patience: float = np.inf, short_steps: bool = False) -> None:
        """One pass. The incumbent must hold a solution."""
        if self.state is State.NO_CORE:
            self._sample_first_core()
            if self.incumbent.proven:
                return
            self._renew_core()
            self._start_multipliers()
        else:
            self._renew_core()
        self.passes += 1
        node = self._ascend(rounds, patience, short_steps)
        self._round(node)
        v = node.v if node.best_v is None else node.best_v
        if self._estimates_prices:
            self._estimate_prices(v)
        else:
            self._price_all(v, self.fixing)

    def warm_start(self, v: Floats, y: Floats) -> None:
        """Start from a coarser problem's answer. The layout is settled, so no client needs a second choice."""
        self.v = v
        self.y = y
        self.passes = 2
        self.warm_started = True
        self._rescale(RESCALE_AT)
        self._build(self._radius(), np.sort(top(y, 2 * self.incumbent.k)))
        self._price_all(v, fixing=False)

    def node(self) -> Node:
        """The problem on the present core, as far as it has been solved."""
        free = np.flatnonzero(self.candidates[self.core.facilities])
        return Node(NONE, free, self.y[self.core.facilities[free]], self.v.copy())

    def search_from(
        self, opened: Ints, per_facility: int = SWAP_COLUMNS, thresholds: Sequence[float] = ()
    ) -> Ints:
        """Swap search from these columns of the core, among those whose prices are high."""
        count = per_facility * self.incumbent.k + EXTRA_SWAP_COLUMNS
        best_priced = top(self.core.prices(self.v, self.pool), count)
        return swap_search(self.incumbent, self.core, opened, best_priced, thresholds, self.payments.contrast)

    def take_bound(self, v: Floats, bound: float) -> None:
        self.incumbent.raise_bound(bound)
        if bound > self.best_bound:
            self.best_v = v
            self.best_bound = bound

    def radius_for(self, v: Floats) -> Floats:
        return np.maximum(v * (1 + HEADROOM * self.payments.contrast), v + HEADROOM_STEPS * self.step_size)

    # The parts of a pass, in order.

    def _sample_first_core(self) -> None:
        self._core = search_sampled_columns(self.incumbent, self.rng)
        will_do = is_large(self.incumbent) and self.core.width == self.candidates.sum()
        self.state = State.SUFFICIENT if will_do else State.PARTIAL

    def _renew_core(self) -> None:
        """Build a core if the last will not do, or if most of its columns have been ruled out."""
        self._rescale(RESCALE_AT)
        if self.state is not State.SUFFICIENT or 2 * self.candidates.sum() < self.core.width:
            self._build(self._radius(), self._choose_columns())

    def _start_multipliers(self) -> None:
        """Each starts between what its client pays at its two nearest, after swap search on the first real core."""
        incumbent = self.incumbent
        if not self.complete or self.core.size > LONG_LISTS * self.problem.n_clients:
            search_whole_core(
                incumbent, self.core, self.rng, [0.0] if is_large(incumbent) else [], self.payments.contrast
            )
            self._rescale(1.0)
        _, first, second, typical, _ = self.payments
        self.v = first + np.minimum(second - first, typical) / 2
        self.y[incumbent.solution] = 1.0

    def _ascend(self, rounds: int, patience: float, short_steps: bool) -> Node:
        if self.passes > 2 and self.passes % 2:
            short_steps = True
        if self.warm_started and not self.complete:
            short_steps = True
            rounds = min(rounds, WARM_ROUNDS)
        step_size = self.step_size * (SHORT_STEPS if short_steps else 1.0)
        node = self.node()
        cutoff = self.incumbent.cutoff
        try:
            ascend(
                self.incumbent, self.core, node, step_size, rounds=rounds, cutoff=cutoff, patience=patience
            )
        finally:  # the time may have run out
            self.v = node.v
            self.y[:] = 0.0
            self.y[self.core.facilities[node.free]] = node.y
            if self.complete and node.best_v is not None:
                self.take_bound(node.best_v, node.bound)
        if self.complete:
            self.state = State.CAPPED if self.core.holds_back(self.v) else State.SUFFICIENT
        return node

    def _round(self, node: Node) -> None:
        """Offer the columns with the most y, and search from them."""
        rounded = node.rounded(self.problem)
        self.core.offer(rounded, self.incumbent)
        if self.complete and not node.has_a_choice(self.problem):  # that was the only solution left
            self.incumbent.mark_proven()
        if not self.incumbent.proven:
            self.search_from(rounded)
        if self.problem.has_dear_pricing and not self.incumbent.proven:
            for per_facility, thresholds in DEAR_SEARCHES:
                best = self.core.columns_of(self.incumbent.solution)
                if len(best) == len(self.incumbent.solution):
                    self.search_from(best, per_facility, thresholds)

    @property
    def _estimates_prices(self) -> bool:
        early = self.passes <= len(SAMPLED_CLIENTS) and self.problem.n_clients > 4 * max(SAMPLED_CLIENTS)
        return self.problem.has_dear_pricing and early and not self.complete

    def _estimate_prices(self, v: Floats) -> None:
        """From a sample of the clients. That picks good columns long before a bound could be had, and proves none."""
        sample = self.rng.choice(len(v), SAMPLED_CLIENTS[self.passes - 1], replace=False)
        offers = np.zeros(len(v))
        offers[sample] = v[sample]
        self.p = self.problem.prices(offers, self.pool) * (len(v) / len(sample)) - self.problem.opening
        self.p[self.core.facilities] = self.core.prices(v, self.pool)

    def _price_all(self, v: Floats, fixing: bool) -> None:
        """Take the bound that v proves for the whole problem.

        A complete core has all that matters: only candidates can be in a better solution, and as v is within the caps,
        an entry left out adds nothing to a price. `p` then goes stale for the facilities that are ruled out.
        """
        incumbent = self.incumbent
        problem = self.problem
        in_core = self.core.prices(v, self.pool)
        self.p[self.core.facilities] = in_core
        if not self.complete:
            among_core = lagrangian_bound(v.sum(), in_core, problem.fewest, problem.most)
            self.core_bound = among_core.bound
            hurdle = among_core.last_in + problem.opening  # a price below this need not be exact
            hurdle[~self.candidates] = np.inf
            self.p = problem.prices(v, self.pool, hurdle) - problem.opening
        selection = lagrangian_bound(v.sum(), self.p[self.candidates], problem.fewest, problem.most)
        self.take_bound(v, selection.bound)
        if fixing and not incumbent.proven:
            self.candidates &= ~selection.must_close(self.p, incumbent.cutoff)
            if not self.candidates.any():
                incumbent.offer(NONE)
                incumbent.mark_proven()

    # Building a core.

    def _rescale(self, at_share: float) -> None:
        """Fit the step size to the incumbent, if its cost has fallen below this share since the last time."""
        cost = self.incumbent.cost
        before = self._scaled_at
        if cost < at_share * before:
            self._payments = Payments.under(self.incumbent)
            self._scaled_at = cost
            self.step_size = STEP_SIZE * self.payments.typical
            if cost < before / 2 and self.passes:  # multipliers that grew under a far worse solution mislead
                self.v = np.minimum(self.v, self.payments.second)

    def _radius(self) -> Floats:
        if self.warm_started:
            return self.radius_for(np.maximum(self.v, self.payments.first))
        v = self.v if self.passes else self.payments.first
        return np.maximum(self.payments.second, self.radius_for(v))

    def _choose_columns(self) -> Ints:
        """All candidates if they fit; else those in use, the best priced, and random ones to fill the gaps."""
        incumbent = self.incumbent
        candidates = np.flatnonzero(self.candidates)
        limit = max(MOST_ENTRIES, ENTRIES_PER_CLIENT * self.problem.n_clients)
        entries = min(FIRST_ENTRIES * GROWTH ** min(self.passes, 12), limit)
        room = max(self.core.columns_in(entries), FEWEST_COLUMNS * incumbent.k)
        if len(candidates) <= room * (EARLY_OVERSHOOT if entries < limit / 4 else LATE_OVERSHOOT):
            return candidates

        half = room // 2
        chosen = self.y > 0
        if chosen.sum() > half:
            chosen &= self.y >= self.y[top(self.y, half)].min()
        chosen[incumbent.solution] = True
        n_random = half
        if self.passes and self.problem.distances.by_place:
            chosen[self._best_of_each_locality(half)] = True
            chosen[candidates[top(self.p[candidates], room // 8)]] = True
            n_random = half // 2
        elif self.passes:
            chosen[candidates[top(self.p[candidates], half)]] = True
        elif len(incumbent.solution):  # there are no prices yet
            chosen[self.payments.neighbours(incumbent, 1 + half // incumbent.k)] = True
        chosen &= self.candidates
        others = self.rng.permutation(candidates[~chosen[candidates]])
        chosen[others[:n_random]] = True
        return np.flatnonzero(chosen)

    def _best_of_each_locality(self, count: int) -> Ints:
        """The best-priced facility in each of `count` runs of neighbours, which are short where the LP opens many."""
        m = self.problem.n_facilities
        marks = np.concatenate([[0], np.flatnonzero(self.y), [m]])
        places = (np.arange(count) + self.rng.random()) * ((len(marks) - 1) / count)
        mark = places.astype(np.int64)
        starts = marks[mark] + places % 1 * np.diff(marks)[mark]
        starts = np.unique(np.append(0, starts).astype(np.int64))
        starts = starts[starts < m]
        p = np.where(self.candidates, self.p, -np.inf)
        highest_of_run = np.maximum.reduceat(p, starts).repeat(np.diff(starts, append=m))
        best = np.flatnonzero(p == highest_of_run)
        return best[best.searchsorted(starts)]

    def _build(self, radius: Floats, columns: Ints) -> None:
        self.state = State.NO_CORE
        self._core = None  # frees its memory first
        self._core = Core(self.problem, columns, radius, self.pool)
        holds_all = self.candidates[columns].sum() == self.candidates.sum()
        self.state = State.SUFFICIENT if holds_all else State.PARTIAL
