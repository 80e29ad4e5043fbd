"""A program written against a release keeps working: its names import, and take the same arguments."""

import inspect
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

SURFACES = sorted(Path(__file__).parent.glob("surface_*.txt"))
LINES = [line for surface in SURFACES for line in surface.read_text().splitlines()[1:]]
POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def breaks(released, now):
    """The ways in which a call that suited `released` could fail on `now`, or mean something else."""
    old, new = (inspect.signature(function).parameters for function in (released, now))
    in_order = [[p.name for p in both.values() if p.kind in POSITIONAL] for both in (old, new)]
    if in_order[1][: len(in_order[0])] != in_order[0]:
        yield f"the positional arguments were {in_order[0]}"
    for name, was in old.items():
        if was.kind in VARIADIC:
            if all(p.kind != was.kind for p in new.values()):
                yield f"{was} is gone"
        elif name not in new or (new[name].kind == was.POSITIONAL_ONLY != was.kind):
            yield f"{name} is gone"
        elif was.default is not was.empty and (
            new[name].default is was.empty or (was.default is not ... and was.default != new[name].default)
        ):
            yield f"the default of {name} was {was.default!r}"
    for name, added in new.items():
        if name not in old and added.kind not in VARIADIC and added.default is added.empty:
            yield f"{name} is new and required"


def with_parameters(text):
    return eval(f"lambda {text}: None")


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.partition("(")[0])
def test_a_released_name_works(line):
    name, called, parameters = line.partition("(")
    found = pkgutil.resolve_name(name if ":" in name else f"{name}:")
    if called:
        assert list(breaks(with_parameters(parameters[:-1]), found)) == []


@pytest.mark.parametrize("now", ["b, a, *, c=1", "a, b, *, c=2", "a, b", "a, b, *, c", "a, b, *, c=1, d"])
def test_a_changed_signature_is_noticed(now):
    assert list(breaks(with_parameters("a, b, *, c=1"), with_parameters(now)))


def test_submodules_are_attributes_after_one_import():
    program = "import kmlib; kmlib.data.hard.lattice; kmlib.algorithms.solve.solve; kmlib.metrics.pairwise"
    program += "; kmlib.data.read.read"
    program += "; kmlib.data.guess.header; kmlib.report.answer.site_rows; kmlib.crew"
    subprocess.run([sys.executable, "-c", program], check=True)
