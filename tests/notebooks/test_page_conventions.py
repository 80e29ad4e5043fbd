"""What every notebook keeps to: where it imports from, where its answer stands, and what it quotes."""

import ast
import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from papermill.translators import PythonTranslator

from kmlib.report import freshness
from kmlib.report.paper.verdicts import CLAIMS
from kmlib.reproduce.pages import render_site
from kmlib.reproduce.parameters import declared
from kmlib.study import settings

SOURCES = {path.stem: nbformat.read(path, 4) for path in sorted(settings.notebooks_folder().glob("*.ipynb"))}


def code_of(notebook):
    return ast.parse("\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code"))


def quotations(markdown):
    prose = re.sub(r"(?s)```.*?```|`[^`]*`|<[^<>]*>", "", markdown)
    return [
        " ".join((curly or straight).split())
        for curly, straight in re.findall(r'“(.*?)”|"(.*?)"', prose, re.S)
    ]


@pytest.fixture(scope="module")
def papers_text(data_folder):
    return " ".join((data_folder.parent / "paper.txt").read_text(encoding="utf-8").split())


@pytest.mark.parametrize("name", CLAIMS)
def test_a_claim_is_in_the_papers_words_from_the_section_named(name, data_folder):
    claim = CLAIMS[name]
    lines = (data_folder.parent / "paper.txt").read_text(encoding="utf-8").splitlines()
    (place,) = [n for n, line in enumerate(lines) if claim.words in line]
    headings = [found[1] for line in lines[:place] if (found := re.match(r"(\d(?:\.\d)*) [A-Z]", line))]
    assert headings[-1] == claim.section


@pytest.mark.parametrize("name", SOURCES)
def test_quotation_marks_hold_only_the_papers_words(name, papers_text):
    texts = [cell.source for cell in SOURCES[name].cells if cell.cell_type == "markdown"]
    assert [each for text in texts for each in quotations(text) if each not in papers_text] == []
    strings = [node.value for node in ast.walk(code_of(SOURCES[name])) if isinstance(node, ast.Constant)]
    assert [each for each in strings if re.search("[“”]", str(each))] == []  # quote through show_verdicts


def test_quotations_are_found():
    assert quotations('a “b\nc” "d" `"e"` <a href="f">') == ["b c", "d"]


@pytest.mark.parametrize("name", SOURCES)
def test_a_notebook_imports_from_nothing_deeper(name):
    nodes = list(ast.walk(code_of(SOURCES[name])))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    allowed = {"kmlib", "kmlib.study", "kmlib.report"} | (
        {"kmlib.answers"} if name == "10_your_data" else set()
    )
    assert {each for each in modules if each.startswith("kmlib")} <= allowed


@pytest.mark.parametrize("name", SOURCES)
def test_the_answer_comes_before_the_analysis(name):
    tags = [cell.metadata.get("tags") for cell in SOURCES[name].cells if cell.cell_type == "code"]
    assert tags.index(["answer"]) < tags.index(["unfolded"])


@pytest.mark.parametrize("page", sorted({claim.page for claim in CLAIMS.values()} & SOURCES.keys()))
def test_the_overview_can_link_to_each_claim(page):
    assert any("## The paper's claims" in cell.source for cell in SOURCES[page].cells)


def executed(name):
    outputs = [{"image/png": "cGljdHVyZQ=="}, {"text/markdown": f"**{name} wins.** By far."}]
    answer = new_code_cell("x", metadata={"tags": ["answer"]})
    answer.outputs = [new_output("display_data", data) for data in outputs]
    later = new_code_cell("y", outputs=[new_output("display_data", {"text/markdown": "A detail."})])
    caption = new_markdown_cell("*A caption.*", metadata={"tags": ["answer"]})
    cells = [new_markdown_cell(f"# {name}\n\nWho wins?"), answer, caption, later]
    return new_notebook(cells=cells, metadata={"kmlib": {"files": []}})


@pytest.mark.parametrize("names", [["00_overview", "04_b"], ["04_b", "05_c"]])
def test_the_index_opens_on_the_first_answer_and_its_picture(names):
    about = {"profile": "smoke", "seed": 0, "hardware": "", "versions": {}}
    site = render_site({name: executed(name) for name in names}, {"figures/a.png": b"picture"}, about, [])
    index = site["index.html"].decode().partition("<body>")[2]
    parts = [
        f"{names[0]} wins.</strong> By far.",
        'src="figures/a.png"',
        'caption">A',
        f"{names[1]} wins.</p>",
    ]
    places = [index.index(part) for part in parts]
    assert places == sorted(places) and "A detail." not in index


