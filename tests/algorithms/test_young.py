import math
from itertools import product

import numpy as np
import pytest
from fractional import mean_distances, odd_instances
from hypothesis import given
from hypothesis import strategies as st
from truth import METRIC_KINDS, certified_bound, optimum, random_instance, small_cases

import kmlib
from kmlib.algorithms.textbook import textbook_lp
from kmlib.algorithms.young import planned_iterations

CASES = small_cases((*METRIC_KINDS, "not_metric"))
EPSILONS = st.sampled_from([0.9, 0.5, 0.2, 0.05])


@given(CASES, EPSILONS, st.booleans())
def test_size_cost_and_bound_keep_their_guarantees(case, epsilon, told):
    instance, k = case
    value = max(0.0, textbook_lp(instance, k).value)
    run = kmlib.young(instance, k, epsilon=epsilon, target=value if told else None)
    assert run.size <= k / (1 - epsilon) + 1e-9
    assert run.cost == pytest.approx(instance.weights @ mean_distances(instance, run.y), abs=1e-4)
    assert run.cost <= value * (1 if told else 1 + epsilon) / (1 - epsilon) ** 2 + 1e-9
    assert run.lower_bound == pytest.approx(certified_bound(instance, k, run.multipliers), abs=1e-9)
    assert run.lower_bound <= value + 1e-7
    assert not run.timed_out
    if told:
        assert (run.runs, run.iterations) == (1, planned_iterations(instance.n_clients, k, epsilon))


@pytest.mark.parametrize("seed", range(5))
def test_a_plain_version_keeps_the_failure_bound_below_one_and_makes_the_same_choices(seed):
    instance, k, epsilon = random_instance("sites", 12, 7, seed, weighted=True), 3, 0.3
    costs, target = instance.weights[:, None] * instance.distances, textbook_lp(instance, k).value
    planned = planned_iterations(12, k, epsilon)
    budget, due = planned / k * target / (1 - epsilon), (1 - epsilon) * planned / k

    def shortfall(served, left):
        return (1 - epsilon) ** (served - due) * (1 - epsilon / k) ** left

    served, counts, spent = np.zeros(12), np.zeros(7), 0.0
    failure = [1 - epsilon + shortfall(served, planned).sum()]
    for left in reversed(range(planned)):
        gain = (shortfall(served, left) - shortfall(served + 1, left))[:, None] - costs / budget
        i = np.maximum(gain, 0).sum(axis=0).argmax()
        counts[i] += 1
        served += gain[:, i] > 0
        spent += costs[gain[:, i] > 0, i].sum()
        failure.append((spent + left * target / k) / budget + shortfall(served, left).sum())
    assert failure[0] < 1
    assert np.diff(failure).max() <= 1e-12
    assert served.min() > due
    assert kmlib.young(instance, k, epsilon=epsilon, target=target).y == pytest.approx(
        np.minimum(1, counts / due)
    )


def test_iterations_grow_as_the_source_says():
    assert planned_iterations(100, 5, 0.001) == pytest.approx(
        2 * 5 * math.log(100 / 0.001) / 0.001**2, rel=1e-3
    )


def test_a_target_that_is_proven_too_low_is_refused():
    instance = random_instance("points", 20, 20, 0)
    with pytest.raises(kmlib.InputError, match="target must be at least the LP value"):
        kmlib.young(instance, 3, target=textbook_lp(instance, 3).value / 2)


def test_a_time_limit_leaves_a_valid_bound():
    instance = random_instance("points", 12, 12, 0)
    run = kmlib.young(instance, 3, epsilon=1e-4, time_limit=0)
    assert run.timed_out
    assert run.lower_bound <= optimum(instance, 3)
    assert run.size >= 1


@pytest.mark.parametrize(("name", "k"), list(product(odd_instances(), [1, 3, 8])))
def test_odd_inputs(name, k):
    instance = odd_instances()[name]
    run, best = kmlib.young(instance, k, epsilon=0.2), optimum(instance, k)
    assert 1 <= run.size <= k / 0.8 + 1e-9
    assert run.lower_bound <= best * (1 + 1e-9)
    assert run.cost <= best * 1.2 / 0.8**2


@pytest.mark.parametrize(
    "option",
    [
        {"epsilon": 0},
        {"epsilon": 1},
        {"epsilon": math.nan},
        {"target": -1},
        {"target": math.inf},
        {"time_limit": -1},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(kmlib.InputError, match=next(iter(option))):
        kmlib.young(np.ones((3, 3)), 1, **option)
