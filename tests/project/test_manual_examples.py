"""The examples in the pages on users' data and on the API give what they show."""

import inspect
import re
from pathlib import Path

import pytest
from manual import check_examples

import kmlib
from kmlib.commands.solve import ALGORITHMS
from kmlib.readers.options import NAMES

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["your-data.md", "api.md", "command.md", "variants.md"])
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    check_examples((DOCS / page).read_text(encoding="utf-8"), capsys)


@pytest.mark.parametrize("name", kmlib.__all__)
def test_the_api_page_has_every_public_name_with_its_parameters(name):
    text = (DOCS / "api.md").read_text(encoding="utf-8")
    assert f"`{name}" in text
    function = getattr(kmlib, name)
    if inspect.isfunction(function) and name != "read":  # its options are on the page on users' data
        listed = re.search(rf"`{name}\((.*?)\)`", text)[1]
        assert re.findall(r"(?:^|, )\**(\w+)", listed) == list(inspect.signature(function).parameters)


def test_the_data_page_has_every_option():
    text = (DOCS / "your-data.md").read_text(encoding="utf-8")
    assert [name for name in NAMES if f"`{name}`" not in text] == []


def test_the_command_page_has_every_algorithm():
    text = (DOCS / "command.md").read_text(encoding="utf-8")
    assert [name for name in ALGORITHMS if f"`{name}`" not in text] == []
