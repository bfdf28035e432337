"""One solve of the adaptive method: linearise along the last plan, and solve one program.

With the load m added to the model, e₀ the carried error and e_{k+1} = Φ_k e_k, it asks for

    a'(x_k − e_k) + margin ≤ b_k

So feedback is left to deal with past surprises, and the loop does not stiffen at a bound.
"""

import math

import numpy as np

from drmpc_ros.ambiguity.knowledge import ErrorKnowledge
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.adaptive.layout import Layout
from drmpc_ros.planning.adaptive.policy import AdaptivePlan, AdaptivePolicy, Relay, resized
from drmpc_ros.planning.adaptive.step import Iterate, Start, Stepper
from drmpc_ros.planning.adaptive.targets import along, targets_for
from drmpc_ros.planning.lifting import require_stabilisable
from drmpc_ros.planning.plan import Method, Request, Solution
from drmpc_ros.planning.preview import Course

# A first plan may take so many iterations. A later one may take one for each of so many seconds of
# the period, within the range. Counts, unlike a clock, give the same commands on every machine.
FIRST_ITERATIONS, ITERATION_SECONDS, ITERATIONS = 30, 0.004, (2, 5)
# From the third on, an iteration goes only this share of the way.
DAMPING = 0.5
_NO_VALUE = Doubt(Cause.BAD_MODEL, "the model gives no finite plan from this state")


class AdaptivePlanner(Method):
    """Raises AssumptionError for a linear model that cannot be stabilised."""

    portable = True

    def __init__(self, problem: Problem) -> None:
        self.problem, self.layout = problem, Layout(problem)
        if (linear := problem.system.linear) is not None:
            require_stabilisable(linear.A, linear.B, linear.state_names)
        self._stepper = Stepper(problem, self.layout)
        self._iterations = int(np.clip(problem.period / ITERATION_SECONDS, *ITERATIONS))
        self._no_signals = np.zeros((2 * problem.horizon + 1, problem.system.n_signals))
        self._named: tuple[Array | None, dict[str, float]] = None, {}

    def plan(self, request: Request) -> Solution:
        relay, self._stepper.seconds = request.hand_over, 0.0
        assert relay is None or isinstance(relay, Relay)
        start = self._start(request, relay)
        best = None
        if relay is not None:
            best = self._iterated(start, self._carried(start, relay), self._iterations)
        if best is None:
            start.carried = None
            best = self._iterated(start, self._first_guess(start), FIRST_ITERATIONS)
        if best is None:
            doubt = None if self._stepper.solver_failed else _NO_VALUE
            return Solution("failed", None, self._stepper.seconds, doubt)
        before = relay.policy if relay is not None and start.lead else None
        policy = AdaptivePolicy(best.motion, -start.lead, request.state, request.sent, before)
        cost = math.nan if relay else best.cost()
        plan = AdaptivePlan(policy, cost, not best.keeps_margins, start.back_offs)
        return Solution("optimal", plan, self._stepper.seconds)

    def _start(self, request: Request, relay: Relay | None) -> Start:
        """Return where the plan begins: after the commands that go out while it is solved."""
        known, layout, limits = request.knowledge, self.layout, self.problem.limits
        assert isinstance(known, ErrorKnowledge)
        signals = request.outlook.signals if request.outlook else self._no_signals
        state, sent, error, lead = request.state, request.sent, known.error, 0
        if relay is not None and (lead := relay.lead):
            state, sent, error = relay.outcome(signals, known.load, error)
        if limits.has_rate:
            # A bound that has just moved past the last command wins over the rate.
            sent = np.vstack([limits.clip(sent[0], sent[0], self.problem.period), sent[1:]])
        if self._named[0] is not known.margins:
            self._named = known.margins, dict(zip(known.names, known.margins.tolist(), strict=True))
        signals, error = signals[lead : lead + layout.horizon + 1], resized(error, layout.n)
        return Start(
            request, known, lead, layout.lift(state, sent), sent[0], error, signals, self._named[1]
        )

    def _carried(self, start: Start, relay: Relay) -> Array:
        """Return the last plan from where this one begins, and give `start` its multipliers."""
        old, layout = relay.policy.motion, self.layout
        stages = relay.policy.ahead(relay.lead, layout.horizon)
        points = old.points.take(stages, axis=0, mode="clip")
        if old.layout.memory != layout.memory:
            commands = points[np.maximum(np.arange(-layout.memory, len(points)), 0), old.layout.n :]
            points = layout.points(points[:, : layout.size], commands)
        if len(old.prices) and old.problem is self.problem:
            start.prices = old.prices.take(stages, axis=1, mode="clip")
        start.carried = points
        return points

    def _first_guess(self, start: Start) -> Array:
        layout, wanted = self.layout, start.request.reference
        if isinstance(wanted, Course):
            return along(layout, wanted, start.lead)
        standing = np.tile(np.append(start.z, start.previous), (layout.horizon + 1, 1))
        aim = self._stepper.targets.aim(
            wanted, start.lead, start.signals, start.known.load, standing
        )
        standing[:, layout.size :] = aim.points[..., layout.size :]
        return standing

    def _iterated(self, start: Start, guess: Array, most: int) -> Iterate | None:
        """Return the last sound iterate: the first whose linearisation holds along its step."""
        best = None
        for count in range(most):
            found = self._stepper.step(start, guess)
            best = found or best
            if found is None or self._stepper.holds(start, guess, found):
                break
            start.prices = found.motion.prices
            guess = guess + (1.0 if count < 2 else DAMPING) * (found.motion.points - guess)
        return best


def closed_loop_at(problem: Problem, state: Array) -> tuple[Array, Array]:
    """Return the gain K of the unconstrained cost at rest near `state`, and its loop Φ.

    Both act on the state and then the past commands, newest first.
    """
    system, targets = problem.system, targets_for(problem, Layout(problem))
    signals, load = np.zeros((1, system.n_signals)), np.zeros(system.n_loads)
    ending = targets.aim(state, 0, signals, load, state[None]).ending
    return ending.K, ending.closed
