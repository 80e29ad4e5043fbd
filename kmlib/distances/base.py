"""What the solver may ask about distances, and the answers for any kind that can produce a block of rows."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from kmlib.checks import Bools, Floats, Ints, check_size
from kmlib.distances.far import Far
from kmlib.distances.lists import Lists, gathered
from kmlib.runtime.compiled import vector_kernel
from kmlib.runtime.reductions import reduction
from kmlib.runtime.threads import ONE_THREAD, ThreadPool, slices

PIECE = 2**19  # distances in one piece of work: about a millisecond


class ClientCosts(NamedTuple):
    """Client j pays c[j, i] = weight[j] (clip(d[j, i], floor[j], limit[j]) - floor[j]), which is finite."""

    weight: Floats
    floor: Floats
    limit: Floats

    def of(self, clients: slice | Ints) -> "ClientCosts":
        return ClientCosts(self.weight[clients], self.floor[clients], self.limit[clients])

    def cost(self, distances: Floats) -> Floats:
        return self.weight * np.maximum(np.minimum(distances, self.limit) - self.floor, 0.0)

    def reach(self, amounts: Floats) -> Floats:
        """The distance at which each client pays its amount, and a little more for rounding."""
        beyond = np.divide(amounts, self.weight, out=np.zeros(len(amounts)), where=self.weight > 0)
        return (self.floor + beyond) * (1 + 1e-12)

    def listed_up_to(self, amounts: Floats) -> Floats:
        """The same, but short of the limit: entries at a client's limit tell nothing, and may be most of its row."""
        pays = (self.weight > 0) & (self.limit > self.floor)
        return np.where(pays, np.minimum(self.reach(amounts), np.nextafter(self.limit, -1)), -1.0)


class Nearest(NamedTuple):
    """For each client a facility, the distance to it, and that to the next nearest (infinite if there is none)."""

    facility: Ints
    first: Floats
    second: Floats

    @staticmethod
    def none_yet(count: int, placeholder: int) -> "Nearest":
        return Nearest(np.full(count, placeholder), np.full(count, np.inf), np.full(count, np.inf))

    def of(self, clients: slice | Ints) -> "Nearest":
        return Nearest(self.facility[clients], self.first[clients], self.second[clients])


