"""The record of a closed loop."""

from dataclasses import dataclass, field

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.target import Target

MAX_STEPS = 1_000_000
# A constraint counts as violated past this share of the disturbance's reach, not by rounding.
_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class Run:
    """One row or entry per step. `states` has one more, at the end.

    `disturbances[t]` acted between `states[t]` and `states[t + 1]`. `step_seconds` is the
    controller's whole step, and `solver_seconds` the part of it inside the solver. `cost` sums the
    stage cost, on the distance to the reference and to the input that holds it. With a sensor,
    `states` is still the true state, beside its `measurements` and `estimates`.
    """

    problem: Problem
    states: Array
    commands: Array
    disturbances: Array
    references: Array
    modes: list[str]
    certified: list[bool]
    reasons: list[str]
    samples: list[int]
    back_offs: dict[str, Array]
    drift_steps: list[int]
    step_seconds: Array
    solver_seconds: Array
    cost: float
    faults: dict[str, int]
    warnings: list[str]
    measurements: Array | None = None
    estimates: Array | None = None
    guarded: list[bool] = field(default_factory=list)

    def violations(self) -> dict[str, Array]:
        """Return for each constraint whether each step ended in violation."""
        ends = self.states[1:]
        nudges = _ROUNDING * (self.problem.system.E * self.problem.disturbance_scale).T
        found = {}
        for constraint in self.problem.constraints:
            excess = constraint.excess(ends)
            with np.errstate(invalid="ignore"):
                rounding = sum(np.abs(constraint.excess(ends + each) - excess) for each in nudges)
            found[constraint.name] = excess > rounding + 1e-12
        return found


def stage_cost(problem: Problem, states: Array, commands: Array, references: Array) -> float:
    """Return the summed cost of the distance to the references, and to the inputs holding them."""
    model, weights = Lifted(problem), problem.cost
    target, calm = Target(model), np.zeros(model.nw)
    holding = [target.point(reference, calm)[model.n :] for reference in references]
    error, effort = states - references, commands - np.array(holding) * model.units.input
    return float(np.sum(error @ weights.Q * error) + np.sum(effort @ weights.R * effort))
