import re
import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")


@pytest.fixture
def make(tmp_path):
    for name in ("Makefile", "requirements.lock", "pyproject.toml"):
        shutil.copy(Path(__file__).parents[2] / name, tmp_path)
    environment = {"PATH": f"{Path(shutil.which('make')).parent}:/bin", "PROFILE": "of another program"}
    return lambda *words: subprocess.run(
        ["make", "-s", *words], cwd=tmp_path, env=environment, capture_output=True, text=True
    )


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def test_a_users_text_arrives_as_typed(make, tmp_path):
    script(tmp_path / ".venv/bin/python", 'printf "%s\\n" "$@"')
    (tmp_path / ".venv/.installed").touch()
    text = """r_max=[1, 2] a='b' c="d" e=$(shell touch x) f=`touch x`; touch x # $HOME *"""
    printed = make("reproduce", "ONLY=rmax_sweep", f"PARAMS={text}").stdout.splitlines()
    assert printed == ["-m", "kmlib", "reproduce", "--only=rmax_sweep", f"--params={text}"]
    assert not (tmp_path / "x").exists()


def test_a_misspelt_variable_gets_a_warning(make, tmp_path):
    script(tmp_path / ".venv/bin/python", "true")
    (tmp_path / ".venv/.installed").touch()
    said = make("reproduce", "PARAM=seed=1", "profile=paper", "ONLY=04").stderr
    assert sorted(re.findall(r"warning: (\w+)= is not an option", said)) == ["PARAM", "profile"]
    assert make("reproduce", "PARAMS=seed=1", "VENV=.venv").stderr == ""


def test_an_old_python_is_named(make, tmp_path):
    script(tmp_path / "old", 'test "$1" = -V && echo Python 3.9.2')
    result = make("reproduce", "PYTHON=./old")
    assert result.returncode and "needs Python 3.11 or newer, but ./old is: Python 3.9.2" in result.stderr
    assert not (tmp_path / ".venv").exists()
