"""What the tests of `read` share: one small world, written out in many ways."""

import contextlib

import numpy as np
import pytest
from scipy.spatial.distance import cdist

LOUD = pytest.mark.filterwarnings("error::UserWarning")  # a clean file gives no warning

_rng = np.random.default_rng(7)
NAMES = [f"{start}{end}" for start in ("Ash", "Brook", "Clay", "Dun") for end in ("by", "ford", "ham", "ley")]
TOWNS = ["Derby", "Bath", "Truro", "Perth", "Wells"]
XY = _rng.uniform(0, 100, (16, 2)).round(1)
SITE_XY = _rng.uniform(0, 100, (5, 2))
DEGREES = (_rng.uniform(0, 3, (16, 2)) + np.array([45, 7])).round(4)  # latitude, longitude
PEOPLE = _rng.integers(50, 9000, 16)
SQUARE = cdist(XY, XY).round(1)
WIDE = cdist(XY, SITE_XY).round(1)


def csv(header, *columns, mark=","):
    """Text with these columns. A matrix stands for all of its own."""
    rows = zip(
        *[part for column in columns for part in (column.T if np.ndim(column) == 2 else [column])],
        strict=True,
    )
    return "\n".join([*([header] if header else []), *(mark.join(map(str, row)) for row in rows)])


def long_rows(matrix=WIDE, clients=NAMES, sites=TOWNS):
    """The columns of client, site and distance, without the infinite pairs."""
    rows, at = np.nonzero(np.isfinite(matrix))
    return np.array(clients)[rows], np.array(sites)[at], matrix[rows, at]


def great_circle(points, sites=None):
    """By the spherical law of cosines, which kmlib does not use."""
    (lat, lon), (lat2, lon2) = (
        np.radians(points).T[:, :, None],
        np.radians(points if sites is None else sites).T,
    )
    cosine = np.sin(lat) * np.sin(lat2) + np.cos(lat) * np.cos(lat2) * np.cos(lon - lon2)
    return 6371.0088 * np.arccos(np.clip(cosine, -1, 1))


def assert_distances(instance, expected):
    assert instance.distances.shape == np.shape(expected)
    np.testing.assert_allclose(instance.distances, expected, rtol=1e-9, atol=2e-4)


def warns(pattern):
    """With no pattern, the mark `LOUD` makes any warning fail the test."""
    return pytest.warns(UserWarning, match=pattern) if pattern else contextlib.nullcontext()
