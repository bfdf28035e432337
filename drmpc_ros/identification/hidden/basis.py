"""Hidden states that are 0 at rest, so that a set-point or a first state needs only the outputs."""

import numpy as np
from scipy.linalg import null_space

from drmpc_ros.identification.hidden.predictor import InputOutputData, Predictor


def resting_at_zero(model: Predictor, record: InputOutputData, inputs: int) -> Predictor:
    """Return the same predictor, with hidden states that are uncorrelated and of size 1.

    They are 0 in each steady state of the first `inputs` signals, as far as the outputs fix that
    state. The record's signals should have a mean of 0 and a size of 1.
    """
    n = len(model.A)
    p = model.outputs
    if n == p:
        return model
    balance = np.c_[np.eye(n) - model.A, -model.B[:, :inputs]]
    rest = np.linalg.lstsq(balance, model.offset, rcond=None)[0][:n]
    moves = null_space(balance)[:n]
    # At rest, hidden = slope · outputs + a constant. An output that barely moves explains nothing.
    slope = moves[p:] @ np.linalg.pinv(moves[:p], rcond=0.01)
    hidden = np.c_[-slope, np.eye(n - p)]
    moved = (model.states(record)[record.counted] - rest) @ hidden.T
    _, sizes, directions = np.linalg.svd(moved / np.sqrt(len(moved)), full_matrices=False)
    hidden = (directions / np.maximum(sizes, 1e-6 * sizes[0] + 1e-12)[:, None]) @ hidden
    return transformed(model, np.vstack([model.C, hidden]), np.r_[np.zeros(p), -hidden @ rest])


def transformed(model: Predictor, T: np.ndarray, shift: np.ndarray) -> Predictor:
    """Return the predictor of the state Tx + shift, whose outputs change as its first states do."""
    p = model.outputs
    A = T @ model.A @ np.linalg.inv(T)
    offset = T @ model.offset + shift - A @ shift
    K = T @ model.K @ np.linalg.inv(T[:p, :p])
    start = T @ model.theta[:, -1] + shift
    return Predictor(np.c_[A, T @ model.B, offset, K, start], p)
