"""Linear algebra for the small symmetric matrices on the control path.

LAPACK is called directly, since NumPy's checks take several times as long as the work itself.
"""

import math
from functools import cache

import numpy as np
from scipy.linalg.lapack import dsyev

from drmpc_ros.model.arrays import Array


@cache
def identity(side: int) -> Array:
    """Return a shared, read-only identity matrix."""
    matrix = np.eye(side)
    matrix.flags.writeable = False
    return matrix


def eigenvalues(matrix: Array) -> list[float]:
    """Return them in ascending order. They are NaN if there are none, as for a NaN entry."""
    values, _, failed = dsyev(matrix, 0)
    return [math.nan] * len(values) if failed else values.tolist()


def eigenpairs(matrix: Array) -> tuple[Array, Array]:
    """Return a finite matrix's eigenvalues in ascending order, and their vectors as columns."""
    return dsyev(matrix)[:2]
