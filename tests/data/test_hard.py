"""The hard families are metrics with fractional LPs, and each bad case is as bad as it says."""

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path
from truth import optimum, plain_cost

import kmlib
from kmlib.algorithms.textbook import textbook_lp
from kmlib.data import hard

FAMILIES = [hard.lattice, hard.random_graph, hard.set_cover]
BAD_CASES = [hard.integrality_gap, hard.forward_greedy_trap, hard.reverse_greedy_trap, hard.local_search_trap]


@pytest.mark.parametrize(
    "instance", [*(make() for make in FAMILIES), *(make(2) for make in BAD_CASES)], ids=str
)
def test_no_detour_is_shorter(instance):
    n, m = instance.distances.shape
    graph = np.zeros((n + m, n + m))
    graph[:n, n:] = instance.distances + 1e-7  # a zero would mean no edge
    assert shortest_path(graph, directed=False)[:n, n:] == pytest.approx(graph[:n, n:], abs=1e-9)


@pytest.mark.parametrize("make", FAMILIES)
def test_the_seed_decides_the_instance(make):
    assert np.array_equal(make(seed=3).distances, make(seed=3).distances)
    assert not np.array_equal(make(seed=3).distances, make(seed=4).distances)


def test_families_have_the_stated_shape():
    assert hard.lattice(4, holes=3).distances.shape == (13, 13)
    graph = hard.random_graph(30, shortest=50)
    assert graph.clients_are_facilities and graph.has_whole_costs
    assert graph.distances[graph.distances > 0].min() >= 50
    assert hard.random_graph(2, degree=2).distances.shape == (2, 2)
    cover = hard.set_cover(20, 9, set_size=4).distances
    assert np.unique(cover).tolist() == [1, 3]
    assert (cover == 1).sum(axis=0).tolist() == [4] * 9


@pytest.mark.parametrize("make", BAD_CASES)
@pytest.mark.parametrize("size", [1, 2, 3])
def test_bad_cases_carry_their_optimum(make, size):
    instance = make(size)
    assert instance.optimum == pytest.approx(optimum(instance, instance.k))


@pytest.mark.parametrize("k", [2, 5, 30])
def test_integrality_gap_approaches_two(k):
    instance = hard.integrality_gap(k)
    assert instance.optimum / textbook_lp(instance, k).value == pytest.approx(2 * k / (k + 1))


@pytest.mark.parametrize("size", [2, 10, 1000])
@pytest.mark.parametrize("ties", ["first", "last"])
def test_forward_greedy_is_as_bad_as_the_size(size, ties):
    instance = hard.forward_greedy_trap(size)
    assert kmlib.forward_greedy(instance, 2, ties=ties).cost / instance.optimum == size


def test_reverse_greedy_is_left_with_the_root_and_gets_worse_with_height():
    ratios = []
    for height in (1, 2, 3):
        instance = hard.reverse_greedy_trap(height)
        solution = kmlib.reverse_greedy(instance, 1)
        assert solution.facilities.tolist() == [0]
        ratios.append(solution.cost / instance.optimum)
    assert 1.2 < ratios[0] < 1.9 < ratios[1] < 2.3 < ratios[2]


@pytest.mark.parametrize("size", [1, 3, 12])
def test_local_search_is_stuck_at_nearly_five(size):
    instance = hard.local_search_trap(size)
    k, start = instance.k, set(range(instance.k))
    stuck = plain_cost(instance, start)
    assert stuck / instance.optimum == pytest.approx((5 * k - 3) / (k + 1))
    swaps = (start - {out} | {into} for out in start for into in range(k, instance.n_facilities))
    assert min(plain_cost(instance, swapped) for swapped in swaps) >= stuck
    assert kmlib.local_search(instance, k, start=range(k)).cost == stuck


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hard.lattice(3, holes=9), "holes must be from 0 to 8"),
        (lambda: hard.lattice(1000), "too large"),
        (lambda: hard.random_graph(10, degree=1), "degree"),
        (lambda: hard.set_cover(5, set_size=6), "set_size"),
        (lambda: hard.set_cover(seed=-1), "seed"),
        (lambda: hard.integrality_gap(1.5), "size must be a whole number"),
        (lambda: hard.reverse_greedy_trap(4), "size must be from 1 to 3"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(kmlib.InputError, match=message):
        make()
