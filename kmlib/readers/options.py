"""What a user can tell `read` about a file."""
# ruff: noqa: RUF009

import argparse
import dataclasses
import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from kmlib.checks import InputError, check_choice, check_real, check_whole

Column = str | int  # a name, or a number that counts from 1

_TABLE = {"header", "decimal", "delimiter", "sheet", "name", "weight", "site", "sites", "sites_sheet"}
_TABLE |= {"demand", "group", "capacity", "opening_cost", "open_sites"}
_COORDINATES = {"x", "y", "lat", "lon", "features", "metric"}
_PAIRS = {"client", "site", "distance", "directed"}
_APPLIES_TO = {
    "points": _TABLE | _COORDINATES,
    "matrix": _TABLE | {"clients", "missing", "transpose"},
    "long": _TABLE | _PAIRS | {"clients", "missing"},
    "edges": _TABLE | _PAIRS | (_COORDINATES - {"features"}) | {"clients", "missing", "nodes"},
    "orlib": set(),
    "tsplib": {"rounding", "weight"},
    "ufl": set(),
    "capacitated": {"problem"},
}
FORMATS = tuple(_APPLIES_TO)
BENCHMARKS = FORMATS[4:]
ROUNDINGS = ("tsplib", "floor", "nearest", "none")
_COLUMNS = "columns, by name or by number from 1; usual names need none"
_READING = "reading, where the guess is wrong"


def _option(help: str, group: str = _READING, **flag: Any) -> Any:
    """A field, with what `argparse` needs to make a flag of it."""
    return dataclasses.field(default=None, metadata={"group": group, "flag": {"help": help, **flag}})


