"""A plan's cost, its gradient, and a positive Hessian for each stage.

All three are of half the user's cost, so that p'Wp has the Hessian W. Squares take the Gauss-Newton
Hessian. Any other cost takes its own, with the negative eigenvalues mirrored. The curvature of the
dynamics is left out, and the line search guards against it.
"""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.nonlinear.stage import StageFunction
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Sizes
from drmpc_ros.planning.nmpc.curvature import derivatives, has_degree, mirrored
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.terminal import TerminalCost

# A cost may be flat in an input, as a linear one is. The input then gets the curvature at which
# its gradient would move it by 1 / LEVENBERG of its size.
LEVENBERG = 1e-4
# An input with no weight gets this share of what its effect on the states costs.
LEAST_WEIGHT = 1e-10


class QuadraticCost:
    """(p − target)'W(p − target) at each stage, with Qf or the cost to go at the last.

    `W` is the layout's, with a floor for each input that has no weight of its own.
    """

    def __init__(self, problem: Problem, layout: StageLayout, sizes: Sizes) -> None:
        self._layout = layout
        self._Qf = problem.cost.Qf
        unweighted = layout.W.diagonal()[layout.n :] == 0
        floors = LEAST_WEIGHT * unweighted * sizes.costs / sizes.input**2
        self.W = layout.W + layout.commands.T * floors @ layout.commands
        self._weights: tuple[TerminalCost | None, Array] | None = None

    def weights(self, terminal: TerminalCost | None) -> Array:
        """Return each stage's W. It is the same array for as long as `terminal` is the same."""
        if self._weights is None or self._weights[0] is not terminal:
            weights = np.tile(self.W, (self._layout.horizon + 1, 1, 1))
            weights[-1] = 0.0
            last = terminal.P if self._Qf is None and terminal else self._Qf
            if last is not None:
                weights[-1, : len(last), : len(last)] = last
            self._weights = terminal, weights
        return self._weights[1]


