"""The cases of a study, and its grid of synthetic ones at three sizes, each a subset of the next.

A case is an instance and a k. It holds the instance's recipe, so that a worker can build it anywhere.
"""

import inspect
import json
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import kmlib
from kmlib.checks import InputError, check_choice, check_whole
from kmlib.data.synthetic import FAMILIES, SPREAD, check_spread, instance_name, synthetic
from kmlib.instance import Instance, as_instance
from kmlib.study import settings
from kmlib.study.fingerprint import fingerprint
from kmlib.study.header import read_about

FACILITIES = (10, 110, 210, 310, 410)
KS = (7, 100, 200, 300, 400)

Cell = tuple[int, int, int]  # facilities, groups, and the groups' mean size


@dataclass(frozen=True)
class Design:
    """What a grid holds at each profile, unless it is told otherwise."""

    name: str
    groups: tuple[int, ...]
    group_sizes: tuple[int, ...]
    replicates: Mapping[str, int]
    smoke: tuple[Cell, ...]  # few and small, but with every k and some fractional LPs

    def cells(self, profile: str) -> list[Cell]:
        return list(self.smoke if profile == "smoke" else product(FACILITIES, self.groups, self.group_sizes))


# The paper does not state its grid. The page on the instances gives the evidence for this one.
INFERRED = Design(
    "inferred",
    groups=(1, 16, 31),
    group_sizes=(10, 60, 110),
    replicates={"smoke": 1, "standard": 2, "paper": 50},
    smoke=((10, 1, 60), (10, 16, 10), (110, 1, 10), (110, 31, 10), (410, 1, 110), (410, 31, 10)),
)
# The grid of kmlib's first two releases.
EARLIER = Design(
    "earlier",
    groups=(4, 7, 10, 13, 16),
    group_sizes=(10, 30, 60),
    replicates={"smoke": 1, "standard": 3, "paper": 30},
    smoke=((10, 4, 10), (10, 7, 30), (110, 7, 10), (110, 13, 30), (410, 7, 10), (410, 10, 30)),
)
GROUPS = INFERRED.groups
GROUP_SIZES = INFERRED.group_sizes
REPLICATES = INFERRED.replicates
PROFILES = tuple(REPLICATES)


@dataclass(frozen=True, eq=False)
class Recipe:
    """How to build one instance: `make(**arguments)`."""

    name: str
    family: str
    make: Callable[..., Any] = field(repr=False)
    arguments: Mapping[str, Any] = field(repr=False)
    reads_files: bool = False  # so a worker on another machine must be sent the instance itself
    seeded_as: str = ""  # another instance, whose random draws the algorithms repeat on this one
    origin: str = ""  # the user's file, or "mine.py:cubes:2", as `find_case` takes it

    def build(self) -> Instance:
        return as_instance(self.make(**self.arguments))

    @property
    def rebuild(self) -> str:
        """One line of Python that builds the instance again."""
        if self.origin:
            quoted = _as_code(self.origin)
            return (
                f"kmlib.study.find_case({quoted}).build()"
                if ".py:" in self.origin
                else f"kmlib.read({quoted})"
            )
        if self.make is given:
            return self.name
        name, module = getattr(self.make, "__name__", "make"), getattr(self.make, "__module__", "")
        if getattr(kmlib, name, None) is self.make:
            module = "kmlib"
        prefix = f"{module}." if module.partition(".")[0] == "kmlib" else ""
        arguments = ", ".join(f"{key}={_as_code(value)}" for key, value in self.arguments.items())
        return f"{prefix}{name}({arguments})"


@dataclass(frozen=True, eq=False)
class Case:
    recipe: Recipe
    k: int

    @property
    def name(self) -> str:
        return self.recipe.name

    @property
    def family(self) -> str:
        return self.recipe.family

    def build(self) -> Instance:
        return self.recipe.build()


def given(instance: Instance) -> Instance:
    """The recipe of an instance that exists already."""
    return instance


