"""`KMedian` against scikit-learn's own checks and against brute force."""

import pickle
import tracemalloc
from itertools import combinations, zip_longest
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, chebyshev
from truth import optimum

import kmlib

checks = pytest.importorskip("sklearn.utils.estimator_checks")
pairwise_distances = pytest.importorskip("sklearn.metrics").pairwise_distances


@pytest.mark.parametrize("metric", ["euclidean", "precomputed", "nan_euclidean"])
def test_scikit_learns_estimator_checks(metric):
    excused = {
        "precomputed": {"check_clustering": "passes points, whatever the tags say"},
        "nan_euclidean": {
            "check_estimators_pickle": "two of its samples share no column, so have no distance"
        },
    }.get(metric)
    checks.check_estimator(kmlib.KMedian(metric=metric), expected_failed_checks=excused, on_skip=None)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "cosine"])
def test_the_medoids_are_optimal_from_points_or_distances(metric):
    rng = np.random.default_rng(3)
    points, weights, new = rng.random((14, 3)), rng.integers(1, 9, 14), rng.random((5, 3))
    distances = cdist(points, points, metric).round(14)
    best = optimum(kmlib.Instance(distances, weights), 3)
    for model, data, later in [
        (kmlib.KMedian(3, metric=metric), points, new),
        (kmlib.KMedian(3, metric="precomputed"), distances, cdist(new, points, metric)),
    ]:
        medoids = model.fit(data, sample_weight=weights).medoid_indices_
        assert model.optimal_ and model.inertia_ == pytest.approx(best)
        assert weights @ distances[range(14), medoids[model.labels_]] == pytest.approx(best)
        assert model.score(data, sample_weight=weights) == pytest.approx(-best)
        np.testing.assert_allclose(model.transform(later), cdist(new, points[medoids], metric))
        assert model.predict(later).tolist() == cdist(new, points[medoids], metric).argmin(axis=1).tolist()
        assert data.flags.writeable


def test_more_clusters_than_distinct_points():
    model = kmlib.KMedian(3).fit(pd.DataFrame({"a": [1, 1, 1, 5], "b": [0, 0, 0, 0]}))
    assert model.inertia_ == 0
    assert model.labels_[model.medoid_indices_].tolist() == [0, 1, 2]
    assert model.cluster_centers_.shape == (3, 2)


NUMERIC = "euclidean l1 l2 manhattan cityblock cosine braycurtis canberra chebyshev correlation hamming "
NUMERIC += "mahalanobis minkowski seuclidean sqeuclidean nan_euclidean haversine"
BOOLEAN = "dice jaccard matching rogerstanimoto russellrao sokalsneath yule"


def least(distances, k, weights=1):
    return min(
        (weights * distances[:, s].min(axis=1)).sum() for s in combinations(range(distances.shape[1]), k)
    )


def samples_for(metric, rng, n=12):
    if metric in BOOLEAN.split():
        return rng.random((n, 9)) < 0.5
    points = rng.uniform(0.1, 1.5, (n, 2 if metric == "haversine" else 4))
    if metric == "nan_euclidean":
        points[[2, 5], [1, 3]] = np.nan
    return points.round(1) if metric == "hamming" else points


@pytest.mark.parametrize("metric", NUMERIC.split() + BOOLEAN.split())
def test_every_metric_is_that_of_pairwise_distances(metric):
    rng = np.random.default_rng(5)
    points, weights = samples_for(metric, rng), rng.integers(1, 5, 12)
    distances = pairwise_distances(points, metric=metric)
    if metric == "russellrao":
        distances = cdist(points, points, metric)
    model = kmlib.KMedian(3, metric=metric).fit(points, sample_weight=weights)
    assert model.inertia_ == pytest.approx(least(distances, 3, weights), rel=1e-6)
    assert model.optimal_ and model.lower_bound_ == pytest.approx(model.inertia_)
    assert model.inertia_ == -model.score(points, sample_weight=weights)
    np.testing.assert_allclose(model.transform(points[:2]), distances[:2, model.medoid_indices_], atol=1e-7)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.predict(points).tolist() == model.transform(points).argmin(axis=1).tolist()


