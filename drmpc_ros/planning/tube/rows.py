"""The constraints as two-sided rows, since an upper and a lower bound share all their work."""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.lifting import Lifted

# Side 0 of a row is normal'(ξ, u) ≤ bound, and side 1 is −normal'(ξ, u) ≤ bound.
SIGNS = np.array([1.0, -1.0])
NO_BOUND = 1e30


class TubeRows:
    """`bounds` has a line for each side. The half-spaces are the rows `states`.

    The limits are the rows `inputs`. Row i of the model is side `sides[i]` of row `indices[i]`.
    """

    def __init__(self, model: Lifted) -> None:
        normals: list[Array] = []
        places = []
        unpaired: dict[bytes, int] = {}
        for row in model.rows:
            ours, opposite = ((sign * row.normal.round(12) + 0.0).tobytes() for sign in (1, -1))
            if opposite in unpaired:
                places.append((1, unpaired.pop(opposite)))
            else:
                unpaired[ours] = len(normals)
                places.append((0, len(normals)))
                normals.append(row.normal)
        # A row with no bound stands in for none, so that no array is empty.
        self.normals = np.array(normals) if normals else np.eye(1, model.n + model.m, model.n)
        self.sides, self.indices = np.array(places, dtype=int).reshape(-1, 2).T
        on_states = len(set(self.indices[: len(model.half_spaces)]))
        self.states = slice(on_states)
        self.inputs = slice(on_states, None)
        self.bounds = np.full((2, len(self.normals)), NO_BOUND)
        self.bounds[self.sides, self.indices] = model.bounds
