"""Distances between points."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from kmlib.checks import Floats, InputError, as_numbers, check_choice, check_entries
from kmlib.runtime.compiled import vector_kernel
from kmlib.runtime.reductions import reduction

EARTH_RADIUS_KM = 6371.0088  # the mean radius
GREAT_CIRCLE = "haversine"
_SCIPY_NAMES = {"manhattan": "cityblock", "l1": "cityblock", "l2": "euclidean", "matching": "hamming"}
_NORMS = {"euclidean": 2.0, GREAT_CIRCLE: 2.0, "cityblock": 1.0, "chebyshev": math.inf}
# Between placed points, these are so many times the squared Euclidean distance.
_SQUARED = {"sqeuclidean": 1.0, "cosine": 0.5, "correlation": 0.5}
# A rounded distance is sign * floor(sign * d + shift).
_ROUNDINGS = {
    "none": (0.0, 0.0),
    "floor": (1.0, 0.0),
    "nearest": (1.0, 0.5),
    "next": (1.0, 1.0),
    "ceil": (-1.0, 0.0),
}
# The series of asin(x) / x in x^2, highest power first. It is exact to the last bit up to the x that follows.
_ARCSINE = tuple(math.comb(2 * n, n) / 4**n / (2 * n + 1) for n in range(13, -1, -1))
_SHORT_ARC = 0.3
_SINGULAR = 1e13  # a condition number beyond which an inverse is mostly rounding error


def check_points(values: Any, name: str, metric: str) -> Floats:
    """A new read-only array with one row of finite coordinates for each point."""
    points = np.array(as_numbers(values, name), dtype=np.float64, order="C")
    if points.ndim == 1:
        points = points[:, None]
    if points.ndim != 2 or points.size == 0:
        raise InputError(f"{name} must have one row of coordinates for each point, not shape {points.shape}")
    check_entries(points, name, negative_allowed=True)
    if metric == GREAT_CIRCLE:
        if points.shape[1] != 2:
            raise InputError(f"{name} must have two columns, latitude and longitude, not {points.shape[1]}")
        for column, (label, limit) in enumerate([("latitude", 90), ("longitude", 360)]):
            beyond = np.flatnonzero(np.abs(points[:, column]) > limit)
            if len(beyond):
                row = beyond[0]
                raise InputError(
                    f"{name}[{row}, {column}] is {points[row, column]:g}, a {label} beyond {limit}"
                )
    points.flags.writeable = False
    return points


def scipy_name(name: str) -> str:
    """What scipy calls a metric that scikit-learn also knows by other names."""
    return _SCIPY_NAMES.get(name, name) if isinstance(name, str) else name


def variances(points: Floats) -> Floats:
    """`V` of the metric "seuclidean": the sample variance of each column."""
    n = len(points)
    return points.var(axis=0) * n / max(n - 1, 1)


def inverse_covariance(points: Floats) -> Floats | None:
    """`VI` of the metric "mahalanobis". None if a column is constant or follows from the others."""
    n, m = points.shape
    if n <= m or not np.ptp(points, axis=0).all():
        return None
    centred = points - points.mean(axis=0)
    covariance = np.einsum("ij,ik->jk", centred, centred) / (n - 1)  # BLAS's sums depend on the CPU
    spread = np.sqrt(covariance.diagonal())
    correlation = covariance / spread / spread[:, None]
    return np.linalg.inv(covariance) if np.linalg.cond(correlation) < _SINGULAR else None


class Metric:
    """A way to measure. It works on points as `placed` gives them."""

    def __init__(
        self, name: str, rounding: str | None = None, parameters: Mapping[str, Any] | None = None
    ) -> None:
        self.name = scipy_name(name)
        self.parameters = dict(parameters or {})
        # The norm of two placed points' difference that the distance grows with, or 0 if there is none.
        self.norm = 0.0 if self.parameters else _NORMS.get(self.name, 0.0)
        if self.name == "minkowski" and self.parameters.keys() <= {"p"}:
            p = self.parameters.get("p", 2.0)
            self.norm = float(p) if isinstance(p, Real) and p in _NORMS.values() else 0.0
        self.squared = 0.0 if self.parameters else _SQUARED.get(self.name, 0.0)
        sign, shift = _ROUNDINGS[check_choice(rounding or "none", "rounding", tuple(_ROUNDINGS))]
        self.rounded = sign != 0
        self.finish = (EARTH_RADIUS_KM if name == GREAT_CIRCLE else 0.0, sign, shift)

    @property
    def is_a_norm(self) -> bool:
        """Whether a tree can find it: it grows with a `norm`, and rounding leaves a distance of 0 at 0."""
        return bool(self.norm) and self.finish[2] < 1

    def placed(self, points: Floats) -> Floats:
        """Places on the Earth become points of the unit sphere."""
        if self.name != GREAT_CIRCLE:
            return points
        latitude, longitude = np.radians(points).T
        ring = np.cos(latitude)
        return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])

    def normalized(self, points: Floats, name: str) -> Floats:
        """Placed points between which a `squared` metric is as it says: for cosine and correlation, unit vectors."""
        if self.name == "sqeuclidean":
            return points
        unit = np.empty(points.shape)
        flat = _normalize(points, self.name == "correlation", unit)
        if flat >= 0:
            what = "constant" if self.name == "correlation" else "all zeros"
            raise InputError(f"{name}[{flat}] is {what}, so its distances are NaN in metric {self.name!r}")
        return unit

    def fit(self, clients: Floats, facilities: Floats) -> None:
        """Fix what scipy would otherwise derive anew from each block."""
        if self.name == "seuclidean" and "V" not in self.parameters:
            self.parameters["V"] = variances(np.vstack([clients, facilities]))
        if self.name == "mahalanobis" and "VI" not in self.parameters:
            if len(clients) + len(facilities) <= clients.shape[1]:
                raise InputError("metric 'mahalanobis' needs more points than coordinates")
            self.parameters["VI"] = inverse_covariance(np.vstack([clients, facilities]))
            if self.parameters["VI"] is None:
                raise InputError("metric 'mahalanobis' cannot be used: some coordinates determine another")

    def all_pairs(self, rows: Floats, columns: Floats, across: Floats | None = None) -> Floats:
        """`across` may be `transposed(columns)`, to save making it again."""
        if self.norm == 2 and self.name != "minkowski":
            d = np.zeros((len(rows), len(columns)))
            _add_squares(
                np.array(transposed(rows).T, order="C"), transposed(columns) if across is None else across, d
            )
            np.sqrt(d, out=d)
        else:
            from scipy.spatial.distance import cdist

            try:
                d = cdist(rows, columns, self.name, **self.parameters)
            except (TypeError, ValueError) as error:
                raise InputError(
                    f"metric {self.name!r} cannot be used ({error}); give 'euclidean', 'manhattan', 'haversine' "
                    "or a name that scipy.spatial.distance.cdist knows"
                ) from None
        return self.finished(d)

    def straight_pairs(self, first: Floats, second: Floats) -> Floats:
        """Between each point of `first` and its partner in `second`, for a metric with a `norm`."""
        total = np.zeros(len(first))
        for one, other in zip(first.T, second.T, strict=True):
            if self.norm == 2:
                total += (one - other) ** 2
            elif self.norm == 1:
                total += np.abs(one - other)
            else:
                np.maximum(total, np.abs(one - other), out=total)
        return self.finished(np.sqrt(total) if self.norm == 2 else total)

    def finished(self, lengths: Floats) -> Floats:
        if any(self.finish):
            finish(lengths.reshape(-1), lengths.size, *self.finish)
        return lengths


def pairwise(rows: Floats, columns: Floats, metric: str) -> Floats:
    """All distances. "haversine" takes (latitude, longitude) in degrees and gives great-circle km."""
    measure = Metric(metric)
    return measure.all_pairs(measure.placed(rows), measure.placed(columns))


def transposed(points: Floats) -> Floats:
    """A row for each coordinate, and rows of zeros up to a multiple of four."""
    across = np.zeros((-(-points.shape[1] // 4) * 4, len(points)))
    across[: points.shape[1]] = points.T
    return across


@vector_kernel
def finish(d: Floats, count: int, radius: float, sign: float, shift: float) -> None:
    """In place: chords of the unit sphere become arcs, 2 radius asin(chord / 2), if radius > 0. Then round."""
    if radius > 0:
        long_ones = 0
        for e in range(count):
            x = d[e] / 2
            series = 0.0
            for term in range(len(_ARCSINE)):
                series = series * (x * x) + _ARCSINE[term]
            d[e] = x * series * (2 * radius) if x <= _SHORT_ARC else -x
            long_ones += x > _SHORT_ARC
        for e in range(count if long_ones else 0):
            if d[e] < 0:
                d[e] = math.asin(min(-d[e], 1.0)) * (2 * radius)
    if sign != 0:
        for e in range(count):
            d[e] = abs(np.floor(sign * d[e] + shift))


@vector_kernel
def _add_squares(rows: Floats, across: Floats, d: Floats) -> None:
    """d[j, i] += sum_x (rows[j, x] - across[x, i])^2, in order of x, on strips of columns that stay in the cache."""
    strip = max(64, 4096 // len(across))
    for first in range(0, d.shape[1], strip):
        span = range(np.uint64(first), np.uint64(min(first + strip, d.shape[1])))
        for j in range(len(rows)):
            for x in range(0, len(across), 4):
                a, b, c, e = rows[j, x], rows[j, x + 1], rows[j, x + 2], rows[j, x + 3]
                for i in span:
                    two = d[j, i] + (a - across[x, i]) ** 2 + (b - across[x + 1, i]) ** 2
                    d[j, i] = two + (c - across[x + 2, i]) ** 2 + (e - across[x + 3, i]) ** 2


@vector_kernel
def _normalize(points: Floats, centred: bool, unit: Floats) -> int:
    """unit[j] = x / |x|, for x = points[j] or that less its mean. Returns the first j with x = 0, or else -1."""
    width = points.shape[1]
    for j in range(len(points)):
        least, most, total = _range_and_sum(0, width, points[j])
        if least == most and (centred or most == 0):
            return j
        mean = total / width if centred else 0.0
        largest = max(most - mean, mean - least)  # in this unit no square overflows
        for x in range(width):
            unit[j, x] = (points[j, x] - mean) / largest
        shrink = 1 / np.sqrt(sum_of_squares(0, width, unit[j]))
        for x in range(width):
            unit[j, x] *= shrink
    return -1


@reduction("min", "max", "sum", lanes=8)
def _range_and_sum(x: Floats) -> tuple[Floats, ...]:
    return x, x, x


@reduction("sum", lanes=8)
def sum_of_squares(x: Floats) -> Floats:
    return x * x
