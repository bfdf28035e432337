"""Recover the last disturbance from two states, and say when the model cannot explain them."""

import math

import numpy as np

from drmpc_ros.ambiguity.learner import EDGE
from drmpc_ros.control.course import ROUNDING
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.scaling import natural_units


class Residuals:
    def __init__(self, problem: Problem) -> None:
        self._system, scale = problem.system, natural_units(problem).state
        E = problem.system.E * problem.radius / scale[:, None]
        self._to_push = np.linalg.pinv(E) / scale
        self._to_rest = np.diag(1 / scale) - E @ self._to_push
        self._explains_all = np.linalg.matrix_rank(E) == len(E)

    def predict(self, state: Array, sent: Array) -> Array:
        """Return the next state with no disturbance, after the commands `sent`, newest first."""
        system = self._system
        return system.A.dot(state) + system.B.dot(sent[system.delay_steps]) + system.offset

    def explain(self, residual: Array) -> tuple[Array, str, str]:
        """Return the least w / radius that gives `residual`, cut to the unit ball.

        With it come the kind of fault and its reason, both empty if the model holds.
        """
        push = self._to_push.dot(residual)
        size = math.hypot(*push.tolist())
        if size > 1 + EDGE:
            reason = f"a disturbance of {size:.3g} times disturbance.radius is outside the support"
            return push / size, "outside_support", reason
        if not self._explains_all:
            rest = np.abs(self._to_rest @ residual)
            if rest.max() > ROUNDING:
                name = self._system.state_names[rest.argmax()]
                return push, "unexplained", f"{name} moved in a way that model.E cannot explain"
        return push, "", ""
