"""Putting a run's files into the output folder: all of them or none, and only those that changed."""

import contextlib
import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import nbformat
from filelock import FileLock

from kmlib.runtime.atomic import write_together
from kmlib.study import settings


@contextlib.contextmanager
def locked(out: Path) -> Iterator[None]:
    """Two runs at once take turns. The lock is kept out of the folder, which may be under version control."""
    name = hashlib.sha256(bytes(out.resolve())).hexdigest()[:16]
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # a cache that cannot be written to need not stop a render
            stack.enter_context(FileLock(settings.cache_folder().parent / "locks" / name))
        yield


def earlier_notebooks(out: Path) -> dict[str, nbformat.NotebookNode]:
    """Those that an earlier run left in the folder."""
    found = {}
    for path in sorted(out.glob("notebooks/*.ipynb")):
        with contextlib.suppress(OSError, ValueError, nbformat.ValidationError):
            if "kmlib" in (notebook := nbformat.read(path, as_version=4)).metadata:
                found[path.stem] = notebook
    return found


def files_of(notebooks: dict[str, nbformat.NotebookNode]) -> set[str]:
    """The paths, within the output folder, that exist because of these notebooks."""
    saved = {file for notebook in notebooks.values() for file in saved_by(notebook)}
    pages = {path for name in notebooks for path in (f"notebooks/{name}.ipynb", f"html/{name}.html")}
    return pages | {
        file for file in saved if Path(file).parent.as_posix() in ("figures", "tables", "sources")
    }


def saved_by(notebook: nbformat.NotebookNode) -> list[str]:
    return [*notebook.metadata.kmlib.files, *notebook.metadata.kmlib.get("exports", [])]


def publish(out: Path, files: dict[str, bytes], outdated: Iterable[str]) -> None:
    for folder in {"notebooks", "html", "figures", "tables", *(str(Path(name).parent) for name in files)}:
        (out / folder).mkdir(parents=True, exist_ok=True)
    paths = {out / name: content for name, content in files.items()}
    write_together(
        {path: new for path, new in paths.items() if not path.is_file() or path.read_bytes() != new}
    )
    for name in outdated:
        (out / name).unlink(missing_ok=True)
