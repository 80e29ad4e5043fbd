"""Jain-Vazirani, JMS and facility location: the kernels against exact arithmetic, and the proofs."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import METRIC_KINDS, optimum, plain_cost, random_instance, small_cases

import kmlib
from kmlib.algorithms import jain_vazirani, jms
from kmlib.algorithms.bipoint import Bipoint, Trial, nearest_facility, round_bipoint, search_opening_cost
from kmlib.algorithms.dual_ascent import DualAscent
from kmlib.report import paper

ALL_KINDS = (*METRIC_KINDS, "not_metric")
ALGORITHMS = [kmlib.jain_vazirani, kmlib.jms, kmlib.li_svensson]
SLACK = 1 + 1e-9


@st.composite
def location_cases(draw, kinds=METRIC_KINDS):
    """An instance with some demand, and opening costs in quarters, zero included, so that ties abound."""
    instance, _ = draw(small_cases(kinds).filter(lambda case: case[0].weights.any()))
    quarters = st.integers(0, draw(st.sampled_from([4, 40, 400])))
    m = instance.n_facilities
    costs = draw(st.lists(quarters, min_size=m, max_size=m) | quarters.map(lambda cost: [cost] * m))
    return instance, np.array(costs) / 4


def plain_ascent(ascent, costs, switching):
    """The ascent as the papers tell it, one event at a time, in fractions."""
    d = [[Fraction(x) for x in row] for row in ascent.d.tolist()]
    w = [Fraction(x) for x in ascent.w.tolist()]
    clients, now, opened, alpha = range(len(w)), Fraction(0), [], {}

    def offer(i, j):
        if j not in alpha:
            return w[j] * max(0, now - d[i][j])
        return w[j] * max(0, (min(d[other][j] for other in opened) if switching else alpha[j]) - d[i][j])

    while True:
        alpha |= {j: now for j in clients if j not in alpha and any(d[i][j] <= now for i in opened)}
        rising = [j for j in clients if j not in alpha]
        if not rising:
            return opened, [float(alpha[j]) for j in clients]
        events = [(row[j], -1) for row in d for j in rising if row[j] > now]
        for i, row in enumerate(d):
            if i not in opened and (rate := sum(w[j] for j in rising if row[j] <= now)):
                events.append((now + (Fraction(costs[i]) - sum(offer(i, j) for j in clients)) / rate, i))
        now, facility = min(events)
        if facility >= 0:
            opened.append(facility)


def prices(ascent, alpha, stretch=1):
    return np.maximum(0, alpha - stretch * ascent.d) @ ascent.w


@settings(max_examples=150)
@given(location_cases(ALL_KINDS), st.booleans())
def test_ascent_is_the_exact_one(case, switching):
    instance, costs = case
    ascent = DualAscent(instance)
    assert (ascent.d == instance.distances[instance.weights > 0].T).all()
    ascent.run(3 * costs[::-1] + 1, switching=switching)  # leaves its times behind as guesses
    opened, alpha = ascent.run(costs, switching=switching)
    expected, expected_alpha = plain_ascent(ascent, costs, switching)
    assert alpha == pytest.approx(expected_alpha, rel=1e-11)
    assert sorted(opened) == sorted(expected)
    assert ascent.connection_cost(opened) == pytest.approx(plain_cost(instance, opened))
    total, priced = ascent.dual(alpha)
    assert total == pytest.approx(ascent.w @ alpha)
    assert priced == pytest.approx(prices(ascent, alpha))


@given(location_cases(ALL_KINDS))
def test_jain_vazirani_duals_are_feasible_and_pruning_is_greedy(case):
    instance, costs = case
    ascent = DualAscent(instance)
    paid_for, _ = ascent.run(costs, switching=False)
    opened, alpha = jain_vazirani.locate(DualAscent(instance), costs)
    assert (prices(ascent, alpha) <= costs * SLACK + 1e-12).all()
    assert prices(ascent, alpha)[opened] == pytest.approx(costs[opened])
    payers, kept = alpha > ascent.d, []
    for i in paid_for:
        if not (payers[i] & payers[kept]).any():
            kept.append(i)
    assert opened.tolist() == kept


@given(location_cases())
def test_jain_vazirani_factor_three_inequality(case):
    instance, costs = case
    ascent = DualAscent(instance)
    opened, alpha = jain_vazirani.locate(ascent, costs)
    assert plain_cost(instance, opened) + 3 * costs[opened].sum() <= 3 * (ascent.w @ alpha) * SLACK


@given(location_cases())
def test_jms_budgets_pay_for_everything_and_fit_the_dual(case):
    instance, costs = case
    ascent = DualAscent(instance)
    opened, alpha = jms.locate(ascent, costs)
    assert plain_cost(instance, opened) + costs[opened].sum() == pytest.approx(ascent.w @ alpha)
    assert (prices(ascent, alpha, stretch=2) <= costs * SLACK + 1e-12).all()
    assert (prices(ascent, alpha / 1.61) <= costs * SLACK + 1e-12).all()


def location_optimum(instance, costs):
    subsets = (np.flatnonzero(mask) for mask in product([0, 1], repeat=len(costs)) if any(mask))
    return min(plain_cost(instance, subset) + costs[subset].sum() for subset in subsets)


@settings(max_examples=50)
@given(location_cases())
def test_facility_location_meets_its_factors(case):
    instance, costs = case
    best = location_optimum(instance, costs)
    for method, factor in [("jms", 1.61), ("jain_vazirani", 3)]:
        found = kmlib.facility_location(instance, costs, method=method)
        opening = costs[found.facilities].sum()
        assert found.details["opening_cost"] == opening
        assert found.cost == pytest.approx(plain_cost(instance, found.facilities) + opening)
        assert found.lower_bound <= best * SLACK
        assert found.cost <= factor * found.lower_bound * SLACK


@settings(max_examples=30)
@given(location_cases(["not_metric"]), st.sampled_from(["jms", "jain_vazirani"]))
def test_facility_location_bound_needs_no_metric(case, method):
    assert kmlib.facility_location(*case, method=method).lower_bound <= location_optimum(*case) * SLACK


def test_facility_location_takes_one_cost_for_all_and_no_demand():
    line = abs(np.subtract.outer([0, 1, 2, 50], [0, 1, 2, 50]))
    assert kmlib.facility_location(line, 10).facilities.tolist() == [1, 3]
    assert kmlib.facility_location(line, 0).cost == 0
    idle = kmlib.facility_location(kmlib.Instance(line, np.zeros(4)), [5, 4, 2, 3])
    assert (idle.facilities.tolist(), idle.cost, idle.optimal) == ([2], 2, True)


@pytest.mark.parametrize(
    ("costs", "options", "message"),
    [
        ([1, -1], {}, r"opening_costs\[1\] is negative"),
        ([np.nan, 1], {}, r"opening_costs\[0\] is NaN"),
        (np.inf, {}, "infinite"),
        ([1, 1e308], {}, r"opening_costs\[1\].*overflows"),
        ([1, 2, 3], {}, "one for each facility"),
        ("cheap", {}, "not a number"),
        (1, {"method": "greedy"}, "method must be one of"),
    ],
)
def test_facility_location_refuses_bad_input(costs, options, message):
    with pytest.raises(kmlib.InputError, match=message):
        kmlib.facility_location(np.ones((3, 2)), costs, **options)


@given(small_cases(), st.sampled_from([(jain_vazirani, 3), (jms, 2)]))
def test_bipoint_is_within_its_factor_of_the_bound(case, method):
    (instance, k), (module, factor) = case, method
    bipoint = search_opening_cost(instance, k, module.locate, module.DUAL_SCALES)
    sizes = len(bipoint.few.facilities), len(bipoint.many.facilities)
    assert sizes[0] < k < sizes[1] if bipoint.needs_rounding else sizes == (k, k)
    assert bipoint.a * sizes[0] + (1 - bipoint.a) * sizes[1] == pytest.approx(k)
    assert bipoint.lower_bound <= optimum(instance, k) * SLACK
    assert bipoint.cost <= factor * bipoint.lower_bound * (1 + 1e-5)


@pytest.mark.parametrize("kind", METRIC_KINDS)
@pytest.mark.parametrize("k", [4, 6, 8])
def test_rounding_opens_k_and_meets_each_clients_expected_cost(kind, k):
    instance, rng = random_instance(kind, 20, 14, seed=k), np.random.default_rng(k)
    few, many = (rng.choice(14, size, replace=False) for size in (3, 9))
    bipoint = Bipoint(*(Trial(1.0, chosen, plain_cost(instance, chosen)) for chosen in (few, many)), k)
    draws = [round_bipoint(instance, bipoint, rng) for _ in range(400)]
    assert {len(set(draw)) for draw in draws} == {k}
    a, d = bipoint.a, instance.distances
    paid = np.array([d[:, draw].min(axis=1) for draw in draws])
    allowed = (1 + max(a, 1 - a)) * (a * d[:, few].min(axis=1) + (1 - a) * d[:, many].min(axis=1))
    assert (paid.mean(axis=0) <= allowed + 4 * paid.std(axis=0) / 20 + 1e-12).all()
    for facility in set(few) ^ set(many):
        share = np.mean([facility in draw for draw in draws])
        assert share == pytest.approx(a if facility in few else 1 - a, abs=0.1)


def test_facilities_are_as_near_as_the_points_or_the_way_via_a_client():
    sources, targets = np.array([0, 2]), np.array([1, 2])
    by_points = kmlib.Instance.from_points([[10.0]], [[0.0], [-1.0], [9.0]])
    assert nearest_facility(by_points, sources, targets).tolist() == [1, 2]
    assert nearest_facility(kmlib.Instance(by_points.distances), sources, targets).tolist() == [2, 2]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_rounding_is_recorded_where_the_count_jumps(algorithm):
    equidistant = 1 - np.eye(9)  # an opening cost below 1 opens all nine, and one above opens one
    solution = algorithm(equidistant, 4, seed=1)
    assert (solution.details["rounded"], solution.details["few"], solution.details["many"]) == (True, 1, 9)
    assert (solution.cost, solution.lower_bound) == (5, pytest.approx(5, rel=1e-5))
    assert (algorithm(equidistant, 4, seed=1).facilities == solution.facilities).all()
    assert not algorithm(equidistant, 1).details["rounded"]


@given(small_cases(ALL_KINDS), st.sampled_from(ALGORITHMS), st.sampled_from([2.0**-30, 2.0**40]))
def test_bound_holds_on_any_matrix_at_any_scale(case, algorithm, scale):
    instance, k = case
    scaled = algorithm(kmlib.Instance(instance.distances * scale, instance.weights), k)
    assert scaled.lower_bound <= scale * optimum(instance, k) * (1 + 1e-12)
    assert scaled.details["rounded"] == algorithm(instance, k).details["rounded"]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_distances_and_weights_of_wildly_different_sizes(algorithm):
    rng = np.random.default_rng(0)
    for spread, k in product([3, 12, 60], list(range(1, 7)) * 5):
        instance = kmlib.Instance(
            10 ** rng.uniform(-spread, spread, (9, 7)), 10 ** rng.uniform(-spread, spread, 9)
        )
        best = min(plain_cost(instance, chosen) for chosen in combinations(range(7), k))
        assert algorithm(instance, k).lower_bound <= best * (1 + 1e-12)


@pytest.mark.parametrize("number", range(1, 41))
def test_or_library_gets_exactly_k_at_a_sane_gap(data_folder, number):
    instance = kmlib.orlib(number)
    for algorithm in ALGORITHMS:
        solution = algorithm(instance, instance.k)
        assert len(set(solution.facilities)) == instance.k
        assert solution.lower_bound <= instance.optimum <= solution.cost <= 1.2 * instance.optimum


def test_jain_vazirani_repeats_the_papers_table_8(data_folder):
    """Several opening costs may open k, with different facilities, so some later instances differ."""
    for number in range(1, 12):
        instance = kmlib.orlib(number)
        gap = 100 * (kmlib.jain_vazirani(instance, instance.k).cost / instance.optimum - 1)
        assert gap == pytest.approx(paper.table(8).loc[f"pmed{number}", "jain_vazirani"], abs=1e-4)
