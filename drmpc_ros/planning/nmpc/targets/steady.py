"""The steady state of a nonlinear model that is nearest to a set-point, by Newton's method.

A step is taken only if the one after it would be shorter, which is Deuflhard's monotonicity test,
and if it keeps the input limits. Drawing a plan to the steady state comes to the same as drawing it
to the set-point only where the model is about linear between the two. So one that is further off,
or that was not found, is dropped, and the target is the set-point itself.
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
# A change of the signals or of the estimate has been followed once this share of it is left.
FOLLOWED = 0.01
# A point counts as steady if the next step is at most this share of its way from the set-point.
NEARLY = 0.25
# It is near the set-point if their Jacobians differ by at most this share of each row.
NEAR = 0.5
# The shares of a step that are tried in turn.
SHARES = 1.0, 0.5, 0.1


class SteadyState:
    """`point` is the latest iterate, and `jacobian` the model's near it."""

    def __init__(self, problem: Problem, layout: StageLayout, sizes: Sizes) -> None:
        self._problem = problem
        self._layout = layout
        self._sizes = sizes
        self._stage_sizes = layout.steady(sizes.state, sizes.input)
        self._weighted = problem.cost.Q.any(axis=0)
        self._set_point: list[float] | None = None
        self._settled_under: list[float] | None = None
        self._next: Array = np.zeros(layout.size)
        self._is_near = False
        self.is_found = False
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
            self._is_near = self._is_linear_between(signals, estimate)
        elif forcing != self._settled_under:
            moved = self._newton_step(signals, estimate, FOLLOWED)
        else:
            return
        self._settled_under = None if moved else forcing
        size = len(near)
        way = most(np.abs(self.point[:size] - self._wanted) / self._sizes.state)
        left = most(np.abs(self._next[:size]) / self._sizes.state)
        self.is_found = self._is_near and left <= NEARLY * way + SETTLED

    @property
    def target(self) -> Array:
        """The steady point if it `is_found`, and else the set-point under the latest input."""
        if self.is_found:
            return self.point
        return self._layout.steady(self._wanted, self.point[self._layout.n :])

    def _linearise(self, signals: Array, estimate: Array) -> None:
        jacobian = jacobian_at(self._problem, self._layout, self.point, signals, estimate)
        if not np.array_equal(jacobian, self.jacobian):
            self.jacobian = jacobian
            self._map = steady_points(self._problem, self._layout, self._sizes, jacobian)[0]

    def _is_linear_between(self, signals: Array, estimate: Array) -> bool:
        size = self._layout.size
        wanted = self.point.copy()
        wanted[:size] = np.where(self._weighted, self._wanted, wanted[:size])
        jacobian = jacobian_at(self._problem, self._layout, wanted, signals, estimate)
        moves = np.abs(self.jacobian - np.eye(*jacobian.shape)) * self._sizes.point
        changes = np.abs(jacobian - self.jacobian) * self._sizes.point
        allowed = NEAR * moves.max(axis=1) + SETTLED * self._sizes.state
        return bool((changes.max(axis=1) <= allowed).all())

    def _newton_step(self, signals: Array, estimate: Array, enough: float = 0.0) -> bool:
        """Take a step if one passes. Return whether the next is over `enough` times as long."""
        layout = self._layout
        limits = self._problem.limits
        step = self._next = self._correction(self.point, signals, estimate)
        length = self._length(step)
        for share in SHARES if SETTLED < length < np.inf else ():
            moved = self.point + share * step
            state = moved[: layout.size]
            trial = layout.steady(state, clipped(moved[layout.n :], limits.min, limits.max))
            if most(np.abs(state - self._wanted) * self._weighted - self._radius) > 0:
                continue
            following = self._correction(trial, signals, estimate)
            if (left := self._length(following)) < (1 - share / 4) * length:
                self.point = trial
                self._next = following
                return left > max(SETTLED, enough * length)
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
