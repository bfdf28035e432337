"""One solve of the adaptive method: from the last plan, by a few SQP iterations, to the next."""

import math
from copy import copy

import numpy as np

from drmpc_ros.model.algebra.quick import clipped
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import natural_sizes
from drmpc_ros.planning.lifting import require_stabilisable
from drmpc_ros.planning.nmpc import restart, sqp
from drmpc_ros.planning.nmpc.cost import QuadraticCost
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.nlp import Nlp, NoValueError
from drmpc_ros.planning.nmpc.policy import (
    AdaptivePlan,
    AdaptivePolicy,
    PlannedTrajectory,
    Status,
    Suspicion,
    WarmStart,
)
from drmpc_ros.planning.nmpc.qp.program import Work
from drmpc_ros.planning.nmpc.setup import Setup
from drmpc_ros.planning.nmpc.sqp import SqpResult
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.targets.linear import FOR_EVER
from drmpc_ros.planning.nmpc.targets.nonlinear import LONG
from drmpc_ros.planning.nmpc.targets.stages import trajectory_points
from drmpc_ros.planning.nmpc.targets.steady import SteadyState
from drmpc_ros.planning.nmpc.terminal import TerminalCost
from drmpc_ros.planning.plan import Method, Request, Solution

# Counts of iterations, unlike a clock, give the same commands on every machine.
FIRST_ITERATIONS = 50
# By default a later plan may take one for each of so many seconds of the period, within the range.
ITERATION_SECONDS, ITERATIONS = 0.005, (2, 5)
_NO_VALUE = Doubt(Cause.BAD_MODEL, "the model gives no finite plan from this state")


class AdaptivePlanner(Method):
    """Raises AssumptionError for a linear model that cannot be stabilised."""

    portable = True

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.layout = StageLayout(problem)
        self.iterations = problem.iterations or default_iterations(problem.period)
        # This also derives and compiles a nonlinear model, which no step has time for.
        sizes = natural_sizes(problem)
        self._setup: Setup | None = None
        if (linear := problem.system.linear) is not None and problem.cost.objective is None:
            A = linear.A * sizes.state / sizes.state[:, None]
            require_stabilisable(
                A, linear.B * sizes.input / sizes.state[:, None], linear.state_names
            )
            try:
                self._setup = Setup(problem, self.layout, sizes)
            except np.linalg.LinAlgError as error:
                raise InputError(
                    "cost.Q and cost.R are too far apart to solve for. Bring them nearer."
                ) from error

    def plan(self, request: Request) -> Solution:
        actuators = request.actuators or self.layout.actuators
        if not self.layout.serves(actuators):
            self.layout = StageLayout(self.problem, actuators)
        start = InitialStage.of(request, self.problem, self.layout)
        try:
            setup = self._setup_for(start)
            work = setup.subproblems.work = Work()
            motion, cost = self._solved(setup, start)
        except (NoValueError, np.linalg.LinAlgError):
            return Solution("failed", None, 0.0, _NO_VALUE)
        if motion is None:
            return Solution("failed", None, work.seconds)
        warm = request.hand_over
        before = warm.policy if isinstance(warm, WarmStart) and start.lead else None
        policy = AdaptivePolicy(motion, -start.lead, request.state, request.sent, actuators, before)
        plan = AdaptivePlan(policy, cost, not motion.keeps_margins, motion.tightening.back_offs)
        return Solution("optimal", plan, work.seconds)

    def with_bounds(self, problem: Problem) -> "AdaptivePlanner":
        moved = copy(self)
        moved.problem = problem
        moved._setup = self._setup and self._setup.with_bounds(problem)
        return moved

    def _setup_for(self, start: InitialStage) -> Setup:
        """Return the solver's parts. A first plan leaves no trace: `Controller.solve` makes one."""
        kept = self._setup
        is_fixed = self.problem.system.linear is not None and self.problem.cost.objective is None
        if kept is not None and kept.layout is self.layout and (start.last or is_fixed):
            return kept
        sizes = natural_sizes(self.problem, start.z[: self.layout.size], start.signals[0])
        setup = Setup(self.problem, self.layout, sizes)
        if start.last or is_fixed:
            self._setup = setup
        return setup

    def _solved(self, setup: Setup, start: InitialStage) -> tuple[PlannedTrajectory | None, float]:
        """Go on from the last plan. Start anew if there is none, or if it leads nowhere."""
        if start.last is not None:
            try:
                found = self._optimised(setup, start, _warm_guess(setup, start), self.iterations)
                # After one failure the last plan's feedback is the better command.
                if found[0] is not None or start.shift <= 2 * start.judged:
                    return found
            except (NoValueError, np.linalg.LinAlgError):
                pass
        iterations = FIRST_ITERATIONS if start.last is None else restart.ITERATIONS
        start.last = None
        return self._optimised(setup, start, _cold_guess(setup, start), iterations)

    def _optimised(
        self, setup: Setup, start: InitialStage, guess: Array, iterations: int
    ) -> tuple[PlannedTrajectory | None, float]:
        """Return the plan from this guess, and its cost if it is a first plan."""
        nlp = Nlp(setup, start, guess)
        suspicion = Suspicion()
        if setup.is_quadratic_program and not (start.trajectory and start.trajectory.clearance):
            direction = nlp.exact_optimum(guess)
            N = self.layout.horizon
            result = direction and SqpResult(
                Status.CONVERGED, 1, direction.points, math.nan, direction, N
            )
        else:
            warm = start.last is not None
            setup.subproblems.allow(is_first=start.request.hand_over is None)
            result = sqp.solve(nlp, guess, iterations, warm, setup.last if warm else None)
            if result is not None:
                result, suspicion = restart.improved(nlp, result)
                setup.last = result.condensed if result.direction.multipliers is None else None
        if result is None:
            return None, math.nan
        cost = math.nan
        if start.request.hand_over is None:
            cost = 2 * nlp.cost.linearised(result.points - nlp.tightening.errors)[0]
        return _trajectory(nlp, result, suspicion), cost