def cases(
    make: Callable[..., Any] | Instance,
    ks: Iterable[int] | int | None = None,
    family: str | None = None,
    **arguments: Any,
) -> list[Case]:
    """One case for each k of the instance `make(**arguments)`. `make` may also be the instance itself.

    Without `ks`, the instance's own k is used. `family` labels the rows, and goes to a `make` that takes it.
    The cache knows a function by its code and arguments, so read a file first and pass the instance.
    """
    if not callable(make):
        if arguments:
            raise InputError(f"an instance takes no arguments, but got {', '.join(arguments)}")
        instance = make if isinstance(make, Instance) else Instance(make)
        name = instance.name or f"instance-{fingerprint(instance).digest[:8]}"
        recipe = Recipe(name, family or "own", given, {"instance": instance})
    else:
        label = family or getattr(make, "__name__", "own")
        name = "-".join([label, *(f"{key}{_as_label(value)}" for key, value in arguments.items())])
        signature = inspect.signature(make)
        if family is not None and "family" in signature.parameters:
            arguments = {"family": family, **arguments}
        try:
            signature.bind(**arguments)
        except TypeError as error:
            raise InputError(f"{label} cannot be built from these arguments: {error}") from None
        recipe = Recipe(name, label, make, arguments, reads_files=make is kmlib.orlib)
    if ks is None and (ks := recipe.build().k) is None:
        raise InputError(f"{name} has no k of its own; give ks")
    return [Case(recipe, check_whole(k, "k", low=1)) for k in (ks if isinstance(ks, Iterable) else [ks])]


def is_plain(value: Any) -> bool:
    """Whether a value fits in one cell of a table."""
    return isinstance(value, bool | int | float | str)


def _as_label(value: Any) -> str:
    return str(value) if is_plain(value) else fingerprint(value).digest[:8]


