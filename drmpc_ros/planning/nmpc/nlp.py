"""The nonlinear program of one solve, in the points p₀ to p_N, of which z₀ is given:

    minimise  cost(p − e)    such that  z_{k+1} = F(p_k),   g(p_k − e_k) + margin_k ≤ 0,
                                        and each command is within its limits

The errors e are what feedback leaves of past disturbances. They and the margins are fixed.
"""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.algebra.quick import is_tame
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.nmpc.cost import PlanCost
from drmpc_ros.planning.nmpc.dynamics import NoValueError, StageDynamics
from drmpc_ros.planning.nmpc.linearisation import Linearisation
from drmpc_ros.planning.nmpc.qp.condensed import Condensed
from drmpc_ros.planning.nmpc.setup import Setup
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.subproblem import Direction
from drmpc_ros.planning.nmpc.tightening import Tightening

# An earlier Riccati pass serves up to this mismatch, which is about the error of the step.
MISMATCH = 0.2
# The tail's model holds if it misses less than this share of the plan's last move.
TAIL_MISSED = 0.25


@dataclass(eq=False, slots=True)
class Iterate:
    """Some `points`, the states F(p) `following` them, their `cost`, and its `gradients`."""

    points: Array
    following: Array
    cost: float
    gradients: Array

    @property
    def defects(self) -> Array:
        return self.following - self.points[1:, : self.following.shape[1]]

    @property
    def reached(self) -> Array:
        """The points, each with the state that the model reaches from the one before it."""
        points = self.points.copy()
        points[1:, : self.following.shape[1]] = self.following
        return points


@dataclass(eq=False, slots=True)
class QuadraticModel:
    """The linear-quadratic model `about` an iterate, and its `optimum` with no constraints."""

    about: Iterate
    condensed: Condensed
    optimum: Array


class Nlp:
    """The first quadratic model fixes the `tightening`. Raises NoValueError or LinAlgError."""

    def __init__(self, setup: Setup, start: InitialStage, guess: Array) -> None:
        self.setup = setup
        self.start = start
        self.dynamics = StageDynamics(setup.problem.system, start)
        self.targets = setup.targets_along(start, guess)
        weights = setup.quadratic.weights(self.targets.terminal)
        self.cost = PlanCost(start, weights, self.targets.points, setup.general)
        self._tightening: Tightening | None = None

    @property
    def tightening(self) -> Tightening:
        assert self._tightening is not None
        return self._tightening

    def evaluated(self, points: Array) -> Iterate:
        cost = self.cost.linearised(points - self.tightening.errors)
        return Iterate(points, self.dynamics.following(points), *cost)

    def quadratic_model(
        self, points: Array, multipliers: Array | None, earlier: Condensed | None = None
    ) -> QuadraticModel:
        """Return the model about the points. `earlier` may serve again if no constraint binds."""
        following, jacobians = self.dynamics.linearised(points)
        hessians = self._hessians(points, multipliers)
        changes = None
        condensed: Condensed
        if self.setup.problem.system.linear and self.cost.is_constant(hessians):
            condensed = self.setup.tabulated(jacobians, hessians)
        elif (
            earlier is not None
            and earlier.weights is hessians
            and (earlier.mismatch(changes := jacobians - earlier.jacobians) < MISMATCH)
        ):
            condensed = earlier
        else:
            condensed = Condensed(jacobians, hessians)
        if condensed is not earlier and not is_tame(condensed.gains):
            raise NoValueError
        errors = self._tightened(points, condensed).errors
        about = Iterate(points, following, *self.cost.linearised(points - errors))
        gradients = about.gradients
        if changes is not None and condensed is earlier:
            gradients = condensed.corrected(gradients, changes)
        optimum = points + condensed.step(gradients, about.defects)
        if not is_tame(optimum):
            raise NoValueError
        return QuadraticModel(about, condensed, optimum)

    def direction(self, model: QuadraticModel, is_needed: bool) -> Direction | None:
        """Return the model's optimum within the constraints, or None if the solver fails.

        If the work runs out and an answer `is_needed`, one thinned program is solved in its place.
        """
        subproblems = self.setup.subproblems
        given = self.start, self.tightening, model.about.points
        constraints = subproblems.constraints(*given, self.targets)
        if constraints.rest is not None and not self.setup.problem.system.linear:
            if (free := constraints.unconstrained(model.optimum)) is not None:
                return free
            if not self._tail_holds(model.about):
                constraints = subproblems.constraints(*given, None)
        direction = subproblems.solve(constraints, model.condensed, model.optimum)
        if direction is None and is_needed:
            subproblems.work.left = math.inf
            direction = subproblems.solve(constraints, model.condensed, model.optimum, thinned=True)
            subproblems.work.left = 0
        return direction

    def exact_optimum(self, guess: Array) -> Direction | None:
        """Return the answer of a problem that is one quadratic program."""
        condensed = self.setup.fixed
        if condensed is None or not self.targets.exact:
            return self.direction(self.quadratic_model(guess, None), is_needed=False)
        # The target is a steady state, so the optimum with no constraints is the cost's feedback.
        tightening = self._tightened(guess, condensed)
        target = self.targets.points
        away = self.start.z - (target + tightening.errors[0])[: len(self.start.z)]
        optimum = target + tightening.errors + condensed.from_start(away)
        subproblems = self.setup.subproblems
        constraints = subproblems.constraints(self.start, tightening, guess, self.targets)
        return subproblems.solve(constraints, condensed, optimum)

    def _hessians(self, points: Array, multipliers: Array | None) -> Array:
        hessians = self.cost.hessians(points)
        nonlinear = self.setup.subproblems.nonlinear
        if nonlinear is None or multipliers is None:
            return hessians
        curvature = nonlinear.curvature(self.start, points, multipliers)
        return hessians if curvature is None else hessians + curvature

    def _tightened(self, points: Array, condensed: Condensed) -> Tightening:
        if self._tightening is None:
            setup = self.setup
            about = Linearisation(setup.problem, self.start, setup.sizes, points, condensed)
            self._tightening = setup.feedback.along(self.start, about)
        return self._tightening

    def _tail_holds(self, about: Iterate) -> bool:
        """Whether the model at rest, which the tail uses, describes the plan's last step."""
        rest = self.targets.rest
        terminal = self.targets.terminal
        assert rest is not None and terminal is not None
        size = self.setup.layout.size
        last = about.following[-1, :size]
        away = about.points[-2] - rest
        missed = last - rest[:size] - terminal.jacobian[:size].dot(away)
        vectors = np.array([missed, last - about.points[-2, :size], away[:size]])
        error, move, distance = np.abs(vectors / self.setup.sizes.state).max(axis=1).tolist()
        return error <= TAIL_MISSED * move + 1e-3 * min(distance, 1.0)
