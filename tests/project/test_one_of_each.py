"""The small things that several parts share: the gap, the list of algorithms, and how files are written."""

import numpy as np
import pandas as pd
import pytest

import kmlib
from kmlib import study
from kmlib.catalogue import ALGORITHMS
from kmlib.report.spreadsheet import inert
from kmlib.runtime.atomic import write_together
from kmlib.solution import relative_gap


def test_a_gap_is_over_the_cost_or_over_the_bound():
    assert relative_gap(125.0, 100.0, over=125.0) == 0.2
    assert relative_gap(125.0, 100.0, over=100.0) == 0.25
    assert type(relative_gap(0, 0, over=0)) is float
    cost, bound = pd.Series([0, 1, 1 + 1e-12, 1, np.nan], list("abcde")), np.array([0, 0, 1, 2, 1])
    gaps = relative_gap(cost, bound, over=bound, tolerance=1e-9)
    pd.testing.assert_series_equal(gaps, pd.Series([0, np.inf, 0, -0.5, np.nan], list("abcde")))


def test_the_study_and_the_list_know_the_same_algorithms():
    assert {*study.ORLIB, *study.EQUAL_TIME} <= ALGORITHMS.keys()
    for name, entry in ALGORITHMS.items():
        if entry.function:
            assert study.algorithm(name).function is getattr(kmlib, entry.function)


@pytest.mark.parametrize("text", ["=1+1", "+1", "@A1", "-A1", "-5+2", "-5\n=1", "-", "\t=1", "\n=1"])
def test_a_formula_is_kept_as_text(text):
    assert inert(text) == f"'{text}"


@pytest.mark.parametrize("value", ["-5", "-0.25", "a=b", "", -5, None])
def test_anything_else_is_left_alone(value):
    assert inert(value) == value


def test_files_are_written_all_or_none(tmp_path):
    (tmp_path / "old").write_bytes(b"before")
    with pytest.raises(OSError):
        write_together({tmp_path / "old": b"after", tmp_path / "absent" / "new": b""})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"old": b"before"}
