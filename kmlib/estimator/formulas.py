"""What scipy and scikit-learn do not compute as `KMedian` needs it: on sparse rows, to the last digits, on any CPU."""

import numpy as np
from scipy import sparse
from sklearn.metrics import pairwise_distances
from sklearn.utils.extmath import row_norms
from sklearn.utils.sparsefuncs import mean_variance_axis

from kmlib.checks import Floats, InputError
from kmlib.distances import metrics
from kmlib.estimator.metrics import BLOCK
from kmlib.estimator.samples import Samples

on_sphere = metrics.Metric(metrics.GREAT_CIRCLE).placed


def variances(samples: Samples) -> Floats:
    """A constant column, which would give 0/0, counts for nothing."""
    if not sparse.issparse(samples):
        return np.where(np.ptp(samples, axis=0) == 0, 1.0, metrics.variances(samples))
    n = samples.shape[0]
    constant = (samples.max(axis=0) - samples.min(axis=0)).toarray().ravel() == 0
    return np.where(constant, 1.0, mean_variance_axis(samples, axis=0)[1] * n / max(n - 1, 1))


def inverse_covariance(samples: Samples) -> Floats:
    n, m = samples.shape
    if n > m:  # so wide sparse samples are never made dense
        inverse = metrics.inverse_covariance(samples.toarray() if sparse.issparse(samples) else samples)
        if inverse is not None:
            return inverse
    raise InputError(
        f"mahalanobis needs the inverse of the columns' covariance, and with n_samples={n} and {m} columns there is "
        "none: a column is constant or follows from the others. Drop it, or give metric_params={'VI': ...}"
    )


def sparse_distances(samples: Samples, medoids: Samples, name: str) -> Floats:
    if name in ("cityblock", "cosine"):
        short = (  # its cityblock takes only 32-bit indices
            sparse.csr_array(
                (side.data, side.indices.astype(np.int32), side.indptr.astype(np.int32)), side.shape
            )
            for side in (samples, medoids)
        )
        return pairwise_distances(*short, metric=name)
    sizes = row_norms(samples, squared=True)[:, None] + row_norms(medoids, squared=True)
    squares = sizes - 2 * (samples @ medoids.T).toarray()
    close = np.argwhere(squares < 1e-4 * sizes)  # that difference has lost its digits here
    step = BLOCK // (1 + np.diff(samples.indptr).max())
    for first in range(0, len(close), step + 1):
        i, j = close[first : first + step + 1].T
        squares[i, j] = row_norms(samples[i] - medoids[j], squared=True)
    return squares if name == "sqeuclidean" else np.sqrt(squares)


def nan_euclidean(
    samples: Floats, medoids: Floats, squared: bool = False, missing_values: float = np.nan, copy: bool = True
) -> Floats:
    """By differences, as scikit-learn's products leave a sample some way from itself. NaN with no shared column."""
    total, shared = np.zeros((2, len(samples), len(medoids)))
    for ours, theirs in zip(
        *(np.where(side == missing_values, np.nan, side).T for side in (samples, medoids)), strict=True
    ):
        squares = np.square(ours[:, None] - theirs)
        shared += squares == squares
        total += np.fmax(squares, 0.0, out=squares)
    with np.errstate(invalid="ignore"):
        total = total / shared * samples.shape[1]
    return total if squared else np.sqrt(total)


def degrees(radians: Floats) -> Floats:
    """The same places, with latitudes up to 90 and longitudes up to 180."""
    latitude, longitude = np.degrees(radians).T
    latitude = np.where(np.abs(latitude) > 180, (latitude + 180) % 360 - 180, latitude)
    over = np.abs(latitude) > 90
    latitude, longitude = (
        np.where(over, np.copysign(180, latitude) - latitude, latitude),
        longitude + 180 * over,
    )
    return np.column_stack(
        [latitude, np.where(np.abs(longitude) > 180, (longitude + 180) % 360 - 180, longitude)]
    )
