"""What the notebook on a user's own data needs: an example, rules for its parameters, and reading with its doubts."""

import contextlib
import os
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import kmlib
from kmlib.answers import files, site_map, summary
from kmlib.checks import InputError, check_k, warn
from kmlib.instance import Instance
from kmlib.readers.options import NAMES
from kmlib.report import rules, saving, show
from kmlib.report.show import literal, say
from kmlib.solution import Solution
from kmlib.study import settings, user_files


def weight_rule(value: Any, name: str) -> Any:
    return value if value is None or value is False else rules.text(value, name)


def site_rule(value: Any, name: str) -> Any:
    """A site's name. A number stays one, so that `find_sites` can tell that it may have lost its zeros."""
    return value if type(value) in (int, float) else rules.text(value, name)


def distances_rule(value: Any, name: str) -> Any:
    """A list of distances, also as the command takes it: 10,20."""
    if isinstance(value, str) and not value.strip().startswith("["):
        value = f"[{value}]"
    return rules.list_of(rules.real())(value, name)


def _source_rule(value: Any, name: str) -> Any:
    """A path, or an object such as a DataFrame. A file may be called 2024."""
    return rules.text(value, name) if type(value) is int else value


def _left_to_read(value: Any, name: str) -> Any:
    return value


# `file`, and a parameter for each option of `kmlib.read`. A copied notebook has none for `nodes`, which came later.
READING: dict[str, rules.Rule] = {
    **dict.fromkeys([name for name in NAMES if name != "nodes"], rules.optional(rules.text)),
    **dict.fromkeys(["file", "sites", "clients"], _source_rule),
    **dict.fromkeys(["header", "directed", "transpose"], _left_to_read),
    **dict.fromkeys(["missing", "problem", "opening_cost", "capacity"], _left_to_read),
    "weight": weight_rule,
    "features": rules.optional(rules.list_of(rules.text)),
}


def read(file: Any, seed: int, **options: Any) -> Instance:
    """`kmlib.read`, with paths that start where Jupyter was started. With no file, the example is read."""
    given = {name: value for name, value in options.items() if value is not None}
    given |= {name: _located(given[name]) for name in ("sites", "clients", "nodes") if name in given}
    with tempfile.TemporaryDirectory() as folder:
        source = write_example(Path(folder), seed) if file is None else {"path": _located(file)}
        return kmlib.read(**source | given)


def _located(source: Any) -> Any:
    return user_files.locate(os.fspath(source)) if isinstance(source, str | os.PathLike) else source


def read_text(name: str, text: str) -> Instance:
    """`kmlib.read` on a file with this name and content."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_text(text, encoding="utf-8")
        return kmlib.read(path)


@contextlib.contextmanager
def doubts() -> Iterator[list[str]]:
    """A list that has, after the block, the warnings given in it."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield messages
    messages += [str(each.message) for each in caught if issubclass(each.category, UserWarning)]


def show_doubts(messages: Sequence[str], *, to_terminal: bool = True) -> None:
    """Under `kmlib reproduce` they also go to the terminal, as the tables can be used without the page."""
    for message in dict.fromkeys(messages):
        say("> **Warning.**", literal(message))
        if to_terminal and settings.path_in(settings.OUTPUT):
            print(f"warning: {message}", file=settings.terminal(), flush=True)


def show_reading(instance: Instance) -> None:
    """The description as a nested list. The span keeps a line from being taken for Markdown."""
    lines = [line for line in instance.description.splitlines() if line.strip()]
    say("\n".join(("  - " if line[0] == " " else "- ") + f"<span>{literal(line)}</span>" for line in lines))


def hide_the_code() -> None:
    """On the web page alone: no folds of code, which its button brings back, nor small print for the analyst."""
    if settings.path_in(settings.OUTPUT):
        style = "<style>main details.code:not([open]), main .notice, main a.csv { display: none; }</style>"
        show.display({"text/html": style, "text/plain": ""}, raw=True)


def show_embedded(figure: Figure, name: str, caption: str = "", *, alt: str) -> None:
    """`show_figure` for a page that is sent alone.

    A page refers to the saved file where that is the very picture shown, and else holds the picture itself. The file
    saved here is a finer one, for slides.
    """
    show.show_figure(figure, name, caption, alt=alt)
    if saving.is_saving():
        saving.save("figures", f"{name}.png", site_map.saved(figure, "png"), link=False)


def save_assignment(instance: Instance, solution: Solution) -> list[str]:
    """Save each client's site among the page's tables, also as a map layer if it can be one.

    Returns the names that the page is to link to: none in Jupyter, where whatever is saved gets a link.
    """
    if not saving.is_saving():
        return []
    contents = {"assignment.csv": files.assignment_csv(instance, solution)}
    with contextlib.suppress(InputError):
        files.check_geographic(instance)
        contents["assignment.geojson"] = files.assignment_geojson(instance, solution)
    for name, content in contents.items():
        saving.save("tables", name, content)
    return list(contents) if settings.path_in(settings.OUTPUT) else []


def assignment_table(instance: Instance, solution: Solution, most: int) -> pd.DataFrame:
    """The first clients, each with its site, distance and weight. The unserved have neither site nor distance."""
    clients = (instance.client_names or range(instance.n_clients))[:most]
    columns = {
        "client": list(map(str, clients)),
        "site": summary.names_of(instance, solution.assignment[:most]),
        "distance": summary.travelled(instance, solution)[:most],
        "weight": instance.weights[:most],
    }
    table = pd.DataFrame(columns)
    table.loc[solution.assignment[:most] < 0, ["site", "distance"]] = None
    return table


