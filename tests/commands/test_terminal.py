"""The command's warnings, progress and Ctrl-C."""

import subprocess
import sys
import warnings

import pytest

import kmlib
from kmlib.commands.main import main


@pytest.fixture
def towns(tmp_path):
    (path := tmp_path / "towns.csv").write_text("name,x,y\na,0,0\nb,1,0\nc,5,0\n")
    return str(path)


@pytest.mark.parametrize("flags", ["", "--quiet", "--quiet --json"])
@pytest.mark.parametrize("outer_filter", ["ignore", "error"])
def test_each_warning_is_one_line(towns, monkeypatch, capsys, flags, outer_filter):
    def guessing(*arguments, read=kmlib.read, **options):
        for message in ("a guess\nabout \x1b[2J", "another", "another"):
            warnings.warn(message, stacklevel=1)
        warnings.warn("not for users", type("Both", (UserWarning, DeprecationWarning), {}), stacklevel=1)
        return read(*arguments, **options)

    monkeypatch.setattr(kmlib, "read", guessing)
    warnings.simplefilter(outer_filter, UserWarning)
    assert main(["solve", towns, "-k", "1", *flags.split()]) == 0
    out, errors = capsys.readouterr()
    said = [line for line in errors.splitlines() if "warning" in line]
    assert said == ["warning: a guess about \\x1b[2J", "warning: another"] and "warning" not in out


@pytest.mark.parametrize(
    ("terminal", "flags", "shown"), [(True, "", True), (True, "--quiet", False), (False, "", False)]
)
def test_progress_is_for_terminals(towns, monkeypatch, capsys, terminal, flags, shown):
    def solve(instance, k, progress=False, solve=kmlib.solve):
        asked.append(progress)
        return solve(instance, k, progress=progress)

    asked = []
    monkeypatch.setattr(kmlib, "solve", solve)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert main(["solve", towns, "-k", "1", *flags.split()]) == 0
    assert asked == [shown] and (shown or capsys.readouterr().err == "")


PRESS_DURING_IMPORT = """
import runpy, signal, sys, time

def press():
    signal.raise_signal(signal.SIGINT)

def as_another_error():
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError("numpy failed to load") from None

def in_a_callback():
    type("Doomed", (), {"__del__": lambda self: press()})()
    for _ in range(1000):
        time.sleep(0.01)

class Finder:
    def find_spec(self, name, *_):
        if name == "numpy":
            HOW()

sys.meta_path.insert(0, Finder())
runpy.run_module("kmlib", run_name="__main__")
"""


@pytest.mark.parametrize("how", ["press", "as_another_error", "in_a_callback"])
def test_ctrl_c_during_imports(towns, how):
    program = "import signal; signal.signal(2, signal.default_int_handler)" + PRESS_DURING_IMPORT
    command = [sys.executable, "-c", program.replace("HOW", how), "solve", towns, "-k", "1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "kmlib: interrupted\n")
