"""k-center, as a series of covering problems: can k sites reach every client within a radius?

Local search looks for a cover. HiGHS shows that there is none, on a growing set of clients that are hard to reach.
"""

import numpy as np

from kmlib.checks import Bools, Ints
from kmlib.runtime.compiled import kernel
from kmlib.solver.minmax.record import Record

_PIECE = 5_000_000  # pairs read by one call of the local search


class Covers:
    def __init__(self, record: Record, rng: np.random.Generator) -> None:
        self.record, self.rng = record, rng
        self.hard = np.zeros(len(record.floor), np.bool_)  # the clients that HiGHS is shown

    def look(self, radius: float, sites: Ints, work: float) -> bool:
        """Search from these k sites, and offer a cover if one is found."""
        record, reaches = self.record, self._reaches(radius)
        by_site, by_client = _lists(reaches), _lists(np.ascontiguousarray(reaches.T))
        sites, weights, age = (
            sites.copy(),
            np.ones(reaches.shape[1], np.int64),
            np.zeros(len(reaches), np.int64),
        )
        while True:
            piece, seed = int(min(work, _PIECE)), int(self.rng.integers(2**62))
            if _swap_until_covered(*by_site, *by_client, sites, weights, age, piece, seed):
                record.offer(sites)
                return True
            if (work := work - piece) <= 0:
                self.hard[np.argsort(-weights, kind="stable")[: 2 * record.k + 2]] = True
                return False
            record.clock.check()

    def decide(self, radius: float, nodes: int) -> bool | None:
        """Whether there is a cover, which is then offered; None if `nodes` of branching were too few to tell."""
        from scipy import sparse

        from kmlib.solver.highs import Program, solve_mip

        record, reaches = self.record, self._reaches(radius)
        if not reaches.any(axis=0).all():
            return False
        self.hard[0] |= not self.hard.any()
        while True:
            part = reaches[:, self.hard]
            sites = _undominated(part, reaches.sum(axis=1))
            rows = sparse.csr_array(np.vstack([part[sites].T, np.ones(len(sites))]).astype(float))
            low, high = (
                np.append(np.ones(part.shape[1]), 0),
                np.append(np.full(part.shape[1], np.inf), record.k),
            )
            record.clock.check()
            program = Program.binary(np.ones(len(sites)), rows, (low, high))
            x, bound, _ = solve_mip(program, record.clock, nodes=nodes, mip_max_improving_sols=1)
            if x is None:
                return False if bound > record.k + 0.5 else None
            sites = sites[x > 0.5]
            record.offer(sites)
            missed = ~reaches[sites].any(axis=0)
            if not missed.any():
                return True
            for _ in range(record.k + 5):  # add missed clients, the worst first, no two of which share a site
                j = np.where(missed, record.paid(sites), -1).argmax()
                self.hard[j], missed = True, missed & ~reaches[reaches[:, j]].any(axis=0)
                if not missed.any():
                    break
            spare = np.setdiff1d(record.free, sites)[: record.k - len(sites)]
            if self.look(radius, np.append(sites, spare), 20 * reaches.sum()):
                return True

    def _reaches(self, radius: float) -> Bools:
        """By site and client. A client that the kept sites reach is reached from everywhere that is free."""
        reaches = self.record.costs <= radius
        needy = self.record.ceiling > radius
        reaches[np.setdiff1d(np.arange(len(reaches)), self.record.free)] = False
        reaches[self.record.free[:, None], np.flatnonzero(~needy)] = True
        return reaches


def _lists(table: Bools) -> tuple[Ints, Ints]:
    return np.append(0, np.count_nonzero(table, axis=1).cumsum()), (
        np.flatnonzero(table) % table.shape[1]
    ).astype(np.uint32)


def _undominated(table: Bools, merit: Ints) -> Ints:
    """The rows that are no subset of another. Of equal ones, that of the highest merit."""
    order = np.lexsort((-merit, -table.sum(axis=1)))
    bits = np.zeros((len(table), -(-table.shape[1] // 64) * 8), np.uint8)
    bits[:, : -(-table.shape[1] // 8)] = np.packbits(table[order], axis=1)
    return np.sort(order[_not_within_earlier(bits.view(np.uint64))])


@kernel
def _not_within_earlier(bits: Ints) -> Ints:
    kept, count = np.empty(len(bits), np.int64), 0
    for row in range(len(bits)):
        within = False
        for other in kept[:count]:
            word = 0
            while word < bits.shape[1] and not bits[row, word] & ~bits[other, word]:
                word += 1
            within = word == bits.shape[1]
            if within:
                break
        if not within:
            kept[count], count = row, count + 1
    return kept[:count]


@kernel
def _swap_until_covered(
    site_start: Ints, clients: Ints, client_start: Ints, reaching: Ints, sites: Ints, weights: Ints, age: Ints,
    work: int, seed: int,
) -> bool:  # fmt: skip
    """Make the swap that reaches some missed client and misses the least weight. Missed clients gain weight."""
    n, k, now = len(weights), len(sites), 3
    covers, owners = (
        np.zeros(n, np.int64),
        np.zeros(n, np.int64),
    )  # owners sums the places of the sites that cover
    loss, relief = np.zeros(k, np.int64), np.zeros(k, np.int64)
    for i in range(len(age)):
        now = max(now, age[i] + 1)
    for r in range(k):
        for j in clients[site_start[sites[r]] : site_start[sites[r] + 1]]:
            covers[j], owners[j] = covers[j] + 1, owners[j] + r
    missed = np.empty(n, np.int64)
    while True:
        count = 0
        loss[:] = 0
        for j in range(n):
            if covers[j] == 0:
                missed[count], count, weights[j] = j, count + 1, weights[j] + 1
            elif covers[j] == 1:
                loss[owners[j]] += weights[j]
        if count == 0 or work <= 0:
            return count == 0
        seed = seed * 6364136223846793005 + 1442695040888963407
        wanted, best, entering, leaving = missed[(seed >> 33 & 0x7FFFFFFF) % count], -(2**62), -1, -1
        options = reaching[client_start[wanted] : client_start[wanted + 1]]
        skip = 1 + len(options) // 100  # of very many, try a sample
        for i in options[(seed >> 20 & 0xFFF) % skip :: skip]:
            if age[i] >= now - 1 - (seed >> 19 & 1):
                continue
            gain = 0
            relief[:] = 0
            for j in clients[site_start[i] : site_start[i + 1]]:
                if covers[j] == 0:
                    gain += weights[j]
                elif covers[j] == 1:
                    relief[owners[j]] += weights[j]
            for r in range(k):
                score = gain + relief[r] - loss[r]
                if score < best or (age[sites[r]] >= now - 1 and k > 1):
                    continue
                if score > best or age[i] + age[sites[r]] < age[entering] + age[sites[leaving]]:
                    best, entering, leaving = score, i, r
            work -= site_start[i + 1] - site_start[i] + k
        if entering >= 0:
            for sign in (-1, 1):
                i = entering if sign > 0 else sites[leaving]
                for j in clients[site_start[i] : site_start[i + 1]]:
                    covers[j], owners[j] = covers[j] + sign, owners[j] + sign * leaving
                age[i] = now
            sites[leaving] = entering
        now, work = now + 1, work - n - 20
