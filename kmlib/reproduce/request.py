"""What `kmlib reproduce` was asked to do, checked in full before any of it is done."""

import argparse
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from kmlib.checks import InputError, check_choice, check_whole
from kmlib.report.notebook import unknown_name
from kmlib.reproduce.parameters import declared, parse_value, split_pairs, try_out, unusual
from kmlib.study import PROFILES, settings
from kmlib.study.measurements import read_about
from kmlib.study.workers import connect


@dataclass(frozen=True)
class Request:
    profile: str
    seed: int
    out: Path
    jobs: int
    notebooks: dict[str, nbformat.NotebookNode]
    parameters: dict[str, dict[str, Any]]  # for each notebook, those to set
    changes: dict[str, dict[str, Any]]  # of those, the ones that differ from its own, the profile aside
    whole: bool  # every notebook is to be executed
    stored: Path | None  # the measurements to render, in place of computing them
    environment: dict[str, str]  # for the notebooks' kernels


def make_request(arguments: argparse.Namespace) -> Request:
    changes = _changes([*split_pairs(arguments.params), *arguments.parameter])
    stored = None
    if arguments.render is not None:
        stored = Path(arguments.render or settings.committed_measurements()).resolve()
    about = read_about(stored) if stored else {}
    profile = changes.pop("profile", arguments.profile or about.get("profile", "standard"))
    profile = check_choice(profile, "profile", PROFILES)
    if about.get("profile", profile) != profile:
        raise InputError(f"{stored} holds the {about['profile']} profile, not {profile}")

    paths = _select(arguments.only)
    notebooks = {name: _read(path) for name, path in paths.items()}
    known = {parameter for notebook in notebooks.values() for parameter in declared(notebook)}
    for name in changes:
        if name not in known:
            owner = next(iter(notebooks)) if len(notebooks) == 1 else "any notebook"
            raise InputError(unknown_name(name, f"a parameter of {owner}", known))
    wanted = {"profile": profile, **({"seed": about["seed"]} if about.get("seed") else {}), **changes}
    parameters, differing, seed = {}, {}, 0
    for name, notebook in notebooks.items():
        given = {key: value for key, value in wanted.items() if key in declared(notebook)}
        checked = try_out(name, notebook, given)
        parameters[name] = given
        differing[name] = unusual(notebook, given)
        if "profile" in checked:
            seed = checked.get("seed", seed)

    out = _output_folder(arguments.out, profile, custom=bool(arguments.only or changes))
    jobs = _jobs(arguments.jobs)
    environment = {settings.STORED: str(stored or ""), settings.JOBS: str(jobs)}
    if scheduler := arguments.scheduler or settings.scheduler():
        connect(scheduler).close()
        environment[settings.SCHEDULER] = scheduler
    return Request(
        profile, seed, out, jobs, notebooks, parameters, differing, not arguments.only, stored, environment
    )


def _changes(pairs: list[tuple[str, str]]) -> dict[str, Any]:
    changes = {}
    for name, text in pairs:
        if name in changes:
            raise InputError(f"the parameter {name} is given twice")
        changes[name] = parse_value(text)
    return changes


def _jobs(jobs: int | None) -> int:
    return settings.default_jobs() if jobs is None else check_whole(jobs, "--jobs", low=1)


def _select(only: list[str]) -> dict[str, Path]:
    """One notebook goes by "04", "rmax_sweep", "04_rmax_sweep" and its file's path."""
    paths = {path.stem: path for path in sorted(settings.notebooks_folder().glob("[!.]*.ipynb"))}
    if not paths:
        raise InputError(f"there are no notebooks in {settings.notebooks_folder()}")
    chosen = set()
    for word in " ".join(only).replace(",", " ").split():
        word = Path(word).name.removesuffix(".ipynb")
        if not (matches := {name for name in paths if word.zfill(2) in (name, *name.split("_", 1))}):
            raise InputError(unknown_name(word, "a notebook", [name.split("_", 1)[-1] for name in paths]))
        chosen |= matches
    return {name: path for name, path in paths.items() if name in chosen or not chosen}


def _read(path: Path) -> nbformat.NotebookNode:
    try:
        return nbformat.read(path, as_version=4)
    except (OSError, ValueError, nbformat.ValidationError) as error:
        raise InputError(f"{path} cannot be read as a notebook: {error}") from None


def _output_folder(given: str | None, profile: str, *, custom: bool) -> Path:
    """results/paper holds the published run, which only a whole run with the usual parameters may replace."""
    default = f"{profile}-custom" if profile == "paper" and custom else profile
    out = Path(given).expanduser() if given else Path("results", default)
    real = out.resolve()
    if real.parts[-2:] == ("results", "paper") and (custom or profile != "paper"):
        raise InputError(
            f"{out} is kept for the whole paper profile with its usual parameters; choose another --out"
        )
    if real / "notebooks" == settings.notebooks_folder():
        raise InputError(f"results in {out} would overwrite the notebooks' sources; choose another --out")
    nearest = next(folder for folder in (real, *real.parents) if os.path.exists(folder))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"results cannot go in {out}, as {nearest} is not a folder that can be written to")
    return out
