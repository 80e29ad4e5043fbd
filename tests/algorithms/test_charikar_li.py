import math
import re
from collections import Counter
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from fractional import (
    ALL_KINDS,
    as_relaxation,
    blend,
    client_distances,
    fractional_cases,
    make_instance,
    mean_distances,
    odd_instances,
    spread,
)
from hypothesis import given
from hypothesis import strategies as st
from truth import certified_bound, optimum, plain_cost, random_instance, small_cases

import kmlib
from kmlib.algorithms import charikar_li_sampling
from kmlib.algorithms.charikar_li import SAMPLINGS
from kmlib.algorithms.filtering import UNIT, exact_parts, proven_bound
from kmlib.algorithms.textbook import textbook_lp

RADII = st.sampled_from([1, 1.5, 10, math.inf])


def phases_of(case, r_max=1.5):
    instance, k, lp = case
    return kmlib.charikar_li_phases(instance, k, r_max=r_max, relaxation=lp)


@given(fractional_cases(ALL_KINDS))
def test_copies_give_each_client_its_nearest_unit(case):
    instance, k, lp = case
    phases = phases_of(case)
    assert phases.copy_y.min() > 0
    assert phases.copy_y.sum() == pytest.approx(k, abs=1e-12)
    assert np.bincount(phases.copy_facility, phases.copy_y, len(lp.y)) == pytest.approx(lp.y, abs=1e-7)
    assert phases.uses @ phases.copy_y == pytest.approx(1, abs=1e-12)
    assert (phases.uses * instance.distances[:, phases.copy_facility]) @ phases.copy_y == pytest.approx(
        phases.d_av
    )
    assert phases.d_av == pytest.approx(mean_distances(instance, lp.y), abs=1e-5)


@given(fractional_cases(ALL_KINDS))
def test_kept_clients_are_far_apart_and_near_all_others(case):
    phases, between = phases_of(case), client_distances(case[0])
    d_av = phases.d_av
    for a, b in combinations(phases.kept, 2):
        assert between[a, b] > 4 * max(d_av[a], d_av[b])
    for j in range(len(d_av)):
        assert any(d_av[a] <= d_av[j] and between[a, j] <= 4 * d_av[j] for a in phases.kept)


@given(fractional_cases(), RADII)
def test_bundles_are_disjoint_and_hold_from_a_half_to_one(case, r_max):
    phases = phases_of(case, r_max)
    members = np.concatenate(phases.bundles)
    assert len(set(members)) == len(members)
    for j, radius, bundle, volume in zip(
        phases.kept, phases.radius, phases.bundles, phases.volumes, strict=True
    ):
        assert volume == pytest.approx(phases.copy_y[bundle].sum())
        assert 0.5 <= volume <= 1
        assert volume >= 1 - phases.d_av[j] / radius - 1e-9  # Markov's inequality, which the proof uses


@given(fractional_cases(ALL_KINDS), RADII)
def test_a_copy_goes_to_its_nearest_claimant(case, r_max):
    phases, d, between = phases_of(case, r_max), case[0].distances, client_distances(case[0])
    radius = [min((between[a, b] for b in phases.kept if b != a), default=math.inf) / 2 for a in phases.kept]
    assert phases.radius == pytest.approx(radius)
    for copy, i in enumerate(phases.copy_facility):
        claims = [
            (d[j, i], b)
            for b, j in enumerate(phases.kept)
            if phases.uses[j, copy] and d[j, i] < r_max * radius[b]
        ]
        assert phases.copy_bundle[copy] == min(claims, default=(0, -1))[1]
    assert np.array_equal(phases_of(case, 3).with_r_max(r_max).copy_bundle, phases.copy_bundle)


@given(fractional_cases(ALL_KINDS))
def test_matching_takes_closest_pairs_first(case):
    phases = phases_of(case)
    between = client_distances(case[0])[np.ix_(phases.kept, phases.kept)]
    free = set(range(len(phases.kept)))
    for a, b in phases.matching:
        assert between[a, b] == pytest.approx(min(between[pair] for pair in combinations(free, 2)))
        free.remove(a)
        free.remove(b)
    assert len(free) <= 1


