"""What a Kalman filter starts from, when the user gives no scale but the sensor's noise."""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.estimation.dynamics import Dynamics
from drmpc_ros.model.algebra.stability import hidden_mode, responses
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.system import System

# The first filter averages over about this many steps.
STEPS = 10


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
        assert problem.sensor is not None
        C, n, acting = problem.sensor.C, problem.system.n_states, problem.limits.safe
        inverse = np.linalg.pinv(C)
        # A model may divide by a hidden state, such as a speed.
        for hidden in (np.zeros(n), np.ones(n)):
            state = hidden + inverse @ (measurement - C @ hidden)
            (following,), (jacobian,) = dynamics.system.linearised(
                state[None], acting[None], dynamics.signals[None], dynamics.disturbance_estimate
            )
            if np.abs(np.append(following, jacobian)).max() < 1e15:
                break
        else:
            following, jacobian = state, np.eye(*jacobian.shape)
        A, B = jacobian[:, :n], jacobian[:, n:] * _input_scale(problem)
        reach = _reach(A, B)
        state = state + _towards_rest(A, B, C, following - state, reach)
        E = problem.system.E.T
        directions = np.vstack([np.eye(n), E[np.count_nonzero(E, axis=1) > 1]])
        # Each variance just shows above the noise within STEPS, unless it would pass the reach.
        noise = np.maximum(problem.sensor.noise / 3, 1e-4 * np.abs(C) @ reach)
        shown = responses(C / noise[:, None], A, STEPS) @ directions.T
        precision = np.sum(shown**2, axis=(0, 1)) + np.sum((STEPS * directions / reach) ** 2, 1)
        return cls(state, reach, directions, 1 / precision)


def require_detectable(problem: Problem) -> None:
    """Raise AssumptionError if a mode that does not decay never shows in the sensor."""
    assert problem.sensor is not None
    system, C = problem.system, problem.sensor.C
    if (linear := system.linear) is None:
        hidden = _never_shown(system, C)
    else:
        reach = _reach(linear.A, linear.B * _input_scale(problem))
        A, C = linear.A * reach / reach[:, None], C * reach
        hidden = hidden_mode(A.T, C.T / np.linalg.norm(C, axis=1))
    if hidden:
        raise AssumptionError(
            f"The model is not detectable: it has a mode of magnitude {hidden[0]:.6g}, mostly in "
            f"{system.state_names[hidden[1].argmax()]}, that never shows in sensor.C. "
            "Measure that state, or take it out of the model."
        )


def _never_shown(system: System, C: Array) -> tuple[float, Array] | None:
    """Return a lasting mode of the states that no chain of equations links to the sensor.

    A rank test at one point would refuse too much: a heading shows only while a base moves.
    """
    n, random = system.n_states, np.random.default_rng(0)
    sizes = n, system.n_inputs, system.n_signals
    x, u, d = [random.normal(size=(32, size)) * np.logspace(-1, 3, 32)[:, None] for size in sizes]
    slopes = system.linearised(x, u, d, np.zeros(system.n_loads))[1][:, :, :n]
    shown = np.count_nonzero(C, axis=0) > 0
    for _ in range(n):
        shown = shown | slopes[:, shown].any(axis=(0, 1))
    rest = slopes[np.isfinite(slopes).all(axis=(1, 2))] * np.outer(~shown, ~shown)
    modes = [hidden_mode(A.T, np.zeros((n, 1))) for A in rest]
    return modes[0] if modes and all(modes) else None


def _input_scale(problem: Problem) -> Array:
    half = (problem.limits.max - problem.limits.min) / 2
    return np.where(np.isfinite(half), half, problem.cost.R.diagonal() ** -0.5)


def _reach(A: Array, B: Array) -> Array:
    reach = np.abs(responses(B.T, A.T, max(STEPS, len(A)))).sum(axis=(0, 1))
    return np.where((reach > 1e-12 * reach.max()) & (reach < 1e50), reach, 1.0)


def _towards_rest(A: Array, B: Array, C: Array, motion: Array, reach: Array) -> Array:
    """Return the unseen change of the state that best stops its `motion`, with any input."""
    unseen = reach[:, None] * (np.eye(len(A)) - np.linalg.pinv(C * reach) @ (C * reach))
    effect = np.hstack([(A - np.eye(len(A))) @ unseen, B]) / reach[:, None]
    # The ridge keeps a hidden state from being made huge to cancel a speed that is measured.
    ridge = 1e-6 * np.eye(effect.shape[1])
    change = np.linalg.solve(effect.T @ effect + ridge, -effect.T @ (motion / reach))
    return unseen @ change[: len(A)]
