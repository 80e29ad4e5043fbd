"""The first call of every notebook: it checks the parameters before any work starts."""

import ast
import difflib
import sys
from collections.abc import Iterable
from functools import cache
from typing import Any

from IPython.core.getipython import get_ipython

from kmlib.checks import InputError
from kmlib.report import saving, style
from kmlib.report.freshness import Guard
from kmlib.report.rules import Rule
from kmlib.study import StudyError, settings


def begin(notebook: str, namespace: dict[str, Any] | None = None, /, **rules: Rule) -> None:
    """Check each parameter of the calling notebook by its rule, store it as checked, and set the plots' theme.

    In Jupyter, the page's files are from then on saved beside the notebook, bad input is shown as one line, and
    no cell shows a result of other parameters (see `freshness.py`). Older notebooks pass their globals as
    `namespace`. They overwrite their parameters as they go, so their results cannot be watched.
    """
    variables = sys._getframe(1).f_globals if namespace is None else namespace

    def check() -> None:
        _check(notebook, variables, rules)
        saving.record({name: variables[name] for name in rules})

    shell = get_ipython()
    # `kmlib reproduce` runs each cell once and in order, and gathers the files itself.
    is_interactive = (
        shell is not None and shell.user_ns is variables and not settings.path_in(settings.OUTPUT)
    )
    if is_interactive:
        saving.save_beside(notebook)
        _set_up(shell)
    check()
    if namespace is None:
        style.use_theme()
        if is_interactive:
            _set_up(shell).watch(rules, check)


@cache
def _set_up(shell: Any) -> Guard:
    """Once for each kernel."""
    guard = Guard(shell.user_ns)
    shell.ast_transformers.append(guard)
    shell.events.register("post_run_cell", guard.after)
    shell.events.register("post_run_cell", saving.show_links)
    shell.set_custom_exc((InputError, StudyError), _show_message)
    return guard


def _show_message(shell: Any, kind: type, error: Exception, trace: Any, tb_offset: Any = None) -> None:
    shell._showtraceback(kind, error, [f"{kind.__name__}: {error}"])


def _check(notebook: str, namespace: dict[str, Any], rules: dict[str, Rule]) -> None:
    for name in _last_parameters_cell(namespace.get("In", []), rules):
        if name not in rules:
            raise InputError(unknown_name(name, f"a parameter of {notebook}", rules))
    for name, rule in rules.items():
        if name not in namespace:
            raise InputError(
                f"the parameter {name} is not set: run the first cell of {notebook}, which sets it"
            )
        namespace[name] = rule(namespace[name], name)


def unknown_name(name: str, kind: str, known: Iterable[str]) -> str:
    known = sorted(known)
    close = difflib.get_close_matches(name, known, n=1)
    guess = f" Did you mean {close[0]}?" if close else ""
    return f"{name!r} is not {kind}.{guess} The choices are: {', '.join(known) or 'none'}."


def assigned_names(source: str) -> list[str]:
    """The names that a cell's top-level assignments set."""
    try:
        statements = ast.parse(source).body
    except SyntaxError:
        return []
    targets = [target for s in statements if isinstance(s, ast.Assign) for target in s.targets]
    targets += [s.target for s in statements if isinstance(s, ast.AnnAssign)]
    return [target.id for target in targets if isinstance(target, ast.Name)]


def _last_parameters_cell(history: list[str], rules: dict[str, Rule]) -> list[str]:
    """The names set by the latest cell run that looks like the parameters cell.

    A misspelling shows only here: after an earlier run, the kernel still holds the name spelt rightly.
    """
    for source in reversed(history):
        names = assigned_names(source)
        alike = [name for name in names if difflib.get_close_matches(name, rules, cutoff=0.7)]
        half, whole = len(rules) / 2, len(names) >= len(rules)
        if len(alike) > half or (len(alike) == half and whole):
            # One that the cell goes on to use is the user's own, such as an instance for `instances`.
            nodes = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)]
            used = {node.id for node in nodes if isinstance(node.ctx, ast.Load)}
            return [name for name in names if name not in used]
    return []
