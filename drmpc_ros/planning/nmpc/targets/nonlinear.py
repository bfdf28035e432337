"""The targets of a nonlinear model under Q and R."""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Sizes
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.targets.stages import StageTargets, trajectory_points, with_past
from drmpc_ros.planning.nmpc.targets.steady import SteadyState, jacobian_at
from drmpc_ros.planning.nmpc.terminal import TerminalCost
from drmpc_ros.planning.preview import PADDING, Preview, ReferenceTrajectory

# The cost to go at rest is summed over at most this many steps.
LONG = 2.0**10
# Among obstacles, what cannot be steered at rest counts for so many. A base at rest cannot move
# sideways, and a plan that had to end in line with its goal would never go round anything.
UNSTEERED = 8
# What a trajectory leaves open follows the plan's own trend, but for this share of its distance
# from rest. So the weights act on changes, and a steady motion costs next to nothing.
PULL = 0.02
# On the move a terminal cost only weighs the last stage, so its Jacobian may be off by this share.
ROUGHLY = 0.25


class NonlinearTargets:
    def __init__(self, problem: Problem, layout: StageLayout, sizes: Sizes, W: Array) -> None:
        self._problem = problem
        self._layout = layout
        self._sizes = sizes
        self._W = W
        self._steady = SteadyState(problem, layout, sizes)
        self._at_rest: tuple[Array, TerminalCost] | None = None
        self._moving: TerminalCost | None = None
        line = np.linalg.qr(np.vander(np.arange(layout.horizon), 2))[0]
        self._trend = np.vstack([line, 2 * line[-1] - line[-2]]) @ line.T

    def along(self, start: InitialStage, guess: Array) -> StageTargets:
        N = self._layout.horizon
        wanted = start.request.reference
        if isinstance(wanted, ReferenceTrajectory):
            points = trajectory_points(start, wanted)
            return StageTargets(points, self._terminal_on_the_move(start, points[-1], N))
        if isinstance(wanted, Preview):
            points = self.previewed(start, guess, wanted)
            return StageTargets(points, self._terminal_on_the_move(start, guess[-2], 2 * N))
        rest = self._rest(start, guess, wanted)
        return StageTargets(rest, self._terminal_at_rest(), rest if self._steady.is_found else None)

    def previewed(self, start: InitialStage, guess: Array, preview: Preview) -> Array:
        """Return the points of a trajectory that gives some of the states."""
        layout = self._layout
        points = self._trend @ guess[:-1]
        rows = preview.rows[PADDING + start.lead :][: len(points)]
        # Rest is sought only where the trajectory stands: a car's tyres have no equations there.
        if (rows[0] == rows[-1]).all():
            points += PULL * (self._rest(start, guess, preview.rest) - points)
        points[:, preview.given] = rows
        commands = with_past(points[:, layout.n :], layout.memory)
        return layout.points(points[:, : layout.size], commands)

    def _rest(self, start: InitialStage, guess: Array, set_point: Array) -> Array:
        near = guess[-1, : self._layout.size]
        # A pendulum that swings back must not be sent the other way round.
        set_point = self._problem.system.aligned(set_point, near)
        self._steady.update(set_point, near, start.signals[-1], start.known.disturbance_estimate)
        return self._steady.target

    def _terminal_at_rest(self) -> TerminalCost:
        layout = self._layout
        jacobian = self._steady.jacobian
        if self._at_rest is None or self._at_rest[0] is not jacobian:
            lifted = layout.jacobians(jacobian[None])[0]
            if self._at_rest is not None and self._at_rest[1].serves(lifted):
                terminal = self._at_rest[1]
            else:
                unsteered = unsteered_steps(self._problem)
                terminal = TerminalCost(layout, self._sizes, lifted, self._W, LONG, unsteered)
            self._at_rest = jacobian, terminal
        return self._at_rest[1]

    def _terminal_on_the_move(self, start: InitialStage, point: Array, steps: int) -> TerminalCost:
        layout = self._layout
        estimate = start.known.disturbance_estimate
        jacobian = jacobian_at(self._problem, layout, point, start.signals[-1], estimate)
        lifted = layout.jacobians(jacobian[None])[0]
        if self._moving is None or not self._moving.serves(lifted, ROUGHLY):
            self._moving = TerminalCost(layout, self._sizes, lifted, self._W, steps)
        return self._moving


def unsteered_steps(problem: Problem) -> int:
    """Return for how many steps a terminal cost counts what it cannot steer, or 0 for all."""
    return UNSTEERED * any(not isinstance(each, HalfSpace) for each in problem.constraints)
