"""What gets passed as a distance matrix but is none: a long table, features, similarities, one triangle.

Every matrix that a user passes comes through here, so each test starts with a glance that clears nearly all.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kmlib.checks import InputError
from kmlib.labelled.matching import listed
from kmlib.labelled.vocabulary import (
    ATTRIBUTES,
    SITE,
    all_words,
    degree_columns,
    mentioning,
    name_a_position,
    word_set,
)

Array = NDArray[Any]

_ENDS = word_set("origin orig from source src destination dest dst to target client customer")
_DISTANCES = word_set("distance dist km miles meters metres time minutes seconds duration cost length value")
_MEASURES = word_set(
    "length width height depth size area mass age income price score rate count year class label"
)
_QUALIFIERS = word_set("id name no index total travel drive m s min sec h node zone")
_FEATURE_STEMS = word_set("x feature feat dim pc pca var component emb embedding")

_SAMPLE = 300  # rows that show what a column is like
_MOST_FEATURES = 64  # columns that are compared in pairs
_ENOUGH_ROWS = 20  # fewer can look like anything by chance
_CHANCE = 1e-4  # a pattern that random distances show more often than about this is no evidence
_READ = "kmlib.read(table)"


def check_columns(frame: Any) -> None:
    """Refuse a DataFrame whose columns are surely not sites."""
    columns = list(frame.columns)
    if len(columns) > _MOST_FEATURES:
        return
    ends = [column for column in columns if _is_only(column, _ENDS | SITE)]
    if len(ends) >= 2 and any(_is_only(column, _DISTANCES) for column in columns):
        raise InputError(
            f"the columns {listed(columns)} are those of a long table, with a row for each pair, and not of a "
            f"distance matrix. Read it with {_READ}"
        )
    if all(any(len(all_words(column)) == 1 for column in found) for found in degree_columns(columns)):
        raise InputError(
            f"the columns {listed(columns)} are those of points, and not of a distance matrix. Read them with "
            f"{_READ}, or with Instance.from_points(table, metric='haversine')"
        )


def doubt(matrix: Array, clients_named: bool = False, columns: Sequence[Any] = ()) -> str | None:
    """Why these numbers, under these column names, are probably not distances; and what to do then."""
    if matrix.shape[0] == matrix.shape[1] and (why := square_doubt(matrix)):
        return why
    texts = [column for column in columns if isinstance(column, str)]
    if len(texts) <= _MOST_FEATURES:
        named = _by_names(texts)
    else:
        named = _by_names(texts[: _MOST_FEATURES // 2] + texts[-_MOST_FEATURES // 2 :])
    if named != "sites" and _is_long(matrix):
        return (
            f"it looks like a long table, with a row for each pair. If so, give a DataFrame of it to {_READ}"
        )
    if named == "features" or (named is None and _differ_in_kind(matrix, clients_named, texts)):
        return (
            f"its columns{f' ({listed(texts)})' if texts else ''} look like coordinates or features. "
            f"If so, use Instance.from_points(table) or {_READ}"
        )
    if extra := [text for text in texts[:4] + texts[4:][-4:] if _is_attribute(text)]:
        return f"the column {extra[0]!r} does not look like a site. If it is none, drop it or use {_READ}"
    return None


def square_doubt(matrix: Array, own_column: Array | None = None) -> str | None:
    """As `doubt`, for what only a square matrix can be. `own_column` is each row's, if not the diagonal."""
    n = len(matrix)
    if n < 2:
        return None
    block = matrix[:_SAMPLE, :_SAMPLE] if own_column is None else matrix[:_SAMPLE, own_column[:_SAMPLE]]
    if block[0, 0] != 0:
        if _looks_like_similarities(block):
            return (
                "its diagonal outweighs the rest, so it looks like similarities. If so, convert them "
                "(1 - similarity, say), so that the diagonal is 0"
            )
        return None
    if 2 * np.count_nonzero(block[0]) > len(block) and 2 * np.count_nonzero(block[-1]) > len(block):
        return None
    zeros = block == 0
    if n < 3 or 2 * np.count_nonzero(zeros) <= zeros.size or not zeros.diagonal().all():
        return None
    for empty, full in ((zeros, zeros.T), (zeros.T, zeros)):
        upper = np.triu_indices(len(block), 1)
        if empty[upper].all() and full[upper].mean() < 0.5:
            return "one triangle is all zeros. If those stand for the other triangle, pass matrix + matrix.T"
    # Two places at distance 0 are equally far from every other.
    if (
        n > 5
        and (block == block.T).all()
        and (zeros & (zeros.sum(axis=0) != zeros.sum(axis=0)[:, None])).any()
    ):
        return (
            "it is mostly zeros, like the links of a network. If a zero means no link, pass "
            "scipy.sparse.csgraph.shortest_path(matrix)"
        )
    return None


