"""The first half of an iteration: linearise about a guess, and find the optimum with no limits.

For a linear model all but the optimum itself is worked out once. For another, the Riccati pass is
the dearest part, and an earlier one serves while the Jacobians are near to its own.
"""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.algebra.quick import is_tame
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.qp import curved
from drmpc_ros.planning.nmpc.qp.condensed import Condensed, Tabulated
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.targets import StageTargets
from drmpc_ros.planning.nmpc.terminal import TerminalCost

# The tail's model holds if it misses less than this share of the plan's last move.
TAIL_MISSED = 0.5
# An earlier Riccati pass serves up to this mismatch, which is about the error of the step.
MISMATCH = 0.2


@dataclass(eq=False, slots=True)
class Optimum:
    """The best `points`, and what feedback leaves of the carried error at each stage.

    `last_step` has the guess's last point and the model's next state from it, if it is nonlinear.
    Where a linear model can rest at its target p, all is linear in the `causes` [z − p; error; p].
    """

    aim: StageTargets
    weights: Array
    condensed: Condensed
    points: Array
    errors: Array
    last_step: tuple[Array, Array] | None = None
    causes: Array | None = None

    def cost(self, points: Array) -> float:
        gaps = points - self.aim.points
        return float(np.einsum("ki,kij,kj->", gaps, self.weights, gaps))

    def tail_holds(self) -> bool:
        """Whether the model at rest, which the tail uses, describes the plan's last step."""
        if self.last_step is None or (rest := self.aim.rest) is None:
            return True
        (point, following), ending = self.last_step, self.aim.ending
        size, away = len(following), point - rest
        missed = following - rest[:size] - ending.jacobian[:size].dot(away)
        vectors = np.array([missed, following - point[:size], away[:size]])
        error, move, distance = np.abs(np.sum(vectors @ ending.P[:size, :size] * vectors, 1)) ** 0.5
        return bool(error <= TAIL_MISSED * move + 1e-3 * distance + 1e-12)


class Unconstrained:
    def __init__(self, problem: Problem, layout: StageLayout) -> None:
        self._problem, self._layout, self._linear = problem, layout, problem.system.linear
        self._weights: tuple[TerminalCost, Array] | None = None
        self._fixed: Tabulated | None = None

    def optimum(
        self, start: InitialStage, guess: Array, aim: StageTargets, earlier: Condensed | None = None
    ) -> Optimum | None:
        """Return the optimum of the model about `guess`, or None if that is not finite.

        The `earlier` problem may serve again if no limit bound the plan that is the guess.
        """
        n, weights = self._layout.n, self._weights_for(aim.ending)
        bent = start.prices is not None and start.prices.any()
        condensed: Condensed | None = None if bent else self._fixed
        if condensed is not None and aim.exact:
            causes = np.concatenate([away := start.z - aim.points[:n], start.error, aim.points])
            gaps, errors = condensed.from_start(away), condensed.from_start(start.error)
            return Optimum(aim, weights, condensed, aim.points + gaps, errors, causes=causes)
        about = guess.copy()
        about[0, :n] = start.z
        following, jacobians = self._linearised(start, about[:-1])
        if not (is_tame(following) and is_tame(jacobians)):
            return None
        slopes = (weights @ (about - aim.points)[:, :, None])[:, :, 0]
        if start.prices is not None and bent:
            added, size = np.zeros(weights.shape), self._layout.size
            added[:, :size, :size] = curved.curvature(
                self._layout.curved, guess[:, :size], start.prices
            )
            condensed = Condensed(jacobians, weights + added)
        elif self._linear:
            condensed = self._fixed = self._fixed or Tabulated(jacobians, weights)
        else:
            reused = _reused(earlier, jacobians, weights, slopes)
            condensed = reused or Condensed(jacobians, weights)
        step, errors = condensed.step(slopes, following - about[1:, :n], start.error)
        if not is_tame(points := about + step):
            return None
        last = None if self._linear else (about[-2], following[-1, : self._layout.size])
        return Optimum(aim, weights, condensed, points, errors, last)

    def _linearised(self, start: InitialStage, about: Array) -> tuple[Array, Array]:
        """Return z⁺ at each point, and its Jacobians."""
        layout, size = self._layout, self._layout.size
        given = (
            about[:, :size],
            about[:, layout.acting],
            start.signals[:-1],
            start.known.disturbance_estimate,
        )
        following, jacobians = self._problem.system.linearised(*given)
        return layout.following(about, following), np.ascontiguousarray(layout.jacobians(jacobians))

    def _weights_for(self, ending: TerminalCost) -> Array:
        if self._weights is None or self._weights[0] is not ending:
            layout, given = self._layout, self._problem.cost.Qf
            last = ending.P if given is None else given
            weights = np.tile(layout.W, (layout.horizon + 1, 1, 1))
            weights[-1] = 0.0
            weights[-1, : len(last), : len(last)] = last
            self._weights = ending, weights
        return self._weights[1]


def _reused(
    earlier: Condensed | None, jacobians: Array, weights: Array, slopes: Array
) -> Condensed | None:
    """Return the `earlier` problem if it is near enough, and then correct the `slopes` for it."""
    if earlier is None or earlier.weights is not weights:
        return None
    if not earlier.mismatch(changes := jacobians - earlier.jacobians) < MISMATCH:
        return None
    earlier.correct(slopes, changes)
    return earlier
