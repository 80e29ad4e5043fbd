"""The bound of the whole problem, improved round by round on ever better cores."""

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.solver.bound import lagrangian_bound, top
from kmlib.solver.median.ascent import NONE, Node, ascend
from kmlib.solver.median.core import Core
from kmlib.solver.median.descent import descend
from kmlib.solver.median.record import Record
from kmlib.solver.median.scouting import Service, descend_on_all, is_large, scout


class Root:
    def __init__(self, record: Record, rng: np.random.Generator) -> None:
        self.record, self.problem, self.tuning, self.rng = record, record.problem, record.tuning, rng
        n, m = self.problem.distances.shape
        self.v: Floats = np.zeros(n)
        self.best_v, self.best_bound = self.v, 0.0
        self.alive = self.problem.usable.copy()  # false once no better solution can hold it
        self.y, self.p = np.zeros((2, m))
        self.rounds = 0
        self.promise = 0.0  # the bound, if there were no facilities outside the core
        self.complete = False  # the core holds every facility that is alive
        self.pressed = False  # some multiplier is held back by its cap
        self._measured_cost, self._settled = np.inf, False

    def improve(self, *, rounds: int, patience: float, eliminate: bool, gently: bool = False) -> None:
        """Build a core if the last will not do, ascend on it, search from its y, and price every facility.

        The record must hold a solution.
        """
        record = self.record
        if self.rounds == 0:
            self.core = scout(record, self.rng)
            self.complete = is_large(record) and len(self.core.facilities) == self.alive.sum()
            if record.proven:
                return
        self._measure()
        if not self.complete or self.pressed or 2 * self.alive.sum() < len(self.core.facilities):
            self._build(self._radius(), self._choose_columns())
        if self.rounds == 0:
            self._warm_up()
        self.rounds += 1
        node = self.node()
        short = gently or (self.rounds > 2 and self.rounds % 2)
        if (
            self._settled and not self.complete
        ):  # the multipliers are close, and only new columns show their faults
            short, rounds = True, min(rounds, self.tuning.working_rounds)
        stride = self.stride * (self.tuning.short_stride if short else 1.0)
        try:
            ascend(record, self.core, node, stride, rounds=rounds, cutoff=record.cutoff, patience=patience)
        finally:
            self.v, self.y[:] = node.v, 0.0
            self.y[self.core.facilities[node.free]] = node.y
            if self.complete and node.best_v is not None:
                self.take_bound(node.best_v, node.bound)
        self.pressed = self.core.holds_back(self.v)
        rounded = node.rounded(self.problem)
        record.offer_columns(self.core, rounded)
        if self.complete and not node.has_a_choice(self.problem):
            record.raise_bound(np.inf)
        if not record.proven:
            self.search_from(rounded)
        self._price_all(node.v if node.best_v is None else node.best_v, eliminate)

    def resume(self, v: Floats, y: Floats) -> None:
        """Start from a coarser root's state. The solution's layout is settled, so no client needs a second choice."""
        self.v, self.y, self.rounds, self._settled = v, y, 2, True
        self._measure()
        self._build(self._radius(), np.sort(top(y, 2 * self.record.k)))
        self._price_all(v, eliminate=False)

    def node(self) -> Node:
        """The problem on the present core, as far as it has been solved."""
        free = np.flatnonzero(self.alive[self.core.facilities])
        return Node(NONE, free, self.y[self.core.facilities[free]], self.v.copy())

    def search_from(self, opened: Ints) -> Ints:
        """Swap search from these columns of the core, among those whose prices are high."""
        record = self.record
        candidates = top(self.core.prices(self.v, record.pool), self.tuning.swap_columns * record.k + 30)
        return descend(record, self.core, opened, candidates)

    def radius_for(self, v: Floats) -> Floats:
        return np.maximum(self.tuning.headroom * v, v + self.stride / 4)

    def _radius(self) -> Floats:
        radius = self.radius_for(
            np.maximum(self.v, self.service.first) if self._settled or not self.rounds else self.v
        )
        return radius if self._settled else np.maximum(self.service.second, radius)

    def _warm_up(self) -> None:
        """Swap search on the first real core. The ascent starts from its result."""
        record = self.record
        if not self.complete or self.core.size > self.tuning.long_lists * len(self.v):
            descend_on_all(record, self.core, self.rng, [0.0] * is_large(record))
            self._measure(always=True)
        _, first, second, typical = self.service
        self.v = first + np.minimum(second - first, typical) / 2
        self.y[record.facilities] = 1.0

    def _measure(self, always: bool = False) -> None:
        """Fit the stride to the best solution, if that has changed much."""
        cost, before = self.record.cost, self._measured_cost
        if cost < (before if always else 0.99 * before):
            self.service, self._measured_cost = Service.of(self.record), cost
            self.stride = self.tuning.stride * self.service.typical
            if cost < before / 2 and self.rounds:  # multipliers that grew under a far worse solution mislead
                self.v = np.minimum(self.v, self.service.second)

    def _choose_columns(self) -> Ints:
        """All that are alive if they fit; else those in use, the best priced, and random ones to fill the gaps."""
        record, tuning, alive = self.record, self.tuning, np.flatnonzero(self.alive)
        most = max(tuning.most_entries, tuning.entries_per_client * len(self.v))
        entries = min(tuning.first_entries * tuning.growth ** min(self.rounds, 12), most)
        room = max(self.core.columns_in(entries), tuning.fewest_columns * record.k)
        if len(alive) <= room * (3 if entries < most / 4 else 1.5):  # overshooting saves a round
            return alive
        chosen = self.y > 0
        if chosen.sum() > room // 2:
            chosen &= self.y >= self.y[top(self.y, room // 2)].min()
        chosen[record.facilities] = True
        if self.rounds and self.problem.distances.by_place:
            chosen[self._best_of_each_locality(room // 2)] = True
            chosen[alive[top(self.p[alive], room // 8)]] = True
            room //= 2
        elif self.rounds:
            chosen[alive[top(self.p[alive], room // 2)]] = True
        elif len(record.facilities):  # no prices yet
            chosen[self.service.around(record, 1 + room // 2 // record.k)] = True
        chosen &= self.alive
        chosen[self.rng.permutation(alive[~chosen[alive]])[: room // 2]] = True
        return np.flatnonzero(chosen)

    def _best_of_each_locality(self, count: int) -> Ints:
        """The best-priced facility in each of `count` runs, which are short where the LP opens many."""
        marks = np.concatenate([[0], np.flatnonzero(self.y), [len(self.y)]])
        places = (np.arange(count) + self.rng.random()) * ((len(marks) - 1) / count)
        mark, part = places.astype(np.int64), places % 1
        starts = np.unique(np.append(0, marks[mark] + part * np.diff(marks)[mark]).astype(np.int64))
        starts, p = starts[starts < len(self.y)], np.where(self.alive, self.p, -np.inf)
        best = np.flatnonzero(p == np.maximum.reduceat(p, starts).repeat(np.diff(starts, append=len(p))))
        return best[best.searchsorted(starts)]

    def _build(self, radius: Floats, columns: Ints) -> None:
        self.complete = False  # should the time run out in between
        vars(self).pop("core", None)  # frees its memory first
        self.core = Core(self.problem, columns, radius, self.record.pool)
        self.complete = len(columns) == self.alive.sum()

    def _price_all(self, v: Floats, eliminate: bool) -> None:
        """Take the bound that v proves. A facility whose price falls short by more than the gap is dead."""
        record, problem = self.record, self.problem
        self.p[self.core.facilities] = in_core = self.core.prices(v, record.pool)
        if not self.complete:
            self.promise, last_in, _ = lagrangian_bound(v.sum(), in_core, problem.fewest, problem.most)
            hurdle = last_in + problem.opening
            hurdle[~self.alive] = np.inf
            self.p = problem.distances.prices(problem.client_costs, v, record.pool, hurdle) - problem.opening
        bound, last_in, _ = lagrangian_bound(v.sum(), self.p[self.alive], problem.fewest, problem.most)
        self.take_bound(v, bound)
        if eliminate and not record.proven:
            self.alive &= self.p >= last_in - (record.cutoff - bound)
            if not self.alive.any():
                record.offer(NONE)
                record.raise_bound(np.inf)

    def take_bound(self, v: Floats, bound: float) -> None:
        self.record.raise_bound(bound)
        if bound > self.best_bound:
            self.best_v, self.best_bound = v, bound
