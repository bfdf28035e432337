"""The filter is told no process noise. Its rival is the steady filter that knows the true one."""

import math

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from scipy.stats import multivariate_normal

from drmpc_ros import (
    AssumptionError,
    Cost,
    InputLimits,
    LinearSystem,
    NonlinearSystem,
    Problem,
    Sensor,
)
from drmpc_ros.estimation.kalman import KalmanFilter
from drmpc_ros.estimation.process_noise import ProcessNoise
from drmpc_ros.model.doubt import Cause

CART = LinearSystem.create([[1, 0.05], [0, 1]], [0.00125, 0.05], states=["x", "v"])
HEATER = LinearSystem.create([[0.97, 0.03], [0, 0.9]], [0, 0.06], offset=[0, 2.1])
SENT = np.zeros((1, 1))


def make(system=CART, C=(1, 0), noise=0.03, limit=4.0):
    limits, sensor = InputLimits.create(system, -limit, limit), Sensor.create(system, C, noise)
    return KalmanFilter(
        Problem.create(system, Cost.create(system, 1, 1), 5, limits=limits, sensor=sensor)
    )


def record(system, C, deviations, noise, steps, start=0.0):
    random, states = np.random.default_rng(0), [np.zeros(system.n_states) + start]
    for push in random.normal(size=(steps, system.n_states)) * deviations:
        states.append(system.step(states[-1], SENT[0], 0 * push) + push)
    exact = np.array(states) @ np.atleast_2d(C).T
    return np.array(states), exact + random.normal(size=exact.shape) * noise / 3


def follow(estimator, measurements):
    """Return the estimates, and the cause of each doubt by its step."""
    estimator.restart(measurements[0])
    estimates, causes = [estimator.state], {}
    for step, measurement in enumerate(measurements[1:], 1):
        _, doubt = estimator.update(measurement, SENT, True)
        estimates.append(estimator.state)
        causes |= {step: doubt.cause} if doubt else {}
    return np.array(estimates), causes


def best_estimates(system, C, deviations, noise, measurements, start):
    A, C = system.A, np.atleast_2d(C).astype(float)
    R = np.eye(len(C)) * (noise / 3) ** 2
    P = solve_discrete_are(A.T, C.T, np.diag(np.square(deviations)), R)
    gain, estimates = P @ C.T @ np.linalg.inv(C @ P @ C.T + R), [start]
    for measurement in measurements[1:]:
        predicted = A @ estimates[-1] + system.offset
        estimates.append(predicted + gain @ (measurement - C @ predicted))
    return np.array(estimates)


def error(estimates, states):
    return np.sqrt(np.mean((estimates - states) ** 2, axis=0))


@pytest.mark.parametrize(
    ("system", "C", "deviations", "noise"),
    [
        (CART, [1, 0], [0, 0.01], 0.03),
        (CART, [1, 0], [0, 1.0], 0.03),
        (CART, [1, 0], [0.02, 0.02], 0.03),
        (CART, [1, 0], [0.001, 0.1], 0.0),
        (CART, np.eye(2), [0, 0.003], 0.03),
        (HEATER, [1, 0], [0.01, 0.2], 0.3),
    ],
)
def test_it_comes_near_the_filter_that_knows_the_noise(system, C, deviations, noise):
    states, measurements = record(system, C, deviations, noise, 800)
    estimates, _ = follow(make(system, C, noise), measurements)
    best = best_estimates(system, C, deviations, noise, measurements, states[0])
    ratio = (error(estimates[300:], states[300:]) + 1e-9) / (error(best[300:], states[300:]) + 1e-9)
    assert (ratio < 1.3).all()


def test_the_slopes_are_those_of_the_likelihood():
    C, R, directions = np.array([[1.0, 0]]), np.array([[1e-4]]), np.array([[1, 0], [0, 1], [1, 2]])
    measurements = record(CART, C, [0.01, 0.1], 0.03, 30)[1]

    def likelihood(variances):
        process, x, P = ProcessNoise(directions, variances), np.zeros(2), np.eye(2)
        total, slopes = 0.0, 0.0
        for y in measurements:
            x, P = CART.A @ x, CART.A @ P @ CART.A.T + process.predict(CART.A)
            S = C @ P @ C.T + R
            total += multivariate_normal.logpdf(y, C @ x, S)
            g, M = C.T @ np.linalg.solve(S, y - C @ x), C.T @ np.linalg.solve(S, C)
            slopes += process.correct(g, M, np.eye(2) - P @ M)[0]
            x, P = x + P @ g, P - P @ M @ P
        return total, slopes

    variances = np.array([1e-5, 1e-3, 1e-4])
    total, slopes = likelihood(variances)
    moved = [likelihood(variances * np.exp(1e-5 * each))[0] for each in np.eye(3)]
    assert slopes == pytest.approx((np.array(moved) - total) / 1e-5, rel=1e-3)


def test_units_make_no_difference():
    units = np.array([1e3, 1e-2])
    scaled = LinearSystem.create(CART.A * units[:, None] / units, CART.B * units[:, None])
    measurements = record(CART, [1, 0], [0, 0.01], 0.03, 100)[1]
    ours, theirs = follow(make(), measurements), follow(make(scaled, noise=30), 1e3 * measurements)
    assert theirs[0] / units == pytest.approx(ours[0], abs=1e-6)


def test_a_start_at_rest_shows_little_speed():
    states, measurements = record(CART, [1, 0], 0, 0.03, 30, start=[7, 0])
    # A difference of two measurements would be wrong by 0.28 m/s.
    assert np.abs(follow(make(), measurements)[0] - states).max() < 0.1


