"""Vectorized reductions against numpy, and against the order of additions that they promise."""

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kmlib.runtime.reductions import reduction


@reduction("sum", "min", "max", lanes=4)
def _formula(a, b, c):
    return np.maximum(a - c, 0.0) * b / 3 + (a < b), np.sqrt(np.absolute(a)), np.floor(b) - np.minimum(a, c)


@numba.njit
def _reduce(first, stop, a, b, index, c):
    return _formula(first, stop, a, (b, index), c)


@given(st.integers(0, 5), st.integers(0, 40), st.integers(0, 999))
def test_a_reduction_has_the_bits_of_its_stated_order(first, count, seed):
    rng = np.random.default_rng(seed)
    (a, b), index = rng.normal(size=(2, 45)) * 9, rng.integers(0, 45, 45).astype(np.uint32)
    x, y = a[first : first + count], b[index[first : first + count]]
    terms, lanes = np.maximum(x - 0.5, 0.0) * y / 3 + (x < y), np.zeros(4)
    for four in terms[: count // 4 * 4].reshape(-1, 4):
        lanes += four
    total = (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
    for term in terms[count // 4 * 4 :]:
        total += term
    least, most = np.sqrt(abs(x)).min(initial=np.inf), (np.floor(y) - np.minimum(x, 0.5)).max(initial=-np.inf)
    assert _reduce(first, first + count, a, b, index, 0.5) == (total, least, most)
