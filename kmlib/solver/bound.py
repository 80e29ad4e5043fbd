"""The Lagrangian bound, on which every proof for k-median rests.

Drop the rule that each client is served once, and let client j offer a multiplier v[j] for being served. Facility i
then earns its price, p[i] = sum_j max(0, v[j] - c[j, i]), less any opening cost, and no solution costs less than

    sum(v) - (the k largest p).

The best v gives the value of the LP relaxation (Cornuéjols, Fisher and Nemhauser, 1977).
"""

from typing import NamedTuple

import numpy as np

from kmlib.checks import Bools, Floats, Ints


class Selection(NamedTuple):
    """What some multipliers prove. Deciding a facility against the selection adds its reduced cost to that bound."""

    bound: float
    last_in: float  # opening a facility of lower price costs the difference
    first_out: float  # and so does closing one of higher price

    def must_close(self, prices: Floats, cutoff: float) -> Bools:
        """Reduced-cost fixing: the facilities that would take the bound past the cutoff by opening."""
        return prices < self.last_in - (cutoff - self.bound)

    def must_open(self, prices: Floats, cutoff: float) -> Bools:
        """And those that would by closing."""
        return prices > self.first_out + (cutoff - self.bound)


def lagrangian_bound(offered: float, prices: Floats, fewest: int, most: int) -> Selection:
    """No solution that opens `fewest` to `most` facilities costs less than `offered` less the selected prices.

    `offered` is the multipliers' sum, and prices are net of opening costs. The selection takes the highest:
    `fewest` of them, and more while they are positive. The bound allows for rounding, which matters when huge
    multipliers nearly cancel.
    """
    irrelevant = len(prices) - most - 1
    ranked = np.partition(prices, irrelevant)[irrelevant:] if irrelevant > 500 else prices.copy()
    ranked.sort()
    ranked = ranked[::-1]
    count = most
    if fewest < most:
        count = min(max(int(np.count_nonzero(ranked > 0)), fewest), most)
    bound = float(offered * (1 - 4e-15) - ranked[:count].sum())
    last_in = float(ranked[count - 1]) if 0 < count <= len(ranked) else 0.0
    if count < most:  # another could open without displacing any
        last_in = min(last_in, 0.0)
    first_out = max(float(ranked[most]), 0.0) if irrelevant >= 0 else 0.0
    return Selection(bound, last_in, first_out)


def top(values: Floats, count: int) -> Ints:
    """The positions of the `count` largest values; the earlier wins a tie, on every machine."""
    if count <= 0:
        return np.arange(0)
    if count >= len(values):
        return np.arange(len(values))
    least = np.partition(values, -count)[-count]
    above = (values > least).nonzero()[0]
    tied = (values == least).nonzero()[0]
    return np.concatenate([above, tied[: count - len(above)]])
