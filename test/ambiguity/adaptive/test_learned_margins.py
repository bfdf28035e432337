"""The margin rule and the window of errors, against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import dlsim

from benchmark.adaptive.machines import configured
from drmpc_ros import InputError
from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.ambiguity.adaptive.loads import ShareFilter
from drmpc_ros.ambiguity.adaptive.margin import (
    WINDOW,
    ViolationIntegrator,
    calmed_margins,
    learned_margins,
)


@given(st.integers(0, 999), st.integers(20, 300), st.floats(0.05, 0.5))
def test_a_margin_is_the_avar_of_the_errors_with_room_for_their_number(seed, count, alpha):
    errors = np.random.default_rng(seed).standard_t(4, count) + 1
    # Rockafellar and Uryasev: the least of τ + E[(error − τ)₊] / α, which is reached at a sample.
    avar = min(tau + np.maximum(errors - tau, 0).mean() / alpha for tau in errors)
    assert learned_margins(errors, alpha) == pytest.approx(avar * (1 + (alpha * count) ** -0.5))


def test_level_zero_keeps_twice_the_largest_error():
    assert learned_margins(np.array([[0.1, 0.7, -3.0], [2.0, 1.0, 0.0]]), 0.0) == pytest.approx(
        [1.4, 4]
    )


def test_errors_that_point_away_still_leave_a_margin_for_a_debt_to_widen():
    assert learned_margins(-np.ones(50), 0.1) > 0


def test_a_calm_spell_lowers_a_margin_and_steady_noise_does_not():
    errors = np.random.default_rng(0).normal(size=1000)
    assert calmed_margins(errors, 0.1) == learned_margins(errors, 0.1)
    errors[:100] *= 20
    assert 1.75 < calmed_margins(errors, 0.1) < 2.4 < 0.3 * learned_margins(errors, 0.1)


def test_errors_that_have_pointed_away_for_a_while_are_no_calm_spell():
    errors = np.append(np.random.default_rng(0).normal(size=800), -np.ones(200))
    assert calmed_margins(errors, 0.1) >= 1


def test_a_debt_grows_only_in_certified_steps():
    debt = ViolationIntegrator(0.1)
    for _ in range(10):
        debt.count(violated=True, certified=False)
    assert debt.value == 0
    for _ in range(10):
        debt.count(violated=True, certified=True)
    assert debt.factor == pytest.approx(2 ** (1 - 0.075))


@pytest.mark.parametrize("count", [300, WINDOW + 500])
def test_loaded_samples_leave_the_errors_of_the_closed_loop(count):
    problem, closed = configured("cart", 0.1).problem, np.array([[0.9, 0.05], [-0.8, 0.6]])
    samples, learner = np.random.default_rng(1).normal(0.3, 0.2, count), ErrorLearner(problem)
    learner.load(samples)
    learner.fade_by(0.5 * closed)
    learner.fade_by(closed)
    kept, E = samples[-WINDOW:], problem.system.E
    expected = dlsim((closed, E, closed, E, 1), kept - kept.mean())[1]
    np.testing.assert_allclose(learner.in_order(learner.errors), expected, atol=1e-12)
    assert learner.count == count
    assert learner.steady == pytest.approx(E[:, 0] * kept.mean())


@pytest.mark.parametrize("samples", [np.zeros((5, 3)), [0.0, np.nan]])
def test_bad_samples_are_refused(samples):
    with pytest.raises(InputError, match="samples"):
        ErrorLearner(configured("cart", 0.1).problem).load(samples)


def test_a_models_own_loads_are_found_and_not_lost_at_rest():
    rng, true, load, shares = (
        np.random.default_rng(2),
        np.array([-0.3, 0.1]),
        np.zeros(2),
        ShareFilter(2, 3),
    )
    for step in range(900):
        effect = 0.05 * rng.normal(size=(3, 2)) * (step < 400)
        load = shares.with_sample(load, effect @ (true - load) + rng.normal(0, 0.002, 3), effect)
    assert load == pytest.approx(true, abs=0.02)
