"""The metrics that `sklearn.metrics.pairwise_distances` knows by name, with its values."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from sklearn.exceptions import DataConversionWarning

from kmlib.checks import Floats, InputError, Ints, warn
from kmlib.distances.metrics import EARTH_RADIUS_KM, GREAT_CIRCLE, pairwise, scipy_name
from kmlib.estimator import formulas
from kmlib.estimator.metrics import BLOCK, Metric
from kmlib.estimator.samples import Samples, is_wide, is_zero
from kmlib.instance import Instance
from kmlib.labelled.vocabulary import degree_columns

_BOOLEAN = {"dice", "jaccard", "rogerstanimoto", "russellrao", "sokalsneath", "yule"}
_SPARSE = {"euclidean", "sqeuclidean", "cityblock", "cosine"}  # scikit-learn computes these on sparse rows
# A column that is zero in both samples changes none of these.
_BLIND_TO_ZEROS = {"braycurtis", "canberra", "chebyshev", "dice", "jaccard", "minkowski", "sokalsneath"}
_NORMS = {"euclidean": 2, "cityblock": 1, "chebyshev": np.inf, GREAT_CIRCLE: 2}
_TREE_FROM, _TREE_COLUMNS = 32, 8  # where a KD-tree of the medoids beats a scan


class Named(Metric):
    def __init__(self, name: str, params: dict[str, Any], samples: Samples, columns: Any) -> None:
        self.label = name
        self.name = scipy_name(name)
        self.params = params
        self._origin: Floats | None = None
        self._stretch: Floats | None = None  # a factor for each column, or a matrix
        self._longitude_first = False
        if self.name == "euclidean" and self.params.pop("squared", False):
            self.name = "sqeuclidean"
        elif self.name == GREAT_CIRCLE and columns is not None and len(columns) == 2:
            latitude, longitude = degree_columns(list(columns))
            self._longitude_first = longitude == [columns[0]] or latitude == [columns[1]]
        elif self.name in ("seuclidean", "mahalanobis"):
            self._standardize(samples)

    def check(self, samples: Samples) -> None:
        values = samples.data if sparse.issparse(samples) else samples
        if self.name in _BOOLEAN and ((values != 0) & (values != 1)).any():
            message = f"metric {self.label!r} is for True and False, so every number but 0 counts as True"
            warnings.warn(message, DataConversionWarning, stacklevel=3)
        if self.name == GREAT_CIRCLE:
            if samples.shape[1] != 2:
                raise InputError(f"haversine needs 2 columns, latitude and longitude, not {samples.shape[1]}")
            if abs(samples[:, [int(self._longitude_first)]]).max() > np.pi / 2 + 1e-6:
                warn(
                    "X has a latitude beyond π/2. scikit-learn's haversine takes latitude and then longitude, "
                    "in radians: if these are degrees, pass numpy.radians(X)"
                )

    def instance(self, samples: Samples, rows: Ints, weights: Floats) -> Instance:
        """Points go as points, so that many need no matrix."""
        chosen, name = samples[rows], self.name
        if name == "nan_euclidean" and not self.params and not np.isnan(chosen).any():
            name = "euclidean"
        if name == "nan_euclidean" or is_wide(chosen):
            return super().instance(samples, rows, weights)
        self.nearest(samples, chosen[:2], rows[:2])  # a bad sample shows here, under its own row number
        clients, sites = self._points(chosen), None
        if name == "russellrao":  # sites of their own, as a sample is not at distance 0 from itself
            sites = clients.copy()
        elif name == "cosine" and (zero := is_zero(clients)).any():
            # Zeros are at 1 from everything, as if they pointed along an axis of their own.
            clients, sites = (np.column_stack([clients, np.outer(zero, axis)]) for axis in np.eye(2))
        return Instance.from_points(clients, sites, weights, name, metric_params=self.params or None)

    def nearest(
        self, samples: Samples, medoids: Samples, medoid_rows: Ints, rows: Ints | None = None
    ) -> tuple[Ints, Floats]:
        """By a KD-tree where that is quicker. The scan then settles only the ties."""
        few = min(len(medoid_rows), samples.shape[0]) < _TREE_FROM
        if few or self.name not in _NORMS or self.params or samples.shape[1] > _TREE_COLUMNS:
            return super().nearest(samples, medoids, medoid_rows, rows)
        ours, theirs = self._points(samples), self._points(medoids)
        if self.name == GREAT_CIRCLE:
            ours, theirs = map(formulas.on_sphere, (ours, theirs))
        apart, found = KDTree(theirs).query(ours, 2, p=_NORMS[self.name])
        labels, distances = found[:, 0].astype(np.int64), apart[:, 0].copy()
        if self.name == GREAT_CIRCLE:
            distances = 2 * np.arcsin(np.minimum(distances / 2, 1))
        tied = np.flatnonzero(apart[:, 1] <= apart[:, 0] * (1 + 1e-9))
        labels[tied], distances[tied] = super().nearest(samples[tied], medoids, medoid_rows, tied)
        return labels, distances

    def block(self, samples: Samples, medoids: Samples) -> Floats:
        if self._origin is not None or not (is_wide(samples) or is_wide(medoids)):
            return self._dense(samples, medoids)
        samples, medoids = sparse.csr_array(samples), sparse.csr_array(medoids)
        plain = "w" not in self.params
        if not self.params and self.name in _SPARSE:
            return formulas.sparse_distances(samples, medoids, self.name)
        block, step = np.empty((samples.shape[0], medoids.shape[0])), BLOCK // samples.shape[1] + 1
        if plain and self.name in _BLIND_TO_ZEROS:
            used = np.union1d(np.union1d(samples.indices, medoids.indices), [0])
            samples, medoids, step = samples[:, used], medoids[:, used], BLOCK // len(used) + 1
        for i in range(0, block.shape[0], step):
            for j in range(0, block.shape[1], step):
                block[i : i + step, j : j + step] = self._dense(samples[i : i + step], medoids[j : j + step])
        return block

    def _dense(self, samples: Samples, medoids: Samples) -> Floats:
        ours, theirs = self._points(samples), self._points(medoids)
        if self.name == GREAT_CIRCLE:
            return pairwise(ours, theirs, GREAT_CIRCLE) / EARTH_RADIUS_KM
        try:
            if self.name == "nan_euclidean":
                return formulas.nan_euclidean(ours, theirs, **self.params)
            # Not scikit-learn's own formula for euclidean, which loses digits far from the origin.
            block = cdist(ours, theirs, self.name, **self.params)
        except (TypeError, ValueError) as error:
            if isinstance(error, TypeError) and self.params:
                raise InputError(f"metric {self.label!r} does not take metric_params={self.params}") from None
            raise InputError(f"metric {self.label!r} cannot be used: {str(error).splitlines()[0]}") from None
        if self.name == "cosine":  # scikit-learn's value, where scipy has 0/0
            block[is_zero(ours)] = block[:, is_zero(theirs)] = 1.0
        elif self.name == "correlation":  # rounding can hide this 0/0
            block[np.ptp(ours, axis=1) == 0] = block[:, np.ptp(theirs, axis=1) == 0] = np.nan
        elif self.name in ("braycurtis", "dice", "sokalsneath"):  # 0/0 between two rows of zeros
            block[np.ix_(is_zero(ours), is_zero(theirs))] = 0.0
        return block

    def _points(self, samples: Samples) -> Floats:
        """Dense coordinates, on which `name` gives the distances."""
        points = samples.toarray() if sparse.issparse(samples) else samples
        if self.name in _BOOLEAN:
            return (points != 0).astype(np.float64)
        if self.name == GREAT_CIRCLE:
            return formulas.degrees(points[:, ::-1] if self._longitude_first else points)
        if self._origin is not None:
            points = points - self._origin
        if self._stretch is None:
            return points
        # Not by BLAS, whose sums depend on the CPU and on the number of rows.
        return np.einsum("ij,j->ij" if self._stretch.ndim == 1 else "ij,jk->ik", points, self._stretch)

    def _standardize(self, samples: Samples) -> None:
        """Fix V or VI. Stretched by it, the points have plain Euclidean distances, which are quick at any size."""
        key, derive = (
            ("V", formulas.variances) if self.name == "seuclidean" else ("VI", formulas.inverse_covariance)
        )
        given = self.params[key] = np.asarray(
            self.params[key] if key in self.params else derive(samples), float
        )
        if given.shape != (shape := samples.shape[1:] * len(key)):
            raise InputError(f"metric_params[{key!r}] must have shape {shape}, not {given.shape}")
        if key == "V" and not (given > 0).all():
            raise InputError("metric_params['V'] holds variances, which must be above 0")
        if is_wide(samples) or len(self.params) > 1:
            return
        try:
            self._stretch = 1 / np.sqrt(given) if key == "V" else np.linalg.cholesky((given + given.T) / 2)
        except np.linalg.LinAlgError:  # singular, as a pseudo-inverse is
            return
        self.name, self.params = "euclidean", {}
        self._origin = np.asarray(samples.mean(axis=0)).ravel()
