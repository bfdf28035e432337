"""A target for each stage, and the parts that every kind of model builds them from."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from drmpc_ros.model.arrays import Array, square_root
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Sizes
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.terminal import TerminalCost
from drmpc_ros.planning.preview import ReferenceTrajectory
from drmpc_ros.planning.steady import steady_map


@dataclass(eq=False, slots=True)
class StageTargets:
    """A target point for each stage, or one for all, and the derived `terminal` cost, if any.

    A tail may come to `rest` at this point. The model follows `exact` targets with no defect.
    """

    points: Array
    terminal: TerminalCost | None
    rest: Array | None = None
    exact: bool = False


class TargetSource(Protocol):
    def along(self, start: InitialStage, guess: Array) -> StageTargets:
        """Return the targets for a plan whose points will be near the `guess`."""


def trajectory_points(start: InitialStage, trajectory: ReferenceTrajectory) -> Array:
    """Return a reference trajectory's points. Each input is commanded a delay before it is due."""
    layout = start.layout
    count = layout.horizon + 1
    commands = with_past(trajectory.inputs, layout.memory)[start.lead + layout.delay :]
    commands = commands.take(np.arange(count + layout.memory), axis=0, mode="clip")
    return layout.points(trajectory.states[start.lead : start.lead + count], commands)


def with_past(inputs: Array, periods: int) -> Array:
    """Return `inputs` after `periods` earlier ones, which go on as they begin."""
    ages = np.arange(periods, 0, -1)[:, None]
    return np.concatenate([inputs[0] - ages * (inputs[1] - inputs[0]), inputs])


def steady_points(
    problem: Problem, layout: StageLayout, sizes: Sizes, jacobian: Array
) -> tuple[Array, bool]:
    """Return the map from [set-point; forcing] to the steady point, and if that always exists.

    It is the nearest by Q, then by the states' sizes, then by R. A state that nothing depends on
    need not stand still, as the distance along a lane.
    """
    size = layout.size
    moves = jacobian - np.eye(*jacobian.shape)
    moves[:, size:] *= layout.actuators.gain
    matters = problem.cost.Q.any(axis=0) | moves[:, :size].any(axis=0)
    for each in problem.constraints:
        matters |= each.gradient(np.arange(1.0, size + 1)) != 0
    moves *= sizes.point / sizes.state[:, None]
    picks = np.eye(size + layout.m)
    by_state = square_root(problem.cost.Q * np.outer(sizes.state, sizes.state))
    by_input = square_root(problem.cost.R * np.outer(sizes.input, sizes.input))
    measures = by_state @ picks[:size], picks[:size], by_input @ picks[size:]
    found = steady_map(moves[matters], np.eye(size)[matters], measures)
    found *= sizes.point[:, None] / np.tile(sizes.state, 2)
    exact = matters.all() and np.linalg.matrix_rank(moves) == size
    return layout.steady(found[:size], found[size:]), bool(exact)
