"""A readers-writer lock among the notebooks of one run, so that all the others wait while one times something.

The notebooks share a folder. One that runs a cell holds the lock as a reader, and has a file there for as long.
Readers come in through a mutex. A writer keeps that mutex, and waits until no reader's file is left.
"""

import contextlib
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock

from kmlib.study import settings

_POLL_SECONDS = 0.05
_is_writer = threading.Event()


@contextlib.contextmanager
def alone() -> Iterator[None]:
    """Within this block no other notebook of the run is at work, so times and threads are undisturbed.

    `measure` does this by itself. Outside `kmlib reproduce` it has no effect.

    Yields
    ------
    None

    Examples
    --------
    >>> import kmlib
    >>> from kmlib import study
    >>> with study.alone():
    ...     solution = kmlib.solve(kmlib.Instance.from_points([0, 1, 2]), 1, time_limit=1)
    >>> solution.cost
    2.0
    """
    reader = settings.path_in(settings.READER)
    if reader is None or _is_writer.is_set():
        yield
        return
    release_shared(reader)
    with _mutex(reader):
        try:
            _is_writer.set()
            while any(reader.parent.glob("*.reader")):
                time.sleep(_POLL_SECONDS)
            yield
        finally:
            _is_writer.clear()
            reader.touch()


def acquire_shared(reader: Path) -> None:
    """Take the lock as a reader, or take it anew, once no writer holds it or waits for it."""
    release_shared(reader)
    with _mutex(reader):
        reader.touch()


def release_shared(reader: Path) -> None:
    reader.unlink(missing_ok=True)


def _mutex(reader: Path) -> contextlib.AbstractContextManager[object]:
    return FileLock(reader.with_name("mutex")).acquire(poll_interval=_POLL_SECONDS)
