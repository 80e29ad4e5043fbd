"""Run a notebook's cells in the test's own process, so that a test can change its code or its measurements."""

from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import nbformat

from kmlib.report import show

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def run_cells(name, **parameters):
    """The notebook's variables, with all the text that it showed as "said". Figures are built but not drawn."""
    first, *rest = code_cells(name)
    return execute(rest, execute([first], {"__name__": "__main__"}) | parameters)


def code_cells(name):
    cells = nbformat.read(NOTEBOOKS / f"{name}.ipynb", as_version=4).cells
    return [cell.source for cell in cells if cell.cell_type == "code"]


def execute(sources, variables):
    variables, shown = dict(variables), []

    def display(data, **_):
        shown.append(data.get("text/html") or data["text/plain"])

    with (
        mock.patch.object(show, "display", display),
        mock.patch.object(show, "show_figure", lambda figure, *_, **__: plt.close(figure)),
        plt.rc_context(),
    ):
        for source in sources:
            exec(source, variables)
    return variables | {"said": "\n".join(shown)}
