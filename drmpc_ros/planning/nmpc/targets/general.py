"""The targets under a general cost, where Q weighs the distance to the reference as it is given.

An economic cost has no steady target: R weighs the input itself, and nothing follows the horizon.
Otherwise the plan's end is extended to the steady point at which the stage cost is least, by one
Gauss-Newton step. R weighs the distance to its input, and the terminal cost is the cost to go
there. While every output is open, the targets are those of plain tracking.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from drmpc_ros.model.algebra.quick import identity, is_tame, most, solved
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Sizes
from drmpc_ros.planning.nmpc.cost import GeneralCost
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.targets.linear import LinearTargets
from drmpc_ros.planning.nmpc.targets.nonlinear import (
    LONG,
    ROUGHLY,
    NonlinearTargets,
    unsteered_steps,
)
from drmpc_ros.planning.nmpc.targets.stages import StageTargets, trajectory_points
from drmpc_ros.planning.nmpc.terminal import TerminalCost
from drmpc_ros.planning.preview import Preview, ReferenceTrajectory

# The step's Levenberg term, as a share of the cost that is left. It keeps the step within a few
# sizes where the outputs cannot be moved, as at the end of an arm's reach.
DAMPING = 0.01
# What keeps the step's equations regular, as a share of their largest entry.
REGULAR = 1e-11


class GeneralTargets:
    def __init__(
        self, problem: Problem, layout: StageLayout, sizes: Sizes, W: Array, cost: GeneralCost
    ) -> None:
        objective = problem.cost.objective
        assert objective is not None
        self._problem = problem
        self._layout = layout
        self._sizes = sizes
        self._W = W
        self._cost = cost
        self._tracking = NonlinearTargets(problem, layout, sizes, W)
        self._is_derived = objective.terminal is None and problem.cost.Qf is None
        self._is_steady = not objective.economic and (self._is_derived or problem.cost.R.any())
        self._held = layout.steady(*np.split(np.eye(layout.size + layout.m), [layout.size]))
        self._terminal: tuple[Array, TerminalCost] | None = None

    def along(self, start: InitialStage, guess: Array) -> StageTargets:
        if self._is_steady and self._is_derived and self._cost.is_open(start):
            return replace(self._plain.along(start, guess), exact=False)
        layout = self._layout
        points = self._reference(start, guess)
        if not self._is_steady:
            return StageTargets(points, None)
        steady, jacobian, hessian = self._extended(start, guess, points[-1])
        if start.trajectory is None:
            points[:, layout.size :] = steady[layout.size :]
        if not self._is_derived:
            return StageTargets(points, None)
        points[-1] = steady
        return StageTargets(points, self._cost_to_go(jacobian, hessian))

    @cached_property
    def _plain(self) -> LinearTargets | NonlinearTargets:
        if self._problem.system.linear is None:
            return self._tracking
        return LinearTargets(self._problem, self._layout, self._sizes, self._W)

    def _reference(self, start: InitialStage, guess: Array) -> Array:
        layout = self._layout
        wanted = start.request.reference
        if isinstance(wanted, ReferenceTrajectory):
            return trajectory_points(start, wanted)
        points = np.zeros(guess.shape)
        if isinstance(wanted, Preview):
            states = self._tracking.previewed(start, guess, wanted)[:, : layout.size]
        else:
            states = self._problem.system.aligned(wanted, guess[-1, : layout.size])
        points[:, : layout.size] = states
        return points

    def _extended(
        self, start: InitialStage, guess: Array, target: Array
    ) -> tuple[Array, Array, Array]:
        """Return the steady point, and at the plan's end ∂z⁺/∂p and the outputs' Hessian.

        The step δ in [x; c] minimises the cost without R, such that (J − [I 0])δ + f − x = 0.
        """
        layout = self._layout
        size = layout.size
        held = self._held
        end = layout.steady(guess[-2, :size], guess[-2, layout.n :])
        states, inputs, _, estimate = start.arguments(end[None])
        given = states, inputs, start.signals[-1:], estimate
        following, jacobians = self._problem.system.linearised(*given)
        value, gradient, hessian = self._cost.at_the_end(start, given)
        if not (is_tame(following) and is_tame(jacobians) and is_tame(hessian)):
            raise np.linalg.LinAlgError("The model has no value at the end of the plan")
        jacobian = layout.jacobians(jacobians)[0]
        Q = layout.states.T @ self._problem.cost.Q @ layout.states
        pull = Q @ (end - target)
        value += pull @ (end - target) / 2

        scaled = held * self._sizes.point
        H = scaled.T @ (hessian + Q) @ scaled
        moves = (jacobian[:size] - layout.states) @ scaled / self._sizes.state[:, None]
        drift = (following[0] - end[:size]) / self._sizes.state
        scale = most(H.diagonal()) or 1.0
        damping = DAMPING * min(value, scale) / scale + REGULAR
        equations = np.block(
            [[H / scale + damping * identity(len(H)), moves.T], [moves, -REGULAR * identity(size)]]
        )
        right = np.concatenate([(gradient + pull) @ scaled / scale, drift])
        return end - scaled @ solved(equations, right)[: len(H)], jacobian, hessian

    def _cost_to_go(self, jacobian: Array, hessian: Array) -> TerminalCost:
        if self._terminal is not None:
            earlier, terminal = self._terminal
            roots = np.sqrt((earlier + self._W).diagonal())
            alike = most(np.abs(hessian - earlier) - ROUGHLY * np.outer(roots, roots)) <= 0
            if alike and terminal.serves(jacobian, ROUGHLY):
                return terminal
        unsteered = unsteered_steps(self._problem)
        W = self._W + hessian
        terminal = TerminalCost(self._layout, self._sizes, jacobian, W, LONG, unsteered)
        self._terminal = hessian, terminal
        return terminal
