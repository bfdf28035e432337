"""Hidden states, against plants whose matrices are known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros.data.logs import Log
from drmpc_ros.identification.fit import identify
from drmpc_ros.identification.hidden.predictor import InputOutputData, Predictor
from drmpc_ros.model.errors import InputError, SizeError

# A lag behind a lag, which rests at 20 + 2u + 0.5d.
A, B, G = np.array([[0.95, 0.05], [0, 0.8]]), np.array([0, 0.4]), np.array([0.025, 0])


def record(count=800, noise=0.05, delay=0, feedback=0.0):
    rng, x, rows = np.random.default_rng(0), np.array([22.0, 0]), []
    pushes = rng.normal(size=count // 8 + 1).repeat(8)
    u, d = np.zeros(count), 4 + 3 * np.sin(np.arange(count) / 9)
    for k in range(count):
        rows.append(x[0] + rng.normal(0, noise))
        u[k] = pushes[k] + feedback * (22 - rows[-1])
        x = A @ x + B * u[k - delay] + G * d[k] + [1, 0] + rng.normal(0, noise / 10, 2)
    names = {"uncontrolled": np.c_[d], "uncontrolled_names": ("d",), "measured": 1}
    return Log(np.c_[rows], np.c_[u], np.ones(count - 1, dtype=bool), 1.0, ("y",), ("u",), **names)


def behaviour(result):
    """Return the poles, and the output at rest per input, per signal and without either."""
    model = result.estimate
    rest = np.linalg.solve(np.eye(2) - model.A, np.c_[model.B, model.G, model.offset])
    return [*np.sort(np.linalg.eigvals(model.A).real), *rest[0]]


@pytest.mark.parametrize("options", [{}, {"delay": 2}, {"feedback": 2.0}])
def test_the_poles_the_gains_and_the_sensors_noise_are_recovered(options):
    result = identify(record(**options), options.get("delay", 0), order=2)
    assert behaviour(result) == pytest.approx([0.8, 0.95, 2, 0.5, 20], rel=0.04)
    assert result.hidden.noise == pytest.approx(0.05, rel=0.1)
    assert result.held_out_rms < 1.25 * 0.05
    assert not result.warnings


def test_an_exact_log_gives_the_exact_model():
    result = identify(record(200, noise=0), order=2)
    assert behaviour(result) == pytest.approx([0.8, 0.95, 2, 0.5, 20], rel=1e-3)


def test_gaps_and_a_glitch_do_not_bend_the_model():
    log = record()
    log.states[300] += 5
    log.states[500:520] = np.nan
    log.usable[499:520] = False
    result = identify(log, drop_outliers=True, order=2)
    assert behaviour(result) == pytest.approx([0.8, 0.95, 2, 0.5, 20], rel=0.05)
    assert result.hidden.noise == pytest.approx(0.05, rel=0.1)


def test_the_hidden_state_is_zero_at_rest_and_no_choice_of_units_matters():
    log = record(300)
    model = identify(log, order=2).estimate
    for u in -1, 3:
        forcing = model.B[:, 0] * u + model.G[:, 0] * log.uncontrolled.mean() + model.offset
        assert np.linalg.solve(np.eye(2) - model.A, forcing)[1] == pytest.approx(0, abs=0.01)
    other = identify(replace(log, states=1e3 * log.states, inputs=1e-4 * log.inputs), order=2)
    assert np.abs(other.estimate.A) == pytest.approx(np.abs(model.A), abs=1e-3)


def test_a_heading_that_goes_round_stays_an_integrator():
    rng, yaw, rate, rows = np.random.default_rng(0), 0.0, 0.0, []
    commands = rng.normal(1, 1, 400)
    for command in commands:
        rows.append((yaw + rng.normal(0, 0.002)) % (2 * np.pi))
        yaw, rate = yaw + 0.1 * rate, 0.7 * rate + 0.3 * command
    log = Log(np.c_[rows], np.c_[commands], np.ones(399, dtype=bool), 0.1, ("yaw",), ("u",))
    model = identify(log, angles=[0], order=2).estimate
    assert model.A[:, 0] == pytest.approx([1, 0], abs=1e-12)
    assert model.A[1, 1] == pytest.approx(0.7, abs=0.01)


@pytest.mark.parametrize(
    ("count", "order", "error", "words"),
    [
        (200, 0, InputError, "--order is 0, but should be at least 1"),
        (200, 10**9, SizeError, "past the limit of 20"),
        (60, 8, InputError, "--order 8 needs at least"),
    ],
)
def test_an_order_that_cannot_be_fitted_is_refused(count, order, error, words):
    with pytest.raises(error, match=words):
        identify(record(count), order=order)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(1, 2), st.integers(0, 2), st.integers(0, 1000))
def test_the_predictor_is_its_recursion_and_its_slopes_are_derivatives(p, hidden, seed):
    rng, n = np.random.default_rng(seed), p + hidden
    model = Predictor(rng.uniform(-0.15, 0.15, (n, n + p + 4)), p)
    data = InputOutputData(rng.normal(size=(37, p)), rng.normal(size=(37, 2)), np.arange(37))
    x, errors = model.theta[:, -1], []
    for y, v in zip(data.y, data.v, strict=True):
        errors.append(y - x[:p])
        x = model.A @ x + model.B @ v + model.offset + model.K @ errors[-1]
    np.testing.assert_allclose(model.errors(data), errors, atol=1e-12)
    nudge = 1e-6 * rng.normal(size=model.theta.shape)
    up, down = (Predictor(model.theta + side * nudge, p).errors(data) for side in (1, -1))
    np.testing.assert_allclose(
        np.tensordot(model.error_jacobian(data), nudge), (up - down) / 2, atol=1e-12
    )
