"""What the cost pulls toward for a nonlinear model, and the choice between the two kinds."""

import numpy as np

from drmpc_ros.model.algebra.quick import clipped, is_tame, most
from drmpc_ros.model.angles import unwrapped
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import InputLimits
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.targets import (
    LinearTargets,
    StageTargets,
    along,
    steady_points,
    with_past,
)
from drmpc_ros.planning.nmpc.terminal import TerminalCost
from drmpc_ros.planning.preview import PADDING, Preview, ReferenceTrajectory, Wanted

# The cost to go at rest is summed over at most this many steps.
LONG = 2.0**10
# Among obstacles, what cannot be steered at rest counts for so many. A base at rest cannot move
# sideways, and a plan that had to end in line with its goal would never go round anything.
UNSTEERED = 8
# A new set-point gets up to so many of Newton's steps. Later plans take one, until one is so short.
NEWTON_STEPS, SETTLED = 8, 1e-6
# What a trajectory leaves open follows the plan's own trend, but for this share of its distance
# from rest. So the weights act on changes, and a steady motion costs next to nothing.
PULL = 0.02
# On the move an ending only weighs the last stage, so its Jacobian may be off by this share.
ROUGHLY = 0.25


class NonlinearTargets:
    """The steady state of a set-point comes from Newton's method, whose Jacobian is kept."""

    def __init__(self, problem: Problem, layout: StageLayout) -> None:
        self._problem, self._layout = problem, layout
        system = self._system = problem.system
        self._set_point: Array = np.full(layout.size, np.nan)
        # The signals and the load under which the steady point has settled, if it has.
        self._settled: list[float] | None = None
        self._rest = layout.steady(np.zeros(layout.size), _first_input(problem.limits))
        self._at_rest: TerminalCost | None = None
        self._moving: TerminalCost | None = None
        self._unsteered = UNSTEERED * bool(layout.curved)
        line = np.linalg.qr(np.vander(np.arange(layout.horizon), 2))[0]
        self._trend = np.vstack([line, 2 * line[-1] - line[-2]]) @ line.T
        # The first linearisation derives and compiles the model, which no step has time for.
        self._linearised(self._rest, np.zeros(system.n_signals), np.zeros(system.n_loads))

    def aim(
        self, wanted: Wanted, lead: int, signals: Array, disturbance_estimate: Array, guess: Array
    ) -> StageTargets:
        layout, size, last = self._layout, self._layout.size, signals[-1]
        if isinstance(wanted, ReferenceTrajectory):
            points = along(layout, wanted, lead)
            return StageTargets(
                points, self._ending(points[-1], last, disturbance_estimate, layout.horizon), None
            )
        if not isinstance(wanted, Preview):
            rest, ending = self._steady(self._near(wanted, guess), last, disturbance_estimate)
            return StageTargets(rest, ending, rest)
        points = self._trend @ guess[:-1]
        rows = wanted.rows[PADDING + lead :][: len(points)]
        # Rest is sought only where the trajectory stands: a car's tyres have no equations there.
        if (rows[0] == rows[-1]).all():
            points += PULL * (
                self._steady(self._near(wanted.rest, guess), last, disturbance_estimate)[0] - points
            )
        points[:, wanted.given] = rows
        points = layout.points(points[:, :size], with_past(points[:, layout.n :], layout.memory))
        return StageTargets(
            points, self._ending(guess[-2], last, disturbance_estimate, 2 * layout.horizon), None
        )

    def _near(self, set_point: Array, guess: Array) -> Array:
        """A pendulum that swings back must not be sent the other way round."""
        return unwrapped(set_point, guess[-1], self._system.angles)

    def _steady(
        self, set_point: Array, signals: Array, disturbance_estimate: Array
    ) -> tuple[Array, TerminalCost]:
        """Return the steady point nearest to `set_point`, one step nearer than the last time."""
        layout, size = self._layout, self._layout.size
        if self._at_rest is None or set_point.tolist() != self._set_point.tolist():
            point, calm = (
                layout.steady(set_point, self._rest[layout.n :]),
                np.zeros(len(disturbance_estimate)),
            )
            for _ in range(NEWTON_STEPS):
                jacobian = self._linearised(point, signals, calm)
                lifted = layout.jacobians(jacobian)[0]
                if self._at_rest is None or not self._at_rest.serves(lifted):
                    self._at_rest = TerminalCost(layout, lifted, LONG, self._unsteered)
                    self._map = steady_points(self._problem, layout, jacobian[0])[0]
                point, before = self._newton_step(point, set_point, signals, calm), point
                if np.allclose(point, before, SETTLED, 1e-9):
                    break
            self._set_point, self._rest, self._settled = set_point, point, None
        assert self._at_rest is not None
        if (forces := signals.tolist() + disturbance_estimate.tolist()) == self._settled:
            return self._rest, self._at_rest
        self._rest, before = (
            self._newton_step(self._rest, set_point, signals, disturbance_estimate),
            self._rest,
        )
        self._settled = forces if most(np.abs(self._rest - before)) < SETTLED else None
        if not most(np.abs(self._rest[:size] - set_point)) < 1e6 * (most(np.abs(set_point)) + 1):
            self._rest = layout.steady(set_point, _first_input(self._problem.limits))
        return self._rest, self._at_rest

    def _newton_step(
        self, point: Array, set_point: Array, signals: Array, disturbance_estimate: Array
    ) -> Array:
        layout, limits, state = self._layout, self._problem.limits, point[: self._layout.size]
        drift = (
            self._system.predict(state, point[layout.n :], signals, disturbance_estimate) - state
        )
        step = self._map.dot(np.concatenate([set_point - state, drift]))
        if not is_tame(step):
            return point
        # Past the limits, the model may not hold.
        command = clipped((point + step)[layout.n :], limits.min, limits.max)
        return layout.steady(state + step[: layout.size], command)

    def _ending(
        self, point: Array, signals: Array, disturbance_estimate: Array, steps: int
    ) -> TerminalCost:
        jacobian = self._layout.jacobians(self._linearised(point, signals, disturbance_estimate))[0]
        if self._moving is None or not self._moving.serves(jacobian, ROUGHLY):
            self._moving = TerminalCost(self._layout, jacobian, steps)
        return self._moving

    def _linearised(self, point: Array, signals: Array, disturbance_estimate: Array) -> Array:
        """Return the model's Jacobian as a stack of one, or where it has none that of standing."""
        layout, points = self._layout, point[None]
        given = (
            points[:, : layout.size],
            points[:, layout.acting],
            signals[None],
            disturbance_estimate,
        )
        jacobian = self._system.linearised(*given)[1]
        return jacobian if is_tame(jacobian) else 0.5 * np.eye(*jacobian.shape[1:])[None]


def targets_for(problem: Problem, layout: StageLayout) -> LinearTargets | NonlinearTargets:
    return (LinearTargets if problem.system.linear else NonlinearTargets)(problem, layout)


def _first_input(limits: InputLimits) -> Array:
    """Return `input.safe`, moved off a limit, where an input such as a thrust has no effect."""
    width = np.nan_to_num(limits.max - limits.min, posinf=0.0)
    return np.clip(limits.safe, limits.min + width / 4, limits.max - width / 4)
