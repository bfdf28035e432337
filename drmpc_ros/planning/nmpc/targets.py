"""What the cost pulls toward at each stage, for a set-point, a trajectory or a course."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from drmpc_ros.model.arrays import Array, square_root
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.terminal import TerminalCost
from drmpc_ros.planning.preview import Preview, ReferenceTrajectory, Wanted
from drmpc_ros.planning.steady import steady_map
from drmpc_ros.planning.target import Target

# The cost to go of a linear model is summed over at most this many steps.
FOR_EVER = 2.0**30


@dataclass(eq=False, slots=True)
class StageTargets:
    """A target point for each stage, or one for all, and what comes after the horizon.

    A tail may come to `rest` at this point. The model follows `exact` targets with no defect.
    """

    points: Array
    ending: TerminalCost
    rest: Array | None
    exact: bool = False


class LinearTargets:
    """A steady state is linear in the set-point, and a trajectory is smoothed by the model."""

    def __init__(self, problem: Problem, layout: StageLayout) -> None:
        system, self._layout = problem.linear, layout
        self._jacobian = system.known[:, : layout.size + layout.m]
        self.ending = TerminalCost(layout, layout.jacobians(self._jacobian[None])[0], FOR_EVER)
        self._map, self._exact = steady_points(problem, layout, self._jacobian)
        self._system, self._problem = system, problem

    def forcing(self, signals: Array, disturbance_estimate: Array) -> Array:
        """Return Gd + offset + load, for each stage if there are signals."""
        system = self._system
        return (
            system.offset + disturbance_estimate
            if system.G is None
            else signals @ system.G.T + system.offset + disturbance_estimate
        )

    def aim(
        self, wanted: Wanted, lead: int, signals: Array, disturbance_estimate: Array, guess: Array
    ) -> StageTargets:
        layout, forcing = self._layout, self.forcing(signals, disturbance_estimate)
        if isinstance(wanted, ReferenceTrajectory):
            return StageTargets(along(layout, wanted, lead), self.ending, None)
        if isinstance(wanted, Preview):
            last = forcing if forcing.ndim == 1 else forcing[-1]
            points = self._smoothed(wanted, lead, last)
            if forcing.ndim > 1:
                points += (forcing - last) @ self._map[:, layout.size :].T
            rest = self._map.dot(np.concatenate([points[-1, : layout.size], last]))
            return StageTargets(points, self.ending, rest)
        if forcing.ndim == 1:
            rest = self._map.dot(np.concatenate([wanted, forcing]))
            return StageTargets(rest, self.ending, rest, self._exact)
        points = self._map[:, : layout.size].dot(wanted) + forcing @ self._map[:, layout.size :].T
        return StageTargets(points, self.ending, points[-1])

    @cached_property
    def _smoothing(self) -> tuple[Lifted, Target]:
        plain = replace(self._system, E=np.eye(self._layout.size), signal_names=(), G=None)
        cost = replace(self._problem.cost, Qf=self._problem.cost.Q)
        lifted = Lifted(replace(self._problem, system=plain, cost=cost, radius=None, sensor=None))
        return lifted, Target(lifted)

    def _smoothed(self, preview: Preview, lead: int, forcing: Array) -> Array:
        (lifted, target), layout = self._smoothing, self._layout
        stages = target.along(preview, forcing - self._system.offset, lead).stages
        stages = stages * np.append(lifted.scale, lifted.units.input)
        commands, earlier = stages[:, lifted.n :], stages[0, layout.size : lifted.n]
        earlier = (
            earlier.reshape(-1, layout.m)[::-1] if lifted.memory else commands[: layout.memory]
        )
        return layout.points(stages[:, : layout.size], np.vstack([earlier, commands]))


def along(layout: StageLayout, course: ReferenceTrajectory, lead: int) -> Array:
    """Return a course's points. Its inputs are those that act, so each is commanded earlier."""
    commands = with_past(course.inputs, layout.memory)[lead + layout.delay :]
    count = layout.horizon + 1
    commands = commands.take(np.arange(count + layout.memory), axis=0, mode="clip")
    return layout.points(course.states[lead : lead + count], commands)


def with_past(inputs: Array, periods: int) -> Array:
    """Return `inputs` after `periods` earlier ones, which go on as they begin."""
    ages = np.arange(periods, 0, -1)[:, None]
    return np.concatenate([inputs[0] - ages * (inputs[1] - inputs[0]), inputs])


def steady_points(problem: Problem, layout: StageLayout, jacobian: Array) -> tuple[Array, bool]:
    """Return the map from [set-point; forcing] to the steady point, and if that always exists.

    A state that nothing depends on need not stand still, as the distance along a lane.
    """
    size, moves = layout.size, jacobian - np.eye(*jacobian.shape)
    bounded = np.abs([each.gradient(np.arange(1.0, size + 1)) for each in problem.constraints])
    matters = problem.cost.Q.any(axis=0) | moves[:, :size].any(axis=0)
    matters |= np.reshape(bounded, (-1, size)).any(axis=0)
    picks = np.eye(size + layout.m)
    by_state, by_input = square_root(problem.cost.Q), square_root(problem.cost.R)
    measures = by_state @ picks[:size], picks[:size], by_input @ picks[size:]
    found = steady_map(moves[matters], np.eye(size)[matters], measures)
    exact = matters.all() and np.linalg.matrix_rank(moves) == size
    return layout.steady(found[:size], found[size:]), bool(exact)
