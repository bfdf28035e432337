"""One solve of the adaptive method: linearise along the last plan, and solve one program.

With the load m added to the model, e₀ the carried error and e_{k+1} = Φ_k e_k, it asks for

    a'(x_k − e_k) + margin ≤ b_k

So feedback is left to deal with past surprises, and the loop does not stiffen at a bound.
"""

import math
from contextlib import suppress
from copy import copy

import numpy as np

from drmpc_ros.ambiguity.adaptive.margin import KEPT
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.lifting import require_stabilisable
from drmpc_ros.planning.nmpc.constrained import Constrained
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.nonlinear_targets import targets_for
from drmpc_ros.planning.nmpc.policy import (
    AdaptivePlan,
    AdaptivePolicy,
    PlannedTrajectory,
    WarmStart,
)
from drmpc_ros.planning.nmpc.qp.condensed import Condensed
from drmpc_ros.planning.nmpc.search import Search
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.targets import StageTargets, along
from drmpc_ros.planning.nmpc.unconstrained import Optimum, Unconstrained
from drmpc_ros.planning.plan import Method, Request, Solution

# A first plan may take so many iterations. A later one may take one for each of so many seconds of
# the period, less one for the rest of the step, within the range. Counts, unlike a clock, give the
# same commands on every machine.
FIRST_ITERATIONS, ITERATION_SECONDS, ITERATIONS = 50, 0.004, (1, 5)
_NO_VALUE = Doubt(Cause.BAD_MODEL, "the model gives no finite plan from this state")


class AdaptivePlanner(Method):
    """Raises AssumptionError for a linear model that cannot be stabilised."""

    portable = True

    def __init__(self, problem: Problem) -> None:
        self.problem, self.layout = problem, StageLayout(problem)
        if (linear := problem.system.linear) is not None:
            require_stabilisable(linear.A, linear.B, linear.state_names)
        self._targets = targets_for(problem, self.layout)
        self._unconstrained = Unconstrained(problem, self.layout)
        self._constrained = Constrained(problem, self.layout)
        self._search = Search(problem, self.layout)
        self._iterations = int(np.clip(problem.period / ITERATION_SECONDS - 1, *ITERATIONS))
        self._doubt: Doubt | None = None
        # The last plan's quadratic problem, if no limit bound that plan.
        self._free: Condensed | None = None

    def plan(self, request: Request) -> Solution:
        start, found = InitialStage.of(request, self.problem, self.layout), None
        self._constrained.seconds, self._doubt = 0.0, None
        if start.carried is not None:
            found = self._iterated(start, start.carried, self._iterations, self._free)
            self._free = (
                found[0].condensed if found and found[1].points is found[0].points else None
            )
        if found is None:
            start.carried = start.prices = None
            found = self._iterated(start, self._first_guess(start), FIRST_ITERATIONS, None)
        if found is None:
            return Solution("failed", None, self._constrained.seconds, self._doubt)
        (best, motion), relay, known = found, request.hand_over, start.known
        before = relay.policy if isinstance(relay, WarmStart) and start.lead else None
        policy = AdaptivePolicy(motion, -start.lead, request.state, request.sent, before)
        cost = math.nan if relay else best.cost(motion.points)
        back_offs = dict(zip(known.names, known.margins.tolist(), strict=True))
        plan = AdaptivePlan(policy, cost, not motion.keeps_margins, back_offs)
        return Solution("optimal", plan, self._constrained.seconds)

    def with_bounds(self, problem: Problem) -> "AdaptivePlanner":
        moved = copy(self)
        moved.problem, moved._constrained = problem, self._constrained.with_bounds(problem)
        return moved

    def _iterated(
        self, start: InitialStage, guess: Array, most: int, earlier: Condensed | None
    ) -> tuple[Optimum, PlannedTrajectory] | None:
        """Take Gauss-Newton steps until the search is content. Return the last sound one."""
        found, search = None, self._search
        search.begin(start)
        for _ in range(most):
            best = self._optimum(start, guess, earlier)
            self._doubt, earlier = _NO_VALUE if best is None else None, None
            if best is None and found is not None:
                guess = search.retreat(guess)
                continue
            if best is None or (motion := self._constrained.nearest(start, guess, best)) is None:
                break
            found, start.prices = (best, motion), motion.prices
            if self._meets_curved(start, best, motion) and search.is_over(guess, best, motion):
                break
            guess = search.next_guess(guess, motion)
        return found

    def _optimum(
        self, start: InitialStage, guess: Array, earlier: Condensed | None
    ) -> Optimum | None:
        try:
            return self._unconstrained.optimum(start, guess, self._aim(start, guess), earlier)
        except np.linalg.LinAlgError:
            return None  # The model is singular there, as a car's tyres are at rest.

    def _aim(self, start: InitialStage, guess: Array) -> StageTargets:
        wanted, disturbance_estimate = start.request.reference, start.known.disturbance_estimate
        return self._targets.aim(wanted, start.lead, start.signals, disturbance_estimate, guess)

    def _first_guess(self, start: InitialStage) -> Array:
        """Return the course if there is one, and else the present state under the target input."""
        layout = self.layout
        if start.course is not None:
            return along(layout, start.course, start.lead)
        guess = np.tile(np.append(start.z, start.previous), (layout.horizon + 1, 1))
        with suppress(np.linalg.LinAlgError):
            guess[:, layout.size :] = self._aim(start, guess).points[..., layout.size :]
        return guess

    def _meets_curved(self, start: InitialStage, best: Optimum, motion: PlannedTrajectory) -> bool:
        """Whether the curved constraints themselves agree with what their tangents said."""
        for each in self.layout.curved if motion.keeps_margins else ():
            states = (motion.points - best.errors)[1:, : self.layout.size]
            kept = (
                KEPT * start.margins(each.name)[1] * np.linalg.norm(each.gradient(states), axis=1)
            )
            if not (each.excess(states) + kept <= 0).all():
                motion.keeps_margins = False
                return False
        return True


def closed_loop_at(problem: Problem, state: Array) -> tuple[Array, Array]:
    """Return the gain K of the unconstrained cost at rest near `state`, and its loop Φ.

    Both act on the state and then the past commands, newest first.
    """
    system, targets = problem.system, targets_for(problem, StageLayout(problem))
    signals, disturbance_estimate = np.zeros((1, system.n_signals)), np.zeros(system.n_loads)
    ending = targets.aim(state, 0, signals, disturbance_estimate, state[None]).ending
    return ending.K, ending.closed
