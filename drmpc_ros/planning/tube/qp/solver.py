"""DAQP on a plan's sampled rows: the shortest move that brings them within their bounds.

The matrices are fixed, so a solve changes only the bounds, and starts from the last active set.
"""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.least_distance import LeastDistance, Shortest
from drmpc_ros.planning.target import Targets
from drmpc_ros.planning.tube.qp.cost import Parameters
from drmpc_ros.planning.tube.qp.prediction import Prediction
from drmpc_ros.planning.tube.qp.sampled import SampledRows

# Up to this size, a table holds each multiplier's effect. Few are active, so little of it is read.
_TABULATED = 2_000_000


class TubeSolver:
    """With a `penalty`, a sampled entry's excess s costs that × its `weight` × (s + s²/2).

    One with no weight stays hard. `seconds` adds up the time inside DAQP.
    """

    def __init__(self, prediction: Prediction, sampled: SampledRows, weight: Array) -> None:
        count = prediction.variables
        self._movable = sampled.movable
        self._A = np.ascontiguousarray(sampled.gradients[: sampled.movable, :count])
        # From the unknowns to what a solve returns: the entries' values, and the plan.
        plan = np.pad(prediction.plan, ((0, 0), (0, len(prediction.left))))
        results = np.vstack([sampled.gradients, plan])
        n = len(prediction.left)
        of_move, of_z, constant, of_seen = np.split(
            results, count + np.array([0, n, n + 1]), axis=1
        )
        self._cost = prediction.cost
        self._entries = len(sampled.gradients)
        self._of_move = np.asfortranarray(of_move)
        self._constant = constant.ravel()
        # From [z; error] to its part of the results at the optimum, by whether the error is seen.
        of_z = of_z + of_move @ self._cost.of_z
        of_error = of_move @ self._cost.of_error
        self._if_seen = np.asfortranarray(np.hstack([of_z, of_error + of_seen]))
        self._if_unseen = np.asfortranarray(np.hstack([of_z, of_error]))
        self._pulled: tuple[Targets, int, Array] | None = None
        small = len(self._A) * len(results) <= _TABULATED
        self._of_multipliers = -self._A @ self._of_move.T if small else None
        weight = weight[: sampled.movable]
        self._factors = sampled.factors[: sampled.movable]
        self._softness = self._factors**2 / np.maximum(weight, 1.0)
        self._hard = LeastDistance(self._A, np.zeros(len(weight), bool))
        self._soft = LeastDistance(self._A, weight > 0)
        self.seconds = 0.0

    def solve(self, given: Parameters, bounds: Array, penalty: float) -> tuple[str, Array, Array]:
        """Return the status, the entries' values and the plan."""
        status = "optimal"
        results = self._unconstrained(given)
        movable = self._movable
        if movable:
            room = bounds - results[:movable]
            shortest = self._shortest(room[0], room[1], penalty)
            multipliers = shortest.multipliers
            if shortest.status != "optimal":
                status = shortest.status
            elif self._of_multipliers is None:
                results += self._of_move.dot(shortest.move)
            elif len(active := multipliers.nonzero()[0]):
                results += multipliers.take(active).dot(self._of_multipliers.take(active, axis=0))
        return status, results[: self._entries], results[self._entries :]

    def _unconstrained(self, given: Parameters) -> Array:
        """Return the results at the optimum. The targets' part is kept while they stay the same."""
        last = self._pulled
        if last is None or last[0] is not given.targets or last[1] != given.lead:
            pulled = self._constant + self._of_move.dot(self._cost.target_term(given))
            last = self._pulled = given.targets, given.lead, pulled
        of_start = self._if_seen if given.seen else self._if_unseen
        return of_start.dot(np.concatenate([given.z, given.error])) + last[2]

    def _shortest(self, upper: Array, lower: Array, penalty: float) -> Shortest:
        program = self._soft if penalty > 0 else self._hard
        if penalty > 0:
            softness = self._softness / penalty
            program.penalise(self._factors / softness, softness)
        shortest = program.solve(upper, lower, 1e-8, 20 * self._A.shape[1] + 1000)
        self.seconds += shortest.seconds
        return shortest
