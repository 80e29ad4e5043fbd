"""`robust`, against enumeration and the textbook model."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog
from variant_truth import awkward_instances, group_costs, robust_optimum, stop_after, towns

import kmlib
from kmlib.solver.clock import Clock
from kmlib.solver.incumbent import Incumbent
from kmlib.solver.minmax import simplex, solve
from kmlib.solver.minmax.problem import Problem
from kmlib.solver.minmax.tree import Cuts
from kmlib.solver.textbook import textbook


@settings(max_examples=400)
@given(awkward_instances(max_clients=20, max_sites=9))
def test_the_optimum_is_proven_or_else_that_there_is_none(case):
    instance, k, kept, rng = case
    n = instance.n_clients
    groups = np.arange(n) if rng.random() < 0.3 else rng.integers(0, rng.choice([1, 2, 3, 5, n]), n)
    best = robust_optimum(instance, k, kept, groups)
    if best == np.inf:
        with pytest.raises(kmlib.InputError, match=r"(?<!not )proven impossible"):
            kmlib.robust(instance, k, groups=groups, keep_open=kept, time_limit=20)
        return
    found = kmlib.robust(instance, k, groups=groups, keep_open=kept, time_limit=20)
    assert found.optimal and found.cost == pytest.approx(best, rel=2e-10, abs=0)
    assert len(found.facilities) == k and set(kept) <= set(found.facilities)
    costs = group_costs(instance, found.facilities, groups)
    assert found.details["group_costs"] == pytest.approx({g: costs[g] for g in groups}, rel=1e-12, abs=0)
    assert found.cost == max(found.details["group_costs"].values())


@pytest.fixture
def without_swaps(monkeypatch):
    """Swaps find the optimum of a small instance at once, after which no faulty proof could do harm."""
    monkeypatch.setattr(solve, "swap_search", lambda *_: None)


@pytest.mark.parametrize("seed", range(40))
def test_the_tree_alone_finds_the_optimum(seed, without_swaps):
    d, groups, rng = towns(seed, 60, 15, [2, 4, 7, 30][seed // 2 % 4])
    d[rng.random(d.shape) < 0.1 * (seed % 5 == 0)] = np.inf
    instance, kept = kmlib.Instance(d, rng.integers(0, 4, 60)), [3] * (seed % 3 == 0)
    found = kmlib.robust(instance, 4, groups, keep_open=kept)
    assert found.optimal and found.cost == pytest.approx(robust_optimum(instance, 4, kept, groups), rel=2e-10)


@pytest.mark.parametrize("seed", range(4))
def test_a_simplex_that_never_pivots_slows_the_proof_but_cannot_falsify_it(seed, without_swaps, monkeypatch):
    solve.load_kernels()
    monkeypatch.setattr(
        simplex, "_pivot", lambda rows, table, basic, nonbasic, count, *_: (count, True, 0, 1)
    )
    d, groups, _ = towns(seed, 20, 7, 3)
    found = kmlib.robust(d, 3, groups)
    assert found.optimal and found.cost == pytest.approx(robust_optimum(kmlib.Instance(d), 3, [], groups))


@pytest.mark.parametrize(("seed", "n_groups"), [(0, 1), (1, 3), (2, 5), (3, 10), (4, 40)])
def test_it_agrees_with_the_textbook_model(seed, n_groups):
    d, groups, _ = towns(seed, 40, 16, n_groups)
    found, theirs = kmlib.robust(d, 4, groups), textbook(d, 4, groups=groups)
    assert found.optimal and theirs.proven
    assert found.cost == pytest.approx(np.bincount(groups, d[range(40), theirs.assignment]).max())


@pytest.mark.parametrize("seed", range(4))
def test_with_many_sites_to_open_it_starts_from_mixtures(seed):
    d, groups, _ = towns(seed, 90, 26, 3)
    found = kmlib.robust(d, 23, groups, keep_open=[0])
    assert found.optimal and found.cost == pytest.approx(robust_optimum(kmlib.Instance(d), 23, [0], groups))


@pytest.mark.parametrize("n_groups", [6, 120])
@pytest.mark.parametrize("looks", [0, 3, 20, 50, 150])
def test_a_search_that_is_cut_short_has_a_valid_bound(n_groups, looks, monkeypatch):
    d, groups, _ = towns(2, 120, 18, n_groups)
    best = robust_optimum(kmlib.Instance(d), 4, [], groups)
    stop_after(monkeypatch, looks)
    found = kmlib.robust(d, 4, groups)
    assert (
        found.lower_bound
        <= best
        <= found.cost
        == group_costs(kmlib.Instance(d), found.facilities, groups).max()
    )
    assert found.timed_out != found.optimal and (looks or found.timed_out)


def test_towns_that_the_lp_would_have_share_sites_are_proven():
    d, groups, _ = towns(0, 500, 100, 8)
    first, again = (kmlib.robust(d, 8, groups, time_limit=None) for _ in range(2))
    assert first.optimal and (first.facilities == again.facilities).all()


@pytest.mark.parametrize("seed", range(20))
def test_the_simplex_agrees_with_scipy_as_rows_are_added(seed):
    rng, m, k = np.random.default_rng(seed), 12, 3
    lp, rows = simplex.Lp(m, k, np.arange(m)), np.array([[*[-1.0] * m, 0, k]])
    for turn in range(12):
        more = np.column_stack([rng.integers(0, 4, (6, m)) / 10, np.ones(6), -1 - rng.random(6)])
        if turn % 3 == 2:  # at least one of a few sites, which can leave no solution
            more = np.array([[*(rng.random(m) < 0.15), 0, -1.0]])
        lp.add(more, lasting=True)
        lp.pivot(np.inf)
        rows = np.vstack([rows, more])
        truth = linprog([*[0] * m, 1], -rows[:, :-1], rows[:, -1])
        if truth.status == 2:
            assert lp.blocked and lp.certified()[0] > 100
            break
        assert lp.certified()[0] == pytest.approx(truth.fun, abs=1e-9)
        assert (rows @ [*lp.y, lp.z, 1] > -1e-9).all()


@pytest.mark.parametrize("seed", range(10))
def test_the_simplex_does_not_cycle_when_it_starts_afresh(seed):
    rng, lp = np.random.default_rng(seed), simplex.Lp(30, 3, np.arange(30))
    lp.add(np.column_stack([rng.random((48, 30)) ** 8 * 2, np.ones(48), -np.ones(48)]))
    assert lp.pivot(np.inf) < simplex.PIECE and lp.certified()[0] == pytest.approx(lp.z)


def test_a_cut_is_exact_where_it_is_made_and_holds_everywhere():
    d, groups, rng = towns(0, 30, 9, 3)
    incumbent = Incumbent(Problem(kmlib.Instance(d), groups, 3, np.arange(0)), Clock(), whole=False)
    incumbent.offer(np.arange(3))
    cuts, y = Cuts(incumbent), 3 * rng.dirichlet(np.ones(9))
    worst, rows = cuts.at(y, 0.0)
    used = np.diff(np.minimum(y[d.argsort(axis=1)].cumsum(axis=1), 1), prepend=0)
    costs = np.bincount(groups, (used * np.sort(d)).sum(axis=1))
    assert -cuts.unit * rows @ [*y, 0, 1] == pytest.approx(costs) and cuts.unit * worst == pytest.approx(
        max(costs)
    )
    for sites in (rng.permutation(9)[:3] for _ in range(50)):
        least = -cuts.unit * rows @ [*np.isin(range(9), sites), 0, 1]
        assert (least <= group_costs(kmlib.Instance(d), sites, groups) + 1e-9).all()


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        (None, "needs groups"),
        ("abc", "a label for each client"),
        (["a", "b"], "3 entries"),
        (["a", None, "b"], r"groups\[1\] is None"),
        ([1.0, 2.0, np.nan], r"groups\[2\] is nan"),
        (np.zeros((3, 2)), "shape"),
    ],
)
def test_bad_groups_are_named(groups, cause):
    with pytest.raises(kmlib.InputError, match=cause):
        kmlib.robust(1 - np.eye(3), 1, groups)
