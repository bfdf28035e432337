"""Fixed linear maps for the control path.

Each solve empties the processor's caches, so the first call of any NumPy routine after it costs
tens of times its work. The path therefore does what it can through `dot`, with maps built ahead.
"""

from typing import Any

import numpy as np
from scipy import sparse

from drmpc_ros.model.arrays import Array

# A map with fewer entries than this is quicker to apply as a dense matrix.
DENSE = 30_000


def prepared(matrix: Any) -> Any:
    """Return a sparse `matrix` in the form whose `dot` is quickest."""
    return matrix.toarray("C") if np.prod(matrix.shape) < DENSE else sparse.csr_array(matrix)


def largest(values: Array) -> float:
    """Return `values.max()` without NumPy's reductions. It too is NaN if any entry is."""
    return float(values.item(values.argmax()))