def test_hidden_states_start_where_they_would_hold_the_measurement():
    estimator = make(HEATER, noise=0.3, limit=50)
    estimator.restart(np.array([45.0]))
    assert estimator.state == pytest.approx([45, 45], abs=0.2)


@pytest.mark.parametrize("speed", [0.5, 1, 2, 5, 50])
def test_a_flying_start_is_caught_up(speed):
    states, measurements = record(CART, [1, 0], 0, 0.03, 30, start=[0, speed])
    estimates, causes = follow(make(), measurements)
    assert np.abs(estimates - states)[10:, 1].max() < 0.15 and not causes


@pytest.mark.parametrize("wild", [1.0, 1e9, -1e90])
def test_a_wild_measurement_counts_as_a_missing_one(wild):
    measurements = list(record(CART, [1, 0], [0, 0.01], 0.03, 80)[1])
    estimates, causes = follow(make(), [*measurements[:50], np.array([wild]), *measurements[51:]])
    assert causes == {50: Cause.WILD_SAMPLE}
    assert np.array_equal(
        estimates, follow(make(), [*measurements[:50], None, *measurements[51:]])[0]
    )


def test_a_jump_that_stays_is_believed_and_is_not_taken_for_speed():
    states, measurements = record(CART, [1, 0], [0, 0.01], 0.03, 150)
    states[100:, 0] += 2
    measurements[100:] += 2
    estimates, causes = follow(make(), measurements)
    assert causes == {100: Cause.WILD_SAMPLE}
    assert (np.abs(estimates - states)[101:].max(axis=0) < [0.04, 0.5]).all()


@pytest.mark.parametrize("wild", [[0], [1], [40, 41], [40, 41, 42, 43]], ids=str)
@pytest.mark.parametrize("size", [1.0, 1e3, 1e9])
def test_wild_measurements_that_were_believed_are_soon_undone(wild, size):
    states, measurements = record(CART, [1, 0], [0, 0.01], 0.03, 60)
    measurements[wild] += size
    errors = np.abs(follow(make(), measurements)[0] - states)[wild[-1] + 6 :]
    assert (errors.max(axis=0) < [0.04, 0.4]).all()


def test_it_wakes_from_a_long_calm():
    pushes = np.zeros((1300, 2))
    pushes[1200:, 1] = 0.05
    states, measurements = record(CART, [1, 0], 0, 0.03, 1300)
    moved = np.zeros(2)
    for step, push in enumerate(pushes, 1):
        moved = CART.A @ moved + push
        states[step] += moved
        measurements[step] += moved[0]
    assert np.abs(follow(make(), measurements)[0] - states)[1230:, 0].max() < 0.04


def test_a_gap_is_bridged_by_the_model():
    states, measurements = record(CART, [1, 0], [0, 0.01], 0.03, 300, start=[0, 1])
    estimates, causes = follow(make(), [*measurements[:200], *[None] * 60, *measurements[260:]])
    assert np.abs(estimates - states)[259, 0] < 0.5 and not causes
    assert np.abs(estimates - states)[260:, 0].max() < 0.04


def test_the_state_and_the_unexplained_rest_make_up_the_measurement():
    estimator, C = make(C=[1, 0.5]), np.array([1, 0.5])
    measurements = record(CART, C, [0, 0.01], 0.03, 20)[1]
    follow(estimator, measurements)
    assert C @ (estimator.state + estimator.unexplained) == pytest.approx(measurements[-1, 0])


def test_a_whirling_pendulum_is_followed_through_its_wrapped_angle():
    equations = {"angle": "rate", "rate": "-20 * sin(angle) + u"}
    system = NonlinearSystem.from_equations(equations, ["angle", "rate"], ["u"], angles=["angle"])
    system = system.discretised(0.02)
    states, measurements = record(system, [1, 0], [0, 0.01], 0.03, 300, start=[0, 10])
    estimates, causes = follow(make(system), (measurements + math.pi) % math.tau - math.pi)
    assert states[-1, 0] > 6 * math.tau and not causes
    assert (error(estimates[50:], states[50:]) < [0.007, 0.07]).all()


def test_it_starts_again_after_the_model_gave_nan():
    tank = NonlinearSystem.from_equations({"h": "h - 0.01 * sqrt(h) + u"}, ["h"], ["u"])
    estimates, causes = follow(make(tank, [1]), np.array([[-1.0], [-1], [1], [0.99], [0.98]]))
    assert causes == {1: Cause.BAD_MODEL, 2: Cause.BAD_MODEL}
    assert estimates[-1] == pytest.approx(0.98, abs=1e-3)


def test_two_exact_sensors_of_one_state_are_averaged():
    estimates, _ = follow(make(C=[[1, 0], [1, 0]], noise=0), np.tile([0.9, 1.1], (30, 1)))
    assert estimates[-1] == pytest.approx([1, 0], abs=1e-3)


def test_a_state_that_never_shows_is_named():
    base = {"x": "x + u * cos(yaw)", "y": "y + u * sin(yaw)", "yaw": "yaw + u / 9"}
    base = NonlinearSystem.from_equations(base, ["x", "y", "yaw"], ["u"])
    make(base, np.eye(3)[:2])
    for system, C, name in ((CART, [0, 1], "x"), (base, [1, 0, 0], "y")):
        with pytest.raises(AssumptionError, match=f"not detectable.* mostly in {name},"):
            make(system, C)
