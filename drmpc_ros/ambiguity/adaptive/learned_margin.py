"""The one margin learner, for constraints, obstacles and people. See docs/theory/adaptive.md.

    margin = AVaR_α(error / deviation, as seen) · (1 + 1/√(αn)) · deviation · 2^(debt/10)

The caller predicts each error's deviation, up to a factor. So the margin follows what the caller
knows of the plan and the noise, and the factor and the shape of the tail are learned here.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from drmpc_ros.ambiguity.adaptive.integrator import ViolationIntegrator
from drmpc_ros.ambiguity.adaptive.window import WINDOW, Window
from drmpc_ros.model.arrays import Array

# A step is certified while its plan keeps this share of each margin.
KEPT = 0.5
# The size of error / deviation is that of this many latest samples. Its shape is the window's.
RECENT = 250
# No deviation counts as less than this share of the window's root mean square deviation.
CALMEST = 0.15
# However large a deviation is predicted, a margin is at most this many times the largest error.
BOLDEST = 10.0
# A guess falls to a quarter in so many samples. After n, it is at most CAUTION / n largest errors.
GUESS_SAMPLES, CAUTION = 20, 100
# Errors that have only pointed away may turn, so a margin is at least this share of their size.
LEAST_SHARE = 0.5
# Fewer samples than this can only cut the guess: all of them may be a sensor's glitch.
FEWEST = 4
# The AVaR is worked out again once this share of the samples is new.
RENEWED = 0.03
# A debt widens a margin to at most this many times what would have prevented its violations.
AMPLE = 1.25


def worst_avar(errors: Array, alpha: float) -> float:
    """Return the worst AVaR over a Wasserstein ball about the errors, which shrinks as they come.

    At level 0 it is twice the largest.
    """
    tail = max(alpha * len(errors), 1.0)
    whole = math.ceil(tail)
    worst = np.partition(errors, -whole)[-whole:]
    avar = (worst.sum() - (whole - tail) * worst[0]) / tail
    return float(avar * (1 + tail**-0.5))


class MarginRule(NamedTuple):
    """What has been learned of a margin. Each field is a number, or a column for several margins.

    The margin is `multiple` deviations, from `lowest` to `highest`. A debt's `factor` widens that
    up to `ample`, and whatever else holds, it is no less than `least` times the factor.
    """

    multiple: Any
    lowest: Any
    highest: Any
    factor: Any
    ample: Any
    least: Any

    def learned(self, deviation: Array | float) -> Array:
        """Return the margin for each `deviation`, as it would be with no debt."""
        return np.maximum(np.minimum(self.multiple * deviation, self.highest), self.lowest)

    def at(self, deviation: Array | float) -> Array:
        """Return the margin for each `deviation`."""
        learned = self.learned(deviation)
        widened = np.maximum(learned, np.minimum(learned * self.factor, self.ample))
        return np.maximum(widened, self.least * self.factor)


class LearnedMargin:
    """The margin of one constraint at level `alpha`, in the constraint's own units.

    It starts at `guess`, and is never less than `least`, which must be above 0. `samples` has a
    row (error, deviation) for each step, and `integrator` counts the violations. A margin of
    `needed` would have prevented all those that are still owed.
    """

    def __init__(self, alpha: float, guess: float, least: float) -> None:
        self.guess = guess
        self.least = least
        self.boldest = BOLDEST
        self.integrator = ViolationIntegrator(alpha)
        self.multiple = 0.0
        self.needed = 0.0
        # The last margin that a plan did keep.
        self._kept = 0.0
        self._excused = True
        self.forget()

    def forget(self) -> None:
        """Drop the samples. The debt stays."""
        self.samples = Window(2)
        self._calmest = 0.0
        self._largest = math.inf
        self._highest = 1e100
        self._due = 0.0

    @property
    def alpha(self) -> float:
        return self.integrator.alpha

    @alpha.setter
    def alpha(self, level: float) -> None:
        if level != self.alpha:
            self.integrator.alpha = level
            self._renew()

    def learn(self, errors: Array | list[float], deviations: Array | float = 1.0) -> None:
        """Take `errors`, oldest first, and the deviation that was predicted for each.

        An error is how much nearer to its bound the plant came than was planned.
        """
        rows = np.empty((len(errors), 2))
        rows[:, 0] = errors
        rows[:, 1] = deviations
        self.samples.extend(rows)
        if self.samples.written >= self._due:
            self._renew()

    @property
    def rule(self) -> MarginRule:
        lowest = max(self.multiple * self._calmest, self._guessed())
        factor = self.integrator.factor
        return MarginRule(
            self.multiple, lowest, self._highest, factor, AMPLE * self.needed, self.least
        )

    def at(self, deviation: Array | float = 1.0) -> Array:
        """Return the margin for each `deviation`."""
        return self.rule.at(deviation)

    @property
    def is_quiet(self) -> bool:
        """Whether a step within the bound would change nothing but the number of steps."""
        return not (self.integrator.value or self._excused)

    def count(self, excess: float, margin: float, certified: bool) -> None:
        """Take a step that was planned with this `margin`, and ended `excess` past the bound."""
        if certified or not self.integrator.value:
            self._kept = margin
        self._excused = self._excused and not certified
        self.integrator.count(excess > 0, certified, self._excused)
        if not excess > 0:
            self.needed = self.needed if self.integrator.value else 0.0
        elif not self._excused:
            self.needed = max(self.needed, self._kept + excess)

    def excuse(self) -> None:
        """Note that no margin could prevent what comes next, as after a jump of the state.

        Violations up to the next certified step still count, but do not show how wide the margin
        should be.
        """
        self._excused = True

    def warning(self, name: str, why: str) -> str:
        """Return what the status should say while the level is lost, and else nothing."""
        if not self.integrator.lost:
            return ""
        return f"the level of {name} is lost, and its violations may pass {self.alpha:g}: {why}"

    def _guessed(self) -> float:
        count = self.samples.written
        left = self.guess * (GUESS_SAMPLES / (GUESS_SAMPLES + count)) ** 2
        return min(left, CAUTION / count * self._largest) if count else left

    def _renew(self) -> None:
        if not len(self.samples):
            return
        errors, deviations = self.samples.in_order().T
        self._calmest = CALMEST * math.sqrt(deviations.dot(deviations) / len(deviations))
        ratios = errors / np.maximum(deviations, max(self._calmest, 1e-100))
        sizes = _moving_mean(np.abs(ratios)) + 1e-100
        if len(errors) >= FEWEST:
            self.multiple = sizes[-1] * max(worst_avar(ratios / sizes, self.alpha), LEAST_SHARE)
        else:
            self._calmest = 0.0
        self._largest = float(np.abs(errors[-RECENT:]).max())
        self._highest = self.boldest * float(np.abs(errors).max())
        self._due = self.samples.written + RENEWED * min(self.samples.written, WINDOW)


def _moving_mean(values: Array) -> Array:
    """Return at each place the mean of the RECENT values up to it, or of the first RECENT."""
    sums = values.cumsum()
    if len(values) <= RECENT:
        return np.full(len(values), sums[-1] / len(values))
    later = np.maximum(sums[RECENT:] - sums[:-RECENT], values[RECENT:])
    return np.concatenate([np.full(RECENT, sums[RECENT - 1]), later]) / RECENT
