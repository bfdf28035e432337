"""How far each Gauss-Newton step is taken, and when one more is not worth its time.

While a plan only follows the plant, one step in each period is enough: the real-time iteration.
A first plan, and those after a new set-point, go on until they have converged.
"""

import math

import numpy as np

from drmpc_ros.model.algebra.quick import least, most, row_dots
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.policy import PlannedTrajectory
from drmpc_ros.planning.nmpc.start import InitialStage
from drmpc_ros.planning.nmpc.unconstrained import Optimum

# A linearisation holds if no input moves by the first share of its range, or else if what it
# misses over the horizon is less than the second share of the step.
SMALL_STEP, MISSED = 0.05, 0.3
# A plan has converged when a step's own cost is this share of the plan's.
CONVERGED = 3e-5
# Two steps at this cosine or less oscillate. A step is taken at least the second share of the way.
REVERSAL, LEAST_SHARE = -0.7, 0.2
# A nudge moves the inputs by this share of their range.
NUDGE = 0.05


class Search:
    """Call `begin` for each plan. Then ask after each step if it `is_over`.

    A plan is `_stuck` where only a symmetry may be holding it. The next guess is then nudged.
    """

    def __init__(self, problem: Problem, layout: StageLayout) -> None:
        self._system, self._layout, limits = problem.system, layout, problem.limits
        ranges = np.nan_to_num(limits.max - limits.min, posinf=0)
        self._small, self._nudge = SMALL_STEP * ranges, NUDGE * np.where(ranges > 0, ranges, 1.0)
        self._set_point: list[float] | None = None
        self._converging, self._steps_unbarred = False, math.inf

    def begin(self, start: InitialStage) -> None:
        """A first plan leaves no trace, since `Controller.solve` makes one too."""
        wanted, first = start.request.reference, start.carried is None
        set_point = wanted.tolist() if isinstance(wanted, np.ndarray) else None
        self._fresh = set_point is not None and (first or set_point != self._set_point)
        if not first:
            self._set_point, self._converging = set_point, self._converging or self._fresh
            self._steps_unbarred += 1
        self._watching = set_point is not None and (
            first or self._steps_unbarred > self._layout.horizon
        )
        self._start, self._first, self._share, self._stuck = start, first, 1.0, False
        self._last: tuple[Array, Array] | None = None

    def is_over(self, guess: Array, best: Optimum, motion: PlannedTrajectory) -> bool:
        """Whether the step from `guess` to the `motion` may be the last."""
        if best.last_step is None:
            return True
        steps = (motion.points - guess)[:-1]
        small = least(self._small - np.abs(steps[:, self._layout.n :])) > 0
        self._stuck = self._is_newly_barred(motion)
        if not (self._first or self._converging or self._stuck):
            return small or self._holds(steps, best, motion)
        cost = best.cost(motion.points)
        # A set-point that moves a little in each period is followed like the plant.
        following = small and self._fresh and not self._first
        over = following or self._product(steps, steps) <= CONVERGED * cost + 1e-24
        self._stuck |= over and self._fresh and self._is_idle(motion, cost)
        over, self._fresh = over and not self._stuck, False
        if not self._first:
            self._converging = not over
        return over

    def next_guess(self, guess: Array, motion: PlannedTrajectory) -> Array:
        """Go toward the `motion`, half as far as the last time if the step has turned back."""
        step = motion.points - guess
        if self._stuck:
            self._stuck, self._last = False, None
            return self._nudged(motion)
        if self._last is not None:
            before = self._last[1]
            lengths = abs(self._product(before, before) * self._product(step, step)) ** 0.5
            turned = self._product(before, step) < REVERSAL * lengths
            self._share = max(self._share / 2, LEAST_SHARE) if turned else min(1.5 * self._share, 1)
        self._last = guess, step
        return guess + self._share * step

    def retreat(self, guess: Array) -> Array:
        """Return a point halfway back from a `guess` at which the model has no value."""
        self._share /= 2
        return guess if self._last is None else (guess + self._last[0]) / 2

    def _is_idle(self, motion: PlannedTrajectory, cost: float) -> bool:
        """Whether the plan stands still away from its target, as a base with its goal beside it."""
        drift = motion.points - motion.points[0]
        return cost > 1e-12 and self._product(drift, drift) <= 1e-3 * cost

    def _is_newly_barred(self, motion: PlannedTrajectory) -> bool:
        """Whether the plan ends against a curved bound, as none has done for a horizon."""
        if motion.prices is None or not motion.prices[:, -1].any():
            return False
        if not self._first:
            self._steps_unbarred = 0
        new, self._watching = self._watching, False
        return new

    def _nudged(self, motion: PlannedTrajectory) -> Array:
        """Return the points to which the plan's feedback leads, under an offset on each input."""
        layout, start, points = self._layout, self._start, motion.points.copy()
        size, n = layout.size, layout.n
        for k, (point, gain) in enumerate(zip(points, motion.gains, strict=False)):
            point[n:] += self._nudge + gain.dot(point[:n] - motion.points[k, :n])
            given = (
                point[:size],
                point[layout.acting],
                start.signals[k],
                start.known.disturbance_estimate,
            )
            points[k + 1, :n] = layout.shift.dot(point)
            points[k + 1, :size] = self._system.predict(*given)
            if not np.abs(points[k + 1]).max() < 1e50:
                return motion.points
        return points

    def _holds(self, steps: Array, best: Optimum, motion: PlannedTrajectory) -> bool:
        """Whether the linearised model holds where the step is longest."""
        layout, size, start = self._layout, self._layout.size, self._start
        stage = int(row_dots(steps.dot(layout.W), steps).argmax())
        point, P = motion.points[stage], best.aim.ending.P[:size, :size]
        given = (
            point[:size],
            point[layout.acting],
            start.signals[stage],
            start.known.disturbance_estimate,
        )
        missed = self._system.predict(*given) - motion.points[stage + 1, :size]
        step = most(row_dots(steps[:, :size].dot(P), steps[:, :size]))
        return bool(missed.dot(P).dot(missed) <= (MISSED / layout.horizon) ** 2 * step + 1e-20)

    def _product(self, first: Array, second: Array) -> float:
        return float(np.vdot(first.dot(self._layout.W), second))
