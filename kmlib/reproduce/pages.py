"""index.html and a page for each notebook. They open from disk and request nothing."""

import html
import re
from collections.abc import Collection, Mapping
from importlib.resources import files
from typing import Any, NamedTuple

from nbformat import NotebookNode
from pygments.formatters import HtmlFormatter

from kmlib.reproduce.markup import Markup, plain

_TITLE = "The k-median study"
_SKIP = '<a class="skip" href="#content">Skip to the content</a>'
_LEAD = (
    "Open <i>k</i> facilities so that the clients' total distance to their nearest is least. We redo "
    "<cite>K-median Algorithms: Theory in Practice</cite> (David Dohan, Stefani Karp and Brian Matejek, 2015) "
    "against proven optima."
)
_EXPORTS = (
    "A run also writes each table as LaTeX and each figure as PDF, beside these files. Git keeps neither."
)
# The numbers of the pages in each group. A page that none names is the user's own.
_GROUPS = {
    "The paper": ["00", "01", "02", "03", "04", "05", "06", "07", "08", "14"],
    "Beyond the paper": ["09", "13", "15", "11", "12"],
    "Your own work": ["10", "16"],
}
_UNFOLD = """<button id="unfold" type="button">Show all code</button>
<script>
document.getElementById("unfold").onclick = ({ target }) => {
  const open = target.textContent.startsWith("Show");
  document.querySelectorAll("details.code").forEach((cell) => (cell.open = open));
  target.textContent = open ? "Hide all code" : "Show all code";
};
</script>"""


def render_site(
    notebooks: Mapping[str, NotebookNode],
    figures: Mapping[str, bytes],
    about: dict[str, Any],
    notices: list[str],
) -> dict[str, bytes]:
    """Each page, by its path in the output folder."""
    in_order = [name for names in _grouped(notebooks).values() for name in names]
    openings = {name: _opening(name, notebooks, figures) for name in in_order}
    titles = {name: opening.title for name, opening in openings.items()}
    pages = {f"html/{name}.html": _page(name, notebooks[name], titles, figures) for name in notebooks}
    pages["index.html"] = _index(openings, about, notices)
    return {path: page.encode() for path, page in pages.items()}


def _grouped(names: Collection[str]) -> dict[str, list[str]]:
    """The groups that have any of these pages, each with its pages in the order of reading."""
    groups = {
        title: [name for number in numbers for name in names if name.partition("_")[0] == number]
        for title, numbers in _GROUPS.items()
    }
    groups["Your own work"] += [name for name in names if not any(name in each for each in groups.values())]
    return {title: pages for title, pages in groups.items() if pages}


class _Opening(NamedTuple):
    """What the index shows of a notebook, as HTML."""

    title: str
    question: str  # its first paragraph
    findings: str  # the sentences that its cells tagged `answer` computed
    picture: str  # the rest of those cells: a figure and its caption
    problem: str  # the figure of a cell tagged `problem`
    changes: str  # the parameters that were not its own


def _opening(name: str, notebooks: Mapping[str, NotebookNode], figures: Mapping[str, bytes]) -> _Opening:
    markup, cells = Markup(notebooks, figures, prefix="html/"), notebooks[name].cells
    text = next((markup.cell(cell) for cell in cells if cell.cell_type == "markdown"), "")
    title = markup.headings[0][2] if markup.headings else html.escape(name)
    findings = picture = ""
    for cell in cells:
        if "answer" not in cell.metadata.get("tags", []):
            continue
        picture += markup.cell(cell) if cell.cell_type == "markdown" else ""
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                picture += markup.output(output)
            elif "text/markdown" in output.get("data", {}):
                findings += markup.output(output)
    drawings = [cell for cell in cells if "problem" in cell.metadata.get("tags", [])]
    problem = "".join(markup.output(output) for cell in drawings for output in cell.get("outputs", []))
    changes = html.escape(notebooks[name].metadata.get("kmlib", {}).get("changes", ""))
    return _Opening(title, _first("p", text), findings, picture, problem, changes)


def _first(tag: str, markup: str) -> str:
    found = re.search(f"<{tag}>(.*?)</{tag}>", markup, re.DOTALL)
    return found[1] if found else ""


