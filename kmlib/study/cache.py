"""Finished measurements on disk: a folder for each algorithm's key, and in it files that never change.

A file appears whole or not at all and is named by its checksum. So runs need no lock, and damage shows.
"""

import contextlib
import hashlib
import io
import time
from pathlib import Path

import pandas as pd

from kmlib.runtime.atomic import write_whole
from kmlib.study.settings import notify
from kmlib.study.trial import StudyError

_MOST_FILES = 16


def load(folder: Path) -> pd.DataFrame:
    """All that is known, indexed by case key. Where two runs measured one case, the earlier counts."""
    sound: dict[Path, pd.DataFrame] = {}
    for path in sorted(folder.glob("*.parquet")):
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            if not path.is_symlink():
                return load(folder)  # another run has just merged it into a new file
            content = b""
        except OSError:
            content = b""
        if path.stem.endswith(_checksum(content)):
            sound[path] = pd.read_parquet(io.BytesIO(content))
        else:
            notify(f"The cache file {path} is damaged; what it held will be computed again.")
            _remove(path)
    known = merge(list(sound.values()))
    if len(sound) > _MOST_FILES:
        with contextlib.suppress(StudyError):  # merging only saves time
            merged = save(folder, known, stamp=min(sound).stem.partition("-")[0])
            for path in sound.keys() - {merged}:
                _remove(path)
    return known


def merge(parts: list[pd.DataFrame]) -> pd.DataFrame:
    if not (parts := [part for part in parts if len(part)]):
        return pd.DataFrame(index=pd.Index([], dtype="int64"))
    whole = pd.concat(parts)
    return whole[~whole.index.duplicated()]


def save(folder: Path, records: pd.DataFrame, stamp: str | None = None) -> Path:
    content = storable(records).to_parquet(compression="zstd", index=True)
    path = folder / f"{stamp or time.time_ns()}-{_checksum(content)}.parquet"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
    except OSError as error:
        raise StudyError(
            f"Cannot write to the cache in {folder.parent}: {error.strerror}. Free some space or set "
            "KMLIB_CACHE to another folder, and run again; what was saved before is kept."
        ) from None
    return path


def storable(table: pd.DataFrame) -> pd.DataFrame:
    """A column of a Parquet file has one type, so one that mixes text, flags and numbers becomes text."""
    loose = table.columns[table.dtypes == "object"]
    mixed = [name for name in loose if pd.api.types.infer_dtype(table[name]).startswith("mixed")]
    return table.assign(**{name: table[name].map(str, na_action="ignore") for name in mixed})


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
