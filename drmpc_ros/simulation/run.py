"""The record of a closed loop."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Constraint, HalfSpace
from drmpc_ros.model.nonlinear.expression import Expression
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

    `costs` has each step's part of the cost, and `acting` the input that reached the plant in it.
    `outputs` has the terms that the cost mentions, `targets` those of the weighted ones, and
    `parameters` the controller's estimates. All is judged by the plant's `true_parameters`.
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
    costs: Array | None = None
    acting: Array | None = None
    outputs: dict[str, Array] = field(default_factory=dict)
    targets: dict[str, Array] = field(default_factory=dict)
    parameters: dict[str, Array] = field(default_factory=dict)
    true_parameters: dict[str, float] = field(default_factory=dict)

    @property
    def learned(self) -> dict[str, Array]:
        """The `parameters` that are named in `model.estimate`, or that changed."""
        system = self.problem.system
        named = {each.name for each in system.estimated if each.name in system.parameters}
        return {name: x for name, x in self.parameters.items() if name in named or np.ptp(x)}

    def excess(self, constraint: Constraint) -> Array:
        """Return how far each state is beyond a constraint, as it stood at that time."""
        if isinstance(constraint, HalfSpace) and constraint.name in self.bounds:
            return self.states @ constraint.a - self.bounds[constraint.name]
        if isinstance(constraint, Expression):
            constraint = constraint.with_parameters(self.true_parameters)
        return constraint.excess(self.states, *self._held)

    def violations(self) -> dict[str, Array]:
        """Return for each constraint whether each step ended in violation.

        One that uses an input is judged as that input starts to act.
        In a world with things in it, `obstacles` is violated nearer than `obstacles.distance`.
        """
        radius = self.problem.radius
        # Without a radius, the disturbances that came give the reach.
        reach = np.fmax.reduce(np.abs(self.disturbances), initial=0) if radius is None else radius
        nudges = _ROUNDING * self.problem.system.E * reach
        found = {}
        for each in self.problem.constraints:
            rounding = np.abs(each.gradient(self.states, *self._held) @ nudges).sum(axis=1)
            violated = self.excess(each) > rounding + 1e-12
            found[each.name] = violated[:-1] if each.has_inputs else violated[1:]
        if self.world is not None and (drive := self.problem.drive):
            found[OBSTACLES] = self.world.clearances[1:] < drive.avoidance.distance
        return found

    @property
    def _held(self) -> list[Array | None]:
        """The input and the signals at each state. The last state has those of the one before."""
        rows = self.commands if self.acting is None else self.acting, self.signals
        return [np.vstack([x, x[-1:]]) if x is not None and len(x) else None for x in rows]


def levels(problem: Problem) -> dict[str, float]:
    """Return the `alpha` of each name that `Run.violations` may have."""
    own = {each.name: each.alpha for each in problem.constraints}
    return own | ({OBSTACLES: problem.drive.avoidance.alpha} if problem.drive else {})
