"""The algorithms that the study knows by name, and how to add one."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import kmlib
from kmlib.catalogue import ALGORITHMS
from kmlib.checks import InputError, check_choice, check_real, check_whole
from kmlib.study import user_files
from kmlib.study.case import is_plain
from kmlib.study.composed import best_and_mean, pam_restarts, polished
from kmlib.study.fingerprint import fingerprint

TWO_SWAP_LIMIT = 1.0  # seconds
SAMPLE_COUNTS = (1, 3, 10, 30, 100, 300, 1000)
R_MAX = (1, 1.5, 10, 100, math.inf)


@dataclass(frozen=True, eq=False)
class Algorithm:
    """`function(instance, k, **options)`, under the name that its rows carry."""

    name: str
    function: Callable[..., Any] = field(repr=False)
    options: Mapping[str, Any] = field(default_factory=dict)
    time_of: "Algorithm | None" = None  # its time_limit is what that algorithm took on the same case

    @cached_property
    def wants(self) -> frozenset[str]:
        """What the study supplies to the function: the case's seed, the LP optimum, both or neither."""
        parameters = inspect.signature(self.function).parameters
        return frozenset({"seed", "relaxation"} & parameters.keys() - self.options.keys())

    @property
    def options_text(self) -> str:
        return ", ".join(f"{key}={_option_text(value)}" for key, value in sorted(self.options.items()))


def algorithm(
    what: "str | Callable[..., Any] | Algorithm", /, name: str | None = None, **options: Any
) -> Algorithm:
    """An algorithm of the study with other options or another name, or a function of your own.

    Parameters
    ----------
    what : str, callable or Algorithm
        A name such as ``"pam"``, a function, or a function in a file, as ``"mine.py:voronoi"``. A function takes
        (instance, k) and returns k facility indices or a `Solution`. If it has a parameter `seed`, it gets the
        case's seed. If it has `relaxation`, it gets the LP optimum, and is charged its time. If it has a
        `time_limit` without a default, that is one second, except in a race: see `equal_time`.
    name : str, optional
        What its rows are called. By default the function's name.
    **options
        Further arguments of the function.

    Returns
    -------
    Algorithm
        An entry for the list that `measure` takes.

    Raises
    ------
    InputError
        If the name is unknown, the file raises, or the function cannot be called with these options.

    Examples
    --------
    >>> from kmlib import study
    >>> ten = study.algorithm("multi_sample", name="ten_draws", samples=10)
    >>> ten.name, ten.options
    ('ten_draws', {'samples': 10})
    """
    if isinstance(what, Algorithm):
        base = what
    elif callable(what):
        base = Algorithm(getattr(what, "__name__", type(what).__name__), what)
    elif isinstance(what, str) and (".py:" in what or what.endswith(".py")):
        base = _from_file(what)
    else:
        base = _KNOWN[
            check_choice(what, "an algorithm that is not a function or file.py:function", list(_KNOWN))
        ]
    options = {
        key: value.item() if hasattr(value, "ndim") and not value.ndim else value
        for key, value in options.items()
    }
    chosen = replace(base, name=name or base.name, options={**base.options, **options})
    if "time_limit" in options:
        chosen = replace(chosen, time_of=None)
    limit = inspect.signature(chosen.function).parameters.get("time_limit")
    if limit and limit.default is limit.empty and not chosen.time_of:
        chosen = replace(chosen, options={"time_limit": TWO_SWAP_LIMIT, **chosen.options})
    supplied = dict.fromkeys([*chosen.wants, *(["time_limit"] if chosen.time_of else [])])
    try:
        inspect.signature(chosen.function).bind("instance", "k", **chosen.options, **supplied)
    except TypeError as error:
        raise InputError(
            f"{chosen.name} cannot be called with (instance, k) and these options: {error}"
        ) from None
    return chosen


