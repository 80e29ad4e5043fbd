"""The examples in the pages on users' data and on the API give what they show."""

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
def test_the_api_page_has_every_public_name(name):
    assert f"`{name}`" in (DOCS / "api.md").read_text(encoding="utf-8")


def test_the_data_page_has_every_option():
    text = (DOCS / "your-data.md").read_text(encoding="utf-8")
    assert [name for name in NAMES if f"`{name}`" not in text] == []


def test_the_command_page_has_every_algorithm():
    text = (DOCS / "command.md").read_text(encoding="utf-8")
    assert [name for name in ALGORITHMS if f"`{name}`" not in text] == []