@pytest.mark.parametrize(
    ("metric", "params"),
    [
        ("minkowski", {"p": 3, "w": [1, 2, 0, 5]}),
        ("seuclidean", {"V": [1, 2, 3, 4]}),
        ("mahalanobis", {"VI": np.eye(4) + 0.5}),
        ("mahalanobis", {"VI": np.diag([1.0, 0, 2, 0])}),
        ("euclidean", {"squared": True}),
        ("nan_euclidean", {"missing_values": 1}),
        (lambda a, b, power: np.abs(a - b).sum() ** power, {"power": 2}),
    ],
)
def test_metric_params(metric, params):
    points = np.random.default_rng(1).integers(0, 12, (11, 4)).astype(float)
    model = kmlib.KMedian(2, metric=metric, metric_params=params).fit(points)
    assert model.inertia_ == pytest.approx(least(pairwise_distances(points, metric=metric, **params), 2))


@pytest.mark.parametrize("width", [6, 80])
@pytest.mark.parametrize(
    "metric", ["euclidean", "cosine", "l1", "chebyshev", "hamming", "seuclidean", "dice", chebyshev]
)
def test_sparse_rows_give_the_answer_of_dense_ones(metric, width):
    rng = np.random.default_rng(2)
    dense = (rng.random((14, width)) < 0.4) * (1.0 if metric == "dice" else rng.random((14, width)))
    dense[3], dense[4], dense[5] = 0, 0, dense[6]
    ours, theirs = (kmlib.KMedian(3, metric=metric).fit(X) for X in (sparse.csc_matrix(dense), dense))
    assert ours.inertia_ == pytest.approx(theirs.inertia_) == pytest.approx(-ours.score(dense))
    assert -theirs.score(sparse.csr_array(dense)) == pytest.approx(theirs.inertia_)
    np.testing.assert_array_equal(ours.cluster_centers_, dense[ours.medoid_indices_])


@pytest.mark.parametrize(
    "metric", ["euclidean", "cosine", "manhattan", "jaccard", lambda a, b: abs(a - b).sum()]
)
def test_sparse_rows_stay_sparse(metric):
    columns = np.random.default_rng(0).permutation(np.tile(np.arange(40), 3)) * 2**15
    words = sparse.csr_array((np.ones(120), (np.repeat(range(12), 10), columns)), (12, 2**21)).sign()
    model = kmlib.KMedian(3, metric=metric).fit(words)
    tracemalloc.start()
    model.fit(words).predict(words)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * 8 * 2**21  # what the medoids alone would take, if dense


def test_a_cosine_from_zeros_is_one():
    points = np.array([[0, 0], [0, 0], [0, 0], [1, 0], [1, 1], [0, 2.0]])
    model = kmlib.KMedian(1, metric="cosine").fit(points)
    assert model.medoid_indices_.tolist() == [4] and model.inertia_ == pytest.approx(3 + 2 - 2**0.5)


def hamming(a, b):
    return sum(x != y for x, y in zip_longest(a, b))


@pytest.mark.parametrize(
    "objects",
    [
        ["12", "123", "7", "77", "1234"],
        pd.Series(["ab", "abc", "x", "xy", "abcd"], [9, 7, 5, 3, 1], dtype=object),
        [[1, 2], [1, 2, 3], [7], [7, 7], [1, 2, 3, 4]],
        [np.arange(n) for n in (1, 2, 5, 6, 7)],
        [{1: 0}, {1: 0, 2: 0}, {3: 0}, {3: 0, 4: 0}, {5: 0}],
        [("a", "b"), ("a", "c"), ("x", "y"), ("x", "z"), ("a", "d")],
    ],
    ids=["digits", "series", "lists", "arrays", "dicts", "tuples"],
)
def test_a_callable_gets_the_objects_themselves(objects):
    def metric(a, b):
        assert any(a is one for one in listed) and any(b is one for one in listed)
        return hamming(a, b) + 0.5 * (len(a) > len(b))

    listed = list(objects)
    model = kmlib.KMedian(2, metric=metric).fit(objects)
    assert model.inertia_ == least(np.array([[metric(a, b) for b in listed] for a in listed]), 2)
    assert model.predict(listed[:1]).tolist() == model.labels_[:1].tolist()
    assert model.cluster_centers_[0] is listed[model.medoid_indices_[0]]