def equal_time(what: "str | Callable[..., Any] | Algorithm") -> Algorithm:
    """An algorithm whose `time_limit` on each case is the time that Multi Sample took on it.

    Parameters
    ----------
    what : str, callable or Algorithm
        As for `algorithm`. One without a parameter `time_limit` comes back as it is, and runs to its end.

    Returns
    -------
    Algorithm
        Its name ends in ``_equal_time``, and its rows have the budget as their `time_limit`. A function that also
        takes `relaxation` is given what the LP leaves of the budget.

    Raises
    ------
    InputError
        As `algorithm` does.

    Examples
    --------
    >>> from kmlib import study
    >>> study.equal_time("pam").name, study.equal_time("forward_greedy").name
    ('pam_equal_time', 'forward_greedy')
    """
    chosen = algorithm(what)
    if chosen.time_of or "time_limit" not in inspect.signature(chosen.function).parameters:
        return chosen
    options = {key: value for key, value in chosen.options.items() if key != "time_limit"}
    return Algorithm(f"{chosen.name}_equal_time", chosen.function, options, _MULTI_SAMPLE)


def sample_sweep(sample_counts: Iterable[int] = SAMPLE_COUNTS) -> list[Algorithm]:
    """The best of the first n draws of Multi Sample, for each n.

    Parameters
    ----------
    sample_counts : iterable of int
        The values of n.

    Returns
    -------
    list of Algorithm
        For `measure`. Their rows are all called ``best_of``, and differ in the column `samples`.

    Raises
    ------
    InputError
        If a count is not a whole number of at least 1.

    Examples
    --------
    >>> from kmlib import study
    >>> [each.options for each in study.sample_sweep([1, 10])]
    [{'samples': 1}, {'samples': 10}]
    """
    counts = [check_whole(n, "a number of samples", low=1) for n in sample_counts]
    return [Algorithm("best_of", best_and_mean, {"samples": n}) for n in counts]


def r_max_sweep(r_max: Iterable[float] = R_MAX, samples: int = 1) -> list[Algorithm]:
    """Charikar-Li at each bundling radius, on the same LP solution and the same random numbers.

    Parameters
    ----------
    r_max : iterable of float
        The radii, each at least 1. Infinity is allowed.
    samples : int, default 1
        Draws at each radius. A row's `cost` is their best, and its `mean_cost` their mean.

    Returns
    -------
    list of Algorithm
        For `measure`. Their rows are all called ``r_max_sweep``, and differ in the column `r_max`.

    Raises
    ------
    InputError
        If a radius or `samples` is below 1.

    Examples
    --------
    >>> from kmlib import study
    >>> [each.options["r_max"] for each in study.r_max_sweep([1, 1.5])]
    [1.0, 1.5]
    """
    samples = check_whole(samples, "samples", low=1)
    radii = [check_real(radius, "r_max", low=1) for radius in r_max]
    return [Algorithm("r_max_sweep", best_and_mean, {"r_max": r, "samples": samples}) for r in radii]


def _from_file(text: str) -> Algorithm:
    """A function that is called like one of kmlib's algorithms must not pass for it."""
    function = user_files.function(text)
    name = text.rpartition(":")[2]
    return Algorithm(f"own_{name}" if name in ALGORITHMS else name, function)


def _option_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value) if is_plain(value) or value is None else fingerprint(value).digest[:8]


def _listed(name: str, like: str = "", time_of: Algorithm | None = None, **options: Any) -> Algorithm:
    entry = ALGORITHMS[like or name]
    return Algorithm(name, getattr(kmlib, entry.function), {**entry.options, **options}, time_of)


_MULTI_SAMPLE = _listed("multi_sample")
_KNOWN = {
    known.name: known
    for known in [
        *(_listed(name) for name, entry in ALGORITHMS.items() if entry.function),
        _listed("two_swap", time_limit=TWO_SWAP_LIMIT),
        _listed("forward_greedy_last", "forward_greedy", ties="last"),
        _listed("charikar_dependent", "charikar", sampling="dependent"),
        Algorithm("polished", polished),
        _listed("pam_equal_time", "pam", time_of=_MULTI_SAMPLE),
        _listed("two_swap_equal_time", "two_swap", time_of=_MULTI_SAMPLE),
        Algorithm("pam_restarts", pam_restarts, time_of=_MULTI_SAMPLE),
    ]
}

PAPER = (
    "forward_greedy",
    "reverse_greedy",
    "pam",
    "two_swap",
    "jain_vazirani",
    "charikar",
    "multi_sample",
    "solve",
)
EQUAL_TIME = ("pam_equal_time", "two_swap_equal_time", "pam_restarts")
BEYOND = ("jms", "charikar_1999", "li_svensson")
ORLIB = (*PAPER, "forward_greedy_last", *BEYOND)
