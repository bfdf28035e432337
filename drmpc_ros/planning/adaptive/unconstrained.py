"""The first half of an iteration: linearise about a guess, and find the optimum with no limits.

For a linear model all but the optimum itself is worked out once. For another, the Riccati pass is
the dearest part, and an earlier one serves while the Jacobians are near to its own.
"""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.adaptive.ending import Ending
from drmpc_ros.planning.adaptive.layout import Layout
from drmpc_ros.planning.adaptive.qp import curved
from drmpc_ros.planning.adaptive.qp.condensed import Condensed, Tabulated
from drmpc_ros.planning.adaptive.start import Start
from drmpc_ros.planning.adaptive.targets import Aim

# The tail's model holds if it misses less than this share of the plan's last move.
TAIL_MISSED = 0.5
# An earlier Riccati pass serves up to this mismatch, which is about the error of the step.
MISMATCH = 0.2


@dataclass(eq=False, slots=True)
class Optimum:
    """The best `points`, and what feedback leaves of the carried error at each stage.

    `last_step` has the guess's last point and the model's next state from it, if it is nonlinear.
    """

    aim: Aim
    weights: Array
    condensed: Condensed
    points: Array
    errors: Array
    last_step: tuple[Array, Array] | None = None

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
    def __init__(self, problem: Problem, layout: Layout) -> None:
        self._problem, self._layout, self._linear = problem, layout, problem.system.linear
        self._weights: tuple[Ending, Array] | None = None
        self._fixed: Tabulated | None = None

    def optimum(
        self, start: Start, guess: Array, aim: Aim, earlier: Condensed | None = None
    ) -> Optimum | None:
        """Return the optimum of the model about `guess`, or None if that is not finite.

        The `earlier` problem may serve again if no limit bound the plan that is the guess.
        """
        n, weights = self._layout.n, self._weights_for(aim.ending)
        bent = start.prices is not None and start.prices.any()
        condensed: Condensed | None = None if bent else self._fixed
        if condensed is not None and aim.exact:
            points = aim.points + condensed.from_start(start.z - aim.points[:n])
            return Optimum(aim, weights, condensed, points, condensed.from_start(start.error))
        targets, about = aim.points + np.zeros(guess.shape), guess[:-1].copy()
        about[0, :n] = start.z
        following, jacobians = self._linearised(start, about)
        if not np.abs(following).max() + np.abs(jacobians).max() < 1e50:
            return None
        slopes = None
        if earlier is not None and earlier.weights is weights and not self._linear:
            changes = jacobians - earlier.jacobians
            if earlier.mismatch(changes) < MISMATCH:
                condensed, jacobians = earlier, earlier.jacobians
                slopes = earlier.correction(changes, guess - targets)
        defects = self._defects(about, following, jacobians, targets)
        if start.prices is not None and bent:
            added, size = np.zeros(weights.shape), self._layout.size
            added[:, :size, :size] = curved.curvature(
                self._layout.curved, guess[:, :size], start.prices
            )
            slopes = (added @ (targets - guess)[:, :, None])[:, :, 0]
            condensed = Condensed(jacobians, weights + added)
        elif condensed is None and self._linear:
            condensed = self._fixed = Tabulated(jacobians, weights)
        elif condensed is None:
            condensed = Condensed(jacobians, weights)
        points = targets + condensed.optimum(start.z - targets[0, :n], defects, slopes)
        if not np.abs(points).max() < 1e50:
            return None
        last = None if self._linear else (about[-1], following[-1])
        return Optimum(aim, weights, condensed, points, condensed.from_start(start.error), last)

    def _linearised(self, start: Start, about: Array) -> tuple[Array, Array]:
        """Return the model's next states, and the Jacobians of z⁺."""
        layout, size = self._layout, self._layout.size
        given = about[:, :size], about[:, layout.acting], start.signals[:-1], start.known.load
        following, jacobians = self._problem.system.linearised(*given)
        return following, layout.jacobians(jacobians)

    def _defects(self, about: Array, following: Array, jacobians: Array, targets: Array) -> Array:
        """Return by how much the linearised model misses each target from the one before."""
        layout, size = self._layout, self._layout.size
        defects = (jacobians @ (targets[:-1] - about)[:, :, None])[:, :, 0]
        defects -= targets[1:, : layout.n]
        defects[:, :size] += following
        if layout.memory:
            defects[:, size:] += about @ layout.shift[size:].T
        return defects

    def _weights_for(self, ending: Ending) -> Array:
        if self._weights is None or self._weights[0] is not ending:
            layout, given = self._layout, self._problem.cost.Qf
            last = ending.P if given is None else given
            weights = np.tile(layout.W, (layout.horizon + 1, 1, 1))
            weights[-1] = 0.0
            weights[-1, : len(last), : len(last)] = last
            self._weights = ending, weights
        return self._weights[1]
