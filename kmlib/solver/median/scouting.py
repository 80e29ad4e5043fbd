"""A good solution from swap search on a few facilities at a time, before any bound is known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kmlib.checks import Floats, Ints
from kmlib.distances.base import Nearest
from kmlib.solver.median.core import Core
from kmlib.solver.median.descent import descend
from kmlib.solver.median.record import Record


class Service(NamedTuple):
    """What each client pays at its nearest and second nearest in the best solution, and what is typical for it."""

    nearest: Nearest
    first: Floats
    second: Floats
    typical: Floats

    @staticmethod
    def of(record: Record) -> "Service":
        client_costs, nearest = (
            record.problem.client_costs,
            record.problem.nearest(record.facilities, record.pool),
        )
        _, d1, d2 = nearest
        first, second = (
            client_costs.cost(d1),
            client_costs.cost(np.where(d2 < np.inf, d2, 2 * d1) if record.k == 1 else d2),
        )
        w = np.where(client_costs.weight > 0, client_costs.weight, 1.0)
        distance = min(_middle(first / w), _middle((second - first) / w))
        paying = max(1, min(record.k, int(np.count_nonzero(first))))
        typical = np.minimum(client_costs.weight * distance, record.cost / paying)
        return Service(nearest, first, np.minimum(second, record.cost), typical)

    def around(self, record: Record, count: int) -> Ints:
        """About `count` likely replacements for each open facility."""
        problem, opened = record.problem, np.unique(self.nearest.facility)
        near = problem.distances.around(opened, self.nearest, problem.client_costs.weight, count, record.pool)
        return problem.stand_in[near][problem.usable[problem.stand_in[near]]]


def is_large(record: Record) -> bool:
    """Whether the bound will be slow enough in coming for a longer search to pay."""
    (n, m), tuning = record.problem.distances.shape, record.tuning
    return n * m >= tuning.annealed_pairs and n >= tuning.annealed_cluster * record.k


def scout(record: Record, rng: np.random.Generator) -> Core:
    """Search among random facilities; if `is_large`, anneal among more, then among neighbours. The last core."""
    tuning, shuffled = record.tuning, rng.permutation(np.flatnonzero(record.problem.usable))
    if not is_large(record):
        return _search_among(record, shuffled[: tuning.scouts * record.k + 20], Service.of(record), 0, rng)
    core = _search_among(record, shuffled[: tuning.first_scouts * record.k + 20], Service.of(record), 0, rng)
    count = min(tuning.annealed_columns * record.k, core.columns_in(tuning.annealed_entries))
    chosen = shuffled if 2 * count > len(shuffled) else shuffled[-count:]
    core = _search_among(record, chosen, Service.of(record), tuning.leeway, rng, tuning.heats)
    return core if len(chosen) == len(shuffled) else polish(record, 1 + count // record.k, tuning.leeway, rng)


def polish(record: Record, count: int, leeway: float, rng: np.random.Generator) -> Core:
    """Move the best solution's facilities among `count` neighbours each, for as long as that pays. The last core."""
    tuning = record.tuning
    for turn in range(tuning.polishes):
        before, service = record.cost, Service.of(record)
        warmth = [tuning.warmth] if turn else []
        core = _search_among(record, service.around(record, count), service, leeway, rng, warmth)
        worthwhile = min(tuning.polish_gain * before, tuning.polish_share * (before - record.bound))
        if turn and before - record.cost <= worthwhile:
            break
    return core


def _search_among(
    record: Record, facilities: Ints, service: Service, leeway: float, rng: np.random.Generator,
    heats: Sequence[float] = (),
) -> Core:  # fmt: skip
    radius = np.maximum(service.second, service.first + leeway * service.typical)
    core = Core(record.problem, np.union1d(record.facilities, facilities), radius, record.pool)
    descend_on_all(record, core, rng, heats)
    return core


def descend_on_all(record: Record, core: Core, rng: np.random.Generator, heats: Sequence[float] = ()) -> None:
    """Swap search from the best solution, all of which the core must hold."""
    descend(record, core, core.columns_of(record.facilities), rng.permutation(len(core.facilities)), heats)


def _middle(values: Floats) -> float:
    """The median of the positive values, which a few huge distances do not move; huge if there is none."""
    if len(positive := values[values > 0]) == 0:
        return 1e150
    positive.partition(len(positive) // 2)
    return float(positive[len(positive) // 2])
