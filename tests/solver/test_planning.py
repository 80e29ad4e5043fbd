"""`exclude`, `max_distance`, `penalty`, `alternatives` and `evaluate`, against enumeration."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from planning import every_set, random_conditions, trips
from scipy.sparse import csr_array
from solving import treat_all_as_large
from variant_truth import awkward_instances, capacitated_optimum, stop_after, towns

import kmlib
from kmlib.distances.base import ClientCosts
from kmlib.distances.reach import WithinReach
from kmlib.runtime.threads import ONE_THREAD

PROVEN = r"(?<!not )proven impossible"
KINDS = ["plane", "rounded", "earth", "features", "blocks", "pairs", "roads", "one-way"]


def near(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def check_assignment(found, instance, max_distance=None, penalty=None, **_):
    paid = trips(instance.distances, found.facilities, max_distance, penalty)
    served = found.assignment >= 0
    matters = instance.weights > 0
    assert set(found.assignment[served]) <= set(found.facilities)
    assert instance.distances_to(found.assignment)[served & matters] == near(paid[served & matters])
    without_penalty = trips(instance.distances, found.facilities, max_distance)
    assert (~served == (without_penalty > (np.inf if penalty is None else penalty))).all()


@settings(max_examples=400)
@given(awkward_instances(max_clients=15, max_sites=8))
def test_solve_is_exact_or_proves_that_it_is_impossible(case):
    instance, k, kept, rng = case
    options = random_conditions(instance.distances, k, kept, rng)
    costs = every_set(instance.distances, instance.weights, k, **options)
    if not costs:
        with pytest.raises(kmlib.InputError, match=PROVEN):
            kmlib.solve(instance, k, **options)
        return
    found = kmlib.solve(instance, k, **options)
    assert found.optimal and found.cost == near(min(costs.values()))
    assert found.cost == near(costs[tuple(found.facilities)])
    check_assignment(found, instance, **options)

    rules = {name: value for name, value in options.items() if name not in ("keep_open", "exclude")}
    again = kmlib.evaluate(instance, found.facilities[::-1], **rules)
    assert again.cost == found.cost and (again.assignment == found.assignment).all() and not again.optimal


@settings(max_examples=200)
@given(awkward_instances(max_clients=12, max_sites=8))
def test_the_alternatives_are_the_cheapest_sets(case):
    instance, k, kept, rng = case
    options = random_conditions(instance.distances, k, kept, rng)
    costs = every_set(instance.distances, instance.weights, k, **options)
    n = int(rng.choice([rng.integers(1, 12), min(len(costs), 12) or 1]))
    if len(costs) < n:
        with pytest.raises(kmlib.InputError, match=f"fewer sets|{PROVEN}"):
            kmlib.alternatives(instance, k, n, **options)
        return
    found = kmlib.alternatives(instance, k, n, **options)
    assert [each.cost for each in found] == near(sorted(costs.values())[:n])
    assert len({tuple(each.facilities) for each in found}) == n
    for each in found:
        assert each.optimal and each.cost == near(costs[tuple(each.facilities)])
        check_assignment(each, instance, **options)


def without_a_matrix(kind, rng, n=150, m=13):
    weights = rng.integers(0, 4, n)
    if kind in (
        "roads",
        "one-way",
    ):  # whole lengths both ways; or any lengths one way, which cuts some clients off
        tails, heads = rng.integers(n, size=(2, 3 * n))
        arcs = csr_array(
            (rng.integers(0, 9, 3 * n) if kind == "roads" else rng.random(3 * n), (tails, heads)), (n, n)
        )
        graph = arcs + arcs.T if kind == "roads" else arcs
        return kmlib.Instance.from_graph(graph, weights, facilities=rng.permutation(n)[:m])
    if kind == "pairs":
        client, site = np.nonzero(rng.random((n, m)) < 0.3)
        missing = rng.choice([2.0, np.inf])
        return kmlib.Instance.from_pairs(client, site, rng.random(len(site)), (n, m), weights, missing)
    options = {
        "rounded": {"rounding": "nearest"},
        "earth": {"metric": "haversine"},
        "blocks": {"metric": "canberra"},
    }.get(kind, {})
    points = 50 * rng.random((n + m, 6 if kind == "features" else 2))
    return kmlib.Instance.from_points(points[:n], points[n:], weights, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_a_limit_on_trips_answers_the_solvers_questions_as_a_matrix_would(kind, monkeypatch):
    treat_all_as_large(monkeypatch)
    rng = np.random.default_rng(0)
    instance = without_a_matrix(kind, rng)
    d = instance.distances
    n, m = d.shape
    longest = np.sort(d, axis=None)[n * m // 5]  # exactly one of the distances
    source = WithinReach(instance.source, longest)
    floor = np.minimum(d.min(axis=1), longest) * rng.integers(0, 2, n)
    costs = ClientCosts(instance.weights, floor, floor + longest * rng.choice([0, 0.5, 3], n))
    paid = costs.cost(np.where(d <= longest, d, np.inf).T).T
    v = rng.random(n) * 1.2 * costs.cost(costs.limit) * (rng.random(n) < 0.9)

    assert source.prices(costs, v, ONE_THREAD) == near(np.maximum(v[:, None] - paid, 0).sum(axis=0))
    (start, client, cost), cap = source.within(costs, np.arange(m), v, ONE_THREAD)
    listed = np.tile(cap, (m, 1)).T
    listed[client, np.arange(m).repeat(np.diff(start.view(np.int64)))] = cost
    assert listed == pytest.approx(np.minimum(paid, cap[:, None]))
    assert ((cap > v) | (cap == costs.cost(costs.limit))).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_every_kind_of_distances_takes_the_conditions_without_a_matrix(kind, seed, monkeypatch):
    treat_all_as_large(monkeypatch)
    rng = np.random.default_rng(seed)
    instance = without_a_matrix(kind, rng)
    d = instance.source.matrix()
    radius = float(np.quantile(d[d < np.inf], 0.3))
    tightest = min(
        d[instance.weights > 0][:, sites].min(axis=1).max() for sites in combinations(range(13), 3)
    )
    options = [
        {"penalty": radius, "exclude": [0, 5]},
        {"max_distance": radius, "penalty": 2 * radius},
        {"max_distance": radius, "penalty": 1e6 * radius, "keep_open": [1]},
        {"max_distance": radius, "penalty": 2 * radius, "opening_costs": 20 * radius * rng.random(13)},
        {"max_distance": tightest} if tightest < np.inf else {"penalty": 1e6},
    ][seed]
    found = kmlib.alternatives(instance, 3, 1 if seed == 4 else 4, **options)
    best = sorted(every_set(d, instance.weights, 3, **options).values())
    assert [each.cost for each in found] == near(best[: len(found)])
    assert all(each.optimal for each in found) and "distances" not in vars(instance)


def test_many_points_with_every_site_kept_or_excluded(monkeypatch):
    treat_all_as_large(monkeypatch)
    instance = without_a_matrix("plane", np.random.default_rng(0))
    found = kmlib.solve(instance, 2, keep_open=[0, 1], exclude=range(2, 13))
    assert found.optimal and found.cost == instance.cost([0, 1])

    remote = kmlib.Instance.from_points(instance.client_points, [[25, 25], [-90, 0], [0, 500]])
    found = kmlib.solve(remote, 1, exclude=[0], max_distance=300, penalty=1e6)
    assert found.optimal and found.cost == near(remote.cost([1]))


@settings(max_examples=60)
@given(awkward_instances(max_clients=5, max_sites=4))
def test_capacities_go_with_every_condition_and_with_alternatives(case):
    instance, k, kept, rng = case
    n, m = instance.distances.shape
    drawn = random_conditions(instance.distances, k, kept, rng)
    demands = rng.integers(0, 4, n).astype(float)
    capacities = rng.integers(2, 8, m).astype(float)
    rules = {"capacities": capacities, "demands": demands, "max_distance": drawn.get("max_distance")}
    rules["penalty"] = drawn.get("penalty")
    d = np.where(instance.distances <= drawn.get("max_distance", np.inf), instance.distances, np.inf)
    costs = {}
    for sites in map(list, every_set(np.zeros((n, m)), np.ones(n), k, kept, drawn.get("exclude", ()))):
        unserved = np.full(n, drawn.get("penalty", np.inf))
        part = kmlib.Instance(
            np.column_stack([d[:, sites], unserved]), instance.weights, metric="precomputed"
        )
        room = np.append(capacities[sites], 99)
        costs[tuple(sites)] = capacitated_optimum(part, k + 1, [], np.zeros(k + 1), room, demands)
    best = sorted(cost for cost in costs.values() if cost < np.inf)
    options = rules | {"keep_open": kept, "exclude": drawn.get("exclude")}
    if best:
        found = kmlib.alternatives(instance, k, len(best), **options)
        assert [each.cost for each in found] == near(best) and all(each.optimal for each in found)
        assert [costs[tuple(each.facilities)] for each in found] == near(best)
        assert kmlib.evaluate(instance, found[-1].facilities, **rules).cost == near(best[-1])
    with pytest.raises(kmlib.InputError, match=f"fewer sets|{PROVEN}"):
        kmlib.alternatives(instance, k, len(best) + 1, **options)


@pytest.mark.parametrize("looks", [0, 10, 60, 200, 600])
@pytest.mark.parametrize("options", [{}, {"max_distance": 30, "penalty": 90}])
def test_alternatives_that_are_cut_short_have_valid_bounds(looks, options, monkeypatch):
    d, _, _ = towns(2, 80, 14, 9)
    costs = every_set(d, np.ones(80), 4, **options)
    stop_after(monkeypatch, looks)
    found = kmlib.alternatives(d, 4, 8, **options)
    assert len(found) == 8 and (looks or not found[-1].optimal)
    assert [each.cost for each in found] == sorted(each.cost for each in found)
    for each in found:
        assert each.lower_bound <= min(costs.values()) * (1 + 1e-12)
        assert each.cost == near(costs.pop(tuple(each.facilities)))


def test_the_curve_takes_the_conditions():
    d, _, _ = towns(0, 40, 10, 5)
    options = {"exclude": [2], "max_distance": 25, "penalty": 40}
    best = [min(every_set(d, np.ones(40), k, **options).values()) for k in (1, 2, 3, 4)]
    assert [each.cost for each in kmlib.cost_curve(d, [1, 2, 3, 4], **options)] == near(best)


LINE = kmlib.Instance.from_points(
    [0, 1, 10, 11, 50, 70], [0, 10, 20, 48], client_names="abcdef", facility_names="WXYZ"
)


def test_the_parts_of_the_cost_add_up():
    found = kmlib.solve(LINE, penalty=5, opening_costs=4)
    assert found.assignment.tolist() == [0, 0, 1, 1, -1, -1]
    assert found.details == {"connection_cost": 2, "penalty_cost": 10, "opening_cost": 8} and found.cost == 20


def test_a_penalty_turns_away_those_for_whom_there_is_no_room():
    found = kmlib.solve(LINE, 2, penalty=5, capacities=1)
    assert found.assignment.tolist() == [0, -1, 1, -1, -1, -1] and found.facilities.tolist() == [0, 1]
    assert found.details == {"connection_cost": 0, "penalty_cost": 20} and found.cost == 20 and found.optimal


def test_sites_that_leave_a_client_out_of_reach_cost_infinity():
    today = kmlib.evaluate(LINE, ["X", "W"], max_distance=40)
    assert today.assignment.tolist() == [0, 0, 1, 1, 1, -1] and today.cost == math.inf and today.gap is None


def test_a_trip_of_exactly_the_limit_is_within_it_despite_rounding():
    assert kmlib.solve([[0.1 + 0.2, 9.0]], 1, max_distance=0.3).facilities.tolist() == [0]


@pytest.mark.parametrize("metric", ["euclidean", "minkowski"])
@pytest.mark.parametrize("capacities", [None, 5])
def test_the_clients_that_no_site_reaches_are_named(metric, capacities, monkeypatch):
    treat_all_as_large(monkeypatch)
    line = kmlib.Instance.from_points(
        LINE.client_points, LINE.facility_points, None, metric, client_names="abcdef"
    )
    with pytest.raises(kmlib.InputError, match=f"at most 1.5 from clients 'e', 'f' to any site.*{PROVEN}"):
        kmlib.solve(line, 4, max_distance=1.5, capacities=capacities)
    with pytest.raises(kmlib.InputError, match=f"from client 'f' to any site that may open.*{PROVEN}"):
        kmlib.solve(line, 3, max_distance=30, exclude=[3], capacities=capacities)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: kmlib.solve(LINE, 1, max_distance=22), f"k = 1 .*{PROVEN}.* leaves out clients"),
        (lambda: kmlib.solve(LINE, 2, exclude=["Q"]), "no site is named 'Q'"),
        (lambda: kmlib.solve(LINE, 2, exclude=["X"], keep_open=[1]), "'X' is both kept open and excluded"),
        (lambda: kmlib.solve(LINE, 3, exclude=[0, 1]), "leaves 2 of the 4 sites"),
        (lambda: kmlib.solve(LINE, opening_costs=1, exclude=list("WXYZ")), "every site"),
        (lambda: kmlib.solve(LINE, 2, penalty=-1), "penalty must be .* at least 0"),
        (lambda: kmlib.solve(LINE, 2, penalty=1e300), "overflows"),
        (lambda: kmlib.solve(LINE, 2, max_distance=math.nan), "max_distance must be"),
        (lambda: kmlib.solve(LINE, penalty=1, capacities=3, opening_costs=9), "no site .* worth opening"),
        (lambda: kmlib.alternatives(LINE, 2, n=7), "n = 7: only 6"),
        (lambda: kmlib.alternatives(LINE, 2, n=4, max_distance=22), "n = 4: only 3"),
        (lambda: kmlib.alternatives(LINE, 2, n=0), "n must be at least 1"),
        (lambda: kmlib.alternatives(LINE, 2, n=2, capacities=3, opening_costs=1), "not both"),
        (lambda: kmlib.evaluate(LINE, ["Q"]), "no site is named 'Q'"),
        (lambda: kmlib.evaluate(LINE, []), "empty"),
        (lambda: kmlib.evaluate(LINE, [0], capacities=3), "demands total 6"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(kmlib.InputError, match=cause):
        call()
