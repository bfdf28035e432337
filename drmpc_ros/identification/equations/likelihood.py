"""The prediction-error method: the parameters and the noise under which a log is most likely.

Each innovation e of variance s costs (e²/s + log s) / 2. With

    r = [e / √s,  (1 − e²/s) / √2]        J = [∂e / √s,  ∂log s / √2]

the gradient of the sum is J'r and its Fisher information J'J, so a step of Fisher scoring is one
least-squares problem. The noise is fitted too: it decides between trusting the last reading and
trusting the model, and either alone would bias the parameters.

Each noise's deviation σ also costs −log σ, which keeps it about one standard error from 0. Else a
noise that the log hardly shows is fitted as 0, and the parameters seem surer than they are.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from drmpc_ros.identification.equations.coordinates import Coordinates
from drmpc_ros.identification.equations.experiment import Experiment
from drmpc_ros.identification.equations.predictor import Filtered, StatePrior, run_filter
from drmpc_ros.model.arrays import Array

ITERATIONS = 60
# A parameter that is one standard error off costs 0.5.
_SETTLED = 0.02
_DIFFERENCE = 1e-6
_STEP_LENGTHS = np.array([1.0, 0.5, 0.2, 0.05, 0.01])
# Scores that lie further apart than this many rows count as independent.
_LAGS = 30


@dataclass(frozen=True, eq=False)
class Likelihood:
    """That of the readings in these `stretches`, as a function of a point z of `coordinates`."""

    experiment: Experiment
    coordinates: Coordinates
    stretches: Sequence[range]
    prior: StatePrior

    def filtered(self, points: Array) -> Filtered:
        """Run the filter for each row of `points`."""
        candidates = self.coordinates.candidates(np.atleast_2d(points))
        return run_filter(self.experiment, self.stretches, candidates, self.prior)

    def counted(self) -> np.ndarray:
        """Return which readings have an innovation."""
        inside = np.zeros((len(self.experiment.readings), 1), bool)
        for rows in self.stretches:
            inside[rows.start + 1 : rows.stop] = True
        return inside & np.isfinite(self.experiment.readings)

    def costs(self, points: Array) -> Array:
        """Return the negative logarithm for each row of `points`, or inf if the model diverges."""
        e, s = self._innovations(points)
        with np.errstate(all="ignore"):
            costs = (e**2 / s + np.log(s)).sum(axis=1) / 2 - points @ self.coordinates.is_noise
        return np.where(np.isfinite(costs), costs, np.inf)

    def linearised(self, z: Array) -> tuple[Array, Array]:
        """Return r and J, by forward differences. Each has its two halves along the first axis."""
        e, s = self._innovations(z + _DIFFERENCE * np.eye(len(z) + 1, len(z), k=-1))
        with np.errstate(all="ignore"):
            r = np.array([e[0] / np.sqrt(s[0]), (1 - e[0] ** 2 / s[0]) / np.sqrt(2)])
            J = np.array([(e[1:] - e[0]) / np.sqrt(s[0]), np.log(s[1:] / s[0]) / np.sqrt(2)])
        return r, np.nan_to_num(J, posinf=0, neginf=0).transpose(0, 2, 1) / _DIFFERENCE

    def maximised(self, z: Array, on_iteration: Callable[[], object]) -> tuple[Array, bool]:
        """Return the best point within the ranges that is found from z, and whether it settled."""
        cost = self.costs(z)[0]
        for _ in range(ITERATIONS):
            trials = z + np.outer(_STEP_LENGTHS, self._step(z))
            costs = self.costs(trials)
            on_iteration()
            gain = cost - costs.min()
            if gain > 0:
                z = trials[costs.argmin()]
                cost = costs.min()
            if gain < _SETTLED:
                return z, bool(np.isfinite(costs).any())
        return z, False

    def covariance(self, z: Array) -> Array:
        """Return that of z, as I⁻¹ Ω I⁻¹ with Ω from Newey and West's sum over the scores.

        That holds up where the errors are correlated in time, as a real plant's are. No variance
        is less than I⁻¹ gives.
        """
        r, J = self.linearised(z)
        flat = J.reshape(-1, len(z))
        inverse = np.linalg.inv(flat.T @ flat + np.diag(self.coordinates.spread**-2.0))
        scores = np.zeros((len(self.experiment.readings), len(z)))
        np.add.at(scores, np.nonzero(self.counted())[0], (r[:, :, None] * J).sum(axis=0))
        # Sums over a sliding window weigh each pair of rows as Bartlett's kernel does.
        totals = np.pad(scores - scores.mean(axis=0), ((_LAGS, _LAGS), (0, 0))).cumsum(axis=0)
        windows = (totals[_LAGS:] - totals[:-_LAGS]) @ inverse
        robust = (windows**2).sum(axis=0) / _LAGS
        widening = np.sqrt(np.maximum(robust / np.diag(inverse), 1))
        return inverse * np.outer(widening, widening)

    def _innovations(self, points: Array) -> tuple[Array, Array]:
        found = self.filtered(points)
        counted = self.counted()
        return found.innovations[:, counted], found.variances[:, counted]

    def _step(self, z: Array) -> Array:
        """Minimise ‖r + J step‖ within reach. The damping holds still what the log leaves open."""
        r, J = self.linearised(z)
        is_noise = self.coordinates.is_noise
        # A row of 1 with a residual of −1 has the gradient of −log σ.
        damping = np.diag(np.where(is_noise, 1.0, 1 / self.coordinates.spread))
        Q, R = np.linalg.qr(np.vstack([J.reshape(-1, len(z)), damping]))
        target = -Q.T @ np.append(r, -1.0 * is_noise)
        return lsq_linear(R, target, self.coordinates.reach(z), method="bvls").x
