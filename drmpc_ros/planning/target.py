"""What the cost pulls toward: a steady state and its input, or one target for each stage."""

import numpy as np

from drmpc_ros.model.arrays import ONE, Array, square_root
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.preview import PADDING, Preview, Wanted
from drmpc_ros.planning.smoother import smoother


class Target:
    """The steady (ξ, u) nearest to a reference, under a constant disturbance.

    Nearest means by Q first, then over the states that Q ignores, then by the least input cost.
    A reference that is a steady state is therefore its own target. Constraints play no part.
    """

    def __init__(self, model: Lifted) -> None:
        size, n = len(model.units.state), model.n
        # Columns: the reference, the disturbance, and the constant 1.
        forcing = np.column_stack([np.zeros((n, size)), model.E, model.offset])
        point, free = model.steady_map @ forcing, model.steady_basis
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
        self._model, self._map = model, point
        self._last = b"", point[:0]
        self._smoothers: dict[tuple[int, ...], Array] = {}

    def point(self, reference: Array, mean: Array) -> Array:
        """Return (ξ, u) for a reference in the user's units and a `mean` in the unit ball."""
        return self._map.dot([*reference.tolist(), *mean.tolist(), 1.0])

    def is_ready(self, reference: Wanted) -> bool:
        """Whether `stages` is quick. The first trajectory with each choice of states is not."""
        return not isinstance(reference, Preview) or reference.given in self._smoothers

    def stages(self, reference: Array | Preview, mean: Array, lead: int = 0) -> Array:
        """Return a row of (ξ, u) for each stage from `lead` periods ahead, or one row for all."""
        if not isinstance(reference, Preview):
            if (key := reference.tobytes() + mean.tobytes()) != self._last[0]:
                self._last = key, self.point(reference, mean)[None]
            return self._last[1]
        stages, given = self._model.horizon + 1, reference.given
        if given not in self._smoothers:
            self._smoothers = dict(list(self._smoothers.items())[-3:])
            self._smoothers[given] = smoother(self._model, given)
        rows = reference.rows[lead : lead + stages + 2 * PADDING].ravel()
        numbers = np.concatenate([rows, reference.rest, mean, ONE])
        return self._smoothers[given].dot(numbers).reshape(stages, -1)

    def pulled_in(self, stages: Array, state: Array, mean: Array, farthest: float) -> Array:
        """Return `stages`, moved along the model's motions to within `farthest` of `state`."""
        near = self.point((state * self._model.scale)[: len(self._model.units.state)], mean)
        return near + (stages - near) * (farthest / max(np.abs(stages - near).max(), farthest))
