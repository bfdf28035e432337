"""Back-offs: the worst-case AVaR of a'Ew, which turns a half-space risk constraint into a cone."""

import math

import cvxpy as cp
import numpy as np

from drmpc_ros.ambiguity.risk import avar_envelope, nonnegative_on_support
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.compiled import Compiled
from drmpc_ros.planning.solver import Solver


class BackOffs:
    """The back-off of each of a problem's half-spaces, in the units of its `b`."""

    def __init__(self, problem: Problem) -> None:
        E = problem.system.E * problem.radius
        self._walls = [
            (each.name, each.a @ E, each.alpha)
            for each in problem.constraints
            if isinstance(each, HalfSpace)
        ]
        levels = {alpha for _, _, alpha in self._walls if alpha > 0}
        self._programs = {alpha: _program(E.shape[1], alpha) for alpha in levels}
        self.seconds = 0.0

    def under(self, ambiguity: AmbiguitySet) -> dict[str, float]:
        """Return the back-offs by name. `seconds` adds up the time inside the solver."""
        return {name: self._one(push, alpha, ambiguity) for name, push, alpha in self._walls}

    def _one(self, push: Array, alpha: float, ambiguity: AmbiguitySet) -> float:
        largest = math.hypot(*push)
        if alpha == 0 or largest == 0 or ambiguity.count == 0:
            return largest
        compiled, solver, parameters = self._programs[alpha]
        values = ambiguity.upper, ambiguity.lower, (push / largest)[:, None]
        compiled.set(zip(parameters, values, strict=True))
        outcome = solver.solve()
        self.seconds += outcome.seconds
        # The support alone always gives a valid back-off.
        if outcome.status not in ("optimal", "inaccurate"):
            return largest
        allowance = 0.0 if outcome.status == "optimal" else 1e-4
        return largest * min(outcome.value + allowance, 1.0)


def _program(channels: int, alpha: float) -> tuple[Compiled, Solver, tuple[cp.Parameter, ...]]:
    side = channels + 1
    upper, lower = cp.Parameter((side, side)), cp.Parameter((side, side))
    direction = cp.Parameter((channels, 1))
    loss = np.eye(side, channels) @ direction @ np.eye(side)[-1:]
    envelope = avar_envelope([(upper, lower)], alpha)
    covers = nonnegative_on_support(envelope.form - (loss + loss.T) / 2, 1)
    problem = cp.Problem(cp.Minimize(envelope.price), envelope.constraints + covers)
    compiled = Compiled(problem)
    return compiled, Solver(compiled, {}), (upper, lower, direction)
