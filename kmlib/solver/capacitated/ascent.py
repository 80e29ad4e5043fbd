"""Raising the bound by the volume algorithm of Barahona and Anbil (2000), and what the bound then rules out."""

from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kmlib.checks import Floats, Ints
from kmlib.solver.capacitated.prices import bids, empty_market, evaluate, losses
from kmlib.solver.capacitated.problem import Problem
from kmlib.solver.capacitated.record import Record

MIX = 0.03  # the share of the latest subgradient in the direction
GROW, SHRINK = 1.1, 0.66  # of the step: after a success, and after PATIENCE failures
PATIENCE = 20
ROW_STRIDE = 0.3  # of a branching row's multiplier, over the strides of one site's clients


class Pairs(NamedTuple):
    """No solution that sends `client[e]` to `site[e]` costs less than `bound[e]`."""

    client: Ints
    site: Ints
    bound: Floats


class Ascent:
    """Can be left and resumed. The record's cost, which must be finite, is what the steps aim at."""

    def __init__(self, record: Record, v: Floats | None = None) -> None:
        self.record, self.problem = record, (problem := record.problem)
        self.market, self.items = empty_market(problem)
        n, m = problem.cost.shape
        share = (problem.demand / max(problem.demand.sum(), 1) + 0.5 / n) / 1.5
        if len(record.assignment):
            paid = problem.cost[np.arange(n), record.assignment]
            reach = problem.near_cost[:, : 1 + max(1, m // len(record.sites))]
            reach = np.minimum(np.where(reach < np.inf, reach, 0).max(axis=1), record.cost)
            self.v = (np.minimum(paid, reach) + reach) / 2 + share * problem.opening[record.sites].sum()
            self.stride = reach / record.cost + share / 2  # each client's step is in proportion to this
        else:
            self.v, self.stride = 10 * record.cost * share, share
        self.v = self.v if v is None else v
        self.bound, self.length = -np.inf, 0.1
        self.direction, self.y = np.zeros(n), np.zeros(m)  # averages of the subgradients and the chosen sites
        self.steps, self.aimed_at = 0, record.cost
        # In a branch, `rows @ y >= least` too. Each such row has a multiplier, after those of the clients.
        self.rows, self.least = np.zeros((0, m), np.int8), np.zeros(0)

    def branch(self, row: NDArray[np.int8], least: float) -> "Ascent":
        """A copy that goes on from here, for the solutions with `row @ y >= least`."""
        other, n = copy(self), len(self.problem.demand)
        other.rows, other.least = np.vstack([self.rows, row]), np.append(self.least, least)
        other.v = np.append(self.v, 0.0)
        other.stride = np.append(self.stride, ROW_STRIDE * self.stride[:n].sum() / max(self.y.sum(), 1))
        other.direction = np.append(self.direction, least - (row * self.y).sum())
        other.y, other.length, other.steps = self.y.copy(), 0.1, 10  # longer steps, and a shorter memory
        return other

    def _evaluate(self, v: Floats) -> tuple[float, Floats, int]:
        """The bound, its subgradient and the work done."""
        problem, market, n = self._shifted(v), self.market, len(self.problem.demand)
        served = np.empty(n)
        bound, work = evaluate(problem, market, self.items, v[:n], *bids(problem, market, v[:n]), served)
        bound += (v[n:] * self.least).sum() - 1e-14 * np.abs(v).sum()
        return bound, np.append(1 - served, self.least - self.rows[:, market.chosen].sum(axis=1)), work

    def _shifted(self, v: Floats) -> Problem:
        """The rows' multipliers act as opening costs."""
        shift = (v[len(self.problem.demand) :, None] * self.rows).sum(axis=0)
        return self.problem._replace(opening=self.problem.opening - shift)

    @property
    def settled(self) -> bool:
        return self.length < 1e-4

    def run(self, work: float = np.inf, steps: float = np.inf, patience: int = PATIENCE) -> float:
        """Returns the work done."""
        record, n, stop = self.record, len(self.problem.demand), self.steps + steps
        failures = done = 0
        while done < work and self.steps < stop and not self.settled:
            if max(self.bound, record.bound) >= record.cutoff:
                break
            record.clock.check()
            self.direction[n:] *= (self.v[n:] > 0) | (self.direction[n:] > 0)
            heading = self.stride * self.direction
            gap = min(record.cost - self.bound, 0.2 * record.cost) + 0.002 * record.cost
            step = self.length * gap / max((heading * self.direction).sum(), 1e-4 * self.stride.mean())
            v = self.v + step * heading
            v[n:] = np.maximum(v[n:], 0.0)
            bound, slope, effort = self._evaluate(v)
            self.steps, done = self.steps + 1, done + effort + 20_000
            mix = max(1 / self.steps, MIX * min(1.0, 0.2 + 10 * self.length))
            self.direction += mix * (slope - self.direction)
            self.y += mix * (self.market.chosen - self.y)
            if bound > self.bound:
                if (slope * heading).sum() >= 0:
                    self.length = min(self.length * GROW, 2.0)
                self.v, self.bound, failures = v, bound, 0
                if not len(self.rows):
                    record.raise_bound(bound)
            elif (failures := failures + 1) % patience == 0:
                self.length *= SHRINK
        return done

    def pairs(self, most: int) -> tuple[Pairs, float]:
        """At most so many pairs, those of the lowest bounds, and a bound on the solutions that use any other."""
        problem, record, market = self._shifted(self.v), self.record, self.market
        bound, v = self._evaluate(self.v)[0], self.v[: len(problem.demand)]
        offers, loss = bids(problem, market, v), np.empty(len(v))
        free = market.price[market.chosen & ~problem.kept]
        displaced = free.min(initial=np.inf) if market.chosen.sum() == problem.most else 0.0
        with_site = bound + np.where(market.chosen, 0.0, displaced - market.price)
        parts, count, limit = [Pairs(np.arange(0), np.arange(0), np.zeros(0))], 0, record.cutoff
        for i in np.argsort(with_site, kind="stable"):
            if with_site[i] >= limit:
                break
            record.clock.check()
            price = losses(problem, market, self.items, v, *offers, i, limit - with_site[i], loss)
            loss += with_site[i] + market.price[i] - price
            clients = np.flatnonzero(loss < limit)
            parts.append(Pairs(clients, np.full(len(clients), i), loss[clients]))
            if (count := count + len(clients)) > 2 * most:
                found, limit = _lowest(parts, most, limit)
                parts, count = [found], len(found.site)
        return _lowest(parts, most, limit)


def _lowest(parts: list[Pairs], most: int, limit: float) -> tuple[Pairs, float]:
    client, site, bound = map(np.concatenate, zip(*parts, strict=True))
    limit = limit if len(bound) <= most else float(np.partition(bound, most)[most])
    stay = bound < limit
    return Pairs(client[stay], site[stay], bound[stay]), limit
