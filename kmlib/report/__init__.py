"""What the notebooks share: computed sentences, tables, plots, statistics, and the paper's numbers and claims."""

import importlib
from typing import TYPE_CHECKING, Any

from kmlib import moved

if TYPE_CHECKING:
    from kmlib.report.notebook import begin as begin
    from kmlib.report.one_case import one_case_command as one_case_command
    from kmlib.report.paper import judge as judge
    from kmlib.report.paper.verdicts import show_verdicts as show_verdicts
    from kmlib.report.profiles import performance_profile as performance_profile
    from kmlib.report.show import literal as literal
    from kmlib.report.show import save_table as save_table
    from kmlib.report.show import say as say
    from kmlib.report.show import show_figure as show_figure
    from kmlib.report.show import show_table as show_table
    from kmlib.report.words import count as count
    from kmlib.report.words import duration as duration
    from kmlib.report.words import listing as listing
    from kmlib.report.words import number as number
    from kmlib.report.words import percent as percent
    from kmlib.report.words import ranked as ranked
    from kmlib.report.words import share as share

# Each name loads on first use, as `kmlib solve` uses this package without matplotlib or IPython.
_HOMES = {
    "begin": "notebook",
    "judge": "paper",
    "one_case_command": "one_case",
    "performance_profile": "profiles",
    "show_verdicts": "paper.verdicts",
    **dict.fromkeys(["literal", "save_table", "say", "show_figure", "show_table"], "show"),
    **dict.fromkeys(["count", "duration", "listing", "number", "percent", "ranked", "share"], "words"),
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        return moved.submodule(__name__, name)
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
