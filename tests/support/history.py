"""The files of a release, from git's history."""

import subprocess
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


def git(*arguments):
    try:
        return subprocess.check_output(["git", *arguments], cwd=CHECKOUT)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs a clone whose history reaches the releases")


def released_text(release, path):
    return git("show", f"{release}:{path}").decode()
