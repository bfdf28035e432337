"""The model and the constraints, seen from an origin that is a parameter.

Programs are written in deviations from the current state, so that a robot far from its own
origin gives the solver the same numbers as one next to it.
"""

import cvxpy as cp
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.sdp.terminal import Terminal

Values = list[tuple[cp.Parameter, Array | float]]


class ShiftedOrigin:
    """`drift` is where the origin moves in one step. `rooms` is each row's bound from it."""

    def __init__(self, model: Lifted) -> None:
        self.model = model
        self.origin = cp.Parameter(model.n)
        self.drift = (model.A - np.eye(model.n)) @ self.origin + model.offset
        self.rooms = cp.Parameter(max(len(model.rows), 1))
        self.quadratics = [
            (
                quadratic.F @ self.origin + quadratic.f,
                2 * quadratic.g @ self.origin + quadratic.gamma,
            )
            for quadratic in model.quadratics
        ]
        self._normals = model.normals[:, : model.n].copy()

    def values(self, origin: Array, bounds: Array, reach: float) -> Values:
        """Return the parameters' values. One of the rows' `bounds` beyond `reach` is pulled in."""
        values: Values = [(self.origin, origin)]
        if len(bounds):
            values.append((self.rooms, np.minimum(bounds - self._normals.dot(origin), reach)))
        return values

    def fits(self, centre: cp.Expression, widths: cp.Expression) -> list[cp.Constraint]:
        """Make `centre` = (ξ, u) steady, and keep a set about it inside every constraint.

        `widths` says how far the set reaches along each of `watched_outputs`.
        """
        model = self.model
        count = len(self.model.rows)
        state = centre[: model.n]
        constraints = [model.AB @ centre + self.drift == state]
        if count:
            constraints.append(model.normals @ centre + widths[:count] <= self.rooms)
        for index, (quadratic, (f, gamma)) in enumerate(
            zip(model.quadratics, self.quadratics, strict=True)
        ):
            across = widths[count + 2 * index]
            along = widths[count + 2 * index + 1]
            radius = cp.Variable()
            constraints += [
                cp.norm(quadratic.F @ state + f) + across <= radius,
                cp.square(radius) + 2 * (quadratic.g @ state + along) + gamma <= 0,
            ]
        return constraints


def watched_outputs(model: Lifted) -> list[tuple[str, Array]]:
    """Return each map from (ξ, u) whose spread a terminal set must limit, with its key."""
    outputs = [(row.key, row.normal[None]) for row in model.rows]
    for quadratic in model.quadratics:
        maps = (np.pad(part, ((0, 0), (0, model.m))) for part in (quadratic.F, quadratic.g[None]))
        outputs += [(quadratic.key, part) for part in maps]
    return outputs


def terminal_widths(model: Lifted, terminal: Terminal) -> Array:
    """Return how far the terminal set of size 1 reaches along each of `watched_outputs`."""
    return np.array([np.linalg.norm(terminal.reach(C), 2) for _, C in watched_outputs(model)])
