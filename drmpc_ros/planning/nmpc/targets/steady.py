"""The steady state of a nonlinear model that is nearest to a set-point, by Newton's method.

A step is taken only if the one after it would be shorter, which is Deuflhard's monotonicity test,
and if it stays near the set-point and within the input limits. Where there is no such steady state,
the target stays at the last point that passed: at worst the set-point itself.
"""

import numpy as np

from drmpc_ros.model.algebra.quick import clipped, is_tame, most
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Sizes
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.targets.stages import steady_points

# A new set-point gets up to so many steps. Later plans take one, with the same Jacobian.
NEWTON_STEPS = 8
# A step that is this share of the sizes or less ends the search.
SETTLED = 1e-9
# The shares of a step that are tried in turn.
SHARES = 1.0, 0.5, 0.1


class SteadyState:
    """`point` is the latest target, and `jacobian` the model's there."""

    def __init__(self, problem: Problem, layout: StageLayout, sizes: Sizes) -> None:
        self._problem = problem
        self._layout = layout
        self._sizes = sizes
        self._stage_sizes = layout.steady(sizes.state, sizes.input)
        self._weighted = problem.cost.Q.any(axis=0)
        self._set_point: list[float] | None = None
        self._settled_under: list[float] | None = None
        self.point = layout.steady(np.zeros(layout.size), inside_limits(problem))
        self.jacobian = np.zeros((layout.size, layout.size + layout.m))

    def update(self, set_point: Array, near: Array, signals: Array, estimate: Array) -> None:
        """Move the target on. A state with no weight starts at its entry of `near`."""
        forcing = signals.tolist() + estimate.tolist()
        if set_point.tolist() != self._set_point:
            self._set_point = set_point.tolist()
            self._wanted = np.where(self._weighted, set_point, near)
            self._radius = self._sizes.state + np.abs(set_point - near)
            self.point = self._layout.steady(self._wanted, self.point[self._layout.n :])
            for _ in range(NEWTON_STEPS):
                self._linearise(signals, estimate)
                if not (moved := self._newton_step(signals, estimate)):
                    break
        elif forcing != self._settled_under:
            moved = self._newton_step(signals, estimate)
        else:
            return
        self._settled_under = None if moved else forcing

    def _linearise(self, signals: Array, estimate: Array) -> None:
        jacobian = jacobian_at(self._problem, self._layout, self.point, signals, estimate)
        if not np.array_equal(jacobian, self.jacobian):
            self.jacobian = jacobian
            self._map = steady_points(self._problem, self._layout, self._sizes, jacobian)[0]

    def _newton_step(self, signals: Array, estimate: Array) -> bool:
        """Take a step if one passes. Return whether another is worth taking."""
        layout = self._layout
        limits = self._problem.limits
        step = self._correction(self.point, signals, estimate)
        length = self._length(step)
        for share in SHARES if SETTLED < length < np.inf else ():
            moved = self.point + share * step
            state = moved[: layout.size]
            trial = layout.steady(state, clipped(moved[layout.n :], limits.min, limits.max))
            if most(np.abs(state - self._wanted) * self._weighted - self._radius) > 0:
                continue
            left = self._length(self._correction(trial, signals, estimate))
            if left < (1 - share / 4) * length:
                self.point = trial
                return left > SETTLED
        return False

    def _correction(self, point: Array, signals: Array, estimate: Array) -> Array:
        state = point[: self._layout.size]
        following = self._problem.system.predict(
            state, self._layout.acting(point), signals, estimate
        )
        return self._map.dot(np.concatenate([self._wanted - state, following - state]))

    def _length(self, step: Array) -> float:
        return most(np.abs(step) / self._stage_sizes) if is_tame(step) else np.inf


def jacobian_at(
    problem: Problem, layout: StageLayout, point: Array, signals: Array, estimate: Array
) -> Array:
    """Return the model's Jacobian, or where it has none that of a plant that settles by itself."""
    points = point[None]
    given = points[:, : layout.size], layout.acting(points), signals[None], estimate
    jacobian = problem.system.linearised(*given)[1][0]
    return jacobian if is_tame(jacobian) else 0.5 * np.eye(*jacobian.shape)


def inside_limits(problem: Problem) -> Array:
    """Return `input.safe`, moved off a limit, where an input such as a thrust has no effect."""
    limits = problem.limits
    width = np.nan_to_num(limits.max - limits.min, posinf=0.0)
    return np.clip(limits.safe, limits.min + width / 4, limits.max - width / 4)
