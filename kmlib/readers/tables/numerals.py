"""Values as people write them: numbers with either decimal mark, durations, True and False, and gaps."""

import math
import re
import unicodedata

GAPS = frozenset({"", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "unreachable", "no route"})
GAPS |= {"-", "--", "---", "–", "—", ".", "?"}
INFINITE = frozenset({"inf", "+inf", "infinity", "∞"})
FLAGS = {"true": 1.0, "false": 0.0}
YES = frozenset({"true", "t", "yes", "y", "1", "1.0", "x", "open", "existing", "required"})
NO = frozenset({"false", "f", "no", "n", "0", "0.0", "closed", "candidate", "new", "proposed"})
_DURATION = re.compile(r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    )
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def marks_of(text: str) -> str:
    """The decimal marks under which this is a number: none, one, or both, as for 12 and 1,234."""
    text = _plain(text)
    return "".join(mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text))


def is_number(text: str) -> bool:
    return bool(marks_of(text))


def to_number(text: str, decimal: str) -> float:
    """The value under this decimal mark, or NaN."""
    text = _plain(text)
    return float(text.translate(_TO_PLAIN[decimal])) if _WRITTEN_WITH[decimal].fullmatch(text) else math.nan


def to_minutes(text: str) -> float:
    """The length of h:mm, h:mm:ss or "1 day, h:mm:ss", or NaN."""
    if not (found := _DURATION.fullmatch(text)):
        return math.nan
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return 1440 * days + 60 * hours + minutes + seconds / 60


def is_duration(text: str) -> bool:
    return _DURATION.fullmatch(text) is not None


def is_gap(text: str) -> bool:
    return text.casefold() in GAPS


def rough(text: str) -> float:
    """A cell's value under whichever mark fits, or NaN: good enough to guess by."""
    try:
        return float(text)
    except ValueError:
        if text in INFINITE:
            return math.inf
        values = (to_number(text, "."), to_number(text, ","), to_minutes(text))
        return next((value for value in values if not math.isnan(value)), math.nan)


def is_zero(text: str) -> bool:
    """Zero, or the rounding noise that a computed distance from a point to itself can have."""
    return abs(rough(text)) < 1e-6


def is_count(texts: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(all(text == str(n) for n, text in enumerate(texts, start)) for start in starts)


def _plain(text: str) -> str:
    if text.isascii():
        return text
    if any(character.isdigit() and not character.isdecimal() for character in text):
        return ""  # normalizing would turn 10² into 102
    return unicodedata.normalize("NFKC", text).replace("−", "-")
