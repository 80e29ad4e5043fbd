"""The files that `kmlib solve` writes: checked before the work, and written whole after it."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from kmlib.checks import InputError

if TYPE_CHECKING:
    from kmlib import Instance, Solution

IMAGE_TYPES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_OPTIONS = ("assignment", "table", "map")


def wanted(arguments: argparse.Namespace) -> dict[str, str]:
    """The path given to each output option."""
    return {option: path for option in _OPTIONS if (path := getattr(arguments, option)) is not None}


def check_paths(outputs: dict[str, str], inputs: Sequence[str], is_curve: bool) -> None:
    """Refuse an output that cannot be written, or would replace another file of this run."""
    taken = [(_real(path), "an input") for path in inputs]
    for option, given in outputs.items():
        path, flag = _real(given), f"--{option} {given}"
        if option == "map" and _suffix(given) not in IMAGE_TYPES:
            raise InputError(f"{flag}: the name must end in one of {', '.join(IMAGE_TYPES)}")
        for other, role in taken:
            if path == other or (path.exists() and other.exists() and path.samefile(other)):
                raise InputError(f"{flag} would overwrite {role}; choose another name")
        if path.exists() and not path.is_file():
            raise InputError(f"{flag} is a folder or a device; give the name of a file")
        if _suffix(given) in (".xlsx", ".xls", ".parquet", ".shp", ".gpkg"):
            raise InputError(
                f"{flag}: the file is CSV or GeoJSON, so give it a name that ends in .csv or .geojson"
            )
        if is_curve and (option == "assignment" or _suffix(given) == ".geojson"):
            raise InputError(f"{flag} needs one k; for several, --table FILE.csv lists the sites of each")
        if not path.parent.is_dir():
            raise InputError(f"{flag}: the folder {path.parent} does not exist")
        if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            raise InputError(f"{flag}: no permission to write there")
        taken.append((path, f"the --{option} file"))


def check_suit(outputs: dict[str, str], instance: "Instance") -> None:
    """Refuse GeoJSON for data that has no place on Earth."""
    for option, given in outputs.items():
        if _suffix(given) == ".geojson":
            from kmlib.answers.files import check_geographic

            try:
                check_geographic(instance)
            except InputError as error:
                raise InputError(f"--{option} {given}: {error}") from None


def content(
    option: str, path: str, instance: "Instance", solution: "Solution", baseline: "Solution | None" = None
) -> bytes:
    from kmlib.answers import files, summary

    if option == "map":
        from kmlib.answers.site_map import as_image

        return as_image(instance, solution, _suffix(path)[1:], baseline)
    if _suffix(path) == ".geojson":
        as_geojson = files.sites_geojson if option == "table" else files.assignment_geojson
        return as_geojson(instance, solution)
    if option == "table":
        return files.rows_csv(summary.site_rows(instance, solution))
    return files.assignment_csv(instance, solution)


def curve_content(
    option: str,
    path: str,
    instance: "Instance",
    ks: Sequence[int],
    solutions: Sequence["Solution"],
    within: Sequence[float] = (),
) -> bytes:
    from kmlib.answers import curve, files

    if option == "map":
        from kmlib.answers.site_map import saved

        return saved(curve.curve_figure(instance, ks, solutions), _suffix(path)[1:])
    return files.rows_csv(curve.curve_rows(instance, ks, solutions, within))


def write(path: str, content: bytes) -> None:
    from kmlib.runtime.atomic import write_whole

    try:
        write_whole(Path(path).expanduser(), content)
    except OSError as error:
        raise OSError(f"{path} could not be written: {error.strerror}") from None
    print(f"Wrote {path}", file=sys.stderr)


def _suffix(path: str) -> str:
    return Path(path).suffix.lower()


def _real(path: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))
