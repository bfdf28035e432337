"""The margin rule, its count of violations and the noise, against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_lyapunov
from scipy.signal import dlsim

from benchmark.adaptive.machines import configured
from drmpc_ros import ErrorLearner, InputError, make_controller
from drmpc_ros.ambiguity.adaptive.integrator import CREDIT, ViolationIntegrator
from drmpc_ros.ambiguity.adaptive.learned_margin import LearnedMargin, worst_avar
from drmpc_ros.ambiguity.adaptive.noise import recent_sizes, settled_covariance
from drmpc_ros.ambiguity.adaptive.variance_law import fitted_law
from drmpc_ros.ambiguity.adaptive.window import WINDOW


@given(st.integers(0, 999), st.integers(20, 300), st.floats(0.05, 0.5))
def test_a_margin_is_the_avar_of_the_errors_with_room_for_their_number(seed, count, alpha):
    errors = np.random.default_rng(seed).standard_t(4, count) + 1
    # Rockafellar and Uryasev: the least of τ + E[(error − τ)₊] / α, which is reached at a sample.
    avar = min(tau + np.maximum(errors - tau, 0).mean() / alpha for tau in errors)
    assert worst_avar(errors, alpha) == pytest.approx(avar * (1 + (alpha * count) ** -0.5))


def test_level_zero_keeps_twice_the_largest_error():
    assert worst_avar(np.array([0.1, 0.7, -3.0]), 0.0) == pytest.approx(1.4)


def test_a_margin_follows_the_deviation_that_it_is_given():
    rng = np.random.default_rng(0)
    deviations = rng.choice([1.0, 4.0], 2000)
    margin = LearnedMargin(0.1, 0.0, 1e-6)
    margin.learn(0.01 * deviations * rng.normal(size=2000), deviations)
    assert margin.at(np.array([1.0, 4.0])) == pytest.approx([0.0188, 0.075], rel=0.12)


@given(st.integers(0, 999), st.sampled_from([0.01, 0.1, 0.3]), st.floats(0, 1), st.floats(0, 1))
def test_steps_that_do_not_lose_the_level_count_every_violation(seed, alpha, violating, certified):
    """Their violations are at most what was repaid, plus what the debt rose by."""
    rng = np.random.default_rng(seed)
    debt = ViolationIntegrator(alpha)
    violations, steps, start = 0, 0, 0.0
    for violated, sound, excused in rng.random((400, 3)) < [violating, certified**3, 0.3]:
        debt.count(bool(violated), bool(sound), bool(excused))
        violations += violated
        steps += 1
        if debt.lost:
            violations, steps, start = 0, 0, debt.value
        assert violations <= 0.75 * alpha * steps + debt.value - start + 1e-9


def test_a_debt_stops_growing_while_no_step_is_certified():
    debt = ViolationIntegrator(0.1)
    for _ in range(500):
        debt.count(violated=True, certified=False)
    assert (debt.value, debt.lost, debt.rate) == (CREDIT, True, 1)
    for _ in range(30):
        debt.count(violated=False, certified=True)
    assert not debt.lost


def test_the_settled_covariance_solves_the_lyapunov_equation():
    closed = np.array([[0.9, 0.05, 0.1], [-0.8, 0.6, 0.0], [0.2, 0.0, 0.5]])
    noise = np.array([[2.0, 0.5], [0.5, 1.0]])
    expected = solve_discrete_lyapunov(closed, np.pad(noise, (0, 1)))
    np.testing.assert_allclose(settled_covariance(closed, noise), expected, rtol=1e-3)


def test_steady_noise_keeps_its_size_and_a_storm_shows_within_ten_steps():
    samples = np.random.default_rng(0).normal(size=(1500, 3))
    samples[-10:, 1] *= 6
    samples[-150:, 2] /= 4
    steady, stormy, calm = recent_sizes(samples)
    assert steady == 1
    assert 3 < stormy < 8
    assert calm == pytest.approx(0.27, rel=0.2)


def test_a_law_has_the_feature_that_matters_and_no_other():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(2000, 6)) ** 2
    squares = (0.5 + 3 * features[:, 2]) * rng.normal(size=2000) ** 2
    assert fitted_law(features, squares) == pytest.approx([0.5, 0, 0, 3, 0, 0, 0], rel=0.2)
    assert not fitted_law(features, rng.normal(size=2000) ** 2)[1:].any()


@pytest.mark.parametrize("count", [300, WINDOW + 500])
def test_loaded_samples_leave_the_errors_of_the_closed_loop(count):
    config = configured("cart", 0.1, **{"reference.state": [0.0, 0.0]})
    samples = np.random.default_rng(1).normal(0.3, 0.2, count)
    learner = ErrorLearner(config.problem, learn=False)
    learner.load(samples)
    controller = make_controller(config, learner=learner)
    for _ in range(2):
        controller.step([0.0, 0.0])
    closed = controller.active.plan.motion.tightening.closed[0]
    kept = samples[-WINDOW:]
    E = config.problem.system.E
    expected = dlsim((closed, E, closed, E, 1), kept - kept.mean())[1][:, 0]
    np.testing.assert_allclose(
        learner.margins["wall"].samples.in_order()[:, 0], expected, atol=1e-9
    )
    assert learner.count == count
    assert learner.steady == pytest.approx(E[:, 0] * kept.mean())


@pytest.mark.parametrize("samples", [np.zeros((5, 3)), [0.0, np.nan]])
def test_bad_samples_are_refused(samples):
    with pytest.raises(InputError, match="samples"):
        ErrorLearner(configured("cart", 0.1).problem).load(samples)