@given(fractional_cases(ALL_KINDS), RADII, st.sampled_from(SAMPLINGS))
def test_a_draw_opens_k_copies_and_each_bundle_and_pair_its_volume_rounded(case, r_max, sampling):
    phases = phases_of(case, r_max)
    copies = phases.draw_copies(200, sampling=sampling)
    assert (copies.sum(axis=1) == phases.k).all()
    bundles = phases.bundles
    for members in bundles + [np.concatenate([bundles[a], bundles[b]]) for a, b in phases.matching]:
        assert np.abs(copies[:, members].sum(axis=1) - phases.copy_y[members].sum()).max() < 1 - 1e-10


@given(fractional_cases(ALL_KINDS), RADII)
def test_dependent_sampling_opens_each_copy_and_facility_with_frequency_y(case, r_max):
    phases, n = phases_of(case, r_max), 10_000
    frequency = phases.draw_copies(n, sampling="dependent").mean(axis=0)
    five_sigma = 5 * 0.5 / math.sqrt(n)
    assert frequency == pytest.approx(phases.copy_y, abs=five_sigma)
    y = case[2].y
    assert np.bincount(phases.copy_facility, frequency, len(y)) == pytest.approx(y, abs=2 * five_sigma)


def algorithm_4(phases):
    """The exact chance of each set of copies under the paper's Algorithm 4, given that k open."""
    y, bundles, volumes = phases.copy_y, phases.bundles, phases.volumes
    picks = [{(c,): y[c] / volume for c in bundle} for bundle, volume in zip(bundles, volumes, strict=True)]
    parts = [{(c,): y[c], (): 1 - y[c]} for c in np.flatnonzero(phases.copy_bundle < 0)]
    for b in set(range(len(bundles))) - set(phases.matching.flat):
        parts.append({c: p * volumes[b] for c, p in picks[b].items()} | {(): 1 - volumes[b]})
    for a, b in phases.matching:
        both = volumes[a] + volumes[b] - 1
        parts.append(
            {c: p * (1 - volumes[b]) for c, p in picks[a].items()}
            | {c: p * (1 - volumes[a]) for c, p in picks[b].items()}
            | {c + e: p * q * both for c, p in picks[a].items() for e, q in picks[b].items()}
        )
    chances = Counter()
    for outcome in product(*(part.items() for part in parts)):
        if len(copies := sorted(c for chosen, _ in outcome for c in chosen)) == phases.k:
            chances[tuple(copies)] += math.prod(p for _, p in outcome)
    return {copies: p / chances.total() for copies, p in chances.items()}


@pytest.mark.parametrize("seed", range(8))
def test_rejection_sampling_has_the_distribution_of_algorithm_4(seed):
    instance, n = random_instance("points", 7, 7, seed), 20_000
    phases = phases_of((instance, 5, spread(instance, 5, seed)), r_max=1)
    chances = algorithm_4(phases)
    rows, counts = np.unique(phases.draw_copies(n, seed=seed), axis=0, return_counts=True)
    seen = {tuple(np.flatnonzero(row)): count for row, count in zip(rows, counts, strict=True)}
    assert all(chances[copies] > 0 for copies in seen)
    for copies, p in chances.items():
        assert abs(seen.get(copies, 0) - n * p) <= 5 * math.sqrt(abs(n * p)) + 3


def test_the_random_numbers_are_splitmix64():
    state = 1234567
    for place in range(5):
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        assert charikar_li_sampling._uniform(1234567, place) == ((z ^ z >> 31) >> 11) / 2**53


def assert_filled_greedily(instance, drawn, facilities):
    opened = set(drawn)
    assert opened <= set(facilities)
    while added := set(facilities) - opened:
        costs = {
            i: plain_cost(instance, opened | {i}) for i in range(instance.n_facilities) if i not in opened
        }
        opened.add(chosen := min(i for i in added if costs[i] <= min(costs[a] for a in added) * (1 + 1e-13)))
        assert costs[chosen] == pytest.approx(min(costs.values()))


