"""Back-offs: the worst-case AVaR of a'Ew, which turns a half-space risk constraint into a cone."""

import math

import cvxpy as cp
import numpy as np

from drmpc_ros.ambiguity.margins import Margins
from drmpc_ros.ambiguity.risk import avar_envelope, nonnegative_on_support
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.sdp.conic.compiled import Compiled
from drmpc_ros.planning.sdp.conic.solver import ConicSolver


class SdpBackOffs:
    """The back-off of each of a problem's half-spaces, in the units of its `b`."""

    def __init__(self, problem: Problem) -> None:
        E = problem.system.E * problem.support
        half_spaces = [each for each in problem.constraints if isinstance(each, HalfSpace)]
        # The support alone always gives a valid back-off.
        self._largest = {row.name: math.hypot(*row.a @ E) for row in half_spaces}
        self._learned = [
            (row.name, row.alpha, (row.a @ E)[:, None] / self._largest[row.name])
            for row in half_spaces
            if row.alpha > 0 and self._largest[row.name] > 0
        ]
        levels = {alpha for _, alpha, _ in self._learned}
        self._programs = {alpha: _program(E.shape[1], alpha) for alpha in levels}
        self.seconds = 0.0
        # Only the newest disturbance is beyond a plan's choice, so the error has no memory.
        self._effects = np.reshape([each.a @ E for each in half_spaces], (-1, E.shape[1]))
        self._error = np.eye(E.shape[1], 2 * E.shape[1], E.shape[1])

    def under(self, ambiguity: AmbiguitySet) -> dict[str, float]:
        """Return the back-offs by name. `seconds` adds up the time inside the solver."""
        back_offs = self._largest.copy()
        if ambiguity.count:
            for name, alpha, direction in self._learned:
                back_offs[name] *= self._share(direction, alpha, ambiguity)
        return back_offs

    def margins(self, ambiguity: AmbiguitySet) -> Margins:
        hard = list(self._largest.values())
        learned = list(self.under(ambiguity).values())
        mean = self._effects.dot(ambiguity.mean).tolist()
        names = tuple(self._largest)
        unseen = [0.0] * len(hard)
        return Margins(names, hard, unseen, self._error, self._effects, learned, mean)

    def _share(self, direction: Array, alpha: float, ambiguity: AmbiguitySet) -> float:
        """Return the worst-case AVaR of the unit `direction` times w, which is at most 1."""
        compiled, solver, (centre, width, along) = self._programs[alpha]
        compiled.set([(centre, ambiguity.centre), (width, ambiguity.width), (along, direction)])
        outcome = solver.solve()
        self.seconds += outcome.seconds
        if outcome.status not in ("optimal", "inaccurate"):
            return 1.0
        allowance = 0.0 if outcome.status == "optimal" else 1e-4
        return min(outcome.value + allowance, 1.0)


def _program(channels: int, alpha: float) -> tuple[Compiled, ConicSolver, tuple[cp.Parameter, ...]]:
    side = channels + 1
    centre = cp.Parameter((side, side))
    width = cp.Parameter((side, side))
    direction = cp.Parameter((channels, 1))
    loss = np.eye(side, channels) @ direction @ np.eye(side)[-1:]
    envelope = avar_envelope([(centre + width, centre - width)], alpha)
    covers = nonnegative_on_support(envelope.form - (loss + loss.T) / 2, 1)
    problem = cp.Problem(cp.Minimize(envelope.bound), envelope.constraints + covers)
    compiled = Compiled(problem)
    return compiled, ConicSolver(compiled, {}), (centre, width, direction)
