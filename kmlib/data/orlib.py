"""The 40 p-median instances of J. E. Beasley's OR-Library, from a local copy or a download."""

import os
import warnings
from pathlib import Path

import platformdirs

from kmlib.checks import InputError, check_whole
from kmlib.instance import Instance
from kmlib.readers.graph import Graph, graph_instance, parse_graph
from kmlib.readers.orlib import PUBLISHED, checksum
from kmlib.readers.text import decode, read_bytes
from kmlib.runtime.atomic import write_whole

MIRRORS = (
    "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files",
    "https://raw.githubusercontent.com/bmatejek525/521final/a00374ab2db413e4a8751af034c741d9d154ddcb/data/orlib",
)
HOW_TO_SUPPLY = (
    f"Download pmed1.txt to pmed40.txt from {MIRRORS[0]}/ into a folder, "
    "and set the environment variable KMLIB_DATA to that folder."
)


class MissingDataError(InputError):
    """An OR-Library file is neither on this machine nor to be downloaded.

    `orlib` raises it. The message says what was tried, and how to supply the files.

    Examples
    --------
    >>> import kmlib
    >>> issubclass(kmlib.MissingDataError, kmlib.InputError)
    True
    """


def orlib(number: int) -> Instance:
    """Load one of the 40 p-median instances of OR-Library [1]_.

    The file is looked for in the folder that the environment variable KMLIB_DATA names, and in its `orlib/`. Next comes
    the user's cache, and then a download into that cache. Each copy must match a checksum of its numbers.

    KMLIB_MIRRORS, a list of base addresses with spaces between, replaces the usual download sites; set it empty to
    forbid downloads. A site that is silent for 4 seconds is passed over for the next two minutes.

    Parameters
    ----------
    number : int
        From 1 to 40, for pmed1 to pmed40.

    Returns
    -------
    Instance
        The shortest paths between the nodes, each a client and a facility, with `k` and the published `optimum` set.

    Raises
    ------
    MissingDataError
        If no sound copy is found.
    InputError
        If `number` is not a whole number from 1 to 40.

    References
    ----------
    .. [1] J. E. Beasley. OR-Library: distributing test problems by electronic mail. Journal of the Operational
       Research Society, 1990.

    Examples
    --------
    >>> import kmlib
    >>> pmed1 = kmlib.orlib(1)
    >>> pmed1.n_clients, pmed1.k, pmed1.optimum
    (100, 5, 5819.0)
    """
    number = check_whole(number, "the OR-Library instance number", 1, len(PUBLISHED))
    name = f"pmed{number}"
    return graph_instance(_find(number), f"{name}.txt", name, float(PUBLISHED[number][0]))


def _find(number: int) -> Graph:
    file_name = f"pmed{number}.txt"
    cached = platformdirs.user_cache_path("kmlib") / "orlib" / file_name
    copies, damaged = [cached], []
    failed: list[str] = []
    if folder := os.environ.get("KMLIB_DATA"):
        copies[:0] = [Path(os.path.expanduser(folder), part, file_name) for part in ("", "orlib")]
    graph = None
    for path in filter(os.path.isfile, copies):
        try:
            graph = _verified(read_bytes(path), str(path), number)
            break
        except InputError as error:
            damaged.append(str(error))
    if graph is None:
        graph, failed = _download(number, cached)
    if graph is None:
        where = "in KMLIB_DATA or the cache" if folder else "in the cache (KMLIB_DATA is not set)"
        causes = "; ".join([*damaged, *failed])
        raise MissingDataError(
            f"No sound copy of OR-Library's {file_name} is {where}; {causes}. {HOW_TO_SUPPLY}"
        )
    for cause in damaged:
        warnings.warn(f"{cause}; another copy was used", stacklevel=3)
    return graph


def _download(number: int, cached: Path) -> tuple[Graph | None, list[str]]:
    """The graph from the first mirror that has it right, and what went wrong with the others."""
    from kmlib.data.download import download  # urllib is slow to import, and seldom needed

    mirrors = os.environ.get("KMLIB_MIRRORS", " ".join(MIRRORS)).split()
    failed = [] if mirrors else ["downloading is switched off, as KMLIB_MIRRORS is empty"]
    for mirror in mirrors:
        try:
            content = download(mirror, cached.name)
            graph = _verified(content, cached.name, number)
        except (OSError, InputError) as error:
            failed.append(f"the download from {mirror} failed ({error})")
            continue
        try:
            cached.parent.mkdir(parents=True, exist_ok=True)
            write_whole(cached, content)
        except OSError as error:
            warnings.warn(f"{cached.name} was downloaded but could not be kept: {error}", stacklevel=4)
        return graph, failed
    return None, failed


def _verified(content: bytes, source: str, number: int) -> Graph:
    graph = parse_graph(decode(content, source)[0], source)
    if checksum(graph) != PUBLISHED[number][1]:
        raise InputError(f"{source} fails its checksum: its numbers are not those of pmed{number}")
    return graph
