"""What a Kalman filter starts from, when the user gives no scale but the sensor's noise.

Hidden states start at the model's steady state that looks most like the measurement. That owes
nothing to where a unit has its zero.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drmpc_ros.estimation.dynamics import Dynamics
from drmpc_ros.model.algebra.stability import responses
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.sensor import Sensor

# The first filter averages over about this many steps.
STEPS = 10
# Beside the misfit of the measurement, the weights of any motion and of the input that stops it.
_AT_REST = 1e3
_INPUT = 1e-3
_ITERATIONS = 20
_HALVINGS = 10

Residual = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class FirstGuess:
    """A `state`, and a variance for each row of `directions` in which the model may err.

    `reach` is how far the inputs can move each state in STEPS, which serves as its unit.
    """

    state: Array
    reach: Array
    directions: Array
    variances: Array

    @classmethod
    def create(cls, problem: Problem, dynamics: Dynamics, measurement: Array) -> "FirstGuess":
        """Take the machine to be as near rest as the measurement allows."""
        sensor = problem.sensor
        assert sensor is not None
        n = problem.system.n_states
        # A model may divide by a hidden state, such as a speed, and a term may be flat at 0.
        for hidden in (np.zeros(n), np.ones(n)):
            state = dynamics.system.normalised(
                matching(dynamics, hidden, measurement, np.ones(n))[0]
            )
            following, jacobian = dynamics.linearised(state, dynamics.applied)
            C = dynamics.sensed(state)[1]
            if np.abs(np.append(following, jacobian)).max() < 1e15 and C.any(axis=1).all():
                break
        reach = _linear_parts(problem, dynamics, state)[1]
        if np.linalg.matrix_rank(sensor.C) < n:
            state = _steady_state(problem, dynamics, state, measurement, reach)
            state = matching(dynamics, state, measurement, reach)[0]
        A, reach = _linear_parts(problem, dynamics, state)
        C = dynamics.sensed(state)[1]
        E = problem.system.E.T
        directions = np.vstack([np.eye(n), E[np.count_nonzero(E, axis=1) > 1]])
        # Each variance just shows above the noise within STEPS, unless it would pass the reach.
        shown = responses(C / _deviations(sensor, C, reach)[:, None], A, STEPS) @ directions.T
        precision = np.sum(shown**2, axis=(0, 1)) + np.sum((STEPS * directions / reach) ** 2, 1)
        return cls(state, reach, directions, 1 / precision)


def matching(
    dynamics: Dynamics, guess: Array, measurement: Array, reach: Array
) -> tuple[Array, Array]:
    """Return the state nearest to `guess` that gives the measurement, and its slope in that."""
    sensor = dynamics.sensor
    assert sensor is not None
    if sensor.terms is None:
        inverse = np.linalg.pinv(sensor.C)
        return guess + inverse.dot(measurement - sensor.C.dot(guess)), inverse
    deviations = _deviations(sensor, dynamics.sensed(guess)[1], reach)

    def misfit(scaled: Array) -> tuple[Array, Array]:
        reading, C, _ = dynamics.sensed(reach * scaled)
        error = reading - sensor.aligned(measurement, reading)
        return error / deviations, C * reach / deviations[:, None]

    scaled = _least_squares(misfit, guess / reach)
    # Where a term is flat, the reading says nothing of a state within STEPS of its reach.
    C = misfit(scaled)[1]
    inverse = np.linalg.solve(C.T @ C + np.eye(len(guess)) / STEPS**2, C.T)
    return reach * scaled, reach[:, None] * inverse / deviations


def input_scale(problem: Problem) -> Array:
    """Return half of each input's range, or else what its weight suggests."""
    half = (problem.limits.max - problem.limits.min) / 2
    weights = problem.cost.R.diagonal()
    return np.where(np.isfinite(half), half, np.where(weights > 0, weights, 1.0) ** -0.5)


def reach_of(A: Array, B: Array) -> Array:
    """Return how far inputs of size 1 can move each state in STEPS, or 1 where they cannot."""
    reach = np.abs(responses(B.T, A.T, max(STEPS, len(A)))).sum(axis=(0, 1))
    return np.where((reach > 1e-12 * reach.max()) & (reach < 1e50), reach, 1.0)


def _deviations(sensor: Sensor, C: Array, reach: Array) -> Array:
    deviations = np.maximum(sensor.noise / 3, 1e-4 * np.abs(C) @ reach)
    return np.where(deviations > 0, deviations, 1.0)


def _linear_parts(problem: Problem, dynamics: Dynamics, state: Array) -> tuple[Array, Array]:
    """Return A and the reach at this state. A model that fails there is taken to stand still."""
    jacobian = dynamics.linearised(state, dynamics.applied)[1]
    if not np.abs(jacobian).max() < 1e15:
        jacobian = np.eye(*jacobian.shape)
    A, B = np.split(jacobian, [len(state)], axis=1)
    return A, reach_of(A, B * input_scale(problem))


def _steady_state(
    problem: Problem, dynamics: Dynamics, start: Array, measurement: Array, reach: Array
) -> Array:
    """Return the one whose reading is nearest to the measurement, or `start` if there is none."""
    sensor = problem.sensor
    assert sensor is not None
    n = len(start)
    units = np.concatenate([reach, input_scale(problem)])
    first = np.concatenate([start, dynamics.applied]) / units
    picks = np.eye(len(units))
    # A slow state counts as much as a quick one: each equation is divided by its own slopes.
    slopes = (dynamics.linearised(start, dynamics.applied)[1] - picks[:n]) * units
    sizes = np.linalg.norm(slopes, axis=1)
    rest = np.divide(_AT_REST, sizes, out=np.zeros(n), where=sizes > 1e-12 * reach)
    shown = np.abs(dynamics.sensed(start)[1]).dot(reach) + sensor.noise
    weights = np.concatenate([rest, 1 / np.where(shown > 0, shown, 1.0)])

    def misfit(scaled: Array) -> tuple[Array, Array]:
        state, acting = np.split(scaled * units, [n])
        following, jacobian = dynamics.linearised(state, acting)
        reading, C, _ = dynamics.sensed(state)
        errors = np.append(following - state, reading - sensor.aligned(measurement, reading))
        rows = np.vstack([jacobian - picks[:n], C @ picks[:n]]) * units
        return (
            np.append(weights * errors, _INPUT * (scaled - first)[n:]),
            np.vstack([weights[:, None] * rows, _INPUT * picks[n:]]),
        )

    found = _least_squares(misfit, first)
    is_steady = np.abs(misfit(found)[0][:n]).max() < 1e-2 * _AT_REST
    return dynamics.system.normalised((found * units)[:n]) if is_steady else start


def _least_squares(residual: Residual, point: Array) -> Array:
    """Take Gauss-Newton steps. Each is the shortest that serves, so what is free stays put."""
    with np.errstate(all="ignore"):
        errors, slopes = residual(point)
        for _ in range(_ITERATIONS):
            if not np.abs(np.append(errors, slopes)).max() < 1e100:
                break
            step = np.linalg.lstsq(slopes, -errors, rcond=1e-13)[0]
            if np.linalg.norm(slopes.dot(step)) < 1e-6 * (1 + np.linalg.norm(errors)):
                break
            for halving in range(_HALVINGS):
                tried = point + step / 2**halving
                found = residual(tried)
                if found[0].dot(found[0]) < errors.dot(errors):
                    break
            else:
                break
            point = tried
            errors, slopes = found
    return point
