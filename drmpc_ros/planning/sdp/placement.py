"""Place a terminal set at the steady state where it has the most room."""

import itertools
import warnings
from dataclasses import replace

import cvxpy as cp
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.headroom import AMPLE, NONE
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.sdp.formulation.frame import ShiftedOrigin, terminal_widths
from drmpc_ros.planning.sdp.terminal import Terminal, TerminalPlacement

# The set must be larger than the smallest invariant one by this factor, to allow for rounding.
SPARE = 1.001
# A bound this many widths away would only swamp the solver.
FAR = 1e4


def placed_anew(model: Lifted, terminal: Terminal) -> Terminal:
    """Return a computed set with the anchor and the headroom that it has in `model`."""
    widths = terminal_widths(model, terminal)
    return Placement(model, len(widths)).place(terminal, widths)[0]


class Placement:
    """Find the steady state about which the largest multiple of a set meets the constraints."""

    def __init__(self, model: Lifted, count: int) -> None:
        self._frame = ShiftedOrigin(model)
        self._origin = _near_the_constraints(model)
        self._centre = cp.Variable(model.n + model.m)
        self._multiple = cp.Variable()
        self._widths = cp.Parameter(count + 1)
        reached = cp.Variable(count + 1)
        self._reaches = reached >= self._multiple * self._widths
        constraints = [self._reaches, self._multiple <= AMPLE]
        constraints += self._frame.fits(self._centre, reached)
        self._problem = cp.Problem(cp.Maximize(self._multiple), constraints)

    def place(self, terminal: Terminal, widths: Array) -> tuple[Terminal, Array]:
        """Return the set with its anchor and headroom, and the multiplier of each width."""
        self._widths.value = np.append(widths, 0.0)
        found = self._solve(FAR * max(widths.max(initial=0.0), 1.0))
        if not found or self._multiple.value <= NONE:
            found = self._solve(np.inf)
        if not found:
            return replace(terminal, headroom=0.0), np.ones(len(widths))
        state, held = np.split(self._centre.value, [len(self._origin)])
        anchor = TerminalPlacement(self._origin + state, held, SPARE)
        placed = replace(terminal, anchor=anchor, headroom=float(self._multiple.value))
        return placed, np.maximum(self._reaches.dual_value[:-1], 0.0)

    def _solve(self, reach: float) -> bool:
        for parameter, value in self._frame.values(self._origin, self._frame.model.bounds, reach):
            parameter.value = value
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                self._problem.solve(solver=cp.CLARABEL)
            except cp.SolverError:
                return False
        return self._multiple.value is not None


def _near_the_constraints(model: Lifted) -> Array:
    """Return the origin, moved toward each constraint that excludes it and toward no other."""
    half_spaces = [
        (row.normal[None, : model.n], np.array([row.bound])) for row in model.half_spaces
    ]
    equations = half_spaces + [(quadratic.F, -quadratic.f) for quadratic in model.quadratics]
    point = np.zeros(model.n)
    imposed = np.zeros(len(equations), dtype=bool)
    while True:
        excess = [(a @ point - b).item() for a, b in half_spaces]
        excess += [
            np.sum((q.F @ point + q.f) ** 2) + 2 * q.g @ point + q.gamma for q in model.quadratics
        ]
        broken = np.greater(excess, 0) & ~imposed
        if not broken.any():
            return point
        imposed |= broken
        rows, values = zip(*itertools.compress(equations, imposed), strict=True)
        point = np.linalg.lstsq(np.vstack(rows), np.concatenate(values), rcond=None)[0]
