"""Solve the paper's program again and again, and check each answer."""

import copy
import math
from collections.abc import Iterator

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.bounded import Attempt, BoundedPlanner, Task
from drmpc_ros.planning.bounded.plan import BoundedPlan, Committed
from drmpc_ros.planning.headroom import still_suits
from drmpc_ros.planning.preview import Wanted
from drmpc_ros.planning.sdp.back_offs import SdpBackOffs
from drmpc_ros.planning.sdp.braking import TerminalBraking
from drmpc_ros.planning.sdp.check import SdpCheck
from drmpc_ros.planning.sdp.conic.solver import CAREFUL, QUICK, ConicSolver
from drmpc_ros.planning.sdp.formulation.costs import CostTargets
from drmpc_ros.planning.sdp.formulation.program import SdpProgram
from drmpc_ros.planning.sdp.placement import placed_anew
from drmpc_ros.planning.sdp.policy import SdpLoop, SdpPolicy
from drmpc_ros.planning.sdp.synthesis import compute_terminal
from drmpc_ros.planning.sdp.terminal import given_terminal
from drmpc_ros.planning.target import Targets
from drmpc_ros.planning.target.reserve import Reserve

# A policy may break a constraint by this much, in internal units, plus this share of its travel.
TOLERANCE = 1e-5
RELATIVE_TOLERANCE = 1e-7
# So many solvers are kept set up, for the latest leads, settings and sizes of the cost.
_SOLVERS = 3


class SdpPlanner(BoundedPlanner[Array]):
    """Builds and verifies a problem's program once. Its one variant is the back-offs, κ."""

    back_offs: SdpBackOffs
    attempts = Attempt(1e7), *(Attempt(reach, careful=True) for reach in (1e7, 1e4, 1e2))
    far = 1.6e4

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.terminal = given_terminal(self.model) or compute_terminal(self.model)
        loop = SdpLoop(self.model, self.terminal)
        self._built_at = self.terminal.headroom
        self.back_offs = SdpBackOffs(problem)
        self._program = SdpProgram(loop)
        self._check = SdpCheck(loop)
        self._braking = TerminalBraking(self.model, self.terminal)
        widths = np.linalg.norm(self.terminal.reach(self.model.normals), axis=1)
        self._reserve = Reserve(self.model, self.terminal.K, widths)
        # What a mean of the samples adds to (ξ, u) at each stage, under the terminal gain.
        self._drifts = (loop.echo.cumsum(axis=0) - loop.echo) @ self.model.E
        self._solvers: dict[tuple[int, bool, bool, float], ConicSolver] = {}
        self._no_mean = np.zeros(self.model.nw)
        self._seconds = 0.0

    @property
    def solver_seconds(self) -> float:
        return self._seconds + self.back_offs.seconds

    def with_bounds(self, problem: Problem) -> "SdpPlanner | None":
        moved = copy.copy(self)
        moved.problem = problem
        moved.model = self.model.with_bounds(problem)
        moved.terminal = given_terminal(moved.model) or placed_anew(moved.model, self.terminal)
        moved._check = SdpCheck(SdpLoop(moved.model, moved.terminal))
        return moved if still_suits(self._built_at, moved.terminal.headroom) else None

    def _targets(self, task: Task, reference: Wanted) -> Targets:
        # A user's terminal set comes with the paper's cost, which ignores the mean.
        if not self.terminal.movable:
            return self.target.along(reference, self._no_mean)
        mean = task.known.mean
        assumed = task.known.ambiguity.mean
        targets = self.target.along(reference, mean)
        stages = self._reserve.applied(targets, self.model, task.lead + 1).stages
        if not targets.steady:
            stages = self._braking.applied(stages, task.lead)
        # The program predicts by the set's mean, so the targets make up for the rest of it.
        return Targets(stages - self._drifts.dot(mean - assumed), assumed)

    def _variants(self, task: Task) -> list[Array]:
        wanted = dict(zip(task.margins.names, task.wanted, strict=True))
        return [np.array([wanted[row.name] / row.unit for row in self.model.half_spaces])]

    def _try(
        self, task: Task, variant: Array, targets: Targets, distance: float, careful: bool
    ) -> tuple[str, BoundedPlan | None]:
        program = self._program
        ambiguity = task.known.ambiguity
        origin = task.origin
        goal = CostTargets.seen_from(origin, targets)
        held = None
        program.set_ambiguity(ambiguity, variant)
        constant = program.set_step(origin, self.model.bounds, goal)
        if task.hand_over is not None:
            assert isinstance(task.hand_over, Committed)
            held = program.layout.following(origin, task.hand_over.inputs)
        solver = self._solver(task.lead, task.soft, careful, goal.size)
        outcome = solver.solve(held)
        self._seconds += outcome.seconds
        if outcome.status == "infeasible":
            return "infeasible", None
        if outcome.status not in ("optimal", "inaccurate") or not outcome.x @ outcome.x < math.inf:
            return "failed", None

        policy, multipliers = program.layout.policy(origin, outcome.x)
        excesses = self._excesses(task, variant, policy, multipliers, outcome.x, solver)
        # Written so that a NaN fails.
        if not all(each <= TOLERANCE or each <= _tolerance(policy) for each in excesses):
            return "failed", None
        cost = (outcome.value * goal.size + constant) * self.model.units.cost
        plan = self._plan_of(task, policy, cost, task.wanted)
        if not ambiguity.count:
            plan.robust = frozenset(each.name for each in self.problem.constraints)
        return "optimal", plan

    def _solver(self, lead: int, soft: bool, careful: bool, size: float) -> ConicSolver:
        key = lead, soft, careful, size
        solver = self._solvers.pop(key, None)
        if solver is None:
            free = self._program.free(lead, soft)
            solver = ConicSolver(self._program.compiled, CAREFUL if careful else QUICK, free)
            if len(self._solvers) >= _SOLVERS:
                del self._solvers[next(iter(self._solvers))]
        self._solvers[key] = solver
        return solver

    def _excesses(
        self,
        task: Task,
        kappa: Array,
        policy: SdpPolicy,
        multipliers: Array,
        x: Array,
        solver: ConicSolver,
    ) -> Iterator[float]:
        """Run the checks one by one. Each may assume that those before it have passed."""
        yield self._check.dynamics(policy)
        yield self._check.stages(policy, None if task.soft else kappa, task.lead)
        if self.terminal.movable:
            yield self._check.anchor(policy)
        if not task.soft:
            yield self._check.terminal(policy, multipliers)
            if self.model.quadratics:
                yield self._program.compiled.cone_excess(x, solver.rows)


def _tolerance(policy: SdpPolicy) -> float:
    travel = policy.response[-1, : len(policy.state), 0] - policy.state
    return TOLERANCE + RELATIVE_TOLERANCE * float(np.abs(travel).max())
