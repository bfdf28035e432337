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
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.qp.rows import INPUT_PRICE, Bounds, ConstraintRows
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.tightening import Tightening

# A limit on the commands may be passed by this share of their effect on it, which is then cut off.
ROUNDING = 1e-3


class NonlinearConstraints:
    """Each has N rows: at the stages 0 to N − 1 if it has an input, and else at 1 to N.

    `slots` has each row's place in a table of the problem's constraints by stage. The limits on
    the commands come after all of that table.
    """

    def __init__(self, problem: Problem, layout: StageLayout, sizes: Sizes) -> None:
        self._layout = layout
        self._sizes = sizes
        N = layout.horizon
        every = problem.constraints + problem.input_constraints
        self.indices = [k for k, each in enumerate(every) if not isinstance(each, HalfSpace)]
        self._constraints = [every[index] for index in self.indices]
        firsts = np.array([not each.has_inputs for each in self._constraints], int)
        self._stages = (firsts[:, None] + np.arange(N)).ravel()
        self.slots = (N + 1) * np.repeat(np.array(self.indices, int), N) + self._stages
        self._on_commands = np.repeat([not each.has_states for each in self._constraints], N)
        self._to_commands = np.vstack([0 * layout.states, layout.commands])

    def linearised(self, start: InitialStage, points: Array, errors: Array) -> tuple[Array, Array]:
        """Return each row's g, and its gradient in the point of its stage."""
        values = []
        normals = []
        for each, arguments, to_model in self._arguments(start, points, errors):
            value, slopes = each.jacobian(*arguments)
            values.append(value)
            normals.append(slopes.dot(to_model))
        return np.concatenate(values), np.concatenate(normals)

    def tangents(
        self, start: InitialStage, points: Array, tightening: Tightening
    ) -> tuple[ConstraintRows, Bounds, Array]:
        """Return the rows on the actual points, their bounds, and the value of each at g = 0."""
        values, normals = self.linearised(start, points, tightening.errors)
        limits = row_dots(normals, points.take(self._stages, axis=0)) - values
        prices = np.where(self._on_commands, INPUT_PRICE, 1.0)
        rows = ConstraintRows.soft(self._stages, normals, self._layout.size, prices)
        effects = np.abs(normals[:, self._layout.n :]).dot(self._sizes.input)
        rounding = ROUNDING * effects * self._on_commands
        return rows, Bounds.tightened(limits, tightening, self.slots, rounding), limits

    def curvature(self, start: InitialStage, points: Array, multipliers: Array) -> Array | None:
        """Return the convex part of Σ μ∇²g / 2 at each stage, or None if none of them binds.

        Without it, a plan that is pressed against a round wall would swing from side to side.
        """
        weights = np.append(multipliers, 0.0).take(self.slots, mode="clip")
        if not np.count_nonzero(weights):
            return None
        N = self._layout.horizon
        width = points.shape[1]
        total = np.zeros((N + 1, width, width))
        given = self._arguments(start, points, 0 * points)
        by_constraint = zip(given, weights.reshape(-1, N), self._stages[::N], strict=True)
        for (each, arguments, to_model), weight, first in by_constraint:
            if len(binding := weight.nonzero()[0]):
                *by_stage, estimate = arguments
                hessians = second_derivatives(each, *(part[binding] for part in by_stage), estimate)
                convex = convex_part(hessians, self._sizes.point) * weight[binding, None, None]
                total[first + binding] += to_model.T @ convex @ to_model / 2
        return total

    def _arguments(self, start: InitialStage, points: Array, errors: Array) -> list[tuple]:
        """Return each constraint, its x, u, d and p at its stages, and the map from p to [x; u]."""
        layout = self._layout
        nominal = points - errors
        nominal[0] = points[0]
        states, inputs, signals, estimate = start.arguments(nominal)
        found = []
        for each in self._constraints:
            if not each.has_states:
                later = signals.take(layout.delay + np.arange(layout.horizon), 0, mode="clip")
                arguments = states[:-1], points[:-1, layout.n :], later, estimate
                found.append((each, arguments, self._to_commands))
                continue
            stages = slice(-1) if each.has_inputs else slice(1, None)
            arguments = states[stages], inputs[stages], signals[stages], estimate
            found.append((each, arguments, layout.to_model))
        return found