def test_series_of_one_length_at_fit_and_another_at_predict():
    model = kmlib.KMedian(2, metric=hamming).fit([[1, 1], [1, 1], [5, 5]])
    assert model.medoid_indices_[model.predict([[5, 5, 5]])].tolist() == [2]


@pytest.mark.parametrize(
    ("metric", "bad", "message"),
    [
        ("euclidean", [1, np.nan, 1], r"X\[6, 1\] is NaN"),
        ("nan_euclidean", [1, np.inf, 1], r"X\[6, 1\] is infinite"),
        ("nan_euclidean", [np.nan] * 3, "row 6 of X holds no value"),
        ("correlation", [0.1] * 3, "row 6 of X is constant"),
        (lambda a, b: np.abs(a - b).sum(), [np.nan] * 3, "row 6 of"),
        (lambda a, b: -1 if a[0] == -5 else 1, [-5, 0, 0], "row 6 of X .* negative"),
    ],
)
def test_errors_name_the_users_row(metric, bad, message):
    points = np.random.default_rng(0).uniform(1, 2, (9, 3))
    points[4] = points[3]
    model = kmlib.KMedian(2, metric=metric).fit(points)
    points[6] = bad
    for call in (
        model.predict,
        model.transform,
        model.score,
        lambda X: model.fit(X, sample_weight=[0, 0] + [1] * 7),
    ):
        with pytest.raises(kmlib.InputError, match=message):
            call(points)


def test_guesses_and_mistakes_get_a_word():
    points = np.random.default_rng(0).uniform(10, 50, (8, 2))
    for metric, data, message in [
        ("precomputed", np.exp(-cdist(points, points)), "similarities"),
        (lambda a, b: 1 / (1 + np.abs(a - b).sum()), points, "similarities"),
        ("haversine", points, "radians"),
        ("jaccard", points, "True and False"),
    ]:
        with pytest.warns(UserWarning, match=message):
            kmlib.KMedian(2, metric=metric).fit(data)
    for model, message in [
        (kmlib.KMedian(2, metric="euclidian"), "cannot be used"),
        (kmlib.KMedian(2, metric="cosine", metric_params={"q": 1}), "does not take metric_params"),
        (kmlib.KMedian(2, metric="mahalanobis"), "follows from the others"),
        (kmlib.KMedian(2, metric=lambda a, b: a - b), "one number"),
    ]:
        with pytest.raises(kmlib.InputError, match=message):
            model.fit(np.column_stack([points, points.sum(axis=1)]))


def test_labels_of_weights_columns_and_coordinates():
    rng = np.random.default_rng(4)
    names, points, order = list("abcdefgh"), rng.uniform(-1.5, 1.5, (8, 2)), rng.permutation(8)
    weights = pd.Series(np.arange(8.0) ** 3, names)
    distances = pairwise_distances(points, metric="haversine")
    best = least(distances[:, 1:], 2, weights.to_numpy())
    for metric, frame in [
        ("precomputed", pd.DataFrame(distances, names, names).iloc[:, order]),
        ("haversine", pd.DataFrame(points[:, ::-1], names, ["lon", "lat"])),
    ]:
        model = kmlib.KMedian(2, metric=metric).fit(frame, sample_weight=weights[::-1])
        assert model.inertia_ == pytest.approx(best) == -model.score(frame, sample_weight=weights[::-1])
        np.testing.assert_allclose(model.transform(frame), distances[:, model.medoid_indices_], atol=1e-12)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "haversine", "cosine"])
def test_many_new_samples_need_no_matrix(metric):
    rng = np.random.default_rng(0)
    model = kmlib.KMedian(200, metric=metric).fit(rng.integers(1, 40, (200, 2)) / 32)
    new = rng.integers(1, 80, (100_000, 2)) / 64  # with many ties
    tracemalloc.start()
    labels, score = model.predict(new), model.score(new)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 200 * len(new) / 3
    distances = model.transform(new)
    assert (labels == distances.argmin(axis=1)).all() and score == pytest.approx(-distances.min(axis=1).sum())


def test_more_samples_than_a_matrix_could_hold():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(32_000, 2)) + rng.integers(0, 2, (32_000, 1)) * 100
    model = kmlib.KMedian(2, time_limit=1).fit(points)
    at_the_centres = (
        cdist(points, points[cdist([[0, 0], [100, 100]], points).argmin(axis=1)]).min(axis=1).sum()
    )
    assert model.inertia_ == pytest.approx(cdist(points, model.cluster_centers_).min(axis=1).sum())
    assert 0 <= model.lower_bound_ <= min(model.inertia_, at_the_centres) * (1 + 1e-9)


