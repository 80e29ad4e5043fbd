"""Imports run one way, and the solver loads nothing that it does not need."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import kmlib

PACKAGE = Path(kmlib.__file__).parent
# A part may import from its own layer and from those before it. Any other file or folder at the top is of the core.
LAYERS = [["core"], ["solver", "readers"], ["algorithms", "data"], ["study", "estimator"], ["report"]]
LAYERS += [["answers", "reproduce"], ["commands", "__main__"]]
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer}


def module_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


FILES = {module_of(path): path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"}


def part_of(module):
    return name if (name := module.split(".")[1]) in RANK else "core"


def imported(nodes):
    """Modules by their full names, with each of kmlib's own names traced to its home."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "the study's fingerprint follows only absolute imports"
            for alias in node.names:
                if node.module == "kmlib" and alias.name in kmlib._HOMES:
                    yield f"kmlib.{kmlib._HOMES[alias.name]}"
                else:
                    yield inner if (inner := f"{node.module}.{alias.name}") in FILES else node.module
        elif (
            isinstance(node, ast.Attribute)
            and ast.unparse(node.value) == "kmlib"
            and node.attr in kmlib._HOMES
        ):
            yield f"kmlib.{kmlib._HOMES[node.attr]}"


@pytest.fixture(scope="module")
def trees():
    return {module: ast.parse(path.read_bytes()) for module, path in FILES.items()}


def test_imports_run_one_way(trees):
    arrows = {
        (m, name) for m, tree in trees.items() for name in imported(ast.walk(tree)) if name[:6] == "kmlib."
    }
    assert ("kmlib.study.plan", "kmlib.solver.api") in arrows
    assert {name for _, name in arrows} - FILES.keys() == set(), "kmlib itself uses no moved path"
    assert {(m, name) for m, name in arrows if RANK[part_of(name)] > RANK[part_of(m)]} == set()


def test_no_import_is_circular(trees):
    graphlib.TopologicalSorter({module: set(imported(tree.body)) for module, tree in trees.items()}).prepare()


def test_an_algorithm_knows_nothing_of_files_pandas_or_plots(trees):
    for module, tree in trees.items():
        if part_of(module) in ("algorithms", "solver"):
            banned = ("pandas", "matplotlib", "seaborn", "kmlib.data", "kmlib.readers")
            assert [name for name in imported(ast.walk(tree)) if name.startswith(banned)] == [], module


def test_kmlib_and_its_study_load_neither_matplotlib_nor_jupyter():
    program = "import sys; from kmlib import *; from kmlib import study; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    heavy = {"matplotlib", "seaborn", "IPython", "ipykernel", "jupyter_client", "nbformat", "papermill"}
    assert "kmlib.solver.api" in loaded and not heavy & loaded


def test_no_kernel_hands_python_a_tuple_of_arrays(trees):
    """numba would turn a Ctrl-C that is pending by then into a SystemError."""
    returns = {
        f"{module}.{node.name}": ast.unparse(node.returns)
        for module, tree in trees.items()
        for node in tree.body
        if isinstance(node, ast.FunctionDef)
        and {"kernel", "vector_kernel"} & set(map(ast.unparse, node.decorator_list))
    }
    assert len(returns) > 50
    assert [
        name for name, kind in returns.items() if re.match(r"tuple\[.*(Floats|Ints|Bools|NDArray)", kind)
    ] == []
