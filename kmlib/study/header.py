"""The header of measurements.parquet, which says how the run was made."""

import json
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from kmlib.checks import InputError

FORMAT_VERSION = 1
KEY = b"kmlib"


def read_about(path: str | Path) -> dict[str, Any]:
    """A file's format version, profile, grid, seed, package versions and hardware."""
    try:
        with open(path, "rb") as file:
            about = json.loads((pq.read_schema(file).metadata or {})[KEY])
    except OSError as error:
        raise InputError(f"cannot read the measurements in {path}: {error.strerror or error}") from None
    except (KeyError, ValueError):
        raise InputError(f"{path} is damaged, or is not a file of kmlib's measurements") from None
    if (found := about.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {found}, but this kmlib reads version {FORMAT_VERSION}. "
            "Use the kmlib that wrote it, or measure again."
        )
    return about
