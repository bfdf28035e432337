"""End a trajectory's targets where a plan can end: in the terminal set.

A plan that must slow down at its end would otherwise run ahead now, to fall less behind then.
"""

import numpy as np

from drmpc_ros.model.arrays import Array, square_root
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.sdp.terminal import Terminal

# The share of the terminal set's spare size, and of each input's room, that the targets may use.
SHARE = 0.9


class TerminalBraking:
    """Adds to the targets the motion of least effort that slows their end enough.

    It changes the cost alone, and leaves the stages that are applied before the next plan is.
    """

    def __init__(self, model: Lifted, terminal: Terminal) -> None:
        self._model = model
        self._size = SHARE * (terminal.headroom - 1)
        steady = terminal.L @ model.steady_basis[: model.n]
        # From ξ to its offset from the nearest steady state, in sizes of the set.
        self._gap = terminal.L - steady @ np.linalg.pinv(steady) @ terminal.L
        self._rest = (model.steady_map @ model.offset)[: model.n]
        hard = slice(len(model.half_spaces), None)
        self._normals = model.normals[hard].T
        self._bounds = model.bounds[hard]
        self._stops: dict[int, Array] = {}

    def applied(self, stages: Array, lead: int) -> Array:
        """Return `stages`, a row of (ξ, u) for each, with that motion added."""
        model = self._model
        kept = max(2 * lead, 1)
        if kept >= model.horizon:
            return stages
        gap = self._gap.dot(stages[-1, : model.n] - self._rest)
        if (distance := float(np.linalg.norm(gap))) <= self._size:
            return stages
        if kept not in self._stops:
            self._stops[kept] = self._stop(kept)
        change = self._stops[kept].dot(gap) * (1 - self._size / distance)
        used = change[:-1].dot(self._normals)
        room = SHARE * np.maximum(self._bounds - stages[:-1].dot(self._normals), 0.0)
        return stages + change * np.min(room[used > 0] / used[used > 0], initial=1.0)

    def _stop(self, first: int) -> Array:
        """Return the map from a gap to the (ξ, u) at each stage that close it, from `first` on."""
        model = self._model
        steps = self._model.horizon - first
        inputs = np.zeros((model.horizon + 1, model.m, steps * model.m))
        cheap = np.kron(np.eye(steps), np.linalg.pinv(square_root(model.R)))
        inputs[first:-1] = cheap.reshape(steps, model.m, -1)
        state: Array = np.zeros((model.n, steps * model.m))
        points = []
        for command in inputs:
            points.append(np.vstack([state, command]))
            state = model.AB @ points[-1]
        return -np.array(points) @ np.linalg.pinv(self._gap @ points[-1][: model.n], 1e-9)
