"""Decide whether the machine is out of control, which is what `input.safe_after` stops.

Steps may go uncertified for long while all is well: the controller learns again, its observer
starts, or the machine is just not quite the model. So each such stretch is judged by what the
machine did in it. docs/reference/guarantees.md has the three tests.
"""

import math

import numpy as np

from drmpc_ros.control.step import Period
from drmpc_ros.estimation.dynamics import Dynamics
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import natural_units

# A machine under control has a state and a plan in this share of the periods at least, and makes
# this share of the move that its commands should cause.
LEAST_SHARE = 0.25
# One that is slow to turn wavers instead. It gets this far, as shares of the way that it is sent.
WAVERING = 0.08, 0.7
_MODEL_FAILED = Cause.OUTSIDE_SUPPORT, Cause.UNEXPLAINED, Cause.INNOVATION


class Watchdog:
    """Judges each `input.safe_after` seconds in which no step is certified, from the first plan on.

    `verdict` is why control must end, once it must.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self._armed = False
        self._failures = 0
        self._stretch: _Stretch | None = None
        self.verdict: Doubt | None = None

    def watch(
        self, now: Period, planned: bool, state: Array | None, sent: Array, problem: Problem
    ) -> None:
        """End a period, which began at `state` after the commands `sent`, newest first."""
        self._armed = self._armed or planned
        seconds = problem.limits.safe_after
        if now.certified or not self._armed or seconds == math.inf or state is None:
            self._stretch = None
            self._failures = 0
            return
        stretch = self._stretch = self._stretch or _Stretch(problem)
        self._failures += now.doubt is not None and now.doubt.cause in _MODEL_FAILED
        dynamics = self._dynamics
        acting = dynamics.actuators.acting(sent[problem.system.delay_steps])
        others = acting, dynamics.signals, dynamics.disturbance_estimate
        stretch.add(now, planned, state, problem, others)
        # One failure is a jump or a knock. More may be a machine that is stuck or runs away.
        if self._failures:
            stretch.add_move(dynamics, state, sent, problem)
        if stretch.count < stretch.length:
            return
        self._stretch = None
        if finding := stretch.finding(self._failures > 1):
            self.verdict = Doubt(
                Cause.GIVEN_UP,
                f"{finding} for input.safe_after, {seconds:g} s, so input.safe is sent until the "
                "next activation",
            )


class _Stretch:
    """What happened in `count` uncertified periods, of the `length` that is judged."""

    def __init__(self, problem: Problem) -> None:
        self.length = max(math.ceil(problem.limits.safe_after / problem.period - 1e-9), 3)
        self.count = 0
        self._controlled = 0
        # For each constraint that was violated throughout, its excess summed over each third.
        self._excesses = {each.name: np.zeros(3) for each in problem.constraints}
        self._periods = np.zeros(3)
        self._response: _Response | None = None

    def add(
        self, now: Period, planned: bool, state: Array, problem: Problem, others: tuple[Array, ...]
    ) -> None:
        """Take a period at `state`. The `others` are its u, d and p."""
        third = 3 * self.count // self.length
        violated = {}
        self.count += 1
        self._controlled += planned and now.measured
        self._periods[third] += 1
        for each in problem.constraints:
            if each.name in self._excesses:
                bound = (now.bounds or {}).get(each.name)
                excess = (
                    each.excess(state, *others)
                    if bound is None
                    else each.gradient(state) @ state - bound
                )
                if excess > 0:
                    violated[each.name] = self._excesses[each.name]
                    violated[each.name][third] += excess
        self._excesses = violated

    def add_move(self, dynamics: Dynamics, state: Array, sent: Array, problem: Problem) -> None:
        if self._response is None:
            self._response = _Response(problem, state)
        else:
            self._response.add(dynamics, state, sent)

    def finding(self, model_failed: bool) -> str:
        """Return how the machine was out of control, if it was."""
        if self._controlled < LEAST_SHARE * self.count:
            return "there was no state, or no plan,"
        if model_failed and self._response is not None and not self._response.answered():
            return "the machine did not answer its commands"
        for name, sums in self._excesses.items():
            if not _coming_back(sums / self._periods, self._periods):
                return f"{name} stayed violated, and came no nearer,"
        return ""


class _Response:
    """Compares what each command should have done, its effect c, with the move m that came of it.

    Both are counted from where `input.safe` would have led, in natural units.
    """

    def __init__(self, problem: Problem, state: Array) -> None:
        self._problem = problem
        self._scale = natural_units(problem).state
        self._last = state
        self._count = 0
        self._residual = np.zeros(len(state))
        self._first = state
        read = range(len(state)) if problem.sensor is None else problem.sensor.states
        self._read = [index for index in read if index is not None]
        # Σ c'c and Σ c'm, and the least c'(m − c). Then Σ ‖c‖, and how far the readings have got.
        self._asked = 0.0
        self._done = 0.0
        self._worst = 0.0
        self._way = 0.0
        self._farthest = 0.0

    def add(self, dynamics: Dynamics, state: Array, sent: Array) -> None:
        predicted = dynamics.step(self._last, sent)
        idle = dynamics.step(self._last, np.broadcast_to(self._problem.limits.safe, sent.shape))
        effect = (predicted - idle) / self._scale
        move = (state - idle) / self._scale
        self._count = self._count + 1
        self._last = state
        self._residual += state - predicted
        self._asked += effect @ effect
        self._done += effect @ move
        self._worst = min(self._worst, effect @ (move - effect))
        self._way += math.hypot(*effect)
        gone = (state - self._first) / self._scale
        self._farthest = max(self._farthest, math.hypot(*gone[self._read]))

    def answered(self) -> bool:
        # Noise in the measurements cancels in the sum, and leaves a mean within the support.
        reach = np.linalg.norm(self._problem.system.E * self._problem.support, axis=1)
        if (np.abs(self._residual) <= self._count * reach).all():
            return True
        # The worst period is left out, since a jump in localisation says nothing of the machine.
        done = self._done - self._worst
        least = LEAST_SHARE * self._asked
        wavers = WAVERING[0] * self._way <= self._farthest <= WAVERING[1] * self._way
        return done >= least or (wavers and done > -least)


def _coming_back(means: Array, periods: Array) -> bool:
    """Whether an excess falls, or rises ever more slowly, from its `means` over three spans."""
    # The changes over a mean span, as shares of the excess.
    earlier, later = np.diff(means) / (periods[:-1] + periods[1:]) * 2 * periods.mean() / means[1]
    return bool(later < -1e-6 or (earlier > 0.01 and later < 0.99 * earlier))
