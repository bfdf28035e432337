"""A first model with hidden states, by predictor-based subspace identification.

A long autoregression says what the past predicts of the next outputs, and the states are the main
directions of those predictions. Unlike N4SID, this also holds for a log taken under feedback.
"""

import numpy as np

from drmpc_ros.identification.hidden.predictor import InputOutputData, Predictor
from drmpc_ros.identification.regression import MOST_ROWS, least_squares


def subspace_fit(record: InputOutputData, order: int, past: int) -> Predictor:
    """Return a stable predictor of `order` states, from the `past` rows before each counted one."""
    rows = record.counted[record.counted >= past][:MOST_ROWS]
    outputs = record.y.shape[1]
    x = _state_sequence(record, rows, order, past)
    now = np.flatnonzero(np.diff(rows) == 1)
    errors = record.y[rows[now]] - x[now, :outputs]
    fitted = least_squares(np.c_[x[now], record.v[rows[now]], errors], x[now + 1])[0].T
    start = np.r_[record.y[0], np.zeros(order - outputs)]
    AB, K, offset = np.split(fitted, [-outputs - 1, -1], axis=1)
    model = Predictor(np.c_[AB, offset, K, start], outputs)
    if (memory := model.memory) > (slowest := record.longest_memory**2):
        model.A[:] = K @ model.C + (model.A - K @ model.C) * slowest / memory
    return model


def _state_sequence(record: InputOutputData, rows: np.ndarray, order: int, past: int) -> np.ndarray:
    """Return the predicted outputs at these rows, and beside them the hidden states."""
    signals = np.c_[record.y, record.v]
    outputs = record.y.shape[1]
    lagged = np.hstack([signals[rows - lag] for lag in range(1, past + 1)])
    theta = least_squares(lagged, record.y[rows])[0]
    predicted = lagged @ theta[:-1] + theta[-1]
    if order == outputs:
        return np.asarray(predicted)
    # What the same past adds to the prediction 1, 2, … rows later, where each of it is that older.
    shifts = signals.shape[1] * np.arange(1, past)
    later = np.hstack([lagged[:, :-shift] @ theta[shift:-1] for shift in shifts])
    known = np.c_[predicted, np.ones(len(rows))]
    directions = np.linalg.svd(later - known @ least_squares(predicted, later)[0], False)[0]
    return np.c_[predicted, directions[:, : order - outputs] * np.sqrt(len(rows))]