def find_sites(instance: Instance, wanted: Sequence[Any], parameter: str) -> list[int]:
    """`summary.find_sites` for a parameter. Papermill's -p turns 007 into the number 7, which may then mean either."""
    names = []
    for each in wanted:
        alike = (
            []
            if isinstance(each, str)
            else [n for n in instance.facility_names or () if _as_number(n) == each]
        )
        names.append(alike[0] if len(alike) == 1 else str(each))
        if others := [name for name in alike if name != str(each)]:
            warn(
                f"{parameter} has the number {each}, which could be the site {' or '.join(others)}. It was taken "
                f'as {names[-1]}. To say which, write the name in quotes in a list, as in ["{others[0]}"].'
            )
    try:
        return summary.find_sites(instance, names)
    except InputError as error:
        raise InputError(f"{parameter}: {error}") from None


def _as_number(name: str) -> float | None:
    with contextlib.suppress(ValueError):
        return int(name)
    with contextlib.suppress(ValueError):
        return float(name)
    return None


def question(
    instance: Instance, k: int | None, keep_open: Sequence[Any] | None
) -> tuple[int | None, list[int]]:
    """k and the sites that stay open, by the parameters and the file together. Opening costs may leave k open."""
    from_file = [] if instance.open_sites is None else instance.open_sites.tolist()
    kept = list(dict.fromkeys(from_file + find_sites(instance, keep_open or [], "keep_open")))
    if (k := k or instance.k) is None:
        if instance.opening_costs is None:
            raise InputError(
                "set k, the number of sites to open: the file gives neither it nor opening costs"
            )
    elif len(kept) > check_k(k, instance.n_facilities):
        raise InputError(f"keep_open and the file name {len(kept)} open sites, but k is only {k}")
    return k, kept


def conditions(instance: Instance) -> list[str]:
    """In words, what the instance has beyond plain k-median."""
    parts = {
        "open sites": instance.open_sites,
        "opening costs": instance.opening_costs,
        "capacities": instance.capacities,
        "groups": instance.groups,
        "missing routes": instance.has_missing_routes or None,
    }
    return [words for words, part in parts.items() if part is not None]


def solve(instance: Instance, k: int | None, kept: Sequence[int], **options: Any) -> Solution:
    """`kmlib.solve`, or `kmlib.robust` where the clients are in groups."""
    if instance.groups is None:
        return kmlib.solve(instance, k, keep_open=kept, **options)
    if k is None:
        raise InputError("set k, the number of sites to open: opening costs do not decide it for groups")
    for name in ("exclude", "max_distance", "penalty"):
        if name in options:
            raise InputError(f"{name} cannot be combined with group")
    return kmlib.robust(instance, k, keep_open=kept, **options)


def cheapest_sets(
    instance: Instance, k: int | None, kept: Sequence[int], n: int | None, **options: Any
) -> list[Solution]:
    """`kmlib.alternatives`, or without n just the best."""
    if n is None:
        return [solve(instance, k, kept, **options)]
    if instance.groups is not None:
        raise InputError("alternatives cannot be combined with group")
    return kmlib.alternatives(instance, k, n, keep_open=kept, **options)


def solve_each(
    instance: Instance,
    ks: Sequence[int],
    kept: Sequence[int],
    *,
    time_limit: float,
    seed: int,
    **options: Any,
) -> dict[int, Solution]:
    """`kmlib.cost_curve` where it applies. Otherwise each k alone, without those for which no solution is found."""
    end = time.perf_counter() + time_limit
    if instance.groups is None:
        with contextlib.suppress(InputError):  # too few sites to give every client a route, or room
            solutions = kmlib.cost_curve(
                instance, ks, keep_open=kept, time_limit=time_limit, seed=seed, **options
            )
            return dict(zip(ks, solutions, strict=True))
    found = {}
    for done, k in enumerate(ks):
        share = max(end - time.perf_counter(), 0.0) / (len(ks) - done)
        with contextlib.suppress(InputError):
            found[k] = solve(instance, k, kept, time_limit=share, seed=seed, **options)
    return found


def write_example(folder: Path, seed: int) -> dict[str, Path]:
    """Made-up customers around seven towns, and candidate depots. Returns the arguments that `read` needs."""
    rng = np.random.default_rng(seed)
    size = np.array([120, 80])
    towns = rng.uniform(0.1, 0.9, (7, 2)) * size
    places = np.vstack([rng.normal(towns[rng.integers(7, size=190)], 6), rng.random((50, 2)) * size])
    customers = _named_points("Customer", places).assign(demand=rng.geometric(0.15, len(places)))
    files = {"path": folder / "customers.csv", "sites": folder / "depots.csv"}
    customers.to_csv(files["path"], index=False)
    _named_points("Depot", rng.random((60, 2)) * size).to_csv(files["sites"], index=False)
    return files


def _named_points(kind: str, points: np.ndarray) -> pd.DataFrame:
    names = [f"{kind} {number}" for number in range(1, len(points) + 1)]
    return pd.DataFrame({"name": names, "x": points[:, 0].round(2), "y": points[:, 1].round(2)})