def _looks_like_similarities(block: Array) -> bool:
    """Whether things are farthest from themselves, as by chance they would hardly be."""
    diagonal = block.diagonal().astype(float)
    if not 0 < diagonal[0] < np.inf or block[0, 1] > max(diagonal[:2]) * (1 + 1e-6):
        return False
    with np.errstate(all="ignore"):
        ceiling, n = np.abs(diagonal) * (1 + 1e-6), len(block)
        symmetric = np.allclose(block, block.T)
        if not (block <= ceiling[:, None]).all():  # inner products still obey Cauchy and Schwarz
            return bool(n > 5 and symmetric and (np.abs(block) <= np.sqrt(np.outer(ceiling, ceiling))).all())
        on_top = block >= diagonal[:, None] * (1 - 1e-6)
        if np.allclose(diagonal, 1) and (block[~on_top] > 0).any():  # shares of 1
            return True
        if symmetric and (diagonal == 100).all() and not on_top.all():  # percentages
            return True
        chance = on_top.mean(axis=1).prod()  # that each row, shuffled, has its largest on the diagonal
        return bool(
            chance < (0.01 if symmetric and np.ptp(diagonal) == 0 else 10 * _CHANCE if symmetric else _CHANCE)
        )


def _is_long(matrix: Array) -> bool:
    """Whether two columns of whole numbers list pairs: each pair once, and most of those that there could be."""
    n, m = matrix.shape
    if n < 6 or not 3 <= m <= 8:
        return False
    top = matrix[:8].tolist()
    whole = [c for c in range(m) if all(float(row[c]).is_integer() for row in top)]
    if len(whole) < 2:
        return False
    # Ids repeat, so one of the two columns has at most about sqrt(2.5 n) values.
    if min(len(set(column)) for column in matrix[:_SAMPLE, whole].T.tolist()) ** 2 > 2.5 * n:
        return False
    coded = [np.unique(matrix[:100_000, c], return_inverse=True) for c in whole]
    for (left, left_code), (right, right_code) in combinations(coded, 2):
        rows, possible = len(left_code), len(left) * len(right)
        complete = rows == possible or (rows == possible - len(left) and np.array_equal(left, right))
        most = rows >= _ENOUGH_ROWS and 0.4 * possible <= rows <= possible
        if not (complete or most) or min(len(left), len(right)) < 2:
            continue
        in_order = any((np.diff(code) >= 0).all() for code in (left_code, right_code))
        chance = np.prod(1 - np.arange(rows) / possible)  # that as many random pairs all differ
        telling = in_order or chance < (10 * _CHANCE if complete else _CHANCE / 10)
        if telling and len(np.unique(left_code * len(right) + right_code)) == rows:
            return True
    return False


def _by_names(texts: list[str]) -> str | None:
    """What columns with these names hold: "sites" or "features", if the names tell."""
    if not texts:
        return None
    split = [all_words(text) for text in texts]
    stems = {tuple(parts[:-1]) for parts in split}
    if len(stems) == 1 and all(parts and parts[-1].isdecimal() for parts in split):  # "x1", or "Store 1"
        return (
            "features" if " ".join(stems.pop()) in _FEATURE_STEMS else "sites" if len(split[0]) > 1 else None
        )
    like_sites = 2 * len(mentioning(texts, SITE)) >= len(texts)
    lettered = len(texts) > 3 and all(len(text) == 1 and text.isupper() for text in texts)
    if len(texts) <= 8 and name_a_position(texts) and not lettered:
        return (
            "sites"
            if like_sites and not "".join(texts).islower() and not all(degree_columns(texts))
            else "features"
        )
    measures = len(mentioning(texts, _MEASURES | ATTRIBUTES))
    return "features" if measures > 1 and 3 * measures >= len(texts) else "sites" if like_sites else None


def _differ_in_kind(matrix: Array, clients_named: bool, texts: list[str]) -> bool:
    """Whether two columns have unlike sizes or names like variables, and cannot be distances to two sites."""
    n, m = matrix.shape
    if m < 2 or n < 3 or (not texts and (n < max(_ENOUGH_ROWS, 2 * m) or m > _MOST_FEATURES)):
        return False
    sample = matrix[:_SAMPLE, :_MOST_FEATURES].astype(float)
    low, high = sample.min(axis=0), sample.max(axis=0)
    if not high.max() < 1e300 or (not texts and low.max() <= high.min()):
        return False
    suspects = low[:, None] > high * (1 if n >= _ENOUGH_ROWS else 10)
    if texts and n >= _ENOUGH_ROWS // 2:
        middle = np.median(sample, axis=0)
        suspects |= middle[:, None] > 20 * middle
    suspects &= ((sample == high).sum(axis=0) == 1)[:, None]  # a repeated maximum may mean "unreachable"
    if texts and not clients_named and n >= _ENOUGH_ROWS // 2:
        suspects |= all(len(text) > 2 and text[0].islower() for text in texts)
    # Two sites are at least as far apart as a client's distances to them differ, and at most as their sum.
    a, b = (sample[:, side] for side in np.nonzero(suspects))
    return bool(((a - b).max(axis=0) > 1.25 * (a + b).min(axis=0)).any())


def _is_attribute(text: str) -> bool:
    usual = _is_only(text, ATTRIBUTES | _ENDS | _DISTANCES) and text != "Target"
    return usual or text.startswith("Unnamed: ") or text.lower().endswith("_id")


def _is_only(column: Any, vocabulary: frozenset[str]) -> bool:
    """Whether the name is one of these words, perhaps with a qualifier: "origin_id", but not "Store 7"."""
    parts = set(all_words(column))
    return bool(parts & vocabulary) and parts - _QUALIFIERS <= vocabulary
