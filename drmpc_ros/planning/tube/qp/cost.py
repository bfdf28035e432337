"""The tube's cost, on the mean that is predicted from the measured state.

The plain terminal cost would reward a plan that ends at speed toward a target behind a constraint,
so the plant would stand back to take a run-up. Its part along the steady states is therefore split
in two legs: from the last state to the plan's steady state, and from there to the target. Where no
constraint binds, the least sum of the two is the plain cost again.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from drmpc_ros.model.arrays import ONE, Array, square_root
from drmpc_ros.planning import dynamics
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.target import Targets
from drmpc_ros.planning.tube.errors import Errors

# The weight of the second leg. That of the first follows, as 1 / (1 − 1 / this).
SECOND_LEG = 3.0
# This weight on the steady state's distance from the target makes the optimum unique.
REGULARISATION = 1e-6


@dataclass(eq=False, slots=True)
class Parameters:
    """What a solve is given: the nominal state, the expected `error` about it, and the targets.

    `seen` is the part of the error for which the inputs' rows keep no margin, since it is known.
    """

    z: Array
    seen: Array
    error: Array
    targets: Targets

    def stacked(self, targets: Array) -> Array:
        """Return [z; 1; seen; error; mean; `targets`]."""
        return np.concatenate([self.z, ONE, self.seen, self.error, self.targets.mean, targets])


class Cost:
    """`points` maps [variables; z; 1] to (z, v) at the stages 0 to N and at the steady state.

    In the `rescaled` variables, the cost is a constant plus their squared distance from `optimum`.
    `for_set_point` is that map for one target at every stage.
    """

    def __init__(self, model: Lifted, errors: Errors, points: Array) -> None:
        N, n, m, nw = model.horizon, model.n, model.m, model.nw
        count, self._unit = (N + 1) * m, model.units.cost
        # The mean of (ξ, u) less the nominal one, from [e; the samples' mean].
        step = np.block([[errors.closed, model.E], [np.zeros((nw, n)), np.eye(nw)]])
        feedback = np.pad(np.vstack([np.eye(n), errors.K]), ((0, 0), (0, nw)))
        drift = dynamics.responses(feedback, step, N + 1)

        stage, last = square_root(block_diag(model.Q, model.R)), square_root(model.Qf)
        last = np.pad(last, ((0, 0), (0, m)))
        along = last @ model.steady_basis
        along = along @ np.linalg.pinv(along, 1e-6) @ last
        first, second = (1 - 1 / SECOND_LEG) ** -0.5 * along, SECOND_LEG**0.5 * along
        second = np.vstack([second, REGULARISATION**0.5 * model.steady_basis.T])
        # Residuals are of_plan @ [variables; z; 1] + of_gaps @ (drift @ [e; mean] − targets),
        # with a gap for each stage and one for the steady state.
        ending = last @ points[N] + (first - along) @ points[N] - first @ points[-1]
        of_plan = np.vstack([*(stage @ points[:N]), ending, second @ points[-1]])
        ending = np.block([[last - along + first, -first], [np.zeros(second.shape), second]])
        self._of_gaps = block_diag(*[stage] * N, ending)
        self._drift = np.concatenate([drift, drift[-1:]]).reshape(-1, n + nw)

        orthogonal, self._root = np.linalg.qr(of_plan[:, :count])
        self._of_plan = of_plan
        on_targets = orthogonal.T @ self._of_gaps
        known = [
            -orthogonal.T @ of_plan[:, count:],
            np.zeros((count, n)),
            -on_targets @ self._drift,
        ]
        # From the stacked parameters to the unconstrained optimum's unknowns.
        self.optimum = np.hstack([*known, on_targets])
        self.optimum = np.vstack([self.optimum, np.eye(2 * n + 1, len(self.optimum.T))])
        before, stages = np.split(self.optimum, [3 * n + 1 + nw], axis=1)
        self.for_set_point = np.hstack([before, stages.reshape(-1, N + 2, n + m).sum(axis=1)])

    def rescaled(self, matrix: Array) -> Array:
        """Return a map from [variables; z; 1] in the rescaled variables."""
        count = len(self._root)
        scaled = solve_triangular(self._root, matrix[:, :count].T, trans="T").T
        return np.hstack([scaled, matrix[:, count:]])

    def value(self, unscaled: Array, given: Parameters) -> float:
        """Return the cost of [variables; z; 1] before rescaling, in the user's units."""
        drift = self._drift.dot(np.append(given.error, given.targets.mean))
        residuals = self._of_plan @ unscaled + self._of_gaps @ (drift - given.targets.with_rest())
        return float(residuals @ residuals) * self._unit
