"""In Jupyter, cells run in any order. This keeps one from showing what was computed with other parameters.

The rule: a variable is a *result* if its cell read a parameter or another result. When a parameter changes,
or a function or file that it names, every result is out of date until its cell has run again.
"""

import ast
import dis
import hashlib
import os
import pickle
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from IPython.core.error import InputRejected
from IPython.core.inputtransformer2 import TransformerManager
from IPython.display import display

from kmlib.checks import InputError
from kmlib.instance import Instance
from kmlib.report.words import listing
from kmlib.study import user_files
from kmlib.study.contenders import Algorithm
from kmlib.study.fingerprint import fingerprint, is_installed, is_ours

_WHAT_TO_RUN = "Choose Run > Run All Cells, or run the cells from the first down to this one."


class NotRun(InputRejected):
    """Stops a cell before it starts. Jupyter shows it as one line."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


class Guard(ast.NodeTransformer):
    """IPython shows it each cell before running it, and tells it afterwards. It changes no code."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.namespace = namespace
        self.parameters: list[str] = []
        self.check: Callable[[], None] = lambda: None
        self.changes: list[str] = []  # the parameter of each change so far
        self.results: dict[str, int] = {}  # for each, how many changes it has seen
        self._values: dict[str, Any] = {}
        self._files: dict[str, Any] = {}
        self._imported: dict[int, tuple[CodeType, user_files.Stamp]] = {}
        self._assigned: set[str] = set()  # by the running cell
        self._age: int | None = None  # of the running cell's oldest input; None if it makes no results

    def watch(self, parameters: Iterable[str], check: Callable[[], None]) -> None:
        """`check` checks the parameters, and stores them as checked."""
        self.parameters, self.check = list(parameters), check
        self._notice_changes()
        self._age = len(self.changes)

    def visit(self, cell: ast.AST) -> ast.AST:
        read, assigned = _reads_and_writes(cell, self.namespace)
        self._assigned |= assigned  # %time brings the code inside it here too
        inputs = read & self.results.keys() - set(self.parameters)
        if "begin" in read or not (inputs or read & set(self.parameters)):
            return cell
        try:
            if self._differing():
                self.check()
            self._notice_changes()
        except InputError as error:
            raise NotRun(f"InputError: {error}") from None
        self._age = min((self.results[name] for name in inputs), default=len(self.changes))
        if changed := list(dict.fromkeys(self.changes[self._age :])):
            message = (
                f"The parameters have changed ({listing(changed)}) since this cell's data were computed."
            )
            if _shows(cell):
                raise NotRun(f"{message} {_WHAT_TO_RUN}")
            # A cell of the user's own may mean to compare the old with the new.
            display({"text/plain": f"{message} {_WHAT_TO_RUN}"}, raw=True)
        return cell

    def after(self, outcome: Any) -> None:
        """This also sees the cell that first calls `begin`, which `visit` cannot."""
        age = self._age
        assigned = self._assigned
        self._age = None
        self._assigned = set()
        if outcome is None or outcome.error_before_exec:
            return
        if not assigned and age is not None:
            _, assigned = _reads_and_writes(TransformerManager().transform_cell(outcome.info.raw_cell), {})
        for name in assigned:
            if age is None:
                if outcome.success:
                    self.results.pop(name, None)
            elif outcome.success or name not in self.results:
                self.results[name] = age
        if age is not None and assigned and assigned.isdisjoint(self.parameters):
            # Running a user's function may move its own state, such as a counter. That is no edit.
            self._values = self._current_values()

    def _notice_changes(self) -> None:
        for name in self.parameters:
            for function in _functions(self.namespace.get(name)):
                self._refuse_if_superseded(function, name)
        self.changes += self._differing()
        self._values, self._files = self._current_values(), self._current_files()

    def _differing(self) -> list[str]:
        values, files = self._current_values(), self._current_files()
        return [n for n in self._values if (values.get(n), files.get(n)) != (self._values[n], self._files[n])]

    def _current_values(self) -> dict[str, Any]:
        return {name: _digest(self.namespace.get(name)) for name in self.parameters}

    def _current_files(self) -> dict[str, Any]:
        return {name: _stamps(self.namespace.get(name)) for name in self.parameters}

    def _refuse_if_superseded(self, function: FunctionType, parameter: str) -> None:
        """A parameter holds a function as it was when the first cell ran."""
        name, code = function.__name__, function.__code__
        if function.__globals__ is not self.namespace:
            saved = user_files.stamp(Path(code.co_filename))
            if self._imported.setdefault(id(code), (code, saved))[1] != saved:
                file = Path(code.co_filename).name
                raise InputError(
                    f"{file} has changed since it was imported. Restart the kernel and run all cells, "
                    f'or write "{file}:{name}" in {parameter}, which follows your edits.'
                )
            return
        newest = self.namespace.get(name, function)
        names = [n for n in self.namespace if n not in self.results and not n.startswith("_")]
        is_kept = any(function in _functions(self.namespace[n]) for n in names if callable(self.namespace[n]))
        if not is_kept and function.__qualname__ == name and _digest(newest) != _digest(function):
            raise InputError(f"{name} has changed since the parameter {parameter} was set. {_WHAT_TO_RUN}")


