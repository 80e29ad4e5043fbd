"""Released import paths, and where their contents are now. Importing an old path gathers those contents."""

import importlib
import importlib.util
import sys
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Both sides are below `kmlib`. Several new places have spaces between; a package with none has only submodules.
MOVED = {
    "algorithms.exact": "",
    "algorithms.exact.ascent": "solver.median.lagrangian",
    "algorithms.exact.core": "solver.median.core",
    "algorithms.exact.descent": "solver.median.swaps",
    "algorithms.exact.dive": "solver.median.heuristics",
    "algorithms.exact.kicks": "solver.median.heuristics",
    "algorithms.exact.record": "solver.incumbent",
    "algorithms.exact.root": "solver.median.root",
    "algorithms.exact.start": "solver.median.construction",
    "algorithms.exact.tree": "solver.median.branch_and_bound",
    "algorithms.exact.window": "solver.median.window",
    "algorithms.highs": "solver.highs",
    "algorithms.relax": "solver.api",
    "algorithms.relaxation": "solution solver.bound algorithms.filtering",
    "algorithms.solve": "solver.api",
    "cli": "commands.main",
    "compiled": "runtime.compiled",
    "crew": "runtime.threads",
    "data.atomic": "runtime.atomic",
    "data.graph": "readers.graph",
    "data.guess.block": "labelled.block",
    "data.guess.cells": "readers.guess.cells readers.layouts.blanks",
    "data.location": "readers.location",
    "data.notes": "readers.notes",
    "data.npy": "readers.npy",
    "data.options": "readers.options",
    "data.read": "readers.read",
    "data.routing": "readers.routing",
    "data.tables.header": "readers.guess.header",
    "data.tables.layout": "readers.guess.layout",
    "data.tables.matrix": "readers.layouts.matrix",
    "data.tables.pair_columns": "readers.guess.pair_columns",
    "data.tables.pairs": "readers.layouts.pairs",
    "data.tables.points": "readers.layouts.points",
    "data.tables.roles": "readers.guess.names readers.guess.weights",
    "data.tables.vocabulary": "labelled.vocabulary",
    "data.text": "readers.text",
    "data.tsplib": "readers.tsplib",
    "labelled.words": "labelled.vocabulary",
    "metrics": "distances.metrics",
    "reductions": "runtime.reductions",
    "report.answer": "answers.summary",
    "report.answer_files": "answers.files",
    "report.beyond": "report.paper.beyond",
    "report.claims": "report.released",
    "report.counterexample": "report.paper.counterexample",
    "report.curve": "answers.curve",
    "report.execute": "reproduce.execute",
    "report.markup": "reproduce.markup",
    "report.pages": "reproduce.pages",
    "report.parameters": "reproduce.parameters",
    "report.publish": "reproduce.publish",
    "report.radius": "report.paper.radius",
    "report.reproduce": "reproduce.run",
    "report.request": "reproduce.request",
    "report.site_map": "answers.site_map",
    "report.time_claims": "report.released",
    "report.verdicts": "report.released",
    "report.your_data": "answers.your_data",
    "resources": "runtime.resources",
    "solver.ascent": "solver.median.lagrangian",
    "solver.coarse": "solver.median.multilevel",
    "solver.core": "solver.median.core",
    "solver.curve": "solver.api",
    "solver.descent": "solver.median.swaps",
    "solver.dive": "solver.median.heuristics",
    "solver.fractional": "solver.median.lp",
    "solver.kicks": "solver.median.heuristics",
    "solver.no_route": "solver.median.no_route",
    "solver.patches": "solver.median.patches",
    "solver.problem": "solver.median.presolve",
    "solver.progress": "solver.clock",
    "solver.record": "solver.incumbent",
    "solver.relax": "solver.api",
    "solver.root": "solver.median.root",
    "solver.scouting": "solver.median.construction",
    "solver.search": "solver.median.search",
    "solver.solve": "solver.api",
    "solver.start": "solver.median.construction",
    "solver.steps": "solver.median.primal_dual",
    "solver.tabu": "solver.median.heuristics",
    "solver.tree": "solver.median.branch_and_bound",
    "solver.tuning": "solver.median.search",
    "solver.window": "solver.median.window",
    "study.catalogue": "study.contenders",
    "study.cluster": "study.workers",
    "study.compare": "reproduce.agreement",
    "study.draws": "study.composed",
    "study.errors": "study.trial",
    "study.handover": "study.measuring reproduce.gather",
    "study.hard": "study.composed study.experiments",
    "study.machine": "study.fingerprint",
    "study.or_library": "study.experiments",
    "study.pool": "study.workers",
    "study.profiles": "study.case",
    "study.progress": "study.settings",
    "study.restarts": "study.composed",
    "study.rules": "report.rules",
    "study.sources": "study.fingerprint",
    "study.stored": "study.measurements",
    "study.table": "study.measurements",
    "study.turns": "study.lock",
    "study.worker": "study.workers",
    "variants": "",
    "variants.capacities.answer": "solver.capacitated.solve",
    "variants.capacities.knapsack": "solver.capacitated.subproblem",
    "variants.capacities.model": "solver.capacitated.tree",
    "variants.capacities.prices": "solver.capacitated.subproblem",
    "variants.capacities.record": "solver.incumbent solver.capacitated.problem",
    "variants.capacities.search": "solver.capacitated.solve",
    "variants.groups.cuts": "solver.minmax.tree",
    "variants.groups.mixture": "solver.minmax.solve",
    "variants.groups.record": "solver.incumbent solver.minmax.problem",
    "variants.groups.search": "solver.minmax.solve",
    "variants.program": "solver.highs",
    "variants.regions": "solver.regions",
    "variants.robust": "solver.api",
    "variants.solve": "solver.api",
    "variants.standing": "solver.incumbent solver.dense",
    "variants.textbook": "solver.textbook",
}

