"""The examples in a release's manual give what they showed."""

import doctest
import re
from pathlib import Path

import pytest
from history import released_text
from manual import check_examples
from studying import cache, no_workers  # noqa: F401


def test_the_api_page_of_1c334ae():
    results = doctest.testfile(str(Path(__file__).with_name("examples_1c334ae.txt")), module_relative=False)
    assert results.attempted > 10 and not results.failed


@pytest.mark.parametrize("page", ["your-data.md", "api.md", "command.md", "variants.md"])
def test_a_page_of_5b7f14a(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    check_examples(released_text("5b7f14a", f"docs/{page}"), capsys)


@pytest.mark.usefixtures("no_workers")
def test_the_researchers_script_of_5b7f14a():
    examples = re.findall(r"```python\n(.*?)```", released_text("5b7f14a", "docs/extending.md"), re.DOTALL)
    variables = {"__name__": "__main__"}
    exec("\n".join(examples), variables)
    means = variables["runs"].groupby("algorithm")["gap_optimum"].mean()
    assert 0 <= means["multi_sample"] < means["far_first"]
    assert len(variables["gaps"]) == 10
