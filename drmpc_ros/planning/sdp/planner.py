"""Solve the paper's program again and again, and check each answer."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.bounded import BoundedPlan, BoundedPlanner, describe
from drmpc_ros.planning.plan import Solution
from drmpc_ros.planning.preview import Preview
from drmpc_ros.planning.sdp.back_offs import BackOffs
from drmpc_ros.planning.sdp.braking import Braking
from drmpc_ros.planning.sdp.check import Check
from drmpc_ros.planning.sdp.conic.solver import CAREFUL, QUICK, Solver
from drmpc_ros.planning.sdp.formulation.costs import Goal
from drmpc_ros.planning.sdp.formulation.program import Program
from drmpc_ros.planning.sdp.policy import Loop, Pins, Policy
from drmpc_ros.planning.sdp.synthesis import compute_terminal
from drmpc_ros.planning.sdp.terminal import given_terminal

# A policy may break a constraint by this much, in internal units, plus this share of its travel.
TOLERANCE, RELATIVE_TOLERANCE = 1e-5, 1e-7
# With a target this far, in internal units, the solver may call a feasible problem infeasible.
_FAR = 1e4
# Each attempt: the solver's settings, and how far away the target may be, in internal units.
_ATTEMPTS: tuple[tuple[dict[str, Any], float], ...] = (
    (QUICK, 1e7),
    (CAREFUL, 1e7),
    (CAREFUL, 1e4),
    (CAREFUL, 1e2),
)


class SdpPlanner(BoundedPlanner):
    """Builds and verifies a problem's program once."""

    back_offs: BackOffs

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.terminal = given_terminal(self.model) or compute_terminal(self.model)
        loop = Loop(self.model, self.terminal)
        self.back_offs = BackOffs(problem)
        self._program, self._check = Program(loop), Check(loop)
        self._braking = Braking(self.model, self.terminal)
        self._solvers: dict[tuple[Any, ...], Solver] = {}
        self._ambiguity: AmbiguitySet | None = None
        self._floors: dict[str, float] = {}
        self._no_mean = np.zeros(self.model.nw)

    def _solve(
        self,
        origin: Array,
        ambiguity: AmbiguitySet,
        reference: Array | Preview,
        pins: Pins | None,
        soft: bool,
        floors: dict[str, float],
        uncertainty: Array | None,
    ) -> Solution:
        model, before = self.model, self.back_offs.seconds
        if ambiguity is not self._ambiguity or floors != self._floors:
            self._accept(ambiguity, floors)
        # A user's terminal set comes with the paper's cost, which ignores the mean.
        mean = ambiguity.mean if self.terminal.movable else self._no_mean
        stages, layout = self.target.stages(reference, mean), self._program.layout
        lead, held = (0, None) if pins is None else (pins.lead, layout.pinned(origin, pins.inputs))
        stages = self._braking.applied(stages, lead) if self.terminal.movable else stages
        seconds, tried = self.back_offs.seconds - before, None
        for settings, farthest in _ATTEMPTS:
            goal = self._goal(origin, stages, mean, farthest)
            key = lead, soft, settings is QUICK, goal.size
            if key == tried:
                continue
            tried, solver = key, self._solver(key, settings)
            constant = self._program.set_step(origin, goal)
            outcome = solver.solve(held)
            seconds += outcome.seconds
            if outcome.status == "infeasible" and goal.size < _FAR and not soft:
                break
            if outcome.status in ("optimal", "inaccurate") and outcome.x.dot(outcome.x) < math.inf:
                policy, multipliers = layout.policy(origin, outcome.x)
                excesses = self._excesses(policy, multipliers, outcome.x, solver, lead, soft)
                # Written so that a NaN fails.
                if all(each <= TOLERANCE or each <= _tolerance(policy) for each in excesses):
                    cost = (outcome.value * goal.size + constant) * model.units.cost
                    return Solution(
                        "optimal", BoundedPlan(policy, cost, soft, *self._kept), seconds
                    )
        return Solution("infeasible" if outcome.status == "infeasible" else "failed", None, seconds)

    def _accept(self, ambiguity: AmbiguitySet, floors: dict[str, float]) -> None:
        if ambiguity is not self._ambiguity:
            self._margins = self.back_offs.margins(ambiguity)
        self._ambiguity, self._floors = ambiguity, floors
        named, guarded, robust = describe(self._margins, self._margins.raised(floors))
        if not ambiguity.count:
            robust = frozenset(each.name for each in self.problem.constraints)
        self._kept = named, ambiguity, self._margins, guarded, robust
        self._kappa = np.array([named[row.name] / row.unit for row in self.model.half_spaces])
        self._program.set_ambiguity(ambiguity, self._kappa)

    def _goal(self, origin: Array, stages: Array, mean: Array, farthest: float) -> Goal:
        """Return the targets as seen from `origin`, pulled in along the model's motions if far."""
        here = np.array([*origin.tolist(), *[0.0] * self.model.m])
        points = stages - here
        distance = max(map(abs, points.ravel().tolist()))
        if distance > farthest:
            points = self.target.pulled_in(stages, origin, mean, farthest) - here
            distance = float(np.abs(points).max())
        points = points.repeat((self.model.horizon + 1) // len(points), axis=0)
        # Powers of 16 change seldom, and each change sets the solver up anew.
        return Goal(points, mean, 16.0 ** round(math.log(max(distance, 1.0), 16)))

    def _solver(self, key: tuple[Any, ...], settings: dict[str, Any]) -> Solver:
        solver = self._solvers.pop(key, None)
        if solver is None:
            solver = Solver(self._program.compiled, settings, self._program.free(*key[:2]))
            if len(self._solvers) >= 3:
                del self._solvers[next(iter(self._solvers))]
        self._solvers[key] = solver
        return solver

    def _excesses(
        self, policy: Policy, multipliers: Array, x: Array, solver: Solver, lead: int, soft: bool
    ) -> Iterator[float]:
        """Run the checks one by one. Each may assume that those before it have passed."""
        yield self._check.dynamics(policy)
        yield self._check.stages(policy, None if soft else self._kappa, lead)
        if self.terminal.movable:
            yield self._check.anchor(policy)
        if not soft:
            yield self._check.terminal(policy, multipliers)
            if self.model.quadratics:
                yield self._program.compiled.cone_excess(x, solver.rows)


def _tolerance(policy: Policy) -> float:
    travel = policy.response[-1, : len(policy.state), 0] - policy.state
    return TOLERANCE + RELATIVE_TOLERANCE * float(np.abs(travel).max())
