"""Take the colour out of prediction errors, so that no actuator is blamed for the noise's memory.

Each output's noise is taken to be (1 − βq⁻¹) / D(q) times white noise, with β fixed and D fitted.
That holds white, slow and periodic noise, and nearly the differences that a noisy reading leaves.
"""

import numpy as np
from scipy.linalg import toeplitz

from drmpc_ros.estimation.actuators.window import LENGTH
from drmpc_ros.model.algebra.quick import identity
from drmpc_ros.model.arrays import Array

BETA = 0.8
# D has a term for so many rows, within these limits. A sine takes two.
ROWS_PER_TERM = 8
LEAST_TERMS = 2
MOST_TERMS = 6
_PREFILTER = np.tril(toeplitz(BETA ** np.arange(LENGTH)))


def terms_for(rows: int) -> int:
    """Return the number of terms in D."""
    return min(max(rows // ROWS_PER_TERM, LEAST_TERMS), MOST_TERMS)


def whitened(columns: Array, from_rest: bool) -> Array:
    """Return `columns` [period, output, column] filtered by the D that best whitens the first.

    The result is [output, period, column]. It lacks the first periods, unless those start
    `from_rest`. From the other columns goes too whatever a change of D could do in their place, so
    a least-squares step on them is joint.
    """
    count = len(columns)
    order = terms_for(count)
    filtered = _PREFILTER[:count, :count].dot(columns.reshape(count, -1)).reshape(columns.shape)
    if from_rest:
        filtered = np.concatenate([np.zeros((order, *columns.shape[1:])), filtered])
        count += order
    filtered = np.ascontiguousarray(filtered.transpose(1, 0, 2))
    earlier = [filtered[:, order - lag : count - lag] for lag in range(1, order + 1)]
    past = np.stack([each[:, :, 0] for each in earlier], axis=1)
    gram = past @ past.transpose(0, 2, 1)
    ridge = (1e-10 * gram[:, :1, :1] + 1e-200) * identity(order)
    fitting = np.linalg.inv(gram + ridge) @ past
    terms = fitting @ filtered[:, order:, :1]
    white = filtered[:, order:].copy()
    for place, each in enumerate(earlier):
        white -= terms[:, place, None] * each
    return white - past.transpose(0, 2, 1) @ (fitting @ white)
