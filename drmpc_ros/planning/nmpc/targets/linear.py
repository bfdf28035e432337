"""The targets of a linear model, for which the steady state and the terminal cost are fixed."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Sizes
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.targets.stages import StageTargets, steady_points, trajectory_points
from drmpc_ros.planning.nmpc.terminal import TerminalCost
from drmpc_ros.planning.preview import Preview, ReferenceTrajectory
from drmpc_ros.planning.target import Target

# The cost to go of a linear model is summed over at most this many steps.
FOR_EVER = 2.0**30


class LinearTargets:
    """A steady state is linear in the set-point, and a trajectory is smoothed by the model."""

    def __init__(self, problem: Problem, layout: StageLayout, sizes: Sizes, W: Array) -> None:
        system = self._system = problem.linear
        self._problem = problem
        self._layout = layout
        self._W = W
        jacobian = system.known[:, : layout.size + layout.m]
        lifted = layout.jacobians(jacobian[None])[0]
        self._terminal = TerminalCost(layout, sizes, lifted, W, FOR_EVER)
        self._map, self._exact = steady_points(problem, layout, sizes, jacobian)
        self._offset = system.offset + system.B @ layout.actuators.offset

    def along(self, start: InitialStage, guess: Array) -> StageTargets:
        size = self._layout.size
        wanted = start.request.reference
        if isinstance(wanted, ReferenceTrajectory):
            return StageTargets(trajectory_points(start, wanted), self._terminal)
        # Gd + offset + the disturbance estimate, for each stage if there are signals.
        forcing = self._offset + start.known.disturbance_estimate
        if self._system.G is not None:
            forcing = forcing + start.signals @ self._system.G.T
        if isinstance(wanted, Preview):
            last = forcing if forcing.ndim == 1 else forcing[-1]
            points = self._smoothed(wanted, start.lead, last)
            if forcing.ndim > 1:
                points += (forcing - last) @ self._map[:, size:].T
            rest = self._map.dot(np.concatenate([points[-1, :size], last]))
            return StageTargets(points, self._terminal, rest)
        if forcing.ndim == 1:
            rest = self._map.dot(np.concatenate([wanted, forcing]))
            return StageTargets(rest, self._terminal, rest, self._exact)
        points = self._map[:, :size].dot(wanted) + forcing @ self._map[:, size:].T
        return StageTargets(points, self._terminal, points[-1])

    @cached_property
    def _smoothing(self) -> tuple[Lifted, Target]:
        layout = self._layout
        B = self._system.B * layout.actuators.gain
        plain = replace(self._system, B=B, E=np.eye(layout.size), signal_names=(), G=None)
        cost = self._problem.cost
        R = cost.R if cost.R.diagonal().all() else self._W[layout.n :, layout.n :]
        cost = replace(cost, R=R, Qf=cost.Q)
        lifted = Lifted(replace(self._problem, system=plain, cost=cost, radius=None, sensor=None))
        return lifted, Target(lifted)

    def _smoothed(self, preview: Preview, lead: int, forcing: Array) -> Array:
        layout = self._layout
        lifted, target = self._smoothing
        stages = target.along(preview, forcing - self._system.offset, lead).stages
        stages = stages * np.append(lifted.scale, lifted.units.input)
        commands = stages[:, lifted.n :]
        if lifted.memory:
            earlier = stages[0, layout.size : lifted.n].reshape(-1, layout.m)[::-1]
        else:
            earlier = commands[: layout.memory]
        return layout.points(stages[:, : layout.size], np.vstack([earlier, commands]))