def _page(name: str, notebook: NotebookNode, titles: dict[str, str], figures: Mapping[str, bytes]) -> str:
    markup = Markup(titles, figures, page=name)
    body = "".join(markup.cell(cell) for cell in notebook.cells)
    sections = "".join(
        f'<li><a href="#{html.escape(anchor)}">{text}</a></li>'
        for level, anchor, text in markup.headings
        if level == 2
    )
    entries = {other: f"<li>{_link(other, title)}</li>" for other, title in titles.items()}
    entries[name] = f'<li class="here">{_link(name, titles[name])}<ul>{sections}</ul></li>'
    contents = "".join(
        f'<p class="group">{title}</p><ol>{"".join(entries[other] for other in pages)}</ol>'
        for title, pages in _grouped(titles).items()
    )
    names = list(titles)
    place = names.index(name)
    before = _link(names[place - 1], f"← {titles[names[place - 1]]}") if place else "<span></span>"
    after = "".join(_link(other, f"{titles[other]} →") for other in names[place + 1 : place + 2])
    saved = [
        f"notebooks/{name}.ipynb",
        *(f for f in notebook.metadata.kmlib.files if f.startswith("tables/")),
    ]
    downloads = ", ".join(
        f'<a href="../{html.escape(f)}">{html.escape(f.split("/")[1].removeprefix(name + "-"))}</a>'
        for f in saved
    )
    return _document(
        plain(titles[name]),
        f'{_SKIP}<nav><a class="home" href="../index.html">{_TITLE}</a>{contents}{_UNFOLD}</nav>\n'
        f'<main id="content" tabindex="-1">\n{body}<footer><p class="turn">{before}{after}</p>'
        f"<details><summary>The notebook, and the tables as CSV</summary><p>{downloads}</p>"
        f"<p>{_EXPORTS}</p></details></footer></main>",
    )


def _index(openings: dict[str, _Opening], about: dict[str, Any], notices: list[str]) -> str:
    """It opens on the first notebook that has an answer, which is the overview unless that was left out."""
    first = next((name for name, opening in openings.items() if opening.findings), None)
    found = _found(first, openings[first]) if first else ""
    warnings = "".join(f'<p class="notice">{html.escape(notice.splitlines()[0])}</p>' for notice in notices)
    contents = "".join(
        f'<h2>{title}</h2><ol class="contents">'
        f"{''.join(_entry(name, openings[name], is_shown=name == first) for name in pages)}</ol>\n"
        for title, pages in _grouped(openings).items()
    )
    return _document(
        _TITLE,
        f'{_SKIP}<main class="index"><h1>{_TITLE}</h1>\n<p class="lead">{_LEAD}</p>\n'
        f'<div id="content" tabindex="-1">{found}</div>{warnings}{contents}'
        f"<footer><p>{html.escape(_run(about))}</p>"
        '<p>The measurements are in <a href="measurements.parquet">measurements.parquet</a>.</p>'
        "</footer></main>",
    )


def _found(name: str, opening: _Opening) -> str:
    """The overview's answer speaks for itself under its picture of the problem. Another needs its question."""
    above = opening.problem or f"<h2>{opening.title}</h2><p>{opening.question}</p>"
    if opening.changes:
        above += f'<p class="notice">Made with other parameters: <code>{opening.changes}</code>.</p>'
    return (
        f'<div class="problem">{above}</div>\n<div class="answer">{opening.findings}</div>\n{opening.picture}'
        f"<p>{_link(name, f'Read on: {opening.title} →', 'html/')}</p>"
    )


def _entry(name: str, opening: _Opening, *, is_shown: bool) -> str:
    finding = "" if is_shown else re.sub(":$", ".", _first("strong", opening.findings))
    return (
        f"<li><h3>{_link(name, opening.title, 'html/')}</h3><p>{opening.question}</p>"
        f'<p class="finding">{finding}</p></li>\n'
    )


def _run(about: dict[str, Any]) -> str:
    versions = ", ".join(f"{package} {version}" for package, version in sorted(about["versions"].items()))
    commit = f", at commit {about['commit']} of kmlib" if about.get("commit") else ""
    run = f"The {about['profile']} profile, seed {about['seed']}, on {about['hardware']}{commit}"
    return f"{run}. Versions: {versions}."


def _link(name: str, text: str, prefix: str = "") -> str:
    return f'<a href="{prefix}{html.escape(name)}.html">{text}</a>'


def _document(title: str, body: str) -> str:
    style = files("kmlib.reproduce").joinpath("pages.css").read_text(encoding="utf-8")
    colours = "\n".join(HtmlFormatter(style="friendly").get_token_style_defs(".highlight"))
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<link rel="icon" href="data:,">\n'
        f"<title>{html.escape(title)}</title>\n<style>\n{style}{colours}\n</style></head>\n"
        f"<body>\n{body}\n</body></html>\n"
    )