def _column(help: str, **flag: Any) -> Any:
    return _option(help, _COLUMNS, **{"metavar": "COLUMN", **flag})


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read`, and the command's flags. None leaves a choice to be made from the file."""

    sites: Any = _option("a second table: the candidate sites", metavar="FILE")
    format: str | None = _option("what the file holds", choices=FORMATS)
    name: Column | None = _column("the points' names")
    weight: Column | None = _column("the clients' weights")  # False ignores a weight column
    x: Column | None = _column("the first plane coordinate")
    y: Column | None = _column("the second plane coordinate")
    lat: Column | None = _column("latitude in degrees")
    lon: Column | None = _column("longitude in degrees")
    features: Sequence[Column] | None = _column("any number of coordinates", nargs="+", action="extend")
    client: Column | None = _column("the client, in a long table; the start of an edge")
    site: Column | None = _column("the site, in a long table or the file of sites; the end of an edge")
    distance: Column | None = _column(
        "the distance, in a long table or a routing table; the length of an edge"
    )
    metric: str | None = _option(
        "for points: euclidean, manhattan, haversine, gower or a name that scipy's cdist knows"
    )
    header: bool | None = _option(
        "whether the first row names the columns", action=argparse.BooleanOptionalAction
    )
    decimal: str | None = _option("the decimal mark: . or ,", metavar="MARK")
    delimiter: str | None = _option("what separates cells: a character, tab or space", metavar="MARK")
    encoding: str | None = _option("for example cp1251 or shift_jis")
    sheet: str | int | None = _option("the sheet of a workbook")
    sites_sheet: str | int | None = _option("the sheet that holds the candidate sites", metavar="SHEET")
    rounding: str | None = _option("for TSPLIB; the p-median literature uses floor", choices=ROUNDINGS)

    missing: float | None = _option(
        "what a pair without a distance costs; inf means no route", type=float, metavar="COST"
    )
    clients: Any = _option("a second table, beside distances or edges: the clients", metavar="FILE")
    directed: bool | None = _option(
        "whether an edge or a pair holds only as listed", action=argparse.BooleanOptionalAction
    )
    transpose: bool | None = _option(
        "whether a matrix has its sites as rows", action=argparse.BooleanOptionalAction
    )
    problem: int | None = _option("which of a benchmark file's problems, from 1", type=int, metavar="N")
    open_sites: Any = _column("yes or no: whether a site is open already")
    opening_cost: str | float | None = _column("what a site costs to open; or one number for all")
    capacity: str | float | None = _column("how much demand a site can serve; or one number for all")
    demand: Column | None = _column("what a client takes of a site's capacity (default: its weight)")
    group: Column | None = _column("each client's group, to lower the cost of the worst-off group")
    nodes: Any = _option("a second table, beside edges: the nodes' positions and weights", metavar="FILE")

    @classmethod
    def names(cls) -> list[str]:
        """The options up to `rounding`. A copied notebook needs a parameter for each, so all are in `NAMES`."""
        return list(NAMES[: NAMES.index("rounding") + 1])

    def given(self) -> set[str]:
        return {name for name in NAMES if getattr(self, name) is not None}

    def columns(self) -> list[str]:
        """Every column that the user named."""
        single = [
            getattr(self, field.name)
            for field in dataclasses.fields(self)
            if field.metadata["group"] == _COLUMNS
        ]
        return [name for name in (*single, *(self.features or ())) if isinstance(name, str)]

    def implied_format(self) -> str | None:
        """ "long" stands for any list of pairs, which may yet turn out to be edges."""
        given = self.given()
        if self.nodes is not None:
            return self.format or "edges"
        if self.format or given & _COORDINATES:
            return self.format or "points"
        with_sites = given & {"sites", "sites_sheet"}  # then `site` may name a column of theirs
        return "long" if given & (_PAIRS - {"site"} if with_sites else _PAIRS) else None

    def check_apply_to(self, format: str, source: str, must_be: str | None = None) -> None:
        if must_be not in (None, format):
            raise InputError(f"the format of {source} is {must_be!r}, not {format!r}")
        self.check_only(_APPLIES_TO[format], f"{source}, whose format is {format!r}")

    def check_only(self, useful: set[str], source: str) -> None:
        """An option that would have no effect is a mistake worth hearing of."""
        if idle := sorted(self.given() - useful - {"format", "encoding"}):
            raise InputError(f"the {idle[0]} option does not apply to {source}")


NAMES = tuple(field.name for field in dataclasses.fields(Options))


def checked(options: dict[str, Any]) -> Options:
    if unknown := [option for option in options if option not in NAMES]:
        raise InputError(f"read has no option {unknown[0]!r}; its options are {', '.join(NAMES)}")
    options = {option: value for option, value in options.items() if value is not None}
    for option, value in options.items():
        if choices := {"format": FORMATS, "rounding": ROUNDINGS, "decimal": (".", ",")}.get(option):
            check_choice(value, option, choices)
        elif option in ("header", "directed", "transpose") and not isinstance(value, bool):
            raise InputError(f"{option} must be a bool, not {value!r}")
        elif option in ("metric", "delimiter", "encoding") and not isinstance(value, str):
            raise InputError(f"{option} must be a str, not {value!r}")
        elif option == "problem":
            options[option] = check_whole(value, option, 1)
        elif option == "features":
            options[option] = (
                list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
            )
        elif option == "missing" or (option in ("capacity", "opening_cost") and not isinstance(value, str)):
            options[option] = check_real(
                math.inf if isinstance(value, str) and value == "inf" else value, option
            )
        elif isinstance(value, numbers.Integral) and not isinstance(value, int):  # numpy's
            options[option] = int(value)
        elif option not in ("sites", "clients", "nodes", "open_sites") and not isinstance(
            value, str | numbers.Integral
        ):
            raise InputError(f"{option} must be a name or a number, not a {type(value).__name__}")
    return Options(**options)


def add_flags(parser: argparse.ArgumentParser) -> None:
    """A flag for each option, whose value lands under the option's name."""
    groups = {title: parser.add_argument_group(title) for title in (_COLUMNS, _READING)}
    for field in dataclasses.fields(Options):
        groups[field.metadata["group"]].add_argument(
            f"--{field.name.replace('_', '-')}", **field.metadata["flag"]
        )
    groups[_COLUMNS].add_argument(
        "--unweighted", dest="weight", action="store_const", const=False, help="ignore a weight column"
    )
