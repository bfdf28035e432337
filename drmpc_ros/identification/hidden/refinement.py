"""The prediction-error method: move a predictor's coefficients until its errors are least."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from drmpc_ros.identification.hidden.predictor import InputOutputData, Predictor
from drmpc_ros.identification.regression import MOST_ROWS
from drmpc_ros.identification.residuals import rms

# The most entries of the Jacobian. Of a longer record, only the first rows are used.
_ENTRIES = 8_000_000
_EVALUATIONS = 40
# An error past this many deviations counts by its size, not by its square.
_OUTLIER = 3.0


def refined(start: Predictor, record: InputOutputData, integrators: Sequence[int]) -> Predictor:
    """Return the stable predictor near `start` that has the least errors on the record.

    The states in `integrators` get the identity's column in A. Signals should be of size 1.
    """
    slowest = record.longest_memory
    kept = max(_ENTRIES // (start.theta.size * start.outputs), 10 * start.theta.shape[1])
    record = record.head(record.counted[: min(kept, MOST_ROWS)][-1] + 1)
    theta = start.theta.copy()
    free = np.ones(start.theta.shape, dtype=bool)
    # K makes up for the change in A, so that the predictor stays as it was.
    for state in integrators:
        change = np.eye(len(theta))[state] - theta[:, state]
        theta[:, [state, state - start.outputs - 1]] += change[:, None]
        free[:, state] = False

    def model(values: np.ndarray) -> Predictor:
        moved = theta.copy()
        moved[free] = values
        return Predictor(moved, start.outputs)

    def errors(values: np.ndarray, scale: np.ndarray) -> np.ndarray:
        if (trial := model(values)).memory > slowest:
            return np.full(len(record.counted) * start.outputs, np.inf)  # The step is cut short.
        return np.ravel(trial.errors(record) / scale)

    def jacobian(values: np.ndarray, scale: np.ndarray) -> np.ndarray:
        scaled = model(values).error_jacobian(record)[:, :, free] / scale[:, None]
        return np.reshape(scaled, (-1, len(values)))

    # Weighing each output by its own error, and again by the new one, is maximum likelihood.
    for _ in range(2):
        scale = np.maximum(rms(model(theta[free]).errors(record)), 1e-9)
        options = {"loss": "huber", "f_scale": _OUTLIER, "max_nfev": _EVALUATIONS, "ftol": 1e-5}
        theta[free] = least_squares(errors, theta[free], jacobian, args=(scale,), **options).x
    return Predictor(theta, start.outputs)