def test_gower_on_a_table_of_mixed_types():
    age, town, code = (
        np.array([20, 25, 60, 58, 41, 33.0]),
        np.array(list("aabbcc")),
        np.array([1, 9, 9, 5, 5, 1]),
    )
    table = pd.DataFrame({"age": age, "town": town, "code": pd.Categorical(code)}, list("uvwxyz"))
    distances = (abs(age[:, None] - age) / 40 + (town[:, None] != town) + (code[:, None] != code)) / 3
    model = kmlib.KMedian(2, metric="gower").fit(table)
    assert model.inertia_ == pytest.approx(least(distances, 2)) == -model.score(table)
    np.testing.assert_allclose(model.transform(table[:2]), distances[:2, model.medoid_indices_])
    assert model.cluster_centers_.tolist() == table.to_numpy()[model.medoid_indices_].tolist()
    rows = table[["age", "town"]].to_numpy().tolist()
    assert kmlib.KMedian(6, metric="gower").fit(rows).predict([[59.5, "b"]]).tolist() == [2]
    rows[4] = [np.nan, None]
    with pytest.raises(kmlib.InputError, match="row 4 of X holds no value"):
        kmlib.KMedian(2, metric="gower").fit(rows, sample_weight=[0, 1, 1, 1, 1, 1])


@pytest.mark.parametrize("metric", ["cosine", "euclidean", "russellrao", "nan_euclidean", "gower"])
@pytest.mark.parametrize("k", [1, 3, 12])
def test_samples_that_are_no_plain_points_go_by_blocks_when_no_matrix_fits(metric, k, monkeypatch):
    rng = np.random.default_rng(k)
    X, weights = rng.random((14, 40)) * (rng.random((14, 40)) < 0.4), rng.integers(1, 9, 14)
    X[5] = 0
    if metric == "nan_euclidean":
        X[rng.random(X.shape) < 0.1] = np.nan
    elif metric == "russellrao":
        X = X > 0
    if metric == "gower":
        distances = cdist(X / np.ptp(X, axis=0), X / np.ptp(X, axis=0), "cityblock") / 40
    else:
        distances = pairwise_distances(X, X.copy(), metric=metric)
    best = min(weights @ distances[:, sites].min(axis=1) for sites in combinations(range(14), k))
    monkeypatch.setattr("kmlib.estimator.metrics.check_size", Mock(side_effect=kmlib.InputError))
    given = X if metric in ("nan_euclidean", "gower") else sparse.csr_array(X)
    model = kmlib.KMedian(k, metric=metric).fit(given, sample_weight=weights)
    assert model.optimal_ and model.inertia_ == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("width", [1, 3, 4])
def test_a_repeated_sample_is_a_doubled_weight(width):
    X = np.random.default_rng(width).integers(0, 4, (60, width))
    distinct, counts = np.unique(X, axis=0, return_counts=True)
    repeated, weighted = kmlib.KMedian(2).fit(X), kmlib.KMedian(2).fit(distinct, sample_weight=counts)
    np.testing.assert_array_equal(repeated.cluster_centers_, weighted.cluster_centers_)


def test_n_jobs_sets_the_threads_and_not_the_answer(monkeypatch):
    samples = np.random.default_rng(0).random((60, 2))
    given = []
    solve = kmlib.solve
    monkeypatch.setattr(
        kmlib, "solve", lambda *args, **options: given.append(options["threads"]) or solve(*args, **options)
    )
    monkeypatch.setattr("kmlib.estimator.kmedian.usable_cores", lambda: 3)
    medoids = {tuple(kmlib.KMedian(4, n_jobs=n).fit(samples).medoid_indices_) for n in (None, 2, -1, -2, -9)}
    assert (given, len(medoids)) == ([None, 2, 3, 2, 1], 1)
    for n_jobs in (0, 1.5, "all"):
        with pytest.raises(kmlib.InputError, match="n_jobs"):
            kmlib.KMedian(2, n_jobs=n_jobs).fit(samples)
