"""Solve one problem, again and again: from a state and an ambiguity set to a checked policy."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.plan import Plan, Solution
from drmpc_ros.planning.sdp.back_offs import BackOffs
from drmpc_ros.planning.sdp.check import Check
from drmpc_ros.planning.sdp.costs import Goal
from drmpc_ros.planning.sdp.policy import Loop, Policy
from drmpc_ros.planning.sdp.program import Program
from drmpc_ros.planning.sdp.size import require_tractable
from drmpc_ros.planning.sdp.solver import CAREFUL, QUICK, Solver
from drmpc_ros.planning.sdp.synthesis import compute_terminal
from drmpc_ros.planning.sdp.terminal import given_terminal
from drmpc_ros.planning.target import Target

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


class Planner:
    """Builds and verifies a problem's program once. Raises SizeError or AssumptionError."""

    def __init__(self, problem: Problem) -> None:
        require_tractable(problem)
        self.problem, self.model = problem, Lifted(problem)
        self.terminal = given_terminal(self.model) or compute_terminal(self.model)
        loop = Loop(self.model, self.terminal)
        self.back_offs = BackOffs(problem)
        self._program, self._check, self._target = Program(loop), Check(loop), Target(self.model)
        self._solvers: dict[tuple[Any, ...], Solver] = {}
        self._ambiguity: AmbiguitySet | None = None
        self._no_mean = np.zeros(self.model.nw)

    def solve(
        self,
        state: Array,
        ambiguity: AmbiguitySet,
        reference: Array | None = None,
        sent: Array | None = None,
        pins: Array | None = None,
        soft: bool = False,
    ) -> Solution:
        """Return the best policy from `state`, all in the user's units.

        `sent` holds the latest commands, newest first, and is `input.safe` by default. `pins`
        fixes the first inputs, as `Policy.pins` gives them. `soft` relaxes the state and
        terminal constraints.
        """
        model, before = self.model, self.back_offs.seconds
        if ambiguity is not self._ambiguity:
            self._accept(ambiguity)
        if sent is None:
            sent = np.tile(self.problem.limits.safe, (model.memory, 1))
        origin = model.lift(state, sent)
        # A user's terminal set comes with the paper's cost, which ignores the mean.
        mean = ambiguity.mean if self.terminal.movable else self._no_mean
        reference = np.zeros(len(state)) if reference is None else reference
        layout = self._program.layout
        lead, held = (0, None) if pins is None else (len(pins), layout.pinned(origin, pins))
        seconds, tried = self.back_offs.seconds - before, None
        for settings, farthest in _ATTEMPTS:
            goal = self._goal(origin, reference, mean, farthest)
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
                        "optimal", Plan(policy, cost, soft, ambiguity, self._named), seconds
                    )
        return Solution("infeasible" if outcome.status == "infeasible" else "failed", None, seconds)

    def _accept(self, ambiguity: AmbiguitySet) -> None:
        self._ambiguity, self._named = ambiguity, self.back_offs.under(ambiguity)
        self._kappa = np.array([self._named[row.name] / row.unit for row in self.model.half_spaces])
        self._program.set_ambiguity(ambiguity, self._kappa)

    def _goal(self, origin: Array, reference: Array, mean: Array, farthest: float) -> Goal:
        """Return the target as seen from `origin`, pulled in along the steady states if far."""
        point = self._target.seen_from(origin, reference, mean)
        distance = max(map(abs, point.tolist()))
        if distance > farthest:
            here = (origin * self.model.scale)[: len(reference)]
            near = self._target.seen_from(origin, here, mean)
            point = near + (point - near) * (farthest / max(np.abs(point - near).max(), farthest))
            distance = float(np.abs(point).max())
        # Powers of 16 change seldom, and each change sets the solver up anew.
        return Goal(point, mean, 16.0 ** round(math.log(max(distance, 1.0), 16)))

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
