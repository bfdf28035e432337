"""The record of a closed loop."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Constraint, HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.simulation.cost import stage_cost as stage_cost

if TYPE_CHECKING:
    from drmpc_ros.simulation.world.world import WorldRecord

MAX_STEPS = 1_000_000
OBSTACLES = "obstacles"
# A constraint counts as violated past this share of the disturbance's reach, not by rounding.
_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class Run:
    """One row or entry per step. `states` and each of `bounds` have one more, at the end.

    `disturbances[t]` acted between `states[t]` and `states[t + 1]`. `step_seconds` is the
    controller's whole step, and `solver_seconds` the part of it inside the solver. `cost` sums the
    stage cost, on the distance to the reference and to the input that holds it. With a sensor,
    `states` is still the true state, beside its `measurements` and `estimates`.

    `bounds` has the b of each half-space that a forecast moved. `signals` are the true measured
    signals, and `forecasts` what the controller took them for. A drive has the states of its
    `plans`, the poses of a `path` and the record of the `world` round it, if there are any.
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
    arrived: list[bool] = field(default_factory=list)
    blocked: list[bool] = field(default_factory=list)
    bounds: dict[str, Array] = field(default_factory=dict)
    signals: Array | None = None
    forecasts: Array | None = None
    plans: list[Array | None] = field(default_factory=list)
    path: Array | None = None
    world: "WorldRecord | None" = None

    def excess(self, constraint: Constraint) -> Array:
        """Return how far each state is beyond a constraint, as it stood at that time."""
        if isinstance(constraint, HalfSpace) and constraint.name in self.bounds:
            return self.states @ constraint.a - self.bounds[constraint.name]
        return constraint.excess(self.states)

    def violations(self) -> dict[str, Array]:
        """Return for each constraint whether each step ended in violation.

        In a world with things in it, `obstacles` is violated nearer than `obstacles.distance`.
        """
        ends, radius = self.states[1:], self.problem.radius
        # Without a radius, the disturbances that came give the reach.
        reach = np.fmax.reduce(np.abs(self.disturbances), initial=0) if radius is None else radius
        nudges = _ROUNDING * self.problem.system.E * reach
        found = {}
        for each in self.problem.constraints:
            rounding = np.abs(each.gradient(ends) @ nudges).sum(axis=1)
            found[each.name] = self.excess(each)[1:] > rounding + 1e-12
        if self.world is not None and (drive := self.problem.drive):
            found[OBSTACLES] = self.world.clearances[1:] < drive.avoidance.distance
        return found


def levels(problem: Problem) -> dict[str, float]:
    """Return the `alpha` of each name that `Run.violations` may have."""
    own = {each.name: each.alpha for each in problem.constraints}
    return own | ({OBSTACLES: problem.drive.avoidance.alpha} if problem.drive else {})
