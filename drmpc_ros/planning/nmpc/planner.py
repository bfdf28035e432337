"""One solve of the adaptive method: from the last plan, by a few SQP iterations, to the next."""

from contextlib import suppress
from copy import copy
from typing import TYPE_CHECKING, cast

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Sizes, natural_sizes
from drmpc_ros.planning.lifting import require_stabilisable
from drmpc_ros.planning.nmpc import restart, sqp
from drmpc_ros.planning.nmpc.dynamics import NoValueError
from drmpc_ros.planning.nmpc.guess import cold_guess, warm_guess
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.nlp import Nlp
from drmpc_ros.planning.nmpc.policy import (
    AdaptivePlan,
    AdaptivePolicy,
    PlannedTrajectory,
    Suspicion,
    WarmStart,
)
from drmpc_ros.planning.nmpc.qp.program import Work
from drmpc_ros.planning.nmpc.setup import Setup
from drmpc_ros.planning.nmpc.sqp import SqpResult
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.plan import Method, Request, Solution

if TYPE_CHECKING:  # Matrices do not wait for CasADi.
    from drmpc_ros.model.nonlinear.system import NonlinearSystem

# Counts of iterations, unlike a clock, give the same commands on every machine.
FIRST_ITERATIONS = 50
# By default a later plan may take one for each of so many seconds of the period, within the range.
ITERATION_SECONDS = 0.005
ITERATIONS = 2, 5
_NO_VALUE = NoValueError, np.linalg.LinAlgError


class AdaptivePlanner(Method):
    """Raises AssumptionError for a linear model that cannot be stabilised."""

    portable = True

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.layout = StageLayout(problem)
        self.iterations = problem.iterations or default_iterations(problem.period)
        # This also derives and compiles a nonlinear model, which no step has time for.
        sizes = natural_sizes(problem)
        self._is_fixed = problem.system.linear is not None and problem.cost.objective is None
        self._setup = _fixed_setup(problem, self.layout, sizes) if self._is_fixed else None

    def plan(self, request: Request) -> Solution:
        actuators = request.actuators or self.layout.actuators
        if not self.layout.serves(actuators):
            self.layout = StageLayout(self.problem, actuators)
        start = InitialStage.of(request, self.problem, self.layout)
        try:
            setup = self._setup_for(start)
            work = setup.subproblems.work = Work()
            motion = self._solved(setup, start)
        except _NO_VALUE:
            return Solution("failed", None, 0.0, _bad_model(self.problem, start))
        if motion is None:
            return Solution("failed", None, work.seconds)
        warm = request.hand_over
        before = warm.policy if isinstance(warm, WarmStart) and start.lead else None
        policy = AdaptivePolicy(motion, -start.lead, request.state, request.sent, actuators, before)
        back_offs = motion.tightening.back_offs
        plan = AdaptivePlan(policy, motion.cost, not motion.keeps_margins, back_offs)
        return Solution("optimal", plan, work.seconds)

    def with_bounds(self, problem: Problem) -> "AdaptivePlanner":
        moved = copy(self)
        moved.problem = problem
        moved._setup = self._setup and self._setup.with_bounds(problem)
        return moved

    def _setup_for(self, start: InitialStage) -> Setup:
        """Return the solver's parts. A first plan leaves no trace: `Controller.solve` makes one."""
        is_lasting = self._is_fixed or start.last is not None
        if is_lasting and self._setup is not None and self._setup.layout is self.layout:
            return self._setup
        sizes = natural_sizes(self.problem, start.z[: self.layout.size], start.signals[0])
        setup = Setup(self.problem, self.layout, sizes)
        if is_lasting:
            self._setup = setup
        return setup

    def _solved(self, setup: Setup, start: InitialStage) -> PlannedTrajectory | None:
        """Go on from the last plan. Start anew if there is none, or if it leads nowhere."""
        if start.last is None:
            return _optimised(setup, start, cold_guess(setup, start), FIRST_ITERATIONS)
        with suppress(*_NO_VALUE):
            motion = _optimised(setup, start, warm_guess(setup, start), self.iterations)
            # After one failure, the last plan's feedback is still the better command.
            if motion is not None or start.shift <= 2 * start.judged:
                return motion
        start.last = None
        return _optimised(setup, start, cold_guess(setup, start), restart.ITERATIONS)


def default_iterations(period: float) -> int:
    return int(np.clip(period / ITERATION_SECONDS, *ITERATIONS))


def _optimised(
    setup: Setup, start: InitialStage, guess: Array, iterations: int
) -> PlannedTrajectory | None:
    """Return the plan from this guess, or None if the solver fails."""
    nlp = Nlp(setup, start, guess)
    is_warm = start.last is not None
    if setup.is_quadratic_program and not (start.trajectory and start.trajectory.clearance):
        result = sqp.solve_once(nlp, guess)
        return None if result is None else _trajectory(nlp, result, Suspicion())
    setup.subproblems.allow(is_first=start.request.hand_over is None)
    result = sqp.solve(nlp, guess, iterations, is_warm, setup.last if is_warm else None)
    if result is None:
        return None
    result, suspicion = restart.improved(nlp, result)
    setup.last = result.condensed if result.direction.multipliers is None else None
    return _trajectory(nlp, result, suspicion)


def _trajectory(nlp: Nlp, result: SqpResult, suspicion: Suspicion) -> PlannedTrajectory:
    start = nlp.start
    direction = result.direction
    points = result.points
    nominal = points - nlp.tightening.errors
    for each in points, nominal:
        each[-1, start.layout.n :] = each[-2, start.layout.n :]
    return PlannedTrajectory(
        problem=nlp.setup.problem,
        layout=start.layout,
        points=points,
        nominal=nominal,
        cost=2 * result.cost,
        tightening=nlp.tightening,
        binding=direction.constraints.by_constraint(direction.multipliers),
        keeps_margins=direction.keeps_margins,
        borne_out=result.borne_out,
        status=result.status,
        iterations=result.iterations,
        signals=start.signals,
        disturbance_estimate=start.known.disturbance_estimate,
        suspicion=suspicion,
    )


def _fixed_setup(problem: Problem, layout: StageLayout, sizes: Sizes) -> Setup:
    """Return that of a linear model under Q and R. Raises InputError."""
    system = problem.linear
    A = system.A * sizes.state / sizes.state[:, None]
    B = system.B * sizes.input / sizes.state[:, None]
    require_stabilisable(A, B, system.state_names)
    try:
        return Setup(problem, layout, sizes)
    except np.linalg.LinAlgError as error:
        raise InputError(
            "cost.Q and cost.R are too far apart to solve for. Bring them nearer."
        ) from error


def _bad_model(problem: Problem, start: InitialStage) -> Doubt:
    """Return the doubt of a model with no finite plan. It names the part at fault, if one is."""
    text = "the model gives no finite plan from this state"
    system = problem.system
    if not system.linear:
        state = start.z[: system.n_states]
        if fault := cast("NonlinearSystem", system).singularity(
            state, start.previous, start.signals[0]
        ):
            text += ", where {} has no {}".format(*fault)
    return Doubt(Cause.BAD_MODEL, text)