class GeneralCost:
    """The problem's objective: weights on outputs, a stage cost and a terminal cost.

    Its points are those of the stages 0 to N. One that `is_quadratic` has a constant Hessian.
    """

    def __init__(self, problem: Problem, layout: StageLayout, sizes: Sizes) -> None:
        objective = problem.cost.objective
        assert objective is not None
        self._objective = objective
        self._layout = layout
        self._sizes = sizes
        self._outputs = StageFunction(objective.parameters, objective.outputs)
        stages = slice(layout.horizon), slice(layout.horizon, None)
        self._smooth = [
            (StageFunction(objective.parameters, function), where)
            for function, where in zip((objective.stage, objective.terminal), stages, strict=True)
            if function is not None
        ]
        self.is_quadratic = (
            not objective.economic
            and bool(sizes.costs.all())
            and has_degree(objective.outputs, 1)
            and all(has_degree(each.function, 2) for each, _ in self._smooth)
        )
        self._constant: tuple[Array, Array] | None = None
        self._targets: tuple[InitialStage, Array, Array] | None = None

    def linearised(self, start: InitialStage, points: Array) -> tuple[float, Array]:
        """Return the cost, and its gradient in each point."""
        arguments = start.arguments(points)
        value = 0.0
        gradients = np.zeros((len(points), len(self._layout.to_model)))
        if self._objective.names:
            errors, jacobians = self._weighted(start, arguments)
            value += np.vdot(errors, errors)
            gradients[: len(errors)] = 2 * (errors[:, None] @ jacobians)[:, 0]
        for function, stages in self._smooth:
            values, slopes = function.evaluated(*_at(stages, arguments))
            value += values.sum()
            gradients[stages] += slopes[:, 0]
        return value / 2, gradients.dot(self._layout.to_model) / 2

    def hessians(self, start: InitialStage, points: Array, weights: Array) -> Array:
        """Return each point's Hessian plus its `weights`. A constant one is the same array."""
        # A target that the reference moves may be left open, and then has no weight.
        if self.is_quadratic and not start.request.targets:
            if self._constant is None or self._constant[0] is not weights:
                self._constant = weights, weights + self._expanded(start, points)[1]
            return self._constant[1]
        gradients, hessians = self._expanded(start, points)
        hessians += weights
        if not self.is_quadratic:
            hessians[:-1] += self._levenberg(gradients)
        return hessians

    def is_constant(self, hessians: Array) -> bool:
        return self._constant is not None and hessians is self._constant[1]

    def _expanded(self, start: InitialStage, points: Array) -> tuple[Array, Array]:
        """Return each point's gradient, and a semidefinite Hessian."""
        arguments = start.arguments(points)
        to_model = self._layout.to_model
        gradients = np.zeros((len(points), len(to_model)))
        hessians = np.zeros((len(points), len(to_model), len(to_model)))
        if self._objective.names:
            errors, jacobians = self._weighted(start, arguments)
            gradients[: len(errors)] = (errors[:, None] @ jacobians)[:, 0]
            hessians[: len(jacobians)] = jacobians.transpose(0, 2, 1) @ jacobians
        for function, stages in self._smooth:
            slopes, own = derivatives(function, *_at(stages, arguments))
            gradients[stages] += slopes / 2
            hessians[stages] += mirrored(own, self._sizes.point) / 2
        return gradients.dot(to_model), self._layout.lifted(hessians)

    def at_the_end(
        self, start: InitialStage, arguments: tuple[Array, ...]
    ) -> tuple[float, Array, Array]:
        """Return the outputs' cost, gradient and Hessian at one x, u, d and p, for stage N."""
        errors, jacobians = self._weighted(start, arguments, self._layout.horizon)
        jacobian = jacobians[0].dot(self._layout.to_model)
        return errors[0].dot(errors[0]) / 2, errors[0].dot(jacobian), jacobian.T.dot(jacobian)

    def _levenberg(self, gradients: Array) -> Array:
        """Return the Levenberg term on the commands, for these gradients in the points."""
        layout = self._layout
        slopes = np.abs(gradients).max(axis=0)
        by_inputs = slopes[layout.arriving] * self._sizes.input
        gained = slopes[: layout.size].dot(self._sizes.reach) + by_inputs
        curvature = LEVENBERG * gained / self._sizes.input**2
        return layout.commands.T * curvature @ layout.commands

    def is_open(self, start: InitialStage) -> bool:
        """Whether no output has a target now."""
        return bool(np.isnan(self._objective.target_rows(start.request.targets or {}, 1)).all())

    def _weighted(
        self, start: InitialStage, arguments: tuple[Array, ...], first: int = 0
    ) -> tuple[Array, Array]:
        """Return √weight · (output − target) at up to N stages from the `first`, and its slopes."""
        values, jacobians = self._outputs.evaluated(*_at(slice(self._layout.horizon), arguments))
        roots, targets = (rows[first:][: len(values)] for rows in self._targets_for(start))
        return roots * (values - targets), roots[..., None] * jacobians

    def _targets_for(self, start: InitialStage) -> tuple[Array, Array]:
        """Return each output's √weight and target at each stage. An open one has 0 for both."""
        if self._targets is None or self._targets[0] is not start:
            count = start.lead + self._layout.horizon + 1
            rows = self._objective.target_rows(start.request.targets or {}, count)[start.lead :]
            is_open = np.isnan(rows)
            roots = np.where(is_open, 0.0, np.sqrt(self._objective.weights))
            self._targets = start, roots, np.where(is_open, 0.0, rows)
        return self._targets[1:]


class PlanCost:
    """The whole cost in one solve: `weights` about the `targets`, and the `general` part."""

    def __init__(
        self, start: InitialStage, weights: Array, targets: Array, general: GeneralCost | None
    ) -> None:
        self._start = start
        self.weights = weights
        self._targets = targets
        self._general = general

    def linearised(self, points: Array) -> tuple[float, Array]:
        """Return the cost, and its gradient in each point."""
        gaps = points - self._targets
        gradients = (self.weights @ gaps[:, :, None])[:, :, 0]
        value = float(np.vdot(gaps, gradients)) / 2
        if self._general is None:
            return value, gradients
        added, slopes = self._general.linearised(self._start, points)
        return value + added, gradients + slopes

    def hessians(self, points: Array) -> Array:
        """Return each stage's Hessian, which is `weights` itself if they are the whole cost."""
        if self._general is None:
            return self.weights
        return self._general.hessians(self._start, points, self.weights)

    def is_constant(self, hessians: Array) -> bool:
        """Whether other points and later solves have these same Hessians."""
        return hessians is self.weights or bool(
            self._general and self._general.is_constant(hessians)
        )


def _at(stages: slice, arguments: tuple[Array, ...]) -> tuple[Array, ...]:
    states, inputs, signals, estimate = arguments
    return states[stages], inputs[stages], signals[stages], estimate
