"""The notebook on a user's own file, given by a path relative to where the command runs."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cells import code_cells, run_cells
from matplotlib.text import Text

import kmlib
from kmlib.answers import site_map, your_data
from kmlib.commands.main import main
from kmlib.readers.options import NAMES
from kmlib.report import literal, rules
from kmlib.reproduce.markup import Markup, plain

# On a line: the best single site is b, and the best two are b and e.
TOWNS = pd.DataFrame(
    {"name": list("abcdef"), "x": [0, 1, 2, 20, 21, 22], "y": 0, "weight": [1, 5, 1, 1, 2, 1]}
)


def page_for(file, **parameters):
    page = run_cells("10_your_data", file=file, **parameters)
    assert not re.search(r"\bnan\b", page["said"])
    return page


def test_a_matrix_with_awkward_names_and_every_site_open(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("minutes.csv").write_text("client;<b>;$x^$;=1+1\n007;0;2,5;3\n008;4;0;1\n")
    command = "reproduce --only your_data --out out -p file minutes.csv -p k 3"
    assert main(command.split()) == 0
    page = Path("out/html/10_your_data.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page and "That is proven optimal" in page
    assert "'=1+1" in next(Path("out/tables").glob("*sites.csv")).read_text()
    assert "The cost is 0," in page
    assert len(re.findall('<img src="data:image/png', page)) == page.count("<img") > 1  # it can be sent alone
    (link,) = set(re.findall(r'href="\.\./(tables/[^"]*assignment[^"]*)"', page.partition("<footer>")[0]))
    assert pd.read_csv(Path("out", link), dtype=str)["client"].tolist() == ["007", "008"]


def test_a_map_comes_back_as_a_map_and_its_warning_reaches_the_terminal(tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("KMLIB_OUTPUT", str(tmp_path))
    people = {"https://example.org/a": 900, "b": 200, "c": 300}
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [5 + n, 52]},
            "properties": {"name": name, "male_population": people[name]},
        }
        for n, name in enumerate(people)
    ]
    (file := tmp_path / "towns.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    said = page_for(file, k=1, algorithms=["pam"])["said"]
    assert "://" not in said.partition("<table")[0] and "Refused" not in said
    assert capfd.readouterr().err.count("warning: towns.geojson: column 'male_population'") == 1
    saved = json.loads((tmp_path / "tables/assignment.geojson").read_text())["features"]
    assert [each["geometry"] for each in saved] == [each["geometry"] for each in features]
    assert {each["properties"]["site"] for each in saved} == {"https://example.org/a"}


def test_the_three_samples_are_read_warned_of_and_refused():
    example, *samples = page_for(None, algorithms=["pam"])["said"].split("### ")
    outcomes = [re.findall(r"\*\*(Warning|Refused)", each) for each in (example, *samples)]
    assert outcomes == [[], [], ["Warning"], ["Refused"]]


@pytest.mark.parametrize(
    ("options", "costs"),
    [
        ({"capacity": 7}, {2: 4, 3: 3, 4: 2, 5: 1, 6: 0}),
        ({"group": "side", "keep_open": "a"}, {1: 84, 2: 7, 3: 2, 4: 1, 5: 1, 6: 0}),
    ],
)
def test_the_curve_under_further_conditions(options, costs):
    page = page_for(TOWNS.assign(side=list("LLLRRR")), k=2, **options)
    assert {k: each.cost for k, each in page["found"].items()} == costs


@pytest.mark.parametrize(
    "name",
    [
        "https://example.org/a_b",
        "WWW.example.org",
        "a@example.org",
        "mailto:a",
        "[a](b)",
        "<i>&amp;",
        r"\(x\)",
    ],
)
def test_a_name_stays_text(name):
    shown = Markup([], {}).markdown(f"**Open {literal(name)}.**")
    assert plain(shown) == f"Open {name}."
    assert set(re.findall(r"<(\w+)", shown)) <= {"p", "strong", "span"}
    assert not re.search(r"(?i)://|www\.|\w@\w", shown)  # which Jupyter and GitHub would make into links


def test_the_curve_is_brute_forces_with_a_site_kept_open():
    page = page_for(TOWNS, k=2, keep_open="a", algorithms=["pam"])
    assert "**Open a and e.** Of these, 1 had to stay open. The cost is 9.000," in page["said"]
    assert [each.cost for each in page["found"].values()] == [91, 9, 3, 2, 1, 0]
    assert page["runs"]["pam"].cost == 4


def test_every_reading_parameter_reaches_the_reader():
    page = page_for(TOWNS, k=2, algorithms=["pam"])
    assert page["options"].keys() == set(NAMES)
    assert page["served"]["site"].tolist() == list("bbbeee") and "<td" in page["said"]
    cell = next(source for source in code_cells("10_your_data") if source.startswith("options"))
    assert all(key == name for key, name in re.findall(r'"(\w+)": (\w+)', cell))


@pytest.mark.parametrize(
    ("names", "given", "kept", "warns"),
    [
        ("007 7 c", 7, [1], True),
        ("007 b c", 7, [0], True),
        ("1.50 b c", 1.5, [0], True),
        ("a 7 c", 7, [1], False),
        ("007 7 c", "[007, c]", [0, 2], False),
        ("007 7 c", '["7"]', [1], False),
    ],
)
def test_names_as_plain_papermill_passes_them(names, given, kept, warns):
    instance = kmlib.Instance(1 - np.eye(3), facility_names=names.split())
    wanted = rules.list_of(your_data.site_rule)(given, "keep_open")
    with your_data.doubts() as doubts:
        assert your_data.question(instance, 2, wanted) == (2, kept)
    assert [names.split()[0] in doubt for doubt in doubts] == [True] * warns


@pytest.mark.parametrize(("n", "k"), [(60, 5), (4000, 12)])
def test_no_label_hides_a_client_or_another_label(n, k):
    instance = kmlib.Instance.from_points(np.random.default_rng(0).random((n, 2)))
    figure = site_map.solution_figure(instance, kmlib.solution.make_solution(instance, range(k), k, 0))
    figure.draw_without_rendering()
    clients = figure.axes[0].transData.transform(instance.client_points)
    boxes = [Text.get_window_extent(label) for label in figure.axes[0].texts]
    assert [(box.count_contains(clients), box.count_overlaps(boxes)) for box in boxes] == [(0, 1)] * k


def test_a_doubtful_guess_is_shown_under_the_answer(tmp_path):
    (file := tmp_path / "bare.csv").write_text("1,2,30\n4,5,60\n7,9,20\n2,8,10\n9,1,50\n")
    with pytest.warns(UserWarning) as warned:
        kmlib.read(file)
    answer, warning, *_ = page_for(file, k=2, algorithms=["pam"])["said"].splitlines()
    assert answer.startswith("**Open") and warning == f"> **Warning.** {literal(warned[0].message)}"


def test_too_few_sites_for_every_route_are_left_out_of_the_curve():
    pairs = pd.DataFrame({"client": list("pqqr"), "site": list("AABB"), "distance": [1, 2, 3, 4]})
    page = page_for(pairs, k=2, missing=np.inf)
    assert page["best"].cost == 7 and list(page["found"]) == [2]
    assert "was found for k = 1." in page["said"] and "has missing routes, so none was run" in page["said"]


def test_the_report_opens_on_the_gain_and_answers_a_planners_questions():
    asked = {"baseline": "[a, f]", "within": "1,30", "exclude": "e", "penalty": 1.5, "alternatives": 3}
    page = page_for(TOWNS, k=None, **asked)
    assert [each.cost for each in page["sets"]] == [5.5, 5.5, 7] and page["today"].cost == 10
    opening = page["said"].partition("<table")[0]
    assert "45% less than today" in opening and "1 client would go unserved" in opening
    assert page["figures"]["weight within 30"] == ["81.8%", "90.9%"]
    assert page["served"]["site"].isna().sum() == 1 and len(page["left_out"]) == 1
    assert {k: each.cost for k, each in page["found"].items()} == {1: 8, 2: 5.5, 3: 4, 4: 3, 5: 2}
    assert not page["runs"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"baseline": "z"}, "baseline: no site is named 'z'"),
        ({"penalty": -1}, "penalty must be"),
        ({"alternatives": 16}, "only 15"),
        ({"group": "y", "max_distance": 3}, "max_distance cannot be combined with group"),
    ],
)
def test_a_planners_bad_input_names_its_cause(options, cause):
    with pytest.raises(kmlib.InputError, match=cause):
        page_for(TOWNS, k=2, **options)


def test_opening_costs_can_decide_k():
    assert (
        "**Open b and e.** The cost is 24.00 with opening" in page_for(TOWNS, k=None, opening_cost=10)["said"]
    )
    with pytest.raises(kmlib.InputError, match="set k"):
        page_for(TOWNS, k=None)


def test_many_points_need_no_matrix():
    points = pd.DataFrame(np.random.default_rng(0).random((30_000, 2)), columns=["x", "y"])
    page = page_for(points, k=3, time_limit=0.5)
    assert "distances" not in vars(page["instance"]) and "none was run" in page["said"]
    assert page["best"].cost == pytest.approx(page["instance"].cost(page["best"].facilities))
