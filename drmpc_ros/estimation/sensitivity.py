"""What each estimated parameter does to a prediction, by differences."""

from collections.abc import Callable

import numpy as np

from drmpc_ros.estimation.dynamics import Dynamics
from drmpc_ros.estimation.first_guess import input_scale, reach_of
from drmpc_ros.estimation.observation import Observation
from drmpc_ros.model.algebra.quick import clipped
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem

# A difference is over this share of a parameter's prior deviation.
_DIFFERENCE = 1e-5
# The inputs' effect is worked out again after so many periods.
_RENEWED = 10


def slopes(function: Callable[[Array], Array], estimate: Array, prior: Array, high: Array) -> Array:
    """Return along a new last axis the slope of `function` in each of the estimate's last entries.

    Those have these `prior` deviations, and no difference takes one past `high`.
    """
    sizes = _DIFFERENCE * prior
    first = len(estimate) - len(prior)
    steps = np.where(estimate[first:] + sizes > high, -sizes, sizes)
    value = function(estimate)
    found = np.zeros((*value.shape, len(prior)))
    for index in np.flatnonzero(steps).tolist():
        moved = estimate.copy()
        moved[first + index] += steps[index]
        found[..., index] = (function(moved) - value) / steps[index]
    return np.where(np.abs(found) < 1e100, found, 0.0)


def outcome(dynamics: Dynamics, seen: Observation, acting: Array, estimate: Array) -> Array:
    """Return the next state, and after it the reading of a sensor that reads terms."""
    held = acting, seen.signals, estimate
    following = dynamics.system.predict(seen.state, *held)
    if dynamics.sensor is None or dynamics.sensor.terms is None:
        return following
    return np.append(following, dynamics.sensor.read(seen.predicted, *held))


class EquivalentInput:
    """The input under which the model, with no disturbance, would have moved as the plant did."""

    def __init__(self, problem: Problem) -> None:
        self._scale = input_scale(problem)
        self._limits = problem.limits
        self._age = 0

    def __call__(self, dynamics: Dynamics, seen: Observation, missed: Array) -> Array:
        if self._age % _RENEWED == 0:
            jacobian = np.nan_to_num(
                dynamics.linearised(seen.state, seen.acting)[1], posinf=0, neginf=0
            )
            A = jacobian[:, : len(missed)]
            B = jacobian[:, len(missed) :] * self._scale
            reach = reach_of(A, B)
            self._inverse = self._scale[:, None] * np.linalg.pinv(B / reach[:, None], 1e-3) / reach
        self._age += 1
        return clipped(seen.acting + self._inverse.dot(missed), self._limits.min, self._limits.max)
