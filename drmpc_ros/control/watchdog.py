"""Decide whether the machine is out of control, which is what `input.safe_after` stops.

Steps may go uncertified for long while all is well: the controller learns again, its observer
starts, or the machine is just not quite the model. So each such stretch is judged by what the
machine did in it. docs/guarantees.md has the three tests.
"""

import math

import numpy as np

from drmpc_ros.control.estimation.dynamics import Dynamics
from drmpc_ros.control.step import Period
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.scaling import natural_units

# A machine under control has a state and a plan in this share of the periods at least, and makes
# this share of the move that its commands should cause.
LEAST_SHARE = 0.25
_MODEL_FAILED = Cause.OUTSIDE_SUPPORT, Cause.UNEXPLAINED, Cause.INNOVATION


class Watchdog:
    """Judges each `input.safe_after` seconds in which no step is certified, from the first plan on.

    `verdict` is why control must end, once it must.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics, self._armed, self._failures = dynamics, False, 0
        self._stretch: _Stretch | None = None
        self.verdict: Doubt | None = None

    def watch(
        self, now: Period, planned: bool, state: Array | None, sent: Array, problem: Problem
    ) -> None:
        """End a period, which began at `state` after the commands `sent`, newest first."""
        self._armed = self._armed or planned
        seconds = problem.limits.safe_after
        if now.certified or not self._armed or seconds == math.inf or state is None:
            self._stretch, self._failures = None, 0
            return
        stretch = self._stretch = self._stretch or _Stretch(problem)
        self._failures += now.doubt is not None and now.doubt.cause in _MODEL_FAILED
        stretch.add(now, planned, state, problem)
        # One failure is a jump or a knock. More may be a machine that is stuck or runs away.
        if self._failures:
            stretch.add_move(self._dynamics, state, sent, problem)
        if stretch.count < stretch.length:
            return
        self._stretch = None
        if finding := stretch.finding(problem, self._failures > 1):
            self.verdict = Doubt(
                Cause.GIVEN_UP,
                f"{finding} for input.safe_after, {seconds:g} s, so input.safe is sent until the "
                "next activation",
            )


class _Stretch:
    """What happened in `count` uncertified periods, of the `length` that is judged."""

    def __init__(self, problem: Problem) -> None:
        self.length = max(math.ceil(problem.limits.safe_after / problem.period - 1e-9), 3)
        self.count, self._controlled = 0, 0
        # For each constraint that was violated throughout, its excess summed over each third.
        self._excesses = {each.name: np.zeros(3) for each in problem.constraints}
        self._periods = np.zeros(3)
        # With c the effect of the command and r what the model missed: Σ r, Σ c'c and Σ c'r.
        self._residual: Array = np.zeros(problem.system.n_states)
        self._asked, self._missed, self._worst = 0.0, 0.0, 0.0
        self._last: Array | None = None
        self._scale: Array | None = None

    def add(self, now: Period, planned: bool, state: Array, problem: Problem) -> None:
        third, violated = 3 * self.count // self.length, {}
        self.count, self._controlled = self.count + 1, self._controlled + (planned and now.measured)
        self._periods[third] += 1
        for each in problem.constraints:
            if each.name in self._excesses:
                bound = (now.bounds or {}).get(each.name)
                excess = (
                    each.excess(state) if bound is None else each.gradient(state) @ state - bound
                )
                if excess > 0:
                    violated[each.name] = self._excesses[each.name]
                    violated[each.name][third] += excess
        self._excesses = violated

    def add_move(self, dynamics: Dynamics, state: Array, sent: Array, problem: Problem) -> None:
        if self._scale is None:
            self._scale = natural_units(problem).state
        if self._last is not None:
            predicted = dynamics.step(self._last, sent)
            idle = dynamics.step(self._last, np.broadcast_to(problem.limits.safe, sent.shape))
            effect, residual = (predicted - idle) / self._scale, (state - predicted) / self._scale
            self._residual += state - predicted
            self._asked += effect @ effect
            self._missed += effect @ residual
            self._worst = min(self._worst, effect @ residual)
        self._last = state

    def finding(self, problem: Problem, model_failed: bool) -> str:
        """Return how the machine was out of control, if it was."""
        if self._controlled < LEAST_SHARE * self.count:
            return "there was no state, or no plan,"
        if model_failed and not self._answered(problem):
            return "the machine did not answer its commands"
        for name, sums in self._excesses.items():
            if not _coming_back(sums / self._periods, self._periods):
                return f"{name} stayed violated, and came no nearer,"
        return ""

    def _answered(self, problem: Problem) -> bool:
        # Noise in the measurements cancels in the sum, and leaves a mean within the support.
        reach = np.linalg.norm(problem.system.E * problem.support, axis=1)
        if (np.abs(self._residual) <= self.count * reach).all():
            return True
        # The worst period is left out, since a jump in localisation says nothing of the machine.
        return self._asked + self._missed - self._worst >= LEAST_SHARE * self._asked


def _coming_back(means: Array, periods: Array) -> bool:
    """Whether an excess falls, or rises ever more slowly, from its `means` over three spans."""
    # The changes over a mean span, as shares of the excess.
    earlier, later = np.diff(means) / (periods[:-1] + periods[1:]) * 2 * periods.mean() / means[1]
    return bool(later < -1e-6 or (earlier > 0.01 and later < 0.99 * earlier))
