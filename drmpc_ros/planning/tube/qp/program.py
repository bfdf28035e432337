"""The quadratic program: from the unconstrained optimum to the nearest plan within the limits.

The solver sees a thinned tail. Where the whole of it fails the check, those rows are tightened,
and if that does not help, the stages that fail become breakpoints.
"""

from dataclasses import dataclass, field

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.tube.qp.check import TubeCheck
from drmpc_ros.planning.tube.qp.cost import Parameters
from drmpc_ros.planning.tube.qp.prediction import Prediction
from drmpc_ros.planning.tube.qp.sampled import SampledRows
from drmpc_ros.planning.tube.qp.solver import TubeSolver
from drmpc_ros.planning.tube.rows import SIGNS, TubeRows

# Each stage is tighter in the program than the one before by this much, in internal units. A
# shifted plan then has room to spare, which absorbs the solver's rounding.
TIGHTENING = 1e-6
# The tail is tighter by this share of the hard margin, for what happens between its breakpoints.
TAIL_TIGHTENING = 0.02
# A plan that fails the check is solved again this often, less this multiple of its excess.
REPAIRS, OVERCORRECTION = 8, 1.5
# What a unit of violation costs in recovery, per unit of distance to the target.
PENALTY = 10.0


@dataclass(eq=False, slots=True)
class TubeLimits:
    """Each row's `room`, as `TubeCheck` takes it.

    `TubeProgram` lays it out for its `sampled` rows, as the quick check's `table` and the solver's
    `bounds`.
    """

    room: Array
    soft: bool
    sampled: SampledRows | None = None
    table: Array = field(init=False)
    bounds: Array = field(init=False)


class TubeProgram:
    """A soft solve keeps the horizon's inputs and the steady state, and pays for the other rows.

    It pays in the tail too, or it could settle outside where the way back is worse at first.
    """

    def __init__(self, prediction: Prediction, rows: TubeRows, hard: Array, horizon: int) -> None:
        self._prediction = prediction
        self._rows = rows
        self._hard = hard
        self._horizon = horizon
        self._inputs = slice(None), slice(horizon), rows.inputs
        self._added = np.zeros(prediction.tail.shape[:2], dtype=bool)
        self._build(0.0)

    def solve(self, given: Parameters, limits: TubeLimits, distance: float) -> tuple[str, Array]:
        """Return the status and the best plan, which has passed the check if that is optimal.

        `distance` is that to the target.
        """
        if limits.sampled is not (sampled := self._sampled):
            limits.sampled = sampled
            limits.table = self._check.table(limits.room)
            limits.bounds = sampled.bounds(limits.room, self._tighter)[:, : sampled.movable].copy()
        bounds = limits.bounds
        penalty = PENALTY * max(distance, 1.0) if limits.soft else 0.0
        for _ in range(REPAIRS):
            status, values, plan = self.solver.solve(given, bounds, penalty)
            if status != "optimal" or self._check.passes(values, plan, limits.table):
                return status, plan
            excess = self._check.excess(values, plan, limits.room)
            # Written so that a NaN fails.
            if (excess[self._inputs] <= 1e-5 if limits.soft else excess <= 0).all():
                return status, plan
            if limits.soft or not np.isfinite(excess).all():
                break
            if (tightened := self._tightened(bounds, values, excess)) is None:
                return "infeasible", plan
            bounds = tightened
        else:
            self._add_breakpoints(excess)
        return "failed", plan

    def _build(self, seconds: float) -> None:
        prediction = self._prediction
        horizon = self._horizon
        sampled = self._sampled = SampledRows(prediction, self._rows, self._added)
        self._tighter = TIGHTENING * (np.minimum(sampled.stages, horizon + 1) + 1)
        in_tail = sampled.stages > horizon
        self._tighter[in_tail] += TAIL_TIGHTENING * self._hard[sampled.rows[in_tail]]
        firm = (sampled.stages < horizon) & (sampled.rows >= self._rows.inputs.start)
        firm |= sampled.stages == sampled.stages.max()
        self.solver = TubeSolver(prediction, sampled, np.where(firm, 0.0, sampled.spans))
        self.solver.seconds = seconds
        self._check = TubeCheck(prediction, sampled)

    def _add_breakpoints(self, excess: Array) -> None:
        """Show later solves each row's worst stage, which tightening did not mend."""
        tail = excess[:, self._horizon :].max(axis=0)
        new = (tail > 0) & (tail == tail.max(axis=0)) & ~self._added
        if new.any():
            self._added |= new
            self._build(self.solver.seconds)

    def _tightened(self, bounds: Array, values: Array, excess: Array) -> Array | None:
        """Return `bounds`, pulled in past `values` on either side of each stage with an `excess`.

        Return None if one comes before the row's first movable entry, where no input can help.
        """
        bounds = bounds.copy()
        sampled = self._sampled
        for side, row in np.argwhere(excess.max(axis=1) > 0):
            ours = np.flatnonzero(sampled.rows[: sampled.movable] == row)
            stages = sampled.stages[ours]
            broken = excess[side, :, row]
            if not len(stages) or broken[: stages[0]].max(initial=0.0) > 0:
                return None
            after = np.maximum.reduceat(broken, stages)
            worst = np.maximum(after, np.append(0.0, after[:-1]))
            ours = ours[worst > 0]
            worst = worst[worst > 0]
            inward = -SIGNS[side] * OVERCORRECTION * worst * sampled.factors[ours]
            bounds[side, ours] = values[ours] + inward
        return bounds
