"""Every public name has a numpydoc docstring that lists its parameters, with an example that gives what it shows."""

import dataclasses
import doctest
import inspect
import pkgutil
import re

import pytest
from studying import cache, no_workers  # noqa: F401

import kmlib

NAMES = [f"kmlib:{name}" for name in (*kmlib.__all__, "KMedian")]
NAMES += [
    f"kmlib:Instance.{name}" for name in ("from_points", "from_pairs", "from_graph", "cost", "distances_to")
]
NAMES += [f"kmlib.study:{name}" for name in ("measure", "algorithm", "StudyError", "equal_time", "overran")]
NAMES += [
    f"kmlib.study:{name}" for name in ("own_cases", "find_case", "sample_sweep", "r_max_sweep", "alone")
]


def sections(docstring):
    parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", docstring)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def listed(section):
    heads = re.findall(r"(?m)^(\S.*?)(?: :.*)?$", section)
    return {name.strip(" *") for head in heads for name in head.split(",")}


@pytest.mark.parametrize("name", NAMES)
def test_the_docstring_lists_every_parameter_and_attribute(name):
    public = pkgutil.resolve_name(name)
    found = sections(inspect.getdoc(public))
    described = listed(
        "".join(found.get(each, "") for each in ("Parameters", "Other Parameters", "Attributes"))
    )
    if inspect.isclass(public) and issubclass(public, Exception):
        return
    wanted = set(inspect.signature(public).parameters) - {"self"}
    if dataclasses.is_dataclass(public):
        wanted |= {field.name for field in dataclasses.fields(public)}
    assert wanted - described == set()
    assert inspect.isclass(public) or "Returns" in found or "Yields" in found


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize("name", NAMES)
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch, request):
    if name == "kmlib:orlib":
        request.getfixturevalue("data_folder")
    monkeypatch.chdir(tmp_path)
    docstring = inspect.getdoc(pkgutil.resolve_name(name))
    test = doctest.DocTestParser().get_doctest(docstring, {"__name__": "__main__"}, name, None, 0)
    results = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert results.attempted and not results.failed
