"""Reading parameters from the command line, and trying them on a notebook before any work starts."""

import re
from typing import Any

from nbformat import NotebookNode

from kmlib.checks import InputError
from kmlib.report.notebook import assigned_names
from kmlib.report.rules import parse_value as parse_value

# Brackets and quotes are matched only to be stepped over.
_PAIR_START = re.compile(r"""\[[^\]]*\]|(?<==)\s*(?:"[^"]*"|'[^']*')|(?:^|\s)([A-Za-z_][\w-]*)\s*=""")


def split_pairs(text: str) -> list[tuple[str, str]]:
    """Read "seed=1 r_max=[1, 2]" as [("seed", "1"), ("r_max", "[1, 2]")]."""
    starts = [found for found in _PAIR_START.finditer(text) if found[1]]
    if stray := text[: starts[0].start() if starts else None].strip():
        raise InputError(f'parameters must be name=value pairs, as in "seed=1 r_max=[1,2]", not {stray!r}')
    ends = [found.start() for found in starts[1:]] + [len(text)]
    return [(found[1], text[found.end() : end].strip()) for found, end in zip(starts, ends, strict=False)]


def declared(notebook: NotebookNode) -> list[str]:
    return assigned_names(_tagged(notebook, "parameters"))


def unusual(notebook: NotebookNode, given: dict[str, Any]) -> dict[str, Any]:
    """Those of the given parameters that differ from the notebook's own. A profile is one of the usual runs."""
    own: dict[str, Any] = {}
    exec(_tagged(notebook, "parameters"), own)
    return {name: value for name, value in given.items() if name != "profile" and value != own[name]}


def as_typed(parameters: dict[str, Any]) -> str:
    """seed=1 r_max=[1,2]."""

    def text(value: Any) -> str:
        if isinstance(value, list):
            return f"[{','.join(map(text, value))}]"
        needs_quotes = isinstance(value, str) and re.search(r"[\s,=\[\]]", value)
        return f'"{value}"' if needs_quotes else str(value)

    return " ".join(f"{name}={text(value)}" for name, value in parameters.items())


def try_out(name: str, notebook: NotebookNode, changes: dict[str, Any]) -> dict[str, Any]:
    """Run the cells tagged `parameters`, `setup` and `checks` here and now. Returns the parameters as checked."""
    cell = _tagged(notebook, "parameters")
    namespace: dict[str, Any] = {"In": [cell]}
    try:
        exec(cell, namespace)
        namespace |= changes
        exec(re.sub(r"(?m)^%.*", "", _tagged(notebook, "setup")), namespace)
        exec(_tagged(notebook, "checks"), namespace)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except Exception as error:
        raise InputError(f"{name}: its first cells raise {type(error).__name__}: {error}") from None
    return {parameter: namespace[parameter] for parameter in declared(notebook)}


def _tagged(notebook: NotebookNode, tag: str) -> str:
    return "\n".join(cell.source for cell in notebook.cells if tag in cell.metadata.get("tags", []))
