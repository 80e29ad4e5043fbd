"""Every notebook is executed on the smoke profile, and its page is opened in a browser."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
import sys
from urllib.parse import unquote

import nbformat
import pandas as pd
import pytest

from kmlib.reproduce.markup import Markup
from kmlib.reproduce.publish import saved_by
from kmlib.study import settings

SOURCES = sorted(settings.notebooks_folder().glob("*.ipynb"))

# Opens each page in a frame, and reports what a reader would find there.
INSPECTOR = """<!DOCTYPE html><body><pre id="report"></pre><script>
const report = {};
for (const page of PAGES) {
  const frame = Object.assign(document.createElement("iframe"), { src: page, width: 1280 });
  frame.onload = () => {
    const inside = frame.contentDocument, all = (selector) => [...inside.querySelectorAll(selector)];
    const shownCode = () => all("details.code pre").filter((code) => code.checkVisibility()).length;
    report[page] = {
      brokenImages: all("img").filter((image) => !image.naturalWidth).length,
      formulas: all("math").filter((math) => math instanceof frame.contentWindow.MathMLElement).length,
      overflow: inside.documentElement.scrollWidth - inside.documentElement.clientWidth,
      folded: shownCode(),
      unfolded: (inside.getElementById("unfold")?.click(), shownCode()),
    };
    document.getElementById("report").textContent = JSON.stringify(report);
  };
  document.body.append(frame);
}
</script>"""


def reproduce(folder, *arguments, **variables):
    environment = os.environ | {"KMLIB_CACHE": str(folder / "cache"), "KMLIB_JOBS": "2", **variables}
    command = [sys.executable, "-m", "kmlib", "reproduce", "--profile", "smoke", "--out", "out", *arguments]
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.stem)
def test_a_source_has_no_outputs_and_begins_with_its_parameters(path):
    cells = nbformat.read(path, as_version=4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert cells[0].source.startswith("# ")
    assert [cell.metadata.get("tags") for cell in code[:2]] == [["parameters"], ["setup"]]
    assert not any(cell.outputs or cell.execution_count for cell in code)


def test_every_notebook_runs_and_reads_from_disk(tmp_path):
    """One test, so that the notebooks are executed once however the tests are shared among processes."""
    result = reproduce(tmp_path)
    assert "warns:" not in result.stderr
    out = tmp_path / "out"
    check_notebooks(out)
    check_links(out)
    overview = (out / "html/00_overview.html").read_text(encoding="utf-8")
    assert (
        len(re.findall(r'-(?:table|figure)_\d+\.csv"><code>', overview)) == 25
    )  # each of the paper's has its CSV
    table = pd.read_parquet(out / "measurements.parquet")
    assert (
        not table[["instance", "family", "k", "cost", "lp_bound", "optimum", "seconds"]].isna().any(axis=None)
    )
    assert (table["lp_bound"] <= table["optimum"] * (1 + 1e-9)).all()
    assert (table["optimum"] <= table["cost"] * (1 + 1e-9))[table["proven"]].all()
    check_in_browser(out, tmp_path)


def check_notebooks(out):
    claimed = []
    for source in SOURCES:
        notebook = nbformat.read(out / "notebooks" / source.name, as_version=4)
        nbformat.validate(notebook)
        claimed += saved_by(notebook)
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert outputs, source.name
        for output in outputs:
            text = json.dumps({k: v for k, v in output.get("data", output).items() if k != "image/png"})
            assert not re.search(r"widget|cases/s|\bnan\b|\bNaN\b|>N/A<| at 0x", text), (source.name, text)
            assert not any(str(place) in text for place in (out.parent, source.parents[1], sys.prefix))
    assert sorted(claimed) == sorted(f"{p.parent.name}/{p.name}" for p in out.glob("[ft]*/*"))


def check_links(out):
    for page in out.rglob("*.html"):
        text = page.read_text(encoding="utf-8")
        assert 'class="latex"' not in text, f"{page.name} has a formula that cannot be converted"
        for target in re.findall(r'<[^<>]* (?:href|src)="(?!https://|data:)([^"]*)"', text):
            file, _, anchor = unquote(html.unescape(target)).partition("#")
            linked = page.parent / file if file else page
            assert linked.is_file(), (page.name, target)
            assert not anchor or f'id="{html.escape(anchor)}"' in linked.read_text(encoding="utf-8"), target


def check_in_browser(out, scratch):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if browser is None:
        stop = pytest.fail if os.environ.get("KMLIB_REQUIRE_DATA") else pytest.skip
        stop("the notebooks ran, but opening their pages needs Chromium")
    pages = ["out/index.html", *(f"out/html/{source.stem}.html" for source in SOURCES)]
    (scratch / "inspector.html").write_text(INSPECTOR.replace("PAGES", json.dumps(pages)))
    flags = ["--headless", "--disable-gpu", "--dump-dom", "--allow-file-access-from-files", "--no-first-run"]
    flags += ["--disable-quic", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={scratch / 'browser'}"]
    flags += [f"--log-net-log={scratch / 'network.json'}"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    dom = subprocess.run(
        [browser, *flags, (scratch / "inspector.html").as_uri()], capture_output=True, text=True, timeout=300
    ).stdout
    report = json.loads(re.search(r'<pre id="report">(.*?)</pre>', dom)[1])
    assert sorted(report) == sorted(pages)
    for page, found in report.items():
        assert (found["brokenImages"], found["overflow"]) == (0, 0), (page, found)
        assert found["unfolded"] > found["folded"] or page == "out/index.html"
    assert report["out/html/01_algorithms.html"]["formulas"] > 0
    assert report["out/html/01_algorithms.html"]["folded"] > 0  # cells tagged `unfolded` start open
    events = json.loads((scratch / "network.json").read_text())["events"]
    requests = [event["params"] for event in events if "initiator" in event.get("params", {})]
    assert [r["url"] for r in requests if r["initiator"] != "not an origin"] == []  # the browser's own aside


def test_without_the_or_library_files_the_run_says_so_and_succeeds(tmp_path):
    result = reproduce(tmp_path, "--only", "or_library", KMLIB_DATA="", XDG_CACHE_HOME=str(tmp_path))
    page = (tmp_path / "out/html/07_or_library.html").read_text(encoding="utf-8")
    for text in (page, "".join(result.stdout.splitlines()[-4:])):
        assert "were not computed" in text and "KMLIB_DATA" in text


def test_markup_turns_formulas_links_and_pictures_into_local_things():
    markup = Markup(["02_b"], {"figures/saved.png": b"saved"})
    page = markup.markdown(
        "## A `b`\n\n$x_1 < y_1$ costs \\$5 or \\$6. "
        "[On](02_b.ipynb#End), [off](03_c.ipynb)\n\n$$\\sum_i y_i$$"
    )
    assert page.count("<math") == 2 and "$5 or $6" in page and "<msub><mi>x</mi><mn>1</mn></msub>" in page
    assert '<a href="02_b.html#End">On</a>, off' in page and 'id="A-b"' in page
    pictures = [{"image/png": base64.b64encode(content).decode()} for content in (b"saved", b"other")]
    outputs = [nbformat.v4.new_output("display_data", data) for data in pictures]
    outputs.append(nbformat.v4.new_output("stream", text="<b>"))
    cell = markup.cell(nbformat.v4.new_code_cell("x", outputs=outputs))
    assert 'src="../figures/saved.png"' in cell and 'src="data:image/png' in cell and "&lt;b&gt;" in cell
