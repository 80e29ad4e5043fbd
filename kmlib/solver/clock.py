"""The time limit, and the threads that work under it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from kmlib.checks import SHRINK, check_time_limit, check_whole, warn
from kmlib.runtime.compiled import working_time
from kmlib.runtime.resources import usable_cores
from kmlib.runtime.threads import OutOfTime, ThreadPool


class Clock:
    def __init__(self, time_limit: Any = None, threads: Any = 1) -> None:
        self.started, self.limit = working_time(), check_time_limit(time_limit)
        count = usable_cores if threads is None else check_whole(threads, "threads", low=1)
        self.stop_at = self.limit  # may be earlier, for one stage of the work
        self.reserved = 0.0  # seconds, for costing the answer
        self.on_tick: Callable[[], None] = lambda: None
        self.pool = ThreadPool(count, self.check)
        self.untimed_pool = ThreadPool(count)  # for what must be done whatever the time

    @property
    def elapsed(self) -> float:
        return working_time() - self.started

    @property
    def late(self) -> bool:
        return working_time() - self.started >= self.stop_at - self.reserved

    @contextmanager
    def stage(self, share: float) -> Iterator[None]:
        """Cut the work within short, without an error, after this share of the time that is left."""
        before = self.stop_at
        self.stop_at = self.elapsed + share * (before - self.elapsed)
        try:
            with suppress(OutOfTime):
                yield
        finally:
            self.stop_at = before

    def check(self) -> None:
        """Called between any two bounded pieces of work."""
        self.on_tick()
        if self.late:
            raise OutOfTime


@contextmanager
def until_stopped() -> Iterator[None]:
    """End the work within when time or memory runs out. What it has found so far still holds."""
    try:
        yield
    except OutOfTime:
        pass
    except MemoryError:
        warn(f"the search stopped early for lack of memory. {SHRINK}")
