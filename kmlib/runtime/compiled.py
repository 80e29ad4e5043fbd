"""The one way that kernels are compiled.

Compiled code does not see Ctrl-C, so a kernel does a bounded piece of work and returns.
One that Python calls must not return a tuple of arrays, or numba turns a pending Ctrl-C into a `SystemError`.
No kernel may reorder or fuse arithmetic, as its result would then depend on the CPU: see `reductions.py`.
"""

import sys
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

FIRST_RUN_NOTICE = "kmlib: compiling for this machine. This takes some seconds, on first use only."


def kernel(function: Function) -> Function:
    """Compile a function with strict floating-point arithmetic."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile a function that never sees NaN, which lets its minima and maxima vectorize."""
    return _compile(function, fastmath={"nnan", "nsz"})


def inner_kernel(function: Function) -> Function:
    """Compile a step that only kernels call and that allocates nothing, so that it need count no references."""
    options: Any = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(error_model="numpy", **options)(function)
    template = compiled.get_call_template  # which would compile a copy for each constant that is passed
    compiled.get_call_template = lambda given, named: template(
        tuple(map(numba.types.unliteral, given)), named
    )
    return cast(Function, compiled)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # no writable folder for the cache: compile in every process instead
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


class _ForgivingCache(FunctionCache):
    """A damaged or unwritable cache costs a compilation, and nothing more."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # all that loading needs; numba would import its whole compiler
        try:
            loaded = self._load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None
        # Two processes that save at once can leave one's code under the other's entry.
        return loaded if loaded is None or tuple(loaded.signature.args) == tuple(sig) else None

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """numba watches only the kernel's own file, and would miss an edit to one that it calls."""
        digests = (zlib.crc32(Path(file).read_bytes()) for file in sorted(_files_called(self._py_func)))
        return super()._index_key(sig, codegen), tuple(digests)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def _files_called(function: Any) -> set[str]:
    """The source files of the kernels and reductions that a function names, directly or not."""
    files = set()
    for name in function.__code__.co_names:
        named = function.__globals__.get(name)
        if hasattr(named, "py_func"):
            files |= {named.py_func.__code__.co_filename} | _files_called(named.py_func)
        files |= set(getattr(named, "source_files", ()))
    return files


class _Stopwatch(event.Listener):
    """Adds up the time that numba spends compiling and loading, during which it holds a lock."""

    seconds = 0.0
    depth = 0
    since = 0.0

    def on_start(self, started: event.Event) -> None:
        self.since = self.since if self.depth else time.perf_counter()
        self.depth = self.depth + 1

    def on_end(self, ended: event.Event) -> None:
        self.depth -= 1
        self.seconds += 0.0 if self.depth else time.perf_counter() - self.since


def working_time() -> float:
    """A clock in seconds that stands still while kernels are compiled or loaded."""
    return (_STOPWATCH.since if _STOPWATCH.depth else time.perf_counter()) - _STOPWATCH.seconds


class _FirstRunNotice(event.Listener):
    """Tells a person at a terminal, once, why the first call is slow."""

    shown = False

    def on_start(self, started: event.Event) -> None:
        ours = str(started.data["dispatcher"].py_func.__module__).startswith("kmlib.")
        if ours and not self.shown and sys.stderr is not None and sys.stderr.isatty():
            self.shown = True
            print(FIRST_RUN_NOTICE, file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


_STOPWATCH = _Stopwatch()
event.register("numba:compiler_lock", _STOPWATCH)
event.register("numba:compile", _FirstRunNotice())
