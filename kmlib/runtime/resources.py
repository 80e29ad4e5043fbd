"""The cores and the memory that this process may use: the machine's, or less in a container or under ulimit."""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from functools import cache
from pathlib import Path

_PROC = Path("/proc/self")
# Address space that numba, HiGHS and the threads' stacks map once they are used. Little of it is ever touched.
_STILL_TO_MAP = 2**29
_one_core = ContextVar("one_core", default=False)


def usable_cores() -> int:
    """A quota is rounded down: more threads than it pays for would all be throttled."""
    if _one_core.get():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([cores, *_quotas()]))


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Within this, whatever would choose its own number of threads takes one. The study is timed so."""
    before = _one_core.set(True)
    try:
        yield
    finally:
        _one_core.reset(before)


def free_memory() -> int:
    """Bytes that this process can still take."""
    import psutil  # here, as most runs never ask

    free = [psutil.virtual_memory().available, *_room_in_cgroups()]
    process = psutil.Process()
    if hasattr(process, "rlimit"):
        held = process.memory_info()
        for kind, used in ((psutil.RLIMIT_AS, held.vms), (psutil.RLIMIT_DATA, held.data)):
            if (limit := process.rlimit(kind)[0]) > 0:
                free.append(max(limit - used - _STILL_TO_MAP, (limit - used) // 2))
    return max(0, int(min(free)))


@cache
def _quotas() -> list[int]:
    """In cores. Version 2 of cgroups has one file for a quota and its period, and version 1 has two."""
    found = []
    for folder in _cgroups("cpu"):
        words = _words(folder / "cpu.max") or [
            *_words(folder / "cpu.cfs_quota_us"),
            *_words(folder / "cpu.cfs_period_us"),
        ]
        if len(words) == 2 and all(map(str.isdecimal, words)):  # no quota is "max" or -1
            found.append(int(words[0]) // int(words[1]))
    return found


def _room_in_cgroups() -> Iterator[int]:
    """Cached files count as used, but the system gives them up on demand."""
    for folder in _cgroups("memory"):
        for limit_file, usage_file, prefix in (
            ("memory.max", "memory.current", ""),
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
        ):
            if (limit := _number(folder / limit_file)) is not None:
                words = _words(folder / "memory.stat")
                counts = dict(zip(words[::2], words[1::2], strict=False))
                cached = sum(int(counts.get(f"{prefix}{age}_file", 0)) for age in ("active", "inactive"))
                yield limit - max(0, (_number(folder / usage_file) or 0) - cached)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of each above it, as all their limits apply."""
    groups = {}
    for line in _text(_PROC / "cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(name)
    for line in _text(_PROC / "mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        if system[0] in groups and (system[0] == "cgroup2" or controller in system[-1].split(",")):
            group, root, place = groups[system[0]], Path(mount[3]), Path(mount[4])
            # A container may have only its own group mounted, and not know it by that name.
            below = group.relative_to(root) if group.is_relative_to(root) else Path()
            yield from (place / part for part in (below, *below.parents))


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _number(path: Path) -> int | None:
    return int(text) if (text := _text(path).strip()).isdecimal() else None