# Packages that moved whole. A file in one keeps its name, unless `MOVED` says otherwise.
MOVED_PACKAGES = {
    "data.guess": "readers.guess",
    "data.layouts": "readers.layouts",
    "data.tables": "readers.tables",
    "variants.capacities": "solver.capacitated",
    "variants.groups": "solver.minmax",
}


def submodule(package: str, name: str) -> ModuleType:
    """For a package's `__getattr__`: its submodule of that name, present or moved."""
    if name.startswith("_") or not name.isidentifier() or not importlib.util.find_spec(f"{package}.{name}"):
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return importlib.import_module(f"{package}.{name}")


def _new_places(old: str) -> list[str] | None:
    """Where the contents of a path are now. None if it is no path that has moved."""
    if old in MOVED:
        return MOVED[old].split()
    if old in MOVED_PACKAGES:
        return [MOVED_PACKAGES[old]]
    package, _, file = old.rpartition(".")
    if package in MOVED_PACKAGES and importlib.util.find_spec(f"kmlib.{MOVED_PACKAGES[package]}.{file}"):
        return [f"{MOVED_PACKAGES[package]}.{file}"]
    return None


class _OldPaths:
    """A finder and a loader, without importlib.abc, which is slow to import."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        top, _, old = fullname.partition(".")
        if top != "kmlib" or _new_places(old) is None:
            return None
        loader: Any = self
        is_package = old in MOVED_PACKAGES or any(other.startswith(f"{old}.") for other in MOVED)
        return ModuleSpec(fullname, loader, is_package=is_package)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for place in _new_places(module.__name__.removeprefix("kmlib.")) or ():
            contents = vars(importlib.import_module(f"kmlib.{place}"))
            vars(module).update({name: value for name, value in contents.items() if name[:2] != "__"})
        if hasattr(module, "__path__"):
            vars(module)["__getattr__"] = partial(submodule, module.__name__)


# First, or a folder that an update left holding only __pycache__ would pass for the package.
sys.meta_path.insert(0, _OldPaths())