@given(fractional_cases(ALL_KINDS), RADII, st.sampled_from(SAMPLINGS))
def test_draws_are_filled_greedily_and_costed_in_full(case, r_max, sampling):
    phases = phases_of(case, r_max)
    draws = phases.draw(10, sampling=sampling)
    for place, copies in enumerate(phases.draw_copies(10, sampling=sampling)):
        drawn, facilities = phases.copy_facility[copies], draws.facilities[place]
        assert len(set(facilities)) == phases.k == len(set(drawn)) + draws.filled[place]
        assert draws.costs[place] == pytest.approx(plain_cost(case[0], facilities), rel=1e-12)
        assert_filled_greedily(case[0], drawn, facilities)


@given(fractional_cases(), st.sampled_from([(1, 4), (1.5, 3.25)]))
def test_each_client_expects_at_most_the_proven_multiple_of_its_lp_cost(case, promise):
    r_max, factor = promise
    phases = phases_of(case, r_max)
    copies, d = phases.draw_copies(2000, sampling="dependent"), case[0].distances[:, phases.copy_facility]
    paid = np.array([np.where(copies, row, np.inf).min(axis=1) for row in d])
    assert (paid.mean(axis=1) <= factor * phases.d_av + 4 * paid.std(axis=1) / math.sqrt(2000)).all()


@given(small_cases())
def test_lp_then_optimum_then_mean_draw_then_guarantee(case):
    instance, k = case
    lp, best = textbook_lp(instance, k), optimum(instance, k)
    costs = kmlib.charikar_li_phases(instance, k, relaxation=lp).draw(200, sampling="dependent").costs
    assert lp.value - 1e-7 <= best <= costs.min() + 1e-9
    assert costs.mean() <= 3.25 * lp.value + 1e-7
    assert kmlib.charikar_li(instance, k).lower_bound == pytest.approx(lp.value, abs=1e-7)


@given(fractional_cases(ALL_KINDS), st.sampled_from(SAMPLINGS))
def test_fewer_samples_are_a_prefix_of_more(case, sampling):
    instance, k, lp = case
    costs, found = phases_of(case).draw(100, sampling=sampling, seed=5).costs, []
    for n in (1, 7, 100):
        assert np.array_equal(phases_of(case).draw(n, sampling=sampling, seed=5).costs, costs[:n])
        found.append(kmlib.charikar_li(instance, k, samples=n, sampling=sampling, seed=5, relaxation=lp).cost)
        assert found[-1] == pytest.approx(costs[:n].min(), rel=1e-12)
    assert found == sorted(found, reverse=True)


def test_batches_do_not_change_the_draws_but_the_seed_does(monkeypatch):
    instance = random_instance("sites", 30, 20, 0)
    phases = phases_of((instance, 6, blend(instance, 6, 0)))
    whole = phases.draw(50)
    assert not np.array_equal(phases.draw(50, seed=1).costs, whole.costs)
    monkeypatch.setattr("kmlib.algorithms.charikar_li._ENTRIES_PER_BATCH", 7 * len(phases.copy_y))
    monkeypatch.setattr("kmlib.algorithms.charikar_li_costs._ENTRIES_PER_CALL", 1)
    assert np.array_equal(phases.draw(50).facilities, whole.facilities)


def test_a_bundle_that_r_max_leaves_alone_picks_the_same_copy():
    # The clients at 0 and 10 lose their far copies at a small r_max; the one at 1000 never does.
    instance = kmlib.Instance.from_points([0, 10, 1000], [0, 10, -8, 18, 999, 1001])
    phases = phases_of((instance, 3, as_relaxation(instance, [0.8, 0.8, 0.2, 0.2, 0.5, 0.5])), r_max=1)
    wide = phases.with_r_max(math.inf)
    assert not np.array_equal(phases.copy_bundle, wide.copy_bundle)
    assert np.array_equal(phases.draw_copies(100)[:, -2:], wide.draw_copies(100)[:, -2:])


