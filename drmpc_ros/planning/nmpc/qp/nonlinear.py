"""The constraints g ≤ 0 that are not half-spaces, along a plan.

One with a state reads the nominal point p − e. If it has an input too, its stage 0 is known
exactly, and reads p. One with no state is a limit on the commands, and has no margin.
"""

import numpy as np

from drmpc_ros.model.algebra.quick import row_dots
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Sizes
from drmpc_ros.planning.nmpc.curvature import convex_part, second_derivatives
from drmpc_ros.planning.nmpc.input_constraints import is_face
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.qp.rows import INPUT_PENALTY, NO_BOUND, Bounds, ConstraintRows
from drmpc_ros.planning.nmpc.stack import ConstraintStack
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.tightening import Tightening


class NonlinearConstraints:
    """Each has N rows: at the stages 0 to N − 1 if it has an input, and else at 1 to N.

    `slots` has each row's place in a table by stage of the problem's constraints, and then of the
    limits on the commands.
    """

    def __init__(self, problem: Problem, layout: StageLayout, sizes: Sizes) -> None:
        self._layout = layout
        self._sizes = sizes
        N = layout.horizon
        every = problem.constraints + tuple(g for g in problem.input_constraints if not is_face(g))
        indices = [index for index, each in enumerate(every) if not isinstance(each, HalfSpace)]
        self.constraints = [each for each in every if not isinstance(each, HalfSpace)]
        firsts = np.array([not each.has_inputs for each in self.constraints], int)
        self._stages = (firsts[:, None] + np.arange(N)).ravel()
        self._owners = np.arange(len(indices)).repeat(N)
        self.slots = (N + 1) * np.array(indices, int)[self._owners] + self._stages
        on_states = [each for each in self.constraints if each.has_states]
        on_commands = self.constraints[len(on_states) :]
        self._on_states = ConstraintStack(on_states) if on_states else None
        self._on_commands = ConstraintStack(on_commands) if on_commands else None
        self._is_limit = self._owners >= len(on_states)
        self._to_commands = np.vstack([0 * layout.states, layout.commands])
        # Derive the curvature now, and not in the step in which a constraint first binds.
        for each in self.constraints:
            second_derivatives(each, np.zeros((1, layout.size)), np.zeros((1, layout.m)))

    def linearised(self, start: InitialStage, points: Array, errors: Array) -> tuple[Array, Array]:
        """Return each row's g, and its gradient in the point of its stage."""
        parts = []
        if self._on_states is not None:
            values, slopes = self._on_states.jacobians(*_nominal(start, points, errors))
            parts.append((values, slopes @ self._layout.to_model))
        if self._on_commands is not None:
            values, slopes = self._on_commands.jacobians(*_commanded(start, points))
            parts.append((values, slopes @ self._to_commands))
        values, normals = (np.concatenate(each, axis=1) for each in zip(*parts, strict=True))
        return values[self._stages, self._owners], normals[self._stages, self._owners]

    def tangents(
        self, start: InitialStage, points: Array, tightening: Tightening
    ) -> tuple[ConstraintRows, Bounds, Array]:
        """Return the rows on the actual points, their bounds, and the value of each at g = 0.

        A limit on the commands is not judged, since each command is projected onto it.
        """
        values, normals = self.linearised(start, points, tightening.errors)
        limits = row_dots(normals, points.take(self._stages, axis=0)) - values
        penalties = np.where(self._is_limit, INPUT_PENALTY, 1.0)
        rows = ConstraintRows.soft(self._stages, normals, self._layout.size, penalties)
        bounds = Bounds.tightened(limits, tightening, self.slots, NO_BOUND * self._is_limit)
        return rows, bounds, limits

    def curvature(self, start: InitialStage, points: Array, multipliers: Array) -> Array | None:
        """Return the convex part of Σ μ∇²g / 2 at each stage, or None if none of them binds.

        Without it, a plan that is pressed against a round wall would swing from side to side.
        """
        weights = np.append(multipliers, 0.0).take(self.slots, mode="clip")
        if not len(binding := weights.nonzero()[0]):
            return None
        total = np.zeros((*points.shape, points.shape[1]))
        for owner in set(self._owners[binding].tolist()):
            constraint = self.constraints[owner]
            rows = binding[self._owners[binding] == owner]
            stages = self._stages[rows]
            if constraint.has_states:
                *by_stage, estimate = start.arguments(points)
                to_model = self._layout.to_model
            else:
                *by_stage, estimate = _commanded(start, points)
                to_model = self._to_commands
            hessians = second_derivatives(constraint, *(x[stages] for x in by_stage), estimate)
            convex = convex_part(hessians, self._sizes.point) * weights[rows, None, None]
            total[stages] += to_model.T @ convex @ to_model / 2
        return total


def _nominal(start: InitialStage, points: Array, errors: Array) -> tuple[Array, ...]:
    nominal = points - errors
    nominal[0] = points[0]
    return start.arguments(nominal)


def _commanded(start: InitialStage, points: Array) -> tuple[Array, ...]:
    """Return x, u, d and p with each command as u, and the signals of when it acts."""
    layout = start.layout
    signals = start.signals.take(layout.delay + np.arange(len(points)), axis=0, mode="clip")
    estimate = start.known.disturbance_estimate
    return points[:, : layout.size], points[:, layout.n :], signals, estimate
