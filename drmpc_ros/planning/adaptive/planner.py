"""One solve of the adaptive method: linearise along the last plan, and solve one program.

With the load m added to the model, e₀ the carried error and e_{k+1} = Φ_k e_k, it asks for

    a'(x_k − e_k) + margin ≤ b_k

So feedback is left to deal with past surprises, and the loop does not stiffen at a bound.
"""

import math

import numpy as np

from drmpc_ros.ambiguity.adaptive.margin import KEPT
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.adaptive.constrained import Constrained
from drmpc_ros.planning.adaptive.layout import Layout
from drmpc_ros.planning.adaptive.policy import AdaptivePlan, AdaptivePolicy, Motion, Relay
from drmpc_ros.planning.adaptive.start import Start
from drmpc_ros.planning.adaptive.targets import Aim, along, targets_for
from drmpc_ros.planning.adaptive.unconstrained import Optimum, Unconstrained
from drmpc_ros.planning.lifting import require_stabilisable
from drmpc_ros.planning.plan import Method, Request, Solution

# A first plan may take so many iterations. A later one may take one for each of so many seconds of
# the period, within the range. Counts, unlike a clock, give the same commands on every machine.
FIRST_ITERATIONS, ITERATION_SECONDS, ITERATIONS = 30, 0.004, (2, 5)
# From the third on, an iteration goes only this share of the way.
DAMPING = 0.5
# A linearisation holds if no input moves by the first share of its range, or else if what it
# misses over the horizon is less than the second share of the step.
# A first plan is held to the third.
SMALL_STEP, MISSED, FIRST_MISSED = 0.05, 0.3, 0.01
_NO_VALUE = Doubt(Cause.BAD_MODEL, "the model gives no finite plan from this state")


class AdaptivePlanner(Method):
    """Raises AssumptionError for a linear model that cannot be stabilised."""

    portable = True

    def __init__(self, problem: Problem) -> None:
        self.problem, self.layout = problem, Layout(problem)
        if (linear := problem.system.linear) is not None:
            require_stabilisable(linear.A, linear.B, linear.state_names)
        self._targets = targets_for(problem, self.layout)
        self._unconstrained = Unconstrained(problem, self.layout)
        self._constrained = Constrained(problem, self.layout)
        self._iterations = int(np.clip(problem.period / ITERATION_SECONDS, *ITERATIONS))
        self._doubt: Doubt | None = None
        self._small = SMALL_STEP * np.nan_to_num(problem.limits.max - problem.limits.min, posinf=0)

    def plan(self, request: Request) -> Solution:
        start, found = Start.of(request, self.problem, self.layout), None
        self._constrained.seconds, self._doubt = 0.0, None
        if start.carried is not None:
            found = self._iterated(start, start.carried, self._iterations)
        if found is None:
            start.carried = start.prices = None
            found = self._iterated(start, self._first_guess(start), FIRST_ITERATIONS)
        if found is None:
            return Solution("failed", None, self._constrained.seconds, self._doubt)
        (best, motion), relay, known = found, request.hand_over, start.known
        before = relay.policy if isinstance(relay, Relay) and start.lead else None
        policy = AdaptivePolicy(motion, -start.lead, request.state, request.sent, before)
        cost = math.nan if relay else best.cost(motion.points)
        back_offs = dict(zip(known.names, known.margins.tolist(), strict=True))
        plan = AdaptivePlan(policy, cost, not motion.keeps_margins, back_offs)
        return Solution("optimal", plan, self._constrained.seconds)

    def _iterated(self, start: Start, guess: Array, most: int) -> tuple[Optimum, Motion] | None:
        """Take Gauss-Newton steps until a linearisation holds. Return the last sound one."""
        found = None
        for count in range(most):
            best = self._unconstrained.optimum(start, guess, self._aim(start, guess))
            self._doubt = _NO_VALUE if best is None else None
            if best is None or (motion := self._constrained.nearest(start, guess, best)) is None:
                break
            found, start.prices = (best, motion), motion.prices
            if self._meets_curved(start, best, motion) and self._holds(start, guess, best, motion):
                break
            guess = guess + (1.0 if count < 2 else DAMPING) * (motion.points - guess)
        return found

    def _aim(self, start: Start, guess: Array) -> Aim:
        wanted, load = start.request.reference, start.known.load
        return self._targets.aim(wanted, start.lead, start.signals, load, guess)

    def _first_guess(self, start: Start) -> Array:
        """Return the course if there is one, and else the present state under the target input."""
        layout = self.layout
        if start.course is not None:
            return along(layout, start.course, start.lead)
        guess = np.tile(np.append(start.z, start.previous), (layout.horizon + 1, 1))
        guess[:, layout.size :] = self._aim(start, guess).points[..., layout.size :]
        return guess

    def _meets_curved(self, start: Start, best: Optimum, motion: Motion) -> bool:
        """Whether the curved constraints themselves agree with what their tangents said."""
        for each in self._constrained.curved if motion.keeps_margins else ():
            states = (motion.points - best.errors)[1:, : self.layout.size]
            kept = (
                KEPT * start.margins(each.name)[1] * np.linalg.norm(each.gradient(states), axis=1)
            )
            if not (each.excess(states) + kept <= 0).all():
                motion.keeps_margins = False
                return False
        return True

    def _holds(self, start: Start, guess: Array, best: Optimum, motion: Motion) -> bool:
        """Whether the model about `guess` holds where the step from it is longest."""
        if best.last_step is None:
            return True
        layout, size, steps = self.layout, self.layout.size, (motion.points - guess)[:-1]
        if start.carried is not None and (np.abs(steps[:, layout.n :]) < self._small).all():
            return True
        stage = int(np.einsum("ki,ki->k", steps @ layout.W, steps).argmax())
        point, P = motion.points[stage], best.aim.ending.P[:size, :size]
        given = point[:size], point[layout.acting], start.signals[stage], start.known.load
        missed = self.problem.system.predict(*given) - motion.points[stage + 1, :size]
        step = np.einsum("ki,ki->k", steps[:, :size] @ P, steps[:, :size]).max()
        allowed = (FIRST_MISSED if start.carried is None else MISSED) / layout.horizon
        return bool(missed.dot(P).dot(missed) <= allowed**2 * step + 1e-20)


def closed_loop_at(problem: Problem, state: Array) -> tuple[Array, Array]:
    """Return the gain K of the unconstrained cost at rest near `state`, and its loop Φ.

    Both act on the state and then the past commands, newest first.
    """
    system, targets = problem.system, targets_for(problem, Layout(problem))
    signals, load = np.zeros((1, system.n_signals)), np.zeros(system.n_loads)
    ending = targets.aim(state, 0, signals, load, state[None]).ending
    return ending.K, ending.closed