def _entries(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _functions(value: Any) -> Iterator[FunctionType]:
    """The user's own functions in a parameter's value."""
    for entry in _entries(value):
        function = entry.function if isinstance(entry, Algorithm) else entry
        function = getattr(function, "py_func", function) if callable(function) else None  # compiled by numba
        if isinstance(function, FunctionType):
            module = function.__globals__.get("__name__", "")
            if not is_ours(module) and not is_installed(module) and not module.startswith("_own_"):
                yield function


def _digest(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_digest(entry) for entry in value]
    if value is None or isinstance(value, bool | int | float | str | os.PathLike):
        return repr(value)
    if isinstance(value, Algorithm):
        return value.name, fingerprint([value.function, dict(value.options)]).digest
    if callable(value) or isinstance(value, Instance):
        return fingerprint(value).digest
    try:  # a table or a graph, which pickle goes through much faster
        return hashlib.sha256(pickle.dumps(value)).digest()
    except Exception:
        return id(value)


def _stamps(value: Any) -> dict[Path, user_files.Stamp]:
    texts = [str(entry) for entry in _entries(value) if isinstance(entry, str | os.PathLike)]
    return {path: user_files.stamp(path) for text in texts for path in user_files.files_behind(text)}


def _shows(cell: ast.AST) -> bool:
    called = [
        ast.unparse(node.func).rpartition(".")[2] for node in ast.walk(cell) if isinstance(node, ast.Call)
    ]
    return any(name == "say" or name.startswith(("show_", "save_")) for name in called)


def _reads_and_writes(source: Any, namespace: dict[str, Any]) -> tuple[set[str], set[str]]:
    """The variables that a cell takes from other cells, also through the functions it calls, and those it sets."""
    try:
        cell = compile(source, "<cell>", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
    except SyntaxError:  # which IPython will report
        return set(), set()
    read: set[str] = set()
    assigned: set[str] = set()
    inner = {code.co_name: _globals_in(code) for code in cell.co_consts if isinstance(code, CodeType)}
    used: set[str] = set()
    for step in dis.get_instructions(cell):
        if step.opname in ("LOAD_NAME", "LOAD_GLOBAL"):
            used.add(step.argval)
            read |= {step.argval} - assigned
        elif step.opname in ("STORE_NAME", "STORE_GLOBAL"):
            assigned.add(step.argval)
        elif isinstance(step.argval, CodeType) and step.argval.co_name.startswith("<"):  # a comprehension
            used |= _globals_in(step.argval)
    waiting = list(used)
    while waiting:
        name = waiting.pop()
        function = namespace.get(name)
        if name not in inner and isinstance(function, FunctionType) and function.__globals__ is namespace:
            inner[name] = _globals_in(function.__code__)
        waiting += inner.get(name, set()) - used
        used |= inner.get(name, set())
    return read | (used - assigned), assigned


def _globals_in(code: CodeType) -> set[str]:
    names = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    return names.union(*(_globals_in(inner) for inner in code.co_consts if isinstance(inner, CodeType)))
