"""LaTeX, PDF, performance profiles, alternative text, and the looks of a user's algorithms."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kmlib.catalogue import ALGORITHMS
from kmlib.report import performance_profile, show, style
from kmlib.report.table_latex import table_latex

plt.switch_backend("agg")


@pytest.fixture
def shown(monkeypatch, tmp_path):
    outputs = []
    monkeypatch.setattr(show, "display", lambda data, **_: outputs.append(data))
    monkeypatch.setenv("KMLIB_OUTPUT", str(tmp_path))
    return outputs


@pytest.mark.parametrize("of", ["cost", "seconds"])
def test_a_profile_counts_the_cases_within_each_ratio_of_the_best(of):
    values = pd.DataFrame(
        np.random.default_rng(0).integers(1, 6, (30, 3)), columns=["pam", "a", "b"], dtype=float
    )
    values.loc[3, "a"] = np.nan
    ax = performance_profile(values, of)
    plt.close(ax.figure)
    for name in values:
        (line,) = (line for line in ax.lines if line.get_label() == style.name(name))
        for ratio in (1.01, 1.3, 2.1, 5.01):
            within = sum(row[name] <= ratio * row.min() for _, row in values.iterrows())
            drawn = line.get_ydata()[line.get_xdata() <= (100 * (ratio - 1) if of == "cost" else ratio)]
            assert drawn[-1] == pytest.approx(100 * within / 30)


def test_a_table_is_saved_as_it_is_shown(shown, tmp_path):
    columns = pd.MultiIndex.from_product([["gap"], ["mean", "worst"]])
    rows = pd.MultiIndex.from_product([["gauss_expo"], [7, 100]], names=["family", "k"])
    table = pd.DataFrame([[1.234, np.nan], [0, 5]], rows, columns)
    show.show_table(table, "t", formats="{:.1f}%", missing="≤ 1")
    assert [line for line in (tmp_path / "tables/t.tex").read_text().splitlines() if "&" in line] == [
        r" &  & \multicolumn{2}{c}{gap} \\",
        r"family & k & mean & worst \\",
        r"gauss\_expo & 7 & 1.2\% & $\le$ 1 \\",
        r" & 100 & 0.0\% & 5.0\% \\",
    ]


@given(st.text("\\{}$&#^_~%[*\nab", max_size=12))
def test_a_users_text_is_never_latex(text):
    row = table_latex(pd.DataFrame({"a": [text]}), index=False).splitlines()[5].removesuffix(r" \\")
    harmless = [r"\textbackslash{}", r"\textasciitilde{}", r"\textasciicircum{}", "{[}", "{*}"]
    for escape in [*harmless, *(f"\\{mark}" for mark in "&%$#_{}")]:
        row = row.replace(escape, "x")
    assert len(row) == len(text) and set(row) <= set("xab ")


def test_a_figure_gives_the_same_small_pdf_each_time_and_describes_itself(shown, tmp_path):
    for name in "ab":
        figure, ax = plt.subplots(figsize=(2, 2))
        ax.plot(*np.random.default_rng(0).random((2, 30_000)), ".")
        ax.set(title="Cloud", xlabel="east", ylabel="north")
        show.show_figure(figure, name)
    first, second = ((tmp_path / "figures" / f"{name}.pdf").read_bytes() for name in "ab")
    assert first == second and first.startswith(b"%PDF") and len(first) < 150_000
    assert all(word in shown[0]["text/plain"] for word in ("Cloud", "east", "north"))


def test_each_own_algorithm_has_a_look_of_its_own(monkeypatch):
    monkeypatch.setattr(style, "_own_looks", {})
    looks = [(style.colour(f"mine{n}"), style.marker(f"mine{n}")) for n in range(42)]
    assert len(set(looks)) == 42 and len({colour for colour, _ in looks[:6]}) == 6
    assert not {colour for colour, _ in looks} & {entry.colour for entry in ALGORITHMS.values()}
    assert style.look("mine3_equal_time") == style.look("mine3")
