"""The tube's cost, on the mean that is predicted from the measured state.

The usual terminal cost would reward a plan that ends at speed toward a target behind a constraint,
so the plant would back off first to gain that speed. Its part along the steady states is therefore
split in two terms: from the last state to the plan's steady state, and from there to the target,
which is the offset cost of tracking MPC. Where no constraint binds, the least sum of the two is the
usual cost again.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from drmpc_ros.model.algebra import stability
from drmpc_ros.model.arrays import Array, square_root
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.target import Targets
from drmpc_ros.planning.tube.errors import Errors

# The weight of the offset cost. That of the other term follows, as 1 / (1 − 1 / this).
OFFSET_WEIGHT = 3.0
# This weight on the steady state's distance from the target makes the optimum unique.
REGULARISATION = 1e-6


@dataclass(eq=False, slots=True)
class Parameters:
    """What a solve is given: the nominal state, the `error` about it, and the targets.

    Stage 0 is `lead` steps ahead, so the samples' mean will have added to the error by then. If the
    error is `seen`, it enters the inputs' rows, which then keep no margin for it.
    """

    z: Array
    error: Array
    seen: bool
    lead: int
    targets: Targets


class TubeCost:
    """`points` maps [variables; z; 1] to (z, v) at the stages 0 to N and at the steady state.

    In the `rescaled` variables, the cost is a constant plus their squared distance from the optimum
    of_z @ z + of_error @ error + `target_term`.
    """

    def __init__(self, model: Lifted, errors: Errors, points: Array) -> None:
        N = model.horizon
        n = model.n
        m = model.m
        nw = model.nw
        count = (N + 1) * m
        self._unit = model.units.cost
        # The mean of (ξ, u) less the nominal one, from [e; the samples' mean].
        step = self._step = np.block([[errors.closed, model.E], [np.zeros((nw, n)), np.eye(nw)]])
        feedback = np.pad(np.vstack([np.eye(n), errors.K]), ((0, 0), (0, nw)))
        drift = stability.responses(feedback, step, N + 1)

        stage = square_root(block_diag(model.Q, model.R))
        last = square_root(model.Qf)
        last = np.pad(last, ((0, 0), (0, m)))
        along = last @ model.steady_basis
        along = along @ np.linalg.pinv(along, 1e-6) @ last
        first = (1 - 1 / OFFSET_WEIGHT) ** -0.5 * along
        second = OFFSET_WEIGHT**0.5 * along
        second = np.vstack([second, REGULARISATION**0.5 * model.steady_basis.T])
        # Residuals are of_plan @ [variables; z; 1] + of_gaps @ (drift @ [e; mean] − targets),
        # with a gap for each stage and one for the steady state.
        terminal = last @ points[N] + (first - along) @ points[N] - first @ points[-1]
        of_plan = np.vstack([*(stage @ points[:N]), terminal, second @ points[-1]])
        of_last_gaps = np.block([[last - along + first, -first], [np.zeros(second.shape), second]])
        self._of_gaps = block_diag(*[stage] * N, of_last_gaps)
        self._drift = np.concatenate([drift, drift[-1:]]).reshape(-1, n + nw)

        orthogonal, self._root = np.linalg.qr(of_plan[:, :count])
        self._of_plan = of_plan
        on_targets = orthogonal.T @ self._of_gaps
        of_z_and_one = -orthogonal.T @ of_plan[:, count:]
        self.of_z = of_z_and_one[:, :n]
        self._constant = of_z_and_one[:, n]
        self._of_drift = -on_targets @ self._drift
        self._of_targets = on_targets
        self.of_error = self._of_drift[:, :n]
        # A set-point is the same target at every stage, so its map is smaller.
        self._of_set_point = on_targets.reshape(count, N + 2, n + m).sum(axis=1)

    def target_term(self, given: Parameters) -> Array:
        """Return the part of the optimum that the targets and their mean account for."""
        targets = given.targets
        term = self._constant + self._of_drift.dot(self._after_lead(given))
        if targets.steady:
            return term + self._of_set_point.dot(targets.stages[0])
        return term + self._of_targets.dot(targets.with_rest())

    def rescaled(self, matrix: Array) -> Array:
        """Return a map from [variables; z; 1] in the rescaled variables."""
        count = len(self._root)
        scaled = solve_triangular(self._root, matrix[:, :count].T, trans="T").T
        return np.hstack([scaled, matrix[:, count:]])

    def value(self, unscaled: Array, given: Parameters) -> float:
        """Return the cost of [variables; z; 1] before rescaling, in the user's units."""
        known = self._after_lead(given)
        known[: len(given.error)] += given.error
        drift = self._drift.dot(known)
        residuals = self._of_plan @ unscaled + self._of_gaps @ (drift - given.targets.with_rest())
        return float(residuals @ residuals) * self._unit

    def _after_lead(self, given: Parameters) -> Array:
        """Return [e; mean], for the error that the mean alone builds up during the lead."""
        known = np.concatenate([np.zeros(len(given.error)), given.targets.mean])
        for _ in range(given.lead):
            known = self._step.dot(known)
        return known
