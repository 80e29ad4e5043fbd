"""k-median algorithms: a fast exact solver, and the classic approximation algorithms beside it."""

import importlib
from typing import TYPE_CHECKING, Any

from kmlib import moved

if TYPE_CHECKING:
    from kmlib.algorithms.brute_force import brute_force as brute_force
    from kmlib.algorithms.charikar_1999 import charikar_1999 as charikar_1999
    from kmlib.algorithms.charikar_li import charikar_li as charikar_li
    from kmlib.algorithms.charikar_li import charikar_li_phases as charikar_li_phases
    from kmlib.algorithms.facility_location import facility_location as facility_location
    from kmlib.algorithms.forward_greedy import forward_greedy as forward_greedy
    from kmlib.algorithms.jain_vazirani import jain_vazirani as jain_vazirani
    from kmlib.algorithms.jms import jms as jms
    from kmlib.algorithms.li_svensson import li_svensson as li_svensson
    from kmlib.algorithms.local_search import local_search as local_search
    from kmlib.algorithms.reverse_greedy import reverse_greedy as reverse_greedy
    from kmlib.algorithms.young import young as young
    from kmlib.checks import InputError as InputError
    from kmlib.data.orlib import MissingDataError as MissingDataError
    from kmlib.data.orlib import orlib as orlib
    from kmlib.data.synthetic import synthetic as synthetic
    from kmlib.instance import Instance as Instance
    from kmlib.readers.read import read as read
    from kmlib.solution import Relaxation as Relaxation
    from kmlib.solution import Solution as Solution
    from kmlib.solver.api import alternatives as alternatives
    from kmlib.solver.api import cost_curve as cost_curve
    from kmlib.solver.api import evaluate as evaluate
    from kmlib.solver.api import relax as relax
    from kmlib.solver.api import robust as robust
    from kmlib.solver.api import solve as solve

__version__ = "0.1.0"

# Each name loads on first use: a process pays only for what it calls, and scikit-learn stays optional.
_HOMES = {
    "InputError": "checks",
    "Instance": "instance",
    "KMedian": "estimator",
    "MissingDataError": "data.orlib",
    "Relaxation": "solution",
    "Solution": "solution",
    "alternatives": "solver.api",
    "brute_force": "algorithms.brute_force",
    "charikar_1999": "algorithms.charikar_1999",
    "charikar_li": "algorithms.charikar_li",
    "charikar_li_phases": "algorithms.charikar_li",
    "cost_curve": "solver.api",
    "evaluate": "solver.api",
    "facility_location": "algorithms.facility_location",
    "forward_greedy": "algorithms.forward_greedy",
    "jain_vazirani": "algorithms.jain_vazirani",
    "jms": "algorithms.jms",
    "li_svensson": "algorithms.li_svensson",
    "local_search": "algorithms.local_search",
    "orlib": "data.orlib",
    "read": "readers.read",
    "relax": "solver.api",
    "reverse_greedy": "algorithms.reverse_greedy",
    "robust": "solver.api",
    "solve": "solver.api",
    "synthetic": "data.synthetic",
    "young": "algorithms.young",
}

__all__ = [name for name in _HOMES if name != "KMedian"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        return moved.submodule(__name__, name)
    globals()[name] = getattr(importlib.import_module(f"kmlib.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
