"""The quadratic program: from the unconstrained optimum to the nearest plan within the limits.

The solver sees a thinned tail. Where the whole of it fails the check, those rows are tightened.
"""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.tube.check import Check
from drmpc_ros.planning.tube.prediction import Prediction, thinned
from drmpc_ros.planning.tube.rows import Rows
from drmpc_ros.planning.tube.solver import Solver

# Each stage is tighter in the program than the one before by this much, in internal units. A
# shifted plan then has room to spare, which absorbs the solver's rounding.
TIGHTENING = 1e-6
# The tail is tighter by this share of the hard margin, for what happens between its rows.
TAIL_TIGHTENING = 0.02
REPAIRS = 8
# What a unit of violation costs in recovery, per unit of distance to the target.
PENALTY = 10.0


@dataclass(eq=False, slots=True)
class Limits:
    """Each row's `room`, as the quick check's `table` too, and as a solver's `bounds`."""

    room: Array
    table: Array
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
            steps = thinned(response[:-1])
            spans[horizon + steps, row] = np.diff(steps, prepend=-1)
        kept = spans > 0
        spans[self._inputs] = spans[-1] = 0.0
        stages = np.minimum(np.arange(len(kept)), horizon + 1)[:, None]
        tighter = TIGHTENING * (stages + 1) + TAIL_TIGHTENING * hard * (stages > horizon)
        self._check = Check(prediction)
        self._hard = Solver(prediction, kept, tighter, 0 * spans)
        self._soft = Solver(prediction, kept, tighter, spans)

    @property
    def seconds(self) -> float:
        """The time spent inside DAQP so far."""
        return self._hard.seconds + self._soft.seconds

    def limits(self, room: Array, soft: bool) -> Limits:
        """Prepare for solves with this `room`, as `Check` takes it."""
        solver = self._soft if soft else self._hard
        return Limits(room, self._check.table(room), solver.bounds(room), soft)

    def solve(self, given: Array, limits: Limits, distance: float) -> tuple[str, Array, Array]:
        """Return the status, the best unknowns, and their points, checked if it is optimal.

        `given` is what `Cost.optimum` multiplies, and `distance` is that to the target.
        """
        solver, bounds = self._soft if limits.soft else self._hard, limits.bounds
        solver.penalty = PENALTY * max(distance, 1.0) * limits.soft
        for _ in range(REPAIRS):
            status, unknowns = solver.solve(given, bounds)
            if status != "optimal":
                return status, given, given
            plan = self._prediction.roll_out(unknowns)
            if self._check.passes(*plan, limits.table):
                return status, unknowns, plan[0]
            excess = self._check.excess(*plan, limits.room)
            # Written so that a NaN fails.
            if (excess[(slice(None), *self._inputs)] <= 1e-5 if limits.soft else excess <= 0).all():
                return status, unknowns, plan[0]
            if limits.soft or not np.isfinite(excess).all():
                break
            if (tightened := solver.tightened(bounds, unknowns, excess)) is None:
                return "infeasible", given, given
            bounds = tightened
        return "failed", given, given
