"""The experiments beyond the paper, and that the sentences about them follow the numbers."""

import numpy as np
import pandas as pd
import pytest
from truth import plain_cost

import kmlib
from kmlib.report.paper import beyond
from kmlib.study import hard


def names(profile, seed=0):
    return {(case.name, case.k) for case in hard.hard_cases(profile, seed=seed)}


def test_profiles_are_nested_and_another_seed_gives_other_instances():
    assert names("smoke") < names("standard") < names("paper")
    assert not names("paper") & names("paper", seed=1)


@pytest.mark.parametrize("family", ["lattice", "random_graph", "set_cover"])
def test_the_lp_is_mostly_fractional_and_a_line_rebuilds_the_instance(family):
    cases = [case for case in hard.hard_cases("standard") if case.family == family][:15]
    assert np.mean([not kmlib.relax(case.build(), case.k).integral for case in cases]) > 0.5
    assert np.array_equal(eval(cases[-1].recipe.rebuild).distances, cases[-1].build().distances)


def test_polishing_ends_at_a_local_optimum_below_the_best_draw():
    instance, k = kmlib.data.hard.set_cover(70, 40, set_size=10), 7
    lp = kmlib.relax(instance, k)
    solution = hard.polished(instance, k, seed=3, relaxation=lp)
    assert solution.cost <= kmlib.charikar_li(instance, k, samples=1000, seed=3, relaxation=lp).cost
    opened = set(solution.facilities)
    assert all(plain_cost(instance, opened - {i} | {j}) >= solution.cost for i in opened for j in range(40))


def test_dependent_draws_drift_by_noise_alone():
    instance, k = kmlib.data.hard.lattice(9), 16
    lp = kmlib.relax(instance, k)
    solution = hard.many_draws(instance, k, r_max=1.5, sampling="dependent", seed=0, relaxation=lp)
    assert 0 < solution.details["drift"] < 4 * 0.5 / hard.DRAWS**0.5
    assert lp.value <= solution.cost < solution.details["mean_cost"] < 3.25 * lp.value


@pytest.mark.parametrize("epsilon", [0, 1e-4, 1, "small"])
def test_epsilon_is_checked(epsilon):
    with pytest.raises(kmlib.InputError, match="epsilons"):
        hard.check_epsilon(epsilon, "epsilons")


def test_outcome_follows_the_paired_difference():
    base, noise = pd.Series([1.0, 20, 300, 4000]), np.array([0.1, -0.1, 0.1, -0.1])
    said = [beyond.outcome(base + shift + noise, base, "better", "worse", "unclear") for shift in (-1, 1, 0)]
    assert said == ["better", "worse", "unclear"]


def test_a_budget_admits_only_what_ends_in_time():
    rows = [("pam", np.nan, 0.5, 110), ("solve", 0.1, 0.1, 120), ("solve", 1.0, 1.0, 100)]
    runs = pd.DataFrame(rows, columns=["algorithm", "time_limit", "seconds", "cost"]).assign(
        instance="a", k=2
    )
    table = beyond.within_budget(runs, [1.0, 0.1])
    assert table.loc["solve"].tolist() == pytest.approx([20, 0])
    assert table.loc["pam"].tolist() == pytest.approx([np.nan, 10], nan_ok=True)
