"""The dual ascent for facility location that Jain-Vazirani and JMS share.

Every client's budget alpha[j] rises with a clock t until the client reaches an open facility. It offers
facility i the amount w[j] max(0, min(t, cap[j]) - d[j, i]), and a facility opens when the offers cover its
cost. The two algorithms differ only in `cap`, the level at which a connected client's offers stay:

- Jain-Vazirani: its final budget, so that an offer once made stands;
- JMS: the distance to its nearest open facility, so that it offers only what it would save by switching.

The clock jumps from one opening to the next. An opening can only delay the others, so a facility's time is
worked out again only when it comes to the front of the queue. Nothing is sorted.
"""

import numpy as np

from kmlib.checks import Floats, Ints, check_memory
from kmlib.instance import Instance
from kmlib.runtime.compiled import vector_kernel
from kmlib.runtime.reductions import reduction

_NEVER = 1e300
_TIE = 1e-12  # offers this close to a cost, relatively, equal it
_ROUNDING = 1e-14  # of a sum, relatively


class DualAscent:
    """An instance laid out for many ascents: a row for each facility, and only the clients with weight."""

    def __init__(self, instance: Instance) -> None:
        check_memory(instance.distances.nbytes, "the dual ascent's copy of the distances")
        self.clients = np.flatnonzero(instance.weights)
        self.w = instance.weights[self.clients]
        self.d = np.empty((instance.n_facilities, len(self.clients)))
        _transpose(instance.distances, self.clients, self.d)
        self._first_times = np.zeros(instance.n_facilities)  # one ascent's are a good guess for the next

    def run(self, opening_costs: Floats, *, switching: bool) -> tuple[Ints, Floats]:
        """The facilities in the order that they opened, and the budgets. `switching` chooses JMS's offers."""
        opened, alpha = np.empty(len(self.d), np.int64), np.full(len(self.w), _NEVER)
        cap = alpha.copy() if switching else alpha
        count = _ascend(self.d, self.w, opening_costs, switching, self._first_times, cap, alpha, opened)
        return opened[:count], alpha

    def connection_cost(self, facilities: Ints) -> float:
        return _connection_cost(self.d, self.w, facilities)

    def dual(self, alpha: Floats) -> tuple[float, Floats]:
        """sum_j w[j] alpha[j], and each facility's price sum_j w[j] max(0, alpha[j] - d[j, i])."""
        prices = np.empty(len(self.d))
        _prices(self.d, self.w, alpha, prices)
        return float((self.w * alpha).sum()), prices


@vector_kernel
def _ascend(
    d: Floats,
    w: Floats,
    costs: Floats,
    switching: bool,
    first_times: Floats,
    cap: Floats,
    alpha: Floats,
    opened: Ints,
) -> int:
    """Open facilities in order of time, the lowest index first on a tie. Returns how many."""
    m = len(costs)
    times = np.empty(m)  # no facility opens before its entry here
    queue = np.empty(2 * m, np.int64)  # a tournament: node p holds the earlier of nodes 2p and 2p + 1
    for i in range(m):
        first_times[i] = times[i] = _opening_time(d[i], w, cap, costs[i], 0.0, first_times[i])
        queue[m + i] = i
    for node in range(m - 1, 0, -1):
        _play(queue, times, node)
    count = 0
    while times[queue[1]] < _NEVER:
        i = queue[1]
        row, now = d[i], times[i]
        if count > 0:
            payable = _price(0, len(w), row, w, cap) > costs[i] * (1 + _TIE)
            times[i] = _opening_time(row, w, cap, costs[i], now, now) if payable else _NEVER
        if times[i] <= now * (1 + _ROUNDING):
            opened[count], times[i] = i, _NEVER
            count += 1
            for j in range(len(w)):
                alpha[j] = min(alpha[j], max(now, row[j]))
            if switching:
                for j in range(len(w)):
                    cap[j] = min(cap[j], row[j])
        node = (m + i) // 2
        while node > 0:
            _play(queue, times, node)
            node //= 2
    return count


@vector_kernel
def _play(queue: Ints, times: Floats, node: int) -> None:
    low, high = min(queue[2 * node], queue[2 * node + 1]), max(queue[2 * node], queue[2 * node + 1])
    queue[node] = low if times[low] <= times[high] else high


@vector_kernel
def _opening_time(row: Floats, w: Floats, cap: Floats, cost: float, low: float, t: float) -> float:
    """The time, from `low` on, at which the offers sum_j w[j] max(0, min(t, cap[j]) - row[j]) pass `cost`.

    They are piecewise linear in t, so Newton's method from the guess `t` ends on the exact time.
    """
    high = _NEVER
    while True:
        offered, rate = _offers_and_rate(0, len(w), row, w, cap, t)
        if rate > 0 and abs(cost - offered) <= _ROUNDING * cost:
            return t
        if offered > cost * (1 + (_TIE if rate == 0 else 0.0)):
            high = t
        else:
            low = t
        if rate > 0:
            step = t + (cost - offered) / rate
        elif low == t:  # no offer is rising: wait for the next client to reach this facility
            step = _NEVER
            for j in range(len(w)):
                step = min(step, row[j] if (t < row[j]) & (row[j] < cap[j]) else _NEVER)
        else:
            step = low
        if step >= high == _NEVER or (rate > 0 and step == t):
            return min(step, _NEVER)
        t = step if low < step < high else 0.5 * (low + high)
        if not low < t < high:
            return high


@reduction("sum", "sum", lanes=4)
def _offers_and_rate(row: Floats, w: Floats, cap: Floats, t: float) -> tuple[Floats, Floats]:
    return w * np.maximum(np.minimum(t, cap) - row, 0.0), w * (row <= t) * (t < cap)


@reduction("sum")
def _price(row: Floats, w: Floats, level: Floats) -> Floats:
    return w * np.maximum(level - row, 0.0)


@vector_kernel
def _prices(d: Floats, w: Floats, alpha: Floats, prices: Floats) -> None:
    for i in range(len(prices)):
        prices[i] = _price(0, len(w), d[i], w, alpha)


@vector_kernel
def _connection_cost(d: Floats, w: Floats, facilities: Ints) -> float:
    """sum_j w[j] min over the facilities i of d[i, j]."""
    nearest, total = np.empty(len(w)), 0.0
    for j in range(len(w)):
        nearest[j] = _NEVER
    for i in facilities:
        for j in range(len(w)):
            nearest[j] = min(nearest[j], d[i, j])
    for j in range(len(w)):
        total += w[j] * nearest[j]
    return total


@vector_kernel
def _transpose(distances: Floats, clients: Ints, d: Floats) -> None:
    """d[i, j] = distances[clients[j], i], in strips that stay in the cache."""
    for first in range(0, len(clients), 16):
        for i in range(d.shape[0]):
            for j in range(first, min(first + 16, len(clients))):
                d[i, j] = distances[clients[j], i]
