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
# The most terms in D, and the rows that each of them needs.
ORDER, ROWS_PER_TERM = 3, 8
_PREFILTER = np.tril(toeplitz(BETA ** np.arange(LENGTH)))


def whitened(columns: Array) -> Array:
    """Return `columns` [period, output, column] filtered by the D that best whitens the first.

    The result is [output, period, column], less the first periods. From the other columns goes
    too whatever a change of D could do in their place, so a least-squares step on them is joint.
    """
    count = len(columns)
    order = min(max(count // ROWS_PER_TERM, 1), ORDER)
    filtered = _PREFILTER[:count, :count].dot(columns.reshape(count, -1)).reshape(columns.shape)
    filtered = filtered.transpose(1, 0, 2)
    earlier = [filtered[:, order - lag : count - lag] for lag in range(1, order + 1)]
    past = np.stack([each[:, :, 0] for each in earlier], axis=1)
    gram = past @ past.transpose(0, 2, 1)
    ridge = (1e-10 * gram[:, :1, :1] + 1e-300) * identity(order)
    fitting = np.linalg.inv(gram + ridge) @ past
    terms = fitting @ filtered[:, order:, :1]
    white = filtered[:, order:] - sum(terms[:, [k]] * each for k, each in enumerate(earlier))
    return white - past.transpose(0, 2, 1) @ (fitting @ white)