class Distances:
    """Clients are rows and facilities are columns. Lists of facilities are sorted. Infinity means no route."""

    shape: tuple[int, int]
    largest: float  # no finite distance is larger
    whole: bool  # all are whole numbers
    missing_routes = False  # some are infinite
    by_place = False  # neighbours in the order of facilities are mostly neighbours in space
    effort = 1.0  # of getting one distance, in reads of a matrix

    def block(self, clients: slice | Ints, facilities: Ints | None) -> Floats:
        """These rows and columns; all columns for None."""
        raise NotImplementedError

    def between(self, clients: Ints, facilities: Ints) -> Floats:
        """d[clients[e], facilities[e]]."""
        raise NotImplementedError

    # The solver's three questions.

    def nearest(
        self, facilities: Ints, pool: ThreadPool = ONE_THREAD, clients: Ints | None = None
    ) -> Nearest:
        """Each client's nearest among these facilities, the earliest on a tie."""
        count = self.shape[0] if clients is None else len(clients)
        found = Nearest(np.empty(count, np.int64), np.empty(count), np.empty(count))

        def scan(rows: slice) -> None:
            block = self._rows(rows if clients is None else clients[rows], facilities)
            _nearest(*block, found.of(rows))

        pool.map(scan, slices(count, len(facilities) * self.effort, PIECE))
        return Nearest(facilities[found.facility], found.first, found.second)

    def within(
        self, costs: ClientCosts, facilities: Ints, radius: Floats, pool: ThreadPool
    ) -> tuple[Lists, Floats]:
        """For each of these facilities, the clients with c[j, i] < cap[j], in order; and those caps.

        A cap lies beyond its radius, unless it is the most that the client can pay. Both are costs, as multipliers are,
        while a reach and a limit are distances.
        """
        reach = costs.listed_up_to(radius)
        beyond = np.empty(self.shape[0])
        width = len(facilities)

        def gather(rows: slice, lists: Lists) -> None:
            _gather(*self._rows(rows, facilities), costs.of(rows), reach[rows], beyond[rows], lists)

        pieces = slices(self.shape[0], width * self.effort, PIECE)
        by_client = gathered(pieces, pieces[0].stop * width, gather, pool)
        return by_client.transposed(width, pool), costs.cost(beyond)

    def prices(self, costs: ClientCosts, v: Floats, pool: ThreadPool, hurdle: Floats | None = None) -> Floats:
        """p[i] = sum_j max(0, v[j] - c[j, i]) for every facility.

        `hurdle[i]` is the price that i needs to be among the best, or infinity if its price is not wanted at all.
        Given that, a price may be overstated: freely up to its hurdle, and by a small share of the largest
        excess beyond it, or by more if the time runs out. That keeps a bound valid.
        """

        offering = np.flatnonzero(v > 0)
        few_offer = 2 * len(offering) < len(v)

        def price(piece: slice) -> Floats:
            rows = offering[piece] if few_offer else piece
            total = np.zeros(self.shape[1])
            _add_prices(self._rows(rows, None)[0], costs.of(rows), v[rows], total)
            return total

        pieces = slices(len(offering if few_offer else v), self.shape[1] * min(self.effort, 4), 8 * PIECE)
        total = np.zeros(self.shape[1])
        for first in range(0, len(pieces), 32):  # a few partial sums at a time, which bounds the memory
            for part in pool.map(price, pieces[first : first + 32]):
                total += part
        return total

    # Shortcuts. Each kind may know better.

    @cached_property
    def floor(self) -> Floats:
        """No client is nearer than this to any facility. Exact wherever that is cheap."""
        return np.zeros(self.shape[0])

    def serving(self, facilities: Ints, pool: ThreadPool = ONE_THREAD) -> tuple[Ints, Floats]:
        """Each client's nearest among these facilities and the distance to it, where no second choice is needed."""
        return self.nearest(facilities, pool)[:2]

    def closest(self, clients: Ints, pool: ThreadPool = ONE_THREAD) -> Ints:
        """The nearest of all facilities to each of these clients."""
        return self.nearest(np.arange(self.shape[1]), pool, clients).facility

    def around(self, opened: Ints, served: Nearest, weights: Floats, count: int, pool: ThreadPool) -> Ints:
        """About `count` likely replacements for each open facility: here, the nearest to its closest client."""
        least = np.full(self.shape[1], np.inf)
        np.minimum.at(least, served.facility, served.first)
        closest = np.flatnonzero(served.first == least[served.facility])
        clients = closest[np.unique(served.facility[closest], return_index=True)[1]]
        pieces = slices(len(clients), self.shape[1] * self.effort, PIECE)
        return np.concatenate(pool.map(lambda rows: lowest(self.block(clients[rows], None), count), pieces))

    def recentred(
        self, opened: Ints, weights: Floats, time_left: Callable[[], float], pool: ThreadPool
    ) -> Ints:
        """Likely better facilities than these, by a heuristic of this kind's own that leaves time to cost them."""
        return opened

    def twins(self, pool: ThreadPool) -> Ints | None:
        """A label for each facility, equal only where two are the same to every client. None if no two are."""
        return None

    def far(self) -> Far:
        """If some distances stand for "no route", the largest real one and the least of those."""
        return None

    def arranged(self, pool: ThreadPool) -> tuple["Distances", Ints | None, Ints | None]:
        """The same in the order that is quickest to work on, and that order of the clients and the facilities."""
        return self, None, None

    def merged(
        self, weights: Floats, usable: Bools, count: int, pool: ThreadPool
    ) -> tuple["Distances", Ints, Ints] | None:
        """Distances from about `count` runs of neighbouring clients to a usable facility near each.

        Also where the runs start, and which those facilities are. None unless the order is by place.
        """
        return None

    def matrix(self) -> Floats:
        """All of them, as a read-only, row-major float64 array."""
        check_size(*self.shape)
        matrix = np.empty(self.shape)
        for rows in slices(self.shape[0], self.shape[1], 8 * PIECE):
            matrix[rows] = self.block(rows, None)
        return read_only(matrix)

    def _rows(self, clients: slice | Ints, facilities: Ints | None) -> tuple[Any, Any]:
        """A block that holds these entries, and which of its columns the facilities are."""
        block = read_only(np.ascontiguousarray(self.block(clients, facilities), np.float64))
        return block, np.arange(block.shape[1], dtype=np.uint64)


