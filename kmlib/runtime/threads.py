"""Threads that share out pieces of work, and look at the clock between any two."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")


class OutOfTime(Exception):
    """What a pool's `check` raises to stop the work."""


class ThreadPool:
    """No result may depend on `threads`: either the pieces are fixed, or the cut between them cannot matter."""

    def __init__(
        self, threads: int | Callable[[], int] = 1, check: Callable[[], None] = lambda: None
    ) -> None:
        self._threads = threads
        self.check = check

    @cached_property
    def threads(self) -> int:
        """Counting the cores takes as long as solving a small instance, so it waits until they are needed."""
        return self._threads() if callable(self._threads) else self._threads

    def map(self, function: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
        """The results in order. The calling thread works too, and runs `check` before each of its pieces."""
        if len(pieces) == 1:
            self.check()
            return [function(pieces[0])]
        results: dict[int, Result] = {}
        waiting = deque(enumerate(pieces))

        def work(check: Callable[[], None]) -> None:
            while True:
                check()
                try:
                    place, piece = waiting.popleft()
                except IndexError:
                    return
                results[place] = function(piece)

        others = [
            self._executor.submit(work, lambda: None) for _ in range(min(self.threads, len(pieces)) - 1)
        ]
        try:
            work(self.check)
        finally:
            waiting.clear()
            for other in others:
                if not other.cancel():
                    other.result()
        return [results[place] for place in range(len(pieces))]

    @cached_property
    def _executor(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.threads - 1)  # its threads end when it is collected


ONE_THREAD = ThreadPool()


def slices(count: int, work_each: float, work_per_slice: float) -> list[slice]:
    """Consecutive slices that cover `count` items."""
    if 0 < count * work_each <= work_per_slice:
        return [slice(0, count)]
    step = max(1, int(work_per_slice / max(work_each, 1)))
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]
