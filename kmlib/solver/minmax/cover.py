"""k-center, as a series of set covering problems: can k sites reach every client within a radius?"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kmlib.checks import Bools, Ints
from kmlib.runtime.compiled import kernel
from kmlib.solver.highs import Program, solve_mip
from kmlib.solver.incumbent import Incumbent
from kmlib.solver.minmax.problem import Problem, offer_up_to_k

_PIECE = 5_000_000  # pairs read by one call of the local search
_STEP_WORK = 20  # what a swap counts for, beside the pairs that it reads
_MOST_OPTIONS = 100  # sites tried in one swap; of more, a sample
_REPAIR_PASSES = 20  # over the pairs, to turn a cover of the hard clients into one of all
_EXTRA_HARD = 5  # after such a cover, k and so many more of the clients that it misses may become hard


class Lists(NamedTuple):
    """A sparse table of truths: row r has the columns `entries[start[r] : start[r + 1]]`."""

    start: Ints
    entries: NDArray[np.uint32]


class Covers:
    """Local search with client weights looks for a cover.

    Row generation shows that there is none: HiGHS is given a growing set of clients that are hard to reach.
    """

    def __init__(self, incumbent: Incumbent[Problem], rng: np.random.Generator) -> None:
        self.incumbent = incumbent
        self.problem = incumbent.problem
        self.rng = rng
        self.hard = np.zeros(len(self.problem.floor), np.bool_)

    def local_search(self, radius: float, sites: Ints, work: float) -> bool:
        """Search from these k sites, and offer a cover if one is found."""
        reaches = self._reaches(radius)
        m, n = reaches.shape
        by_site = _lists(reaches)
        by_client = _lists(np.ascontiguousarray(reaches.T))
        sites = sites.copy()
        weights = np.ones(n, np.int64)
        swapped_at = np.zeros(m, np.int64)
        while True:
            piece = int(min(work, _PIECE))
            seed = int(self.rng.integers(2**62))
            if _swap_until_covered(by_site, by_client, sites, weights, swapped_at, piece, seed):
                self.incumbent.offer(sites)
                return True
            work -= piece
            if work <= 0:
                heaviest = np.argsort(-weights, kind="stable")[: 2 * self.problem.k + 2]
                self.hard[heaviest] = True
                return False
            self.incumbent.clock.check()

    def decide(self, radius: float, nodes: int) -> bool | None:
        """Whether there is a cover, which is then offered; None if `nodes` of branching were too few to tell."""
        problem = self.problem
        clock = self.incumbent.clock
        reaches = self._reaches(radius)
        if not reaches.any(axis=0).all():
            return False
        if not self.hard.any():
            self.hard[0] = True
        while True:
            reaches_hard = reaches[:, self.hard]
            sites = _undominated(reaches_hard, reaches.sum(axis=1))
            program = _covering_program(reaches_hard[sites], problem.k)
            clock.check()
            x, bound, _ = solve_mip(program, clock, nodes=nodes, mip_max_improving_sols=1)
            if x is None:
                return False if bound > problem.k + 0.5 else None
            sites = sites[x > 0.5]
            offer_up_to_k(self.incumbent, sites)
            missed = np.asarray(~reaches[sites].any(axis=0))
            if not missed.any():
                return True
            self._add_hard_clients(reaches, sites, missed)
            if self.local_search(radius, problem.made_up_to_k(sites), _REPAIR_PASSES * reaches.sum()):
                return True

    def _add_hard_clients(self, reaches: Bools, sites: Ints, missed: Bools) -> None:
        """Some that these sites miss, the worst first, no two of which share a site."""
        paid = self.problem.paid(sites)
        for _ in range(self.problem.k + _EXTRA_HARD):
            j = np.where(missed, paid, -1).argmax()
            self.hard[j] = True
            missed = missed & ~reaches[reaches[:, j]].any(axis=0)
            if not missed.any():
                break

    def _reaches(self, radius: float) -> Bools:
        """By site and client. A client that the kept sites reach is reached from everywhere that is free."""
        problem = self.problem
        reaches = problem.costs <= radius
        kept = np.setdiff1d(np.arange(len(reaches)), problem.free)
        reaches[kept] = False
        reaches[problem.free[:, None], np.flatnonzero(problem.ceiling <= radius)] = True
        return reaches


def _covering_program(reaches: Bools, k: int) -> Program:
    """Reach every client with the fewest sites, and at most k."""
    from scipy import sparse

    m, n = reaches.shape
    rows = sparse.csr_array(np.vstack([reaches.T, np.ones(m)]).astype(float))
    low = np.append(np.ones(n), 0)
    high = np.append(np.full(n, np.inf), k)
    return Program.binary(np.ones(m), rows, (low, high))


def _lists(table: Bools) -> Lists:
    start = np.append(0, np.count_nonzero(table, axis=1).cumsum())
    columns = np.flatnonzero(table) % table.shape[1]
    return Lists(start, columns.astype(np.uint32))


def _undominated(table: Bools, merit: Ints) -> Ints:
    """The rows that are no subset of another. Of equal ones, that of the highest merit."""
    order = np.lexsort((-merit, -table.sum(axis=1)))
    packed = np.packbits(table[order], axis=1)
    padded = np.zeros((len(table), 8 * math.ceil(packed.shape[1] / 8)), np.uint8)
    padded[:, : packed.shape[1]] = packed
    return np.sort(order[_not_within_earlier(padded.view(np.uint64))])


@kernel
def _not_within_earlier(bits: Ints) -> Ints:
    kept = np.empty(len(bits), np.int64)
    count = 0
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
            kept[count] = row
            count += 1
    return kept[:count]


@kernel
def _swap_until_covered(
    by_site: Lists, by_client: Lists, sites: Ints, weights: Ints, swapped_at: Ints, work: int, seed: int
) -> bool:
    """Make the swap that reaches some missed client and misses the least weight. Missed clients gain weight.

    A site that has just been swapped is tabu, and ties go to the sites that were swapped longest ago.
    """
    site_start, clients = by_site
    client_start, reaching = by_client
    n = len(weights)
    k = len(sites)
    now = 3
    for i in range(len(swapped_at)):
        now = max(now, swapped_at[i] + 1)
    covers = np.zeros(n, np.int64)  # how many of the sites reach each client
    owner = np.zeros(n, np.int64)  # the sum of their places, which is the place if there is only one
    for r in range(k):
        for j in clients[site_start[sites[r]] : site_start[sites[r] + 1]]:
            covers[j] += 1
            owner[j] += r
    loss = np.zeros(k, np.int64)  # the weight that only this open site reaches
    relief = np.zeros(k, np.int64)  # the part of it that the entering site reaches too
    missed = np.empty(n, np.int64)

    while True:
        n_missed = 0
        loss[:] = 0
        for j in range(n):
            if covers[j] == 0:
                missed[n_missed] = j
                n_missed += 1
                weights[j] += 1
            elif covers[j] == 1:
                loss[owner[j]] += weights[j]
        if n_missed == 0 or work <= 0:
            return n_missed == 0

        seed = seed * 6364136223846793005 + 1442695040888963407  # Knuth's linear congruential generator
        wanted = missed[(seed >> 33 & 0x7FFFFFFF) % n_missed]
        options = reaching[client_start[wanted] : client_start[wanted + 1]]
        skip = 1 + len(options) // _MOST_OPTIONS
        tenure = 1 + (seed >> 19 & 1)
        best = -(2**62)
        entering = -1
        leaving = -1
        for i in options[(seed >> 20 & 0xFFF) % skip :: skip]:
            if swapped_at[i] >= now - tenure:
                continue
            gain = 0
            relief[:] = 0
            for j in clients[site_start[i] : site_start[i + 1]]:
                if covers[j] == 0:
                    gain += weights[j]
                elif covers[j] == 1:
                    relief[owner[j]] += weights[j]
            for r in range(k):
                score = gain + relief[r] - loss[r]
                if score < best or (swapped_at[sites[r]] >= now - 1 and k > 1):
                    continue
                recency = swapped_at[i] + swapped_at[sites[r]]
                if score > best or recency < swapped_at[entering] + swapped_at[sites[leaving]]:
                    best = score
                    entering = i
                    leaving = r
            work -= site_start[i + 1] - site_start[i] + k

        if entering >= 0:
            for sign in (-1, 1):
                i = entering if sign > 0 else sites[leaving]
                for j in clients[site_start[i] : site_start[i + 1]]:
                    covers[j] += sign
                    owner[j] += sign * leaving
                swapped_at[i] = now
            sites[leaving] = entering
        now += 1
        work -= n + _STEP_WORK
