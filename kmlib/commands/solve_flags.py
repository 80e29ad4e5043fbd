"""The flags of `kmlib solve`."""

import argparse
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from kmlib import catalogue
from kmlib.commands import outputs
from kmlib.readers.options import add_flags

ALGORITHMS = {name: entry for name, entry in catalogue.ALGORITHMS.items() if entry.function}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        help="points, distances or roads (CSV, xlsx, Parquet, GeoJSON, JSON, .npy), or a benchmark file",
    )
    add(
        "-k",
        type=_ks,
        help="how many sites to open (with opening costs, the most); 2..12, 10..100..10 or 3,5,8 compares several",
    )
    add("--keep-open", metavar="SITE", nargs="+", action="extend", help="sites already open; they count in k")
    add(
        "--algorithm",
        type=lambda name: name.lower().replace("-", "_"),
        choices=ALGORITHMS,
        default="solve",
        metavar="NAME",
        help=f"one of {', '.join(ALGORITHMS)} (default: solve, which proves its answer when time allows)",
    )
    add("--time-limit", type=float, metavar="SECONDS", help="for solve and local search (default: 60)")
    add("--seed", type=int, default=0, help="for the randomized algorithms (default: 0)")
    add("--threads", type=int, metavar="N", help="for solve (default: one for each core)")

    add = parser.add_argument_group("planning").add_argument
    sites: dict[str, Any] = {"metavar": "SITE", "nargs": "+", "action": "extend"}
    add("--baseline", **sites, help="compare with these sites, such as today's; -k defaults to their number")
    add(
        "--within",
        type=_radii,
        default=[],
        metavar="D,D",
        help="show the share of weight within each distance",
    )
    add("--max-distance", type=float, metavar="D", help="no client may travel further than this")
    add(
        "--penalty",
        type=float,
        metavar="D",
        help="a client may go unserved, and then costs as if this far away",
    )
    add("--exclude", **sites, help="sites that may not open")
    add(
        "--alternatives",
        type=int,
        metavar="N",
        help="list the N cheapest sets of sites, the best one included",
    )

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object and nothing else")
    add("--assignment", metavar="FILE", help="write each client's site to this .csv or .geojson file")
    add(
        "--table",
        metavar="FILE",
        help="write the table of sites, or of several k, to this .csv or .geojson file",
    )
    add(
        "--map",
        "--plot",
        metavar="IMAGE",
        help=f"draw the answer, or cost against k, to this file ({', '.join(outputs.IMAGE_TYPES)})",
    )
    add("--quiet", action="store_true", help="show no progress; warnings are still shown")

    add_flags(parser)


def _radii(text: str) -> list[float]:
    with suppress(ValueError):
        radii = sorted({float(part) for part in text.split(",")})
        if all(0 <= radius < math.inf for radius in radii):
            return radii
    raise argparse.ArgumentTypeError(f"{text!r} is not a distance of at least 0, or a list such as 10,20")


def _ks(text: str) -> int | list[Sequence[int]]:
    """One k, or a range for each part between commas."""
    if re.fullmatch(r"\s*[-+]?\d+\s*", text):
        return int(text)
    spans: list[Sequence[int]] = []
    for part in text.split(","):
        if not (found := re.fullmatch(r"(\d+)(?:\.\.(\d+)(?:\.\.0*([1-9]\d*))?)?", part.strip())):
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a whole number, a range such as 2..12, or a list such as 3,5,8"
            )
        if not (span := range(int(found[1]), int(found[2] or found[1]) + 1, int(found[3] or 1))):
            raise argparse.ArgumentTypeError(f"{part!r} runs backwards; put the smaller number first")
        spans.append(span)
    return spans
