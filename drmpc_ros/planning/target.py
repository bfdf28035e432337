"""The steady state that the cost pulls toward, and the input that holds it."""

import numpy as np
from scipy.linalg import null_space

from drmpc_ros.model.arrays import Array, square_root
from drmpc_ros.planning.lifting import Lifted


class Target:
    """The steady (ξ, u) nearest to a reference, under a constant disturbance.

    Nearest means by Q first, then over the states that Q ignores, then by the least input cost.
    A reference that is a steady state is therefore its own target. Constraints play no part.
    """

    def __init__(self, model: Lifted) -> None:
        size, n = len(model.units.state), model.n
        steady = model.AB - np.eye(n, n + model.m)
        # Columns: the reference, the disturbance, and the constant 1.
        forcing = np.column_stack([np.zeros((n, size)), model.E, model.offset])
        point, free = -np.linalg.pinv(steady) @ forcing, null_space(steady)
        wanted = np.zeros_like(point)
        wanted[:size, :size] = np.diag(1 / model.units.state)
        picks = np.eye(n + model.m)
        for measure in (
            square_root(model.Q) @ picks[:n],
            picks[:size],
            square_root(model.R) @ picks[n:],
        ):
            if measure.size and free.size:
                left, values, right = np.linalg.svd(measure @ free)
                rank = int(np.sum(values > 1e-9 * np.linalg.norm(measure, 2)))
                inverse = right[:rank].T / values[:rank] @ left[:, :rank].T
                point = point + free @ inverse @ measure @ (wanted - point)
                free = free @ right[rank:].T
        self._map = point
        self._from_origin = np.hstack([point, -picks[:, :n]])

    def point(self, reference: Array, mean: Array) -> Array:
        """Return (ξ, u) for a reference in the user's units and a `mean` in the unit ball."""
        return self._map.dot([*reference.tolist(), *mean.tolist(), 1.0])

    def seen_from(self, origin: Array, reference: Array, mean: Array) -> Array:
        """Return `point`, with ξ measured from `origin`."""
        return self._from_origin.dot([*reference.tolist(), *mean.tolist(), 1.0, *origin.tolist()])
