"""The estimator."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

import kmlib
from kmlib import labelled
from kmlib.checks import Floats, InputError, Ints, check_amounts, check_whole
from kmlib.distances.gower import GOWER
from kmlib.estimator.metrics import Function, Metric, Mixed, Precomputed
from kmlib.estimator.named import Named
from kmlib.estimator.samples import MixedTable, Samples, as_objects, candidates, check_values, table_width
from kmlib.runtime.resources import usable_cores


class KMedian(ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin, BaseEstimator):
    """k-medoids clustering with a certified gap: the medoids are proven optimal when time allows.

    It runs `kmlib.solve` as a scikit-learn clusterer, and needs the `sklearn` extra. It stands in for `KMedoids`,
    whose `method`, `init` and `max_iter` have no counterpart here.

    Parameters
    ----------
    n_clusters : int, default 8
        The number of medoids.
    metric : str or callable, default "euclidean"
        Any name that `sklearn.metrics.pairwise_distances` takes, or "gower", or a function.

        - "seuclidean", "mahalanobis": `V` and `VI` are fixed at `fit`, from the unweighted samples, unless
          `metric_params` gives them.
        - "haversine": latitude and longitude in radians, on the unit sphere.
        - "nan_euclidean": allows NaN, if each two samples share a column.
        - "gower": for a table of numbers and categories, with gaps allowed. The ranges are fixed at `fit`.
        - "precomputed": X is a dense square matrix. A DataFrame's columns are matched to its rows by label.
        - A function is called as `metric(sample, medoid, **metric_params)`, and need not be symmetric. A table of
          numbers gives it rows of floats; other samples, such as strings or series of unequal length, come as
          they are.
    metric_params : dict, optional
        Keyword arguments for the metric, such as `{"p": 3}` for "minkowski".
    time_limit : float or None, default 60.0
        Seconds for the search, or None for no limit.
    random_state : int, RandomState or None, default 0
        The seed. It can matter only among equally good answers, or at the time limit.
    n_jobs : int, optional
        The threads of the search, which do not change its result. None and -1 mean all the cores that the process
        may use, -2 all but one, and so on. Set it to 1 inside a grid search that is itself parallel.

    Attributes
    ----------
    medoid_indices_ : ndarray of shape (n_clusters,)
        The row of X that is each cluster's medoid.
    cluster_centers_ : ndarray or None
        Those rows; None when the metric is "precomputed".
    labels_ : ndarray of shape (n_samples,)
        Each sample's cluster.
    inertia_ : float
        The weighted sum of distances to the nearest medoid, which is minus `score`.
    lower_bound_ : float
        No choice of medoids has a smaller inertia.
    gap_ : float
        The share of `inertia_` by which it may exceed the optimum.
    optimal_ : bool
        Whether the medoids are proven optimal.
    n_features_in_, feature_names_in_
        As for every scikit-learn estimator, where X is a table.

    Notes
    -----
    Dense samples go through `Instance.from_points`, so many of them need no matrix. Sparse rows stay sparse, and
    only reading `cluster_centers_` makes the medoids dense. "gower", missing values and sparse rows of over 32
    columns use a matrix where it fits, and go by blocks beyond that, where a bound takes minutes. A function always
    needs the matrix. `predict` and `score` work in bounded memory.

    `fit_predict` and `fit_transform` are scikit-learn's own.

    Examples
    --------
    >>> import kmlib
    >>> X = [[0, 0], [3, 4], [20, 0], [20, 6], [28, 0]]
    >>> model = kmlib.KMedian(n_clusters=2).fit(X, sample_weight=[4, 1, 2, 5, 1])
    >>> model.medoid_indices_.tolist(), model.labels_.tolist(), model.inertia_, model.optimal_
    ([0, 3], [0, 0, 1, 1, 1], 27.0, True)
    >>> model.predict([[25, 5]]).tolist()
    [1]
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        metric: Any = "euclidean",
        metric_params: Mapping[str, Any] | None = None,
        time_limit: float | None = 60.0,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.metric = metric
        self.metric_params = metric_params
        self.time_limit = time_limit
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> "KMedian":
        """Choose the medoids.

        Parameters
        ----------
        X : array-like, sparse matrix or sequence of objects
            A row for each sample; if "precomputed", the square matrix of their distances.
        y : ignored
        sample_weight : array-like, optional
            How much each sample counts. One of weight zero is as good as absent, so it is no candidate either.
            A Series is matched to a DataFrame by label.

        Returns
        -------
        KMedian
            This estimator, fitted.

        Raises
        ------
        InputError
            For a bad parameter, or a NaN or negative distance, of which it names the row of X.
        """
        params = self._params()
        threads = self._threads()
        samples = self._samples(X, reset=True)
        n = samples.shape[0]
        if (k := check_whole(self.n_clusters, "n_clusters", low=1)) > n:
            raise InputError(f"n_samples={n} must be at least n_clusters={k}")
        weights = _weights(sample_weight, X, n)
        if not weights.any():
            raise InputError("sample_weight must not be all zero")

        metric = self._fitted_metric(params, X, samples, weights)
        metric.check(samples)
        rows, merged = candidates(samples, weights, k, merge=not self._precomputed)
        instance = metric.instance(samples, rows, merged)
        solution = kmlib.solve(instance, k, time_limit=self.time_limit, seed=self._seed(), threads=threads)

        self.medoid_indices_ = medoids = rows[solution.facilities]
        self._metric, self._medoids = metric, metric.medoids(samples, medoids)
        self.labels_, distances = metric.nearest(samples, self._medoids, medoids)
        for cluster in np.flatnonzero(self.labels_[medoids] != np.arange(k)):
            to_medoids = metric.between(
                samples[[medoids[cluster]]], self._medoids, medoids[[cluster]], medoids
            )[0]
            if to_medoids[cluster] <= to_medoids.min():  # on a tie, a medoid is in its own cluster
                self.labels_[medoids[cluster]] = cluster
        self.inertia_ = _total(distances, weights)
        self.gap_, self.optimal_ = solution.gap, solution.optimal
        self.lower_bound_ = self.inertia_ * (1 - (solution.gap or 0.0))  # the solver may work in another unit
        self._n_features_out = k
        return self

    @property
    def cluster_centers_(self) -> Any:
        """Made on demand, as the medoids of sparse samples are kept sparse."""
        check_is_fitted(self)
        if isinstance(self._metric, Precomputed):
            return None
        if isinstance(self._medoids, MixedTable):
            return np.asarray(self._medoids.table)
        return self._medoids.toarray() if sparse.issparse(self._medoids) else self._medoids

    def transform(self, X: Any) -> Floats:
        """Each sample's distance to each medoid.

        Parameters
        ----------
        X : array-like, sparse matrix or sequence of objects
            Samples like the fitted ones. If "precomputed", their distances to each fitted sample.

        Returns
        -------
        ndarray of shape (n_samples, n_clusters)
        """
        samples = self._new_samples(X)
        return self._metric.between(samples, self._medoids, np.arange(samples.shape[0]), self.medoid_indices_)

    def predict(self, X: Any) -> Ints:
        """Each sample's nearest medoid, the first on a tie.

        Parameters
        ----------
        X : array-like, sparse matrix or sequence of objects
            Samples like the fitted ones. If "precomputed", their distances to each fitted sample.

        Returns
        -------
        ndarray of shape (n_samples,)
            The clusters, numbered as in `labels_`.

        Raises
        ------
        InputError
            If a sample is infinitely far from every medoid.
        """
        labels, distances = self._nearest(X)
        if len(lost := np.flatnonzero(np.isinf(distances))):
            raise InputError(f"row {lost[0]} of X is infinitely far from every medoid")
        return labels

    def score(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Minus the weighted sum of distances to the nearest medoid.

        Parameters
        ----------
        X : array-like, sparse matrix or sequence of objects
            Samples like the fitted ones. If "precomputed", their distances to each fitted sample.
        y : ignored
        sample_weight : array-like, optional
            As for `fit`.

        Returns
        -------
        float
            Higher is better, as scikit-learn's searches expect.
        """
        distances = self._nearest(X)[1]
        return -_total(distances, _weights(sample_weight, X, len(distances)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self._precomputed
        # In a precomputed matrix, an absent distance could mean zero or unknown.
        tags.input_tags.sparse = self.metric not in ("precomputed", "nan_euclidean", GOWER)
        tags.input_tags.allow_nan = self.metric in ("nan_euclidean", GOWER) or callable(self.metric)
        return tags

    @property
    def _precomputed(self) -> bool:
        return self.metric == "precomputed"

    def _params(self) -> dict[str, Any]:
        if not isinstance(self.metric, str) and not callable(self.metric):
            raise InputError(f"metric must be a name or a function, not {self.metric!r}")
        if not isinstance(self.metric_params, Mapping | None):
            raise InputError(f"metric_params must be a dict or None, not {self.metric_params!r}")
        if self.metric in ("precomputed", GOWER) and self.metric_params:
            raise InputError(f"metric_params does not apply to {self.metric} distances")
        return dict(self.metric_params or {})

    def _fitted_metric(self, params: dict[str, Any], X: Any, samples: Samples, weights: Floats) -> Metric:
        if self._precomputed:
            return Precomputed(samples, labelled.column_order(X))
        if callable(self.metric):
            return Function(self.metric, params)
        present = samples if weights.all() else samples[np.flatnonzero(weights)]
        if self.metric == GOWER:
            return Mixed(present)
        return Named(self.metric, params, present, getattr(X, "columns", None))

    def _samples(self, X: Any, reset: bool) -> Samples:
        if self.metric == GOWER:
            table = MixedTable(X)
            validate_data(self, table.table, reset=reset, skip_check_array=True)
            return table
        if callable(self.metric) and not self._takes_as_table(X, reset):
            if reset:  # objects have no columns, whatever an earlier fit saw
                self.__dict__.pop("n_features_in_", None)
                self.__dict__.pop("feature_names_in_", None)
            if labelled.is_frame(X):
                validate_data(self, X, reset=reset, skip_check_array=True)
            return as_objects(X)
        tags = self.__sklearn_tags__().input_tags
        samples = check_array(
            X,
            estimator=self,
            input_name="X",
            dtype=[np.float64, np.float32] if self._precomputed else np.float64,
            accept_sparse="csr" if tags.sparse else False,
            ensure_all_finite=False,  # its message would not say where
        )
        if sparse.issparse(samples):
            samples = samples.copy()
            samples.sum_duplicates()
            samples.eliminate_zeros()
        if not callable(self.metric):
            check_values(samples, tags.allow_nan, tags.positive_only)
        validate_data(self, X, reset=reset, skip_check_array=True)
        return samples

    def _takes_as_table(self, X: Any, reset: bool) -> bool:
        """Whether a callable metric gets rows of floats, as from `pairwise_distances`, or the objects in X."""
        if not reset and self._medoids.dtype == object:
            return False
        if sparse.issparse(X):
            return True
        width = table_width(X)
        other_length = not reset and isinstance(X, list | tuple) and width != self._medoids.shape[1]
        return width is not None and not other_length

    def _new_samples(self, X: Any) -> Samples:
        check_is_fitted(self)
        samples = self._samples(X, reset=False)
        self._metric.check(samples)
        return samples

    def _nearest(self, X: Any) -> tuple[Ints, Floats]:
        samples = self._new_samples(X)
        return self._metric.nearest(samples, self._medoids, self.medoid_indices_)

    def _threads(self) -> int | None:
        if self.n_jobs is None:
            return None
        if isinstance(self.n_jobs, bool) or not isinstance(self.n_jobs, numbers.Integral) or self.n_jobs == 0:
            raise InputError(f"n_jobs must be None or a whole number other than 0, not {self.n_jobs!r}")
        n_jobs = int(self.n_jobs)
        return n_jobs if n_jobs > 0 else max(1, usable_cores() + 1 + n_jobs)

    def _seed(self) -> int:
        if isinstance(self.random_state, numbers.Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))


def _weights(sample_weight: Any, X: Any, n: int) -> Floats:
    if sample_weight is None or isinstance(sample_weight, numbers.Real):
        sample_weight = np.full(n, 1.0 if sample_weight is None else sample_weight)
    in_order = labelled.aligned(sample_weight, labelled.row_labels(X), "sample_weight", "sample")
    return check_amounts(in_order, n, "sample_weight", "sample")


def _total(distances: Floats, weights: Floats) -> float:
    return float((np.where(weights > 0, distances, 0.0) * weights).sum())
