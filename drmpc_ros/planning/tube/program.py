"""The quadratic program: from the unconstrained optimum to the nearest plan within the limits.

The solver sees a thinned tail. Every answer is then checked at every stage, whatever it said.
"""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.tube.prediction import Prediction
from drmpc_ros.planning.tube.rows import SIGNS, Rows
from drmpc_ros.planning.tube.solver import Solver

# Each stage is tighter in the program than the one before by this much, in internal units. A
# shifted plan then has room to spare, which absorbs the solver's rounding.
TIGHTENING = 1e-6
# The tail is tighter by this share of the hard margin, for what happens between its rows.
TAIL_TIGHTENING = 0.02
# Between two rows of the thinned tail, a response leaves the straight line by this share at most.
THINNING = 0.02
TOLERANCE, RELATIVE_TOLERANCE = 1e-9, 1e-14
REPAIRS = 8
# What a unit of violation costs in recovery, per unit of distance to the target.
PENALTY = 10.0


@dataclass(eq=False, slots=True)
class Limits:
    """The `upper` and `lower` limit of each row at each stage, and the `bounds` for a solver."""

    upper: Array
    lower: Array
    bounds: Array
    soft: bool


class Program:
    """A soft solve keeps the horizon's inputs and the steady state, and pays for the other rows.

    It pays in the tail too, or it could settle outside where the way back is worse at first.
    """

    def __init__(self, prediction: Prediction, rows: Rows, hard: Array, horizon: int) -> None:
        self._prediction, self._inputs = prediction, (slice(horizon), slice(rows.on_states, None))
        # How many stages each row that the solver sees stands for.
        spans = np.zeros((prediction.stages, len(rows.normals)))
        spans[:horizon], spans[0, : rows.on_states], spans[-1] = 1.0, 0.0, 1.0
        for row, response in enumerate(prediction.tail.transpose(1, 0, 2)):
            steps = _thinned(response[:-1])
            spans[horizon + steps, row] = np.diff(steps, prepend=-1)
        kept = spans > 0
        spans[self._inputs] = spans[-1] = 0.0
        stages = np.minimum(np.arange(len(kept)), horizon + 1)[:, None]
        tighter = TIGHTENING * (stages + 1) + TAIL_TIGHTENING * hard * (stages > horizon)
        self._stages = np.arange(len(kept))
        self._hard = Solver(prediction, kept, tighter, 0 * spans)
        self._soft = Solver(prediction, kept, tighter, spans)

    @property
    def seconds(self) -> float:
        """The time spent inside DAQP so far."""
        return self._hard.seconds + self._soft.seconds

    def limits(self, room: Array, soft: bool) -> Limits:
        """Prepare for solves where each side of each row has this `room` at each stage.

        Its last line holds on.
        """
        both = (SIGNS * room).take(self._stages, axis=1, mode="clip")
        return Limits(both[0], both[1], (self._soft if soft else self._hard).bounds(both), soft)

    def solve(self, free: Array, limits: Limits, distance: float) -> tuple[str, Array, Array]:
        """Return the status, the unknowns nearest to `free`, and their points.

        They have passed the check if the status is optimal. `distance` is that to the target.
        """
        solver, bounds = self._soft if limits.soft else self._hard, limits.bounds
        solver.penalty = PENALTY * max(distance, 1.0) * limits.soft
        for _ in range(REPAIRS):
            status, unknowns = solver.solve(free, bounds)
            if status != "optimal":
                return status, free, free
            points, values, beyond = self._prediction.roll_out(unknowns)
            if not limits.soft and _within(values, beyond, limits):
                return status, unknowns, points
            excess = np.array([values - limits.upper, limits.lower - values])
            excess[:, -1] += beyond
            excess -= TOLERANCE + RELATIVE_TOLERANCE * np.abs(points).max()
            # Written so that a NaN fails.
            if (excess[(slice(None), *self._inputs)] <= 1e-5 if limits.soft else excess <= 0).all():
                return status, unknowns, points
            if limits.soft or not np.isfinite(excess).all():
                break
            if (tightened := solver.tightened(bounds, unknowns, excess)) is None:
                return "infeasible", free, free
            bounds = tightened
        return "failed", free, free


def _within(values: Array, beyond: Array, limits: Limits) -> bool:
    """The check in few calls, and with no allowance for rounding."""
    steady, count = values[-1], np.count_nonzero
    return (
        count(values <= limits.upper) == values.size == count(values >= limits.lower)
        and count(steady + beyond <= limits.upper[-1]) == len(steady)
        and count(steady - beyond >= limits.lower[-1]) == len(steady)
    )


def _thinned(response: Array) -> Array:
    """Return steps between which the vector `response` is nearly straight."""
    sizes = np.linalg.norm(response - response[-1], axis=1)
    steps, stride, allowed = [0], 1, THINNING * sizes.max()
    while steps[-1] < len(response) - 1 and sizes[steps[-1] :].max() > allowed / 20:
        start, stride = steps[-1], min(2 * stride, len(response) - 1 - steps[-1])
        while stride > 1:
            line = np.linspace(response[start], response[start + stride], stride + 1)
            if np.linalg.norm(response[start : start + stride + 1] - line, axis=1).max() <= allowed:
                break
            stride = stride * 3 // 4
        steps.append(start + stride)
    return np.array(steps)