def default_iterations(period: float) -> int:
    return int(np.clip(period / ITERATION_SECONDS, *ITERATIONS))


def _warm_guess(setup: Setup, start: InitialStage) -> Array:
    """Return the last plan from the present state on. What has changed is a defect at stage 0."""
    assert start.last is not None
    n = start.layout.n
    guess = start.carried(start.last.points)
    guess[0, :n] = start.z
    if not setup.is_quadratic_program:
        guess[0, n:] = setup.limited(start, guess[0, n:])
    return guess


def _cold_guess(setup: Setup, start: InitialStage) -> Array:
    """Return the reference trajectory, or else the present state under the target's command."""
    layout = start.layout
    limits = setup.problem.limits
    if start.trajectory is not None:
        guess = trajectory_points(start, start.trajectory)
    else:
        guess = np.tile(np.append(start.z, start.previous), (layout.horizon + 1, 1))
        guess[:, layout.size :] = setup.targets_along(start, guess).points[..., layout.size :]
        guess[:, layout.n :] = clipped(guess[:, layout.n :], limits.min, limits.max)
    guess[0, : layout.n] = start.z
    guess[0, layout.n :] = setup.limited(start, guess[0, layout.n :])
    return guess


def _trajectory(nlp: Nlp, result: SqpResult, suspicion: Suspicion) -> PlannedTrajectory:
    layout = nlp.start.layout
    direction = result.direction
    points = result.points
    points[-1, layout.n :] = points[-2, layout.n :]
    return PlannedTrajectory(
        nlp.setup.problem,
        layout,
        points,
        nlp.tightening,
        direction.constraints.by_constraint(direction.multipliers),
        direction.keeps_margins,
        result.borne_out,
        result.status,
        result.iterations,
        nlp.start.signals,
        nlp.start.known.disturbance_estimate,
        suspicion,
    )


def closed_loop_at(problem: Problem, state: Array) -> tuple[Array, Array]:
    """Return the gain K of Q and R at rest near `state`, and its loop Φ.

    Both act on the state and then the past commands, newest first.
    """
    system = problem.system
    layout = StageLayout(problem)
    sizes = natural_sizes(problem, state)
    steady = SteadyState(problem, layout, sizes)
    steady.update(state, state, np.zeros(system.n_signals), np.zeros(system.n_loads))
    W = QuadraticCost(problem, layout, sizes).W
    if problem.cost.objective is not None:
        W = W + np.diag(
            1e-3 * (sizes.costs.sum() or 1.0) / layout.steady(sizes.state, sizes.input) ** 2
        )
    jacobian = layout.jacobians(steady.jacobian[None])[0]
    terminal = TerminalCost(layout, sizes, jacobian, W, FOR_EVER if system.linear else LONG)
    return terminal.K, terminal.closed
