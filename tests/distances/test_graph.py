"""A graph without its matrix, against Floyd and Warshall's algorithm and the dense path."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from solving import treat_all_as_large
from truth import certified_bound

import kmlib
from kmlib.distances import graph, holding
from kmlib.distances.base import ClientCosts
from kmlib.runtime.threads import ThreadPool

KINDS = ["two-way", "one-way", "islands", "zero lengths", "listed", "dead ends"]
cases = st.tuples(st.sampled_from(KINDS), st.integers(2, 70), st.integers(0, 10**6))


@pytest.fixture(autouse=True)
def large(monkeypatch):
    treat_all_as_large(monkeypatch)
    monkeypatch.setattr(graph, "PIECE", 1024)
    monkeypatch.setattr(graph, "BATCH_SPAN", 1.0)


def network(kind, n, seed):
    """An instance, and the same as a matrix. Lengths are multiples of 1/8, so that their sums are exact."""
    rng = np.random.default_rng(seed)
    lengths = rng.integers(0 if kind == "zero lengths" else 1, 4 if seed % 2 else 400, (n, n)) / (
        8 if seed % 3 else 1
    )
    linked = rng.random((n, n)) < 1.5 / n
    if kind != "dead ends":
        linked |= np.roll(np.eye(n, dtype=bool), 1, axis=1)
    if kind == "islands":
        linked &= np.arange(n)[:, None] * 3 // n == np.arange(n) * 3 // n
    d = np.where(linked, lengths, np.inf)
    if kind in ("two-way", "islands"):
        d = np.minimum(d, d.T)
    tails, heads = np.nonzero(d < np.inf)
    arcs = sparse.coo_array((d[tails, heads], (tails, heads)), shape=(n, n))
    np.fill_diagonal(d, 0)
    for via in range(n):
        d = np.minimum(d, d[:, via, None] + d[via])
    clients, sites = np.arange(n), np.arange(n)
    if kind == "listed":
        clients, sites = rng.integers(n, size=n + 5), rng.integers(n, size=1 + n // 2)
    weights = rng.integers(0, 4, len(clients))
    instance = kmlib.Instance.from_graph(arcs, weights, clients, sites)
    return instance, kmlib.Instance(d[clients][:, sites], weights, metric="precomputed")


@given(cases)
def test_the_three_questions(case):
    (instance, dense), rng, pool = network(*case), np.random.default_rng(case[2]), ThreadPool(1 + case[1] % 3)
    assert instance.has_missing_routes == dense.has_missing_routes
    assert (instance.distances == dense.distances).all()
    source, rows, columns = instance.source.arranged(pool)
    d, w = dense.distances[rows][:, columns], dense.weights[rows]
    assert (source.floor == d.min(axis=1)).all() and d.max(initial=0, where=d < np.inf) <= source.largest
    chosen = np.flatnonzero((rng.random(d.shape[1]) < rng.random()) | (np.arange(d.shape[1]) == 0))

    facility, first, second = source.nearest(chosen, pool)
    ordered = np.sort(np.column_stack([d[:, chosen], np.full(len(d), np.inf)]))
    assert (np.column_stack([first, second]) == ordered[:, :2]).all()
    assert (d[np.arange(len(d)), facility] == first).all()
    anywhere = rng.integers(d.shape[1], size=len(d))
    assert (source.between(np.arange(len(d)), anywhere) == d[np.arange(len(d)), anywhere]).all()

    floor = np.where(source.floor < np.inf, source.floor, 0.0)
    costs = ClientCosts(w, floor, floor + source.largest * rng.choice([0, 0.2, 2], len(d)))
    c = w[:, None] * (np.clip(d, floor[:, None], costs.limit[:, None]) - floor[:, None])
    radius = c[:, 0] * rng.choice([0, 1, 2], len(d))
    (start, index, cost), cap = source.within(costs, chosen, radius, pool)
    assert ((cap > radius) | (cap >= c[:, chosen].max(axis=1))).all()
    for t, i in enumerate(chosen):
        listed = slice(int(start[t]), int(start[t + 1]))
        assert index[listed].tolist() == np.flatnonzero(c[:, i] < cap).tolist()
        assert (cost[listed] == c[index[listed], i]).all()
    v = c[:, -1] * rng.random(len(d)) * 1.5
    assert source.prices(costs, v, pool) == pytest.approx(
        np.maximum(0, v[:, None] - c).sum(axis=0), rel=1e-12
    )


@settings(max_examples=40)
@given(cases, st.integers(1, 9), st.sampled_from([{}, {"keep_open": [0]}, {"opening_costs": 9.0}]))
def test_solve_and_relax_agree_with_the_dense_path(case, k, options):
    instance, dense = network(*case)
    k = min(k, instance.n_facilities)
    try:
        best = kmlib.solve(dense, k, **options)
    except kmlib.InputError:
        with pytest.raises(kmlib.InputError, match="is proven impossible"):
            kmlib.solve(instance, k, **options)
        return
    found = kmlib.solve(instance, k, **options)
    assert found.optimal and found.cost == pytest.approx(best.cost)
    assert (instance.distances_to(found.assignment) == dense.distances[:, found.facilities].min(axis=1)).all()
    relaxation = kmlib.relax(instance, k)
    assert relaxation.value == pytest.approx(kmlib.relax(dense, k).value, abs=1e-7)
    if not dense.has_missing_routes:
        assert certified_bound(dense, k, relaxation.multipliers) == pytest.approx(relaxation.value, abs=1e-6)
    assert "distances" not in vars(instance)


def test_a_cost_curve_does_not_depend_on_threads_or_pickling():
    instance, dense = network("one-way", 150, 4)
    curves = [
        kmlib.cost_curve(each, [2, 9], threads=n)
        for each, n in [(instance, 1), (pickle.loads(pickle.dumps(instance)), 3)]
    ]
    assert [s.assignment.tolist() for s in curves[0]] == [s.assignment.tolist() for s in curves[1]]
    assert [s.cost for s in curves[0]] == [s.cost for s in kmlib.cost_curve(dense, [2, 9])]


@pytest.mark.parametrize("kind", KINDS)
def test_a_small_graph_gets_its_matrix(kind, monkeypatch):
    monkeypatch.setattr(holding, "LARGEST_MATRIX", 10**6)
    instance, dense = network(kind, 30, 1)
    assert not isinstance(instance.source, graph.Graph) and (instance.distances == dense.distances).all()


def test_of_parallel_arcs_the_shortest_counts():
    twice = sparse.coo_array(([5.0, 2.0, 1.0], ([0, 0, 1], [1, 1, 0])))
    with pytest.warns(UserWarning, match="from 0 to 1 more than once"):
        assert kmlib.Instance.from_graph(twice).distances.tolist() == [[0, 2], [1, 0]]


@pytest.mark.parametrize(
    ("lengths", "options", "message"),
    [
        (np.ones((2, 2)), {}, "sparse matrix"),
        (sparse.csr_array(np.ones((2, 3))), {}, "square"),
        (sparse.csr_array([[0, -1], [1, 0]]), {}, r"graph\[0, 1\] is negative"),
        (sparse.csr_array([[0, 1], [np.nan, 0]]), {}, r"graph\[1, 0\] is NaN"),
        (sparse.csr_array([[0, 1e300], [1, 0]]), {}, "overflow"),
        (sparse.coo_array((10**7 + 1,) * 2), {}, "size limit"),
        (sparse.eye_array(2), {"clients": [0, 2]}, r"clients\[1\] must be a whole number from 0 to 1"),
        (sparse.eye_array(2), {"facilities": []}, "one or more node numbers"),
        (sparse.eye_array(2), {"facilities": [True, False]}, "node numbers"),
        (sparse.eye_array(2), {"clients": [1], "weights": [1, 2]}, "one for each client"),
    ],
)
def test_bad_input(lengths, options, message):
    with pytest.raises(kmlib.InputError, match=message):
        kmlib.Instance.from_graph(lengths, **options)


def test_a_long_one_way_street_takes_a_few_searches(monkeypatch):
    searches, search = [], graph.nearest_sources
    monkeypatch.setattr(graph, "nearest_sources", lambda *given: searches.append(0) or search(*given))
    street = kmlib.Instance.from_graph(sparse.eye_array(2000, k=1), None, range(1990), range(1990, 2000))
    assert not street.has_missing_routes and len(searches) < 30