def read_only(array: Any) -> Any:
    """Kernels always get distances so, as numba would compile a second copy for writable ones."""
    array.flags.writeable = False
    return array


def closest_clients(served: Nearest, count: int) -> Ints:
    """Of each open facility's clients, the `count` nearest to it."""
    order = np.lexsort((served.first, served.facility))
    facility = served.facility[order]
    rank = np.arange(len(order)) - facility.searchsorted(facility)
    return order[rank < count]


def lowest(block: Floats, count: int) -> Ints:
    """The columns of the `count` lowest entries of each row, in one list. The earlier wins a tie."""
    count = min(count, block.shape[1])
    last = np.partition(block, count - 1, axis=1)[:, count - 1 : count]
    rows, columns = np.nonzero(block <= last)
    order = np.lexsort((block[rows, columns], rows))
    return columns[order[np.arange(len(rows)) - rows.searchsorted(rows) < count]]


@vector_kernel
def paid(distance: float, weight: float, floor: float, limit: float) -> float:
    """`ClientCosts.cost`, for kernels."""
    return weight * max(min(distance, limit) - floor, 0.0)


@vector_kernel
def _nearest(d: Floats, columns: Any, found: Nearest) -> None:
    """place[j] = argmin over t of d[j, columns[t]], and the two least of those distances."""
    place, d1, d2 = found
    for j in range(d.shape[0]):
        best = 0
        first = np.inf
        second = np.inf
        for t in range(len(columns)):
            distance: Any = np.float64(d[j, columns[t]])
            best += (t - best) * (distance < first)
            second = min(second, max(first, distance))
            first = min(first, distance)
        place[j] = best
        d1[j] = first
        d2[j] = second


@vector_kernel
def _gather(d: Floats, columns: Any, costs: ClientCosts, reach: Floats, beyond: Floats, lists: Lists) -> None:
    """List each row's entries with d <= reach, and find the least of the others. A mask marks 64 at a time."""
    w, floor, limit = costs
    start, index, cost = lists
    width = len(columns)
    end = start[0]
    picked = np.empty(width, d.dtype)
    for j in range(d.shape[0]):
        for t in range(width if width < d.shape[1] else 0):
            picked[t] = d[j, columns[t]]
        row = picked if width < d.shape[1] else d[j]
        least = 1e300
        for first in range(0, width, 64):
            stop = min(first + 64, width)
            mask = np.uint64(0)
            for bit in range(np.uint64(stop - first)):
                mask |= np.uint64(row[np.uint64(first) + bit] <= reach[j]) << np.uint64(bit)
            least = min(least, _least_beyond(first, stop, row, reach[j]))
            while mask:
                t, mask = lowest_bit(mask, first)
                index[end] = t
                cost[end] = paid(row[t], w[j], floor[j], limit[j])
                end += np.uint64(1)
        start[j + 1] = end
        beyond[j] = least


@vector_kernel
def lowest_bit(mask: Any, offset: int) -> tuple[Any, Any]:
    """Its position plus the offset, and the mask without it."""
    position: Any = trailing_zeros(mask)  # type: ignore[call-arg]
    return np.uint64(offset) + np.uint64(position), mask & (mask - np.uint64(1))


@reduction("sum", lanes=8)
def surplus(d: Floats, w: Floats, floor: Floats, limit: Floats, v: Floats) -> Floats:
    """A facility's price, from its distances."""
    return np.maximum(v - ClientCosts(w, floor, limit).cost(d), 0.0)


@reduction("min")
def _least_beyond(d: Floats, reach: float) -> Floats:
    return np.maximum(d, (d <= reach) * 1e300)


@vector_kernel
def _add_prices(d: Floats, costs: ClientCosts, v: Floats, total: Floats) -> None:
    """total[i] += sum_j max(0, v[j] - c[j, i])."""
    w, floor, limit = costs
    for j in range(d.shape[0]):
        weight = w[j]
        low = floor[j]
        high = limit[j]
        offer = v[j]
        for i in range(d.shape[1] if offer > 0 else 0):
            total[i] += max(0.0, offer - paid(d[j, i], weight, low, high))
