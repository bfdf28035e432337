"""What all the solves of one problem share."""

from copy import copy
from dataclasses import replace

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Sizes
from drmpc_ros.planning.nmpc.cost import GeneralCost, QuadraticCost
from drmpc_ros.planning.nmpc.feedback import Feedback
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.qp.condensed import Condensed, Tabulated
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.subproblem import Subproblems
from drmpc_ros.planning.nmpc.targets.general import GeneralTargets
from drmpc_ros.planning.nmpc.targets.linear import LinearTargets
from drmpc_ros.planning.nmpc.targets.nonlinear import NonlinearTargets
from drmpc_ros.planning.nmpc.targets.stages import StageTargets, TargetSource


class Setup:
    """The parts of the solver, for one layout and one choice of sizes. Raises LinAlgError.

    A linear model with a quadratic cost has one `fixed` Riccati pass. Another model keeps the
    `last` pass, for as long as no constraint binds.
    """

    def __init__(self, problem: Problem, layout: StageLayout, sizes: Sizes) -> None:
        self.problem = problem
        self.layout = layout
        self.sizes = sizes
        self.quadratic = QuadraticCost(problem, layout, sizes)
        self.general = GeneralCost(problem, layout, sizes) if problem.cost.objective else None
        self.subproblems = Subproblems(problem, layout, sizes)
        self.feedback = Feedback(problem, layout)
        self.fixed: Tabulated | None = None
        self.last: Condensed | None = None
        W = self.quadratic.W
        self._targets: TargetSource
        if self.general is not None:
            self._targets = GeneralTargets(problem, layout, sizes, W, self.general)
        elif problem.system.linear is not None:
            self._targets = LinearTargets(problem, layout, sizes, W)
        else:
            self._targets = NonlinearTargets(problem, layout, sizes, W)
        self.is_quadratic_program = (
            problem.system.linear is not None
            and self.subproblems.nonlinear is None
            and (self.general is None or self.general.is_quadratic)
        )

    def with_bounds(self, problem: Problem) -> "Setup":
        """Return the same for a problem that differs only in the b of its half-spaces."""
        moved = copy(self)
        moved.problem = problem
        moved.subproblems = self.subproblems.with_bounds(problem)
        moved.feedback = Feedback(problem, self.layout)
        return moved

    def targets_along(self, start: InitialStage, guess: Array) -> StageTargets:
        """Return the targets, with those that the user gave for inputs in place of the steady."""
        targets = self._targets.along(start, guess)
        given = self.problem.cost.input_targets
        if given is None:
            return targets
        layout = self.layout
        wanted = layout.steady(np.full(layout.size, np.nan), layout.actuators.steady_command(given))
        points = np.where(np.isnan(wanted), targets.points, wanted)
        return replace(targets, points=points, rest=None, exact=False)

    def tabulated(self, jacobians: Array, weights: Array) -> Tabulated:
        if self.fixed is None or self.fixed.weights is not weights:
            self.fixed = Tabulated(jacobians, weights)
        return self.fixed