def _as_code(value: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    code = repr(value.item() if getattr(value, "shape", None) == () else value)
    return code if len(code) <= 80 and " at 0x" not in code else "..."


def grid(
    profile: str = "standard",
    *,
    seed: int = 0,
    ks: Iterable[int] | int | None = None,
    families: Iterable[str] | str | None = None,
    n_facilities: Iterable[int] | int | None = None,
    replicates: int | None = None,
    spread: float | None = None,
    groups: Iterable[int] | int | None = None,
    group_sizes: Iterable[int] | int | None = None,
) -> list[Case]:
    """Every instance of the profile, with each of `ks` that is below its number of facilities.

    None means the profile's own value. While a stored run is rendered, that is the value it was measured with.

    Parameters
    ----------
    profile : {"smoke", "standard", "paper"}
        36, 540 or 13,500 instances, each a subset of the next.
    seed : int
        Another gives other instances: it moves the replicates on by the paper profile's number of them, or
        by `replicates` if that is more.
    ks, families, n_facilities : one value or several, optional
        The numbers of facilities to open, the families, and the numbers of facilities to choose from.
    replicates : int, optional
        How many instances of each shape.
    spread : float, optional
        The largest variance of a gaussian group along an axis.
    groups, group_sizes : one value or several, optional
        The numbers of groups of clients, and their mean sizes. `groups=[4, 7, 10, 13, 16]` with
        `group_sizes=[10, 30, 60]` is the grid of kmlib's earlier releases, with their replicates too.

    Returns
    -------
    list of Case

    Raises
    ------
    InputError
        If a value is out of range, or no k is below the largest number of facilities.

    Examples
    --------
    >>> [case.name for case in grid(ks=7, families="gauss_expo", n_facilities=20, groups=3, group_sizes=5)]
    ['gauss_expo-f20-g3-s5-r0', 'gauss_expo-f20-g3-s5-r1']
    """
    profile = check_choice(profile, "profile", PROFILES)
    chosen_ks = _wholes(ks, "ks", low=1) or KS
    families = FAMILIES if families is None else _distinct(families, "families")
    families = [check_choice(family, "family", FAMILIES) for family in families]
    spread = SPREAD if spread is None else check_spread(spread)
    sizes = _wholes(n_facilities, "n_facilities", low=2)
    groups = _wholes(groups, "groups", low=1)
    group_sizes = _wholes(group_sizes, "group_sizes", low=1)

    if design := _design_with(groups, group_sizes):
        cells = _varied(design.cells(profile), sizes, [], [])
    else:
        design = own_design()
        cells = _varied(design.cells(profile), sizes, groups, group_sizes)
    count = design.replicates[profile] if replicates is None else check_whole(replicates, "replicates", low=1)
    first = check_whole(seed, "seed") * max(count, design.replicates["paper"])

    most = max(cell[0] for cell in cells)
    if min(chosen_ks) >= most:
        raise InputError(f"ks must hold a k below {most}, the most facilities, not only {list(chosen_ks)}")
    unused = [f"k={k}" for k in chosen_ks if ks is not None and k >= most]
    unused += [f"n_facilities={n}" for n in sizes if n <= min(chosen_ks)]
    if unused:
        warnings.warn(f"no case has {' or '.join(unused)}, as k must be below n_facilities", stacklevel=2)

    found = []
    for family, cell, replicate in product(families, cells, range(first, first + count)):
        values = (family, *cell, replicate)
        arguments = dict(zip(("family", "n_facilities", "groups", "group_size", "seed"), values, strict=True))
        name, twin = instance_name(*values, spread), instance_name(*values)
        recipe = Recipe(name, family, synthetic, arguments | {"spread": spread}, seeded_as=twin)
        found += [Case(recipe, k) for k in chosen_ks if k < cell[0]]
    return found


def earlier_grid(profile: str = "standard", *, replicates: int | None = None, **choices: Any) -> list[Case]:
    """A third of the grid of kmlib's earlier releases, to set beside the study's own.

    Parameters
    ----------
    profile, replicates, **choices
        As for `grid`, without `groups` and `group_sizes`.

    Returns
    -------
    list of Case
        Empty while a run is rendered whose own grid was the earlier one.

    Examples
    --------
    >>> len(earlier_grid("standard", ks=7))
    450
    """
    third = max(1, EARLIER.replicates[check_choice(profile, "profile", PROFILES)] // 3)
    shapes: dict[str, Any] = {"groups": EARLIER.groups, "group_sizes": EARLIER.group_sizes}
    found = grid(profile, replicates=replicates or third, **shapes, **choices)
    return [] if own_design() is EARLIER else found


def _design_with(groups: list[int], group_sizes: list[int]) -> Design | None:
    """The design that has just these values, if there is one."""
    for design in (INFERRED, EARLIER):
        if set(groups) == set(design.groups) and set(group_sizes) == set(design.group_sizes):
            return design
    return None


def own_design() -> Design:
    """The study's, unless a run is being rendered whose header names no grid: that had the earlier one."""
    stored = settings.path_in(settings.STORED)
    return EARLIER if stored and "grid" not in read_about(stored) else INFERRED


def _varied(cells: list[Cell], sizes: list[int], groups: list[int], group_sizes: list[int]) -> list[Cell]:
    """The cells, with every given value in place of their own. An empty list leaves them theirs."""
    if sizes:
        cells = [(size, *cell[1:]) for size in sizes for cell in cells]
    varied = [
        each for cell in cells for each in product([cell[0]], groups or [cell[1]], group_sizes or [cell[2]])
    ]
    return list(dict.fromkeys(varied))


def _wholes(values: Any, name: str, low: int) -> list[int]:
    return [] if values is None else [check_whole(each, name, low=low) for each in _distinct(values, name)]


def _distinct(values: Any, name: str) -> list[Any]:
    """A bare value is a list of one."""
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not listed:
        raise InputError(f"{name} must have at least one value")
    return [value for place, value in enumerate(listed) if value not in listed[:place]]
