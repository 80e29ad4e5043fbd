"""Writing files whole or not at all."""

import os
import uuid
from collections.abc import Mapping
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    write_together({path: content})


def write_together(files: Mapping[Path, bytes]) -> None:
    """Every file is drafted beside its place before any is renamed into it, so a full disk changes nothing."""
    drafts = {}
    try:
        for given, content in files.items():
            path = Path(os.path.realpath(given))  # through a link, not in place of it
            draft = path.with_name(f".{uuid.uuid4().hex}.part")
            drafts[draft] = path
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                draft.chmod(path.stat().st_mode)
        for draft, path in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)