def test_the_index_names_the_paper_shows_the_problem_and_groups_the_pages():
    notebooks = {
        name: executed(name) for name in ["00_overview", "09_b", "10_c", "14_d", "15_e", "16_f", "mine"]
    }
    picture = new_output("display_data", {"image/png": "bWFw"}, metadata={"image/png": {"alt": "A <map>."}})
    notebooks["00_overview"].cells.append(
        new_code_cell("z", metadata={"tags": ["problem"]}, outputs=[picture])
    )
    site = render_site(notebooks, {}, {"profile": "smoke", "seed": 0, "hardware": "", "versions": {}}, [])
    index = site["index.html"].decode().partition("<body>")[2]
    parts = [
        "Matejek",
        'alt="A &lt;map&gt;."',
        "00_overview wins",
        "<h2>The paper",
        "14_d.html",
        "<h2>Beyond",
    ]
    parts += ["09_b.html", "15_e.html", "<h2>Your own", "10_c.html", "16_f.html", "mine.html"]
    places = [index.index(part) for part in parts]
    assert places == sorted(places)
    for page in site.values():
        body = page.decode().partition("<body>")[2]
        assert re.search('href="([^"]*)"', body)[1] == "#content" and body.count('id="content"') == 1


def test_the_overview_maps_every_table_and_figure_of_the_paper():
    text = "\n".join(cell.source for cell in SOURCES["00_overview"].cells)
    rows = re.findall(r"\| (Table|Figure) (\d+) \|.*\((\w+)\.ipynb#(\w+)\) \| `(.*)` \|", text)
    expected = [("Table", n) for n in range(1, 21)] + [("Figure", n) for n in range(1, 6)]
    assert [(kind, int(number)) for kind, number, *_ in rows] == expected
    for kind, number, page, anchor, file in rows:
        assert page in SOURCES and anchor == f"{kind.lower()}_{number}" and file == f"{page}-{anchor}.csv"


def tagged(name, tag):
    return [cell.source for cell in SOURCES[name].cells if tag in cell.metadata.get("tags", [])]


def calls(name, function):
    nodes = ast.walk(code_of(SOURCES[name]))
    return [node for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) == function]


@pytest.mark.parametrize("name", SOURCES)
def test_a_page_begins_plainly(name):
    statements = ast.parse("\n".join(tagged(name, "setup"))).body
    assert all(isinstance(each, ast.Import | ast.ImportFrom) for each in statements)
    assert calls(name, "globals") == [] and len(calls(name, "begin")) == 1


@pytest.mark.parametrize("name", SOURCES)
def test_a_parameter_is_set_once(name):
    """Or the kernel would take the page's own assignment for the reader's change."""
    cells = [cell.source for cell in SOURCES[name].cells if cell.cell_type == "code"][1:]
    assigned = {each for cell in cells for each in freshness._reads_and_writes(cell, {})[1]}
    assert assigned & set(declared(SOURCES[name])) == set()


@pytest.mark.parametrize("name", SOURCES)
def test_every_figure_has_alternative_text(name):
    bare = [call for call in calls(name, "show_figure") if "alt" not in [each.arg for each in call.keywords]]
    assert list(map(ast.unparse, bare)) == []


@pytest.mark.parametrize("name", SOURCES)
def test_papermill_finds_every_parameter(name, caplog):
    found = PythonTranslator.inspect(new_code_cell(tagged(name, "parameters")[0]))
    assert [each.name for each in found] == declared(SOURCES[name]) and not caplog.records


@pytest.mark.parametrize("name", SOURCES)
def test_the_answer_has_a_sentence(name):
    assert any("say(" in source for source in tagged(name, "answer"))


@pytest.mark.parametrize("name", CLAIMS)
def test_the_experiment_behind_a_cause_is_where_the_link_leads(name):
    page, _, anchor = CLAIMS[name].shown.partition(".ipynb")
    headings = re.findall(r"(?m)^#+ (.*)", "\n".join(cell.source for cell in SOURCES[page].cells))
    assert not anchor or anchor[1:] in [each.replace(" ", "-") for each in headings]
