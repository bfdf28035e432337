"""The whole conic program of one problem, compiled once, and the numbers that it is given."""

import cvxpy as cp
import numpy as np

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.sdp.conic.compiled import Compiled, Square
from drmpc_ros.planning.sdp.formulation.costs import CostTargets, ExpectedCost, WorstCaseCost
from drmpc_ros.planning.sdp.formulation.frame import ShiftedOrigin
from drmpc_ros.planning.sdp.formulation.layout import SdpLayout
from drmpc_ros.planning.sdp.formulation.responses import NEVER, Responses
from drmpc_ros.planning.sdp.formulation.stage_constraints import (
    half_space_constraints,
    limit_constraints,
    quadratic_constraints,
)
from drmpc_ros.planning.sdp.formulation.terminal_constraint import TerminalConstraint
from drmpc_ros.planning.sdp.policy import SdpLoop

# What a unit of violation costs in recovery, against a cost whose gradient is near 1.
STATE_PENALTY = 1e3
TERMINAL_PENALTY = 1e2
# Light weights on a movable terminal set's distance from the target, and on its size.
ANCHOR_WEIGHT = 1e-3
SIZE_WEIGHT = 1e-6
# No plan goes this many times as far as its target, so farther bounds are clipped.
REACH = 1e4


class SdpProgram:
    """One model serves all solves. A lead holds its first stages, and recovery frees slacks."""

    def __init__(self, loop: SdpLoop) -> None:
        model = loop.model
        terminal = loop.terminal
        N = model.horizon
        n = model.n
        count = len(model.half_spaces)
        self._loop = loop
        self._frame = ShiftedOrigin(model)
        expected = model.problem.cost.kind == "expected"
        responses = self._responses = Responses(self._frame, about_mean=expected)
        side = (model.nw + 1, model.nw + 1)
        self._centre = cp.Parameter(side)
        self._width = cp.Parameter(side)
        bounds = self._centre + self._width, self._centre - self._width
        self._back_offs = cp.Parameter(max(count, 1))
        self._weight = cp.Parameter((1, 1))
        self._weighted_target = cp.Parameter(n)

        slack = responses.variable((max(count + len(model.quadratics), 1), N - 1), np.arange(1, N))
        terminal_slack = responses.variable(())
        self._end = TerminalConstraint(responses, terminal, terminal_slack)
        self._cost = (
            ExpectedCost(responses, self._weight) if expected else WorstCaseCost(responses, bounds)
        )
        constraints = [*responses.constraints, slack >= 0, terminal_slack >= 0]
        constraints += self._end.constraints + self._cost.constraints
        if model.half_spaces:
            constraints += half_space_constraints(responses, self._back_offs, slack[:count])
        if model.limits:
            constraints += limit_constraints(responses)
        for index in range(len(model.quadratics)):
            constraints += quadratic_constraints(responses, index, bounds, slack[count + index])
        objective = self._cost.objective + STATE_PENALTY * cp.sum(slack)
        objective += TERMINAL_PENALTY * terminal_slack
        squares = list(self._cost.squares)
        self._anchor_weight = ANCHOR_WEIGHT * terminal.movable * (model.Qf + 1e-3 * np.eye(n))
        if terminal.movable:
            objective -= 2 * self._weighted_target @ self._end.centre[:n]
            squares += [
                Square(
                    self._end.centre, [0], np.pad(self._anchor_weight, (0, model.m)), self._weight
                ),
                Square(self._end.size, [0], np.array([[SIZE_WEIGHT]]), self._weight),
            ]
        self.compiled = Compiled(cp.Problem(cp.Minimize(objective), constraints), squares)
        self._index(slack, terminal_slack)
        self.layout = SdpLayout(loop, self.compiled, responses, self._end)
        self._written: tuple[AmbiguitySet, list[float]] | None = None

    def free(self, lead: int, soft: bool) -> Array:
        """Return which entries of x a solve with `lead` committed inputs may choose."""
        return (self._settled > lead) & (soft | ~self._slacks)

    def set_ambiguity(self, ambiguity: AmbiguitySet, back_offs: Array) -> None:
        """Write the numbers that depend on the accepted set, if they have changed."""
        if (given := (ambiguity, back_offs.tolist())) == self._written:
            return
        self._written = given
        values, vectors = ambiguity.covariance_axes
        self._covariance = ambiguity.covariance_bound
        if values[-1] > 1:
            # No law on the unit ball has a larger variance than 1.
            self._covariance = (vectors * np.minimum(values, 1.0)).dot(vectors.T)
        mean = self._responses.mean
        numbers = [(self._centre, ambiguity.centre), (self._width, ambiguity.width)]
        if len(back_offs):
            numbers.append((self._back_offs, back_offs))
        if mean is not None:
            numbers.append((mean, ambiguity.mean))
            self.layout.set_mean(ambiguity.mean)
        self.compiled.set(numbers)

    def set_step(self, origin: Array, bounds: Array, goal: CostTargets) -> float:
        """Write the numbers of one step, and return the cost that the objective leaves out."""
        values, constant = self._cost.values(goal, self._covariance)
        values += self._frame.values(origin, bounds, REACH * goal.size)
        values.append((self._weight, 1 / goal.size))
        if self._loop.terminal.movable:
            target = goal.points[-1, : len(origin)]
            weighted_target = self._anchor_weight @ target
            values.append((self._weighted_target, weighted_target / goal.size))
            constant += float(target @ weighted_target)
        self.compiled.set(values)
        return constant

    def _index(self, *slacks: cp.Variable) -> None:
        """Work out which entries of x each lead holds, and which only recovery frees."""
        columns = self.compiled.columns
        self._settled = np.full(self.compiled.size, NEVER)
        for variable, lead in self._responses.settled.items():
            self._settled[columns(variable)] = lead
        self._slacks = np.zeros(self.compiled.size, dtype=bool)
        for slack in slacks:
            self._slacks[columns(slack)] = True
