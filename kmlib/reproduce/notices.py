"""Saying that results were made with other parameters: on the page, and before they are replaced."""

import html
from typing import Any

from nbformat import NotebookNode

from kmlib.report.show import literal
from kmlib.report.words import listing
from kmlib.reproduce.parameters import as_typed
from kmlib.reproduce.request import Request
from kmlib.study.fingerprint import commit


def mark_changes(notebook: NotebookNode, changes: dict[str, Any]) -> None:
    """Put a notice under the title of an executed notebook, and keep the changes for `replacing`."""
    notebook.metadata.kmlib.changes = as_typed(changes)
    first = next((cell for cell in notebook.cells if cell.cell_type == "markdown"), None)
    if not changes or first is None:
        return
    words = (
        f"This page was made with other parameters than its own: <code>{literal(as_typed(changes))}</code>."
    )
    sources = [file for file in notebook.metadata.kmlib.files if file.startswith("sources/")]
    if links := [
        f'<a href="../{html.escape(file)}">{literal(file.partition("-")[2])}</a>' for file in sources
    ]:
        words += f" It ran {listing(links)}{f' on commit {commit()} of kmlib' if commit() else ''}."
    title, _, rest = first.source.partition("\n")
    first.source = f'{title}\n\n<div class="notice alert alert-warning">{words}</div>\n\n{rest.lstrip()}'


def replacing(request: Request, earlier: dict[str, NotebookNode]) -> str:
    """A warning if the output folder holds these pages with other parameters, and else nothing."""
    pages: dict[str, list[str]] = {}
    for name in [name for name in request.notebooks if name in earlier]:
        then = earlier[name].metadata.get("papermill", {}).get("parameters", {})
        profile = then.get("profile", request.profile)
        unrecorded = as_typed({key: value for key, value in then.items() if key != "profile"})
        changes = earlier[name].metadata.kmlib.get("changes", unrecorded)
        if (profile, changes) != (request.profile, as_typed(request.changes[name])):
            made = changes or "the usual ones"
            pages.setdefault(
                made if profile == request.profile else f"the {profile} profile, {made}", []
            ).append(name)
    if not pages:
        return ""
    which = "; ".join(f"{listing(names)} ({made})" for made, names in pages.items())
    return (
        f"This run replaces results in {request.out} that were made with other parameters: {which}. "
        "To keep both, choose another folder: OUT=folder for make, or --out folder."
    )
