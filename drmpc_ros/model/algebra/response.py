"""A linear recursion over a whole record."""

import numpy as np

from drmpc_ros.model.arrays import Array


def response(F: Array, drive: Array) -> Array:
    """Return x with x[t] = F x[t − 1] + drive[t], where F acts on the last axis.

    Each pass doubles the number of terms of Σ Fᵏ drive[t − k] that x holds, so that no Python
    loop runs over the rows.
    """
    x = drive.copy()
    shift = 1
    while shift < len(x) and np.abs(F).max() > 1e-14:
        x[shift:] += (x[:-shift].reshape(-1, len(F)) @ F.T).reshape(x[shift:].shape)
        F = F @ F
        shift = 2 * shift
    return x