@given(small_cases(ALL_KINDS[:5]), RADII, st.sampled_from(SAMPLINGS))
def test_an_integral_y_rounds_to_itself(case, r_max, sampling):
    instance, k = case
    y = np.random.default_rng(k).permutation(np.arange(instance.n_facilities) < k)
    lp = as_relaxation(instance, y)
    assert (
        phases_of((instance, k, lp), r_max).draw(5, sampling=sampling).facilities == np.flatnonzero(y)
    ).all()
    assert np.array_equal(kmlib.charikar_li(instance, k, relaxation=lp).facilities, np.flatnonzero(y))


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_sampling_ends_where_a_non_metric_leaves_pairs_short_of_one(sampling):
    # Four points are 1 from each of four hubs and 100 from each other, so all claim the same copies.
    d = np.full((8, 8), 100.0)
    d[:4, 4:] = d[4:, :4] = 1
    instance = kmlib.Instance(d * (1 - np.eye(8)))
    phases = phases_of((instance, 2, as_relaxation(instance, np.full(8, 0.25))))
    assert phases.volumes[phases.matching].sum(axis=1).min() < 1
    assert (phases.draw_copies(100, sampling=sampling).sum(axis=1) == 2).all()


@pytest.mark.parametrize(("name", "k", "sampling"), list(product(odd_instances(), [1, 3, 7], SAMPLINGS)))
def test_odd_inputs_with_a_fractional_y(name, k, sampling):
    instance = odd_instances()[name]
    draws = phases_of((instance, k, spread(instance, k, 0))).draw(20, sampling=sampling)
    assert (np.diff(draws.facilities) > 0).all()
    assert draws.costs == pytest.approx(
        [plain_cost(instance, row) for row in draws.facilities], rel=1e-12, abs=0
    )


@pytest.mark.parametrize("noise", [-9e-5, -1e-8, 1e-8, 9e-5])
def test_solver_noise_is_moved_to_the_fractional_entries(noise):
    parts = exact_parts(np.array([1 - 1e-9, 1e-9, 1 / 3 + noise, 2 / 3, -1e-9]), 2)
    assert parts.tolist() == [UNIT, 0, UNIT // 3, 2 * UNIT // 3, 0]


def test_a_relaxation_of_another_instance_proves_nothing_false():
    instance, other = (
        make_instance("points", 9, 9, 0),
        kmlib.Instance(make_instance("points", 9, 9, 1).distances * 9),
    )
    lp = textbook_lp(other, 3)
    assert proven_bound(instance, 3, lp.multipliers) == pytest.approx(
        certified_bound(instance, 3, lp.multipliers)
    )
    assert kmlib.charikar_li(instance, 3, relaxation=lp).lower_bound <= optimum(instance, 3)


@pytest.mark.parametrize(
    "option",
    [
        {"samples": 0},
        {"samples": 2.5},
        {"samples": 10**15},
        {"r_max": 0.9},
        {"r_max": math.nan},
        {"sampling": "uniform"},
        {"seed": -1},
        {"relaxation": 3},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(kmlib.InputError, match=next(iter(option))):
        kmlib.charikar_li(np.ones((3, 3)), 1, **option)


def test_more_draws_than_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr("kmlib.algorithms.charikar_li.free_memory", lambda: 10**8)
    instance = random_instance("points", 30, 30, 0)
    with pytest.raises(kmlib.InputError, match="samples=1000000 needs"):
        kmlib.charikar_li(instance, 20, samples=10**6, relaxation=spread(instance, 20, 0))


def test_the_example_in_the_docs():
    page, names = (Path(__file__).parents[2] / "docs" / "algorithms.md").read_text(encoding="utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["draws"].costs.min() == pytest.approx(
        kmlib.charikar_li(names["instance"], 7, samples=1000).cost
    )


def test_multi_sample_beats_the_papers_mean_gap_on_or_library(data_folder):
    gaps = []
    for number in range(1, 38):
        instance = kmlib.orlib(number)
        gaps.append(100 * (kmlib.charikar_li(instance, instance.k, samples=1000).cost / instance.optimum - 1))
    assert min(gaps) >= 0
    assert np.mean(gaps) < 0.0816
