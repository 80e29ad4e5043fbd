"""A notebook copied from a release still runs. The copies come from git's history."""

import nbformat
import pytest
from cells import execute
from history import git, released_text
from studying import no_workers  # noqa: F401

COUNTS = {"1c334ae": 11, "5b7f14a": 14}


@pytest.fixture(scope="module")
def shared_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize(
    ("release", "number"), [(release, n) for release in COUNTS for n in range(COUNTS[release])]
)
def test_a_released_notebook_runs_to_its_end(release, number, shared_cache, tmp_path, monkeypatch):
    monkeypatch.setenv("KMLIB_CACHE", str(shared_cache))
    monkeypatch.chdir(tmp_path)
    path = git("ls-tree", "--name-only", release, "notebooks/").decode().splitlines()[number]
    cells = nbformat.reads(released_text(release, path), as_version=4).cells
    parameters, *rest = (cell.source for cell in cells if cell.cell_type == "code")
    assert execute([parameters, 'profile = "smoke"', *rest], {"__name__": "__main__"})["said"]
