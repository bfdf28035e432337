"""Learn the ambiguity set online. Only a nested set is accepted, which keeps feasibility."""

import math
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.bounds import (
    BOUNDS,
    Moments,
    bernstein_terms,
    bernstein_width,
    hoeffding_terms,
    hoeffding_width,
)
from drmpc_ros.ambiguity.drift import DriftDetector
from drmpc_ros.ambiguity.sets import AmbiguitySet, to_unit
from drmpc_ros.model.arrays import Array, numbers, show
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.model.scaling import EDGE


class Learner:
    """Holds the moments of the samples so far, and the `accepted` set.

    With `learn` false the set stays as it was loaded, and samples only test it for drift.
    `epoch` counts the resets. Sets of one epoch are nested.
    """

    def __init__(
        self, radius: Any, bound: str = "bernstein", delta: float = 0.05, learn: bool = True
    ) -> None:
        check_settings(bound, delta)
        self.radius = np.atleast_1d(numbers(radius, "disturbance.radius"))
        if self.radius.ndim > 1 or not self.radius.size or self.radius.min() <= 0:
            raise InputError(
                f"disturbance.radius is {show(self.radius)}, "
                "but should be one positive number per channel."
            )
        self.bound = bound
        self.delta = delta
        self.learn = learn
        self.epoch = -1
        self.reset()

    @property
    def count(self) -> int:
        """How many samples stand behind the moments."""
        return self.moments.count

    def reset(self) -> None:
        """Forget every sample, and go back to the support-only set."""
        self.restore(Moments.empty(len(self.radius)))

    def restore(self, moments: Moments, accepted: AmbiguitySet | None = None) -> None:
        """Start a new epoch from `moments`, and from the set they give unless one is passed."""
        self.moments = moments
        self.accepted = accepted or self.set_for(moments)
        self.epoch += 1
        self._detector = DriftDetector()
        self._barrier: tuple[Array, float, float] | None = None

    def load(self, samples: Any) -> None:
        """Add earlier disturbances, one per row. Raises InputError if one is outside."""
        rows = np.atleast_2d(numbers(samples, "samples").T).T
        if rows.shape[1:] != self.radius.shape:
            raise InputError(
                f"samples have shape {rows.shape}, but need {len(self.radius)} columns."
            )
        rows = rows / self.radius
        norms = np.linalg.norm(rows, axis=1)
        if norms.max(initial=0.0) > 1 + EDGE:
            # The margin outlasts the message's rounding.
            wider = 1.01 * norms.max() * self.radius
            raise InputError(
                f"sample {norms.argmax() + 1} lies outside the support. "
                f"A disturbance.radius of {show(wider)} would hold it."
            )
        self.restore(self.moments.with_samples(rows))

    def assume(self, count: int, moment: Any) -> None:
        """Start from `count` samples whose mean of [w; 1][w; 1]' is `moment`.

        The Bernstein bound also needs the samples' variation. It gets the largest that this
        moment allows about its mean, so prefer `disturbance_estimate` when the samples are at hand.
        Raises InputError if no samples from the support have this moment.
        """
        factors = to_unit(self.radius)
        moment = numbers(moment, "moment")
        if not count >= 0:
            raise InputError(f"count is {count}, but should be 0 or more.")
        if moment.shape != (len(factors),) * 2 or abs(moment[-1, -1] - 1) > EDGE:
            raise InputError(
                f"moment is {show(moment)}, but should be {len(factors)} by {len(factors)} and "
                "end in 1, as the mean of [w; 1][w; 1]' does."
            )
        mean = moment * np.outer(factors, factors)
        if mean[:-1, :-1].trace() > (1 + EDGE) ** 2 or np.linalg.eigvalsh(mean)[0] < -EDGE:
            raise InputError(
                f"moment is {show(moment)}, which no law within disturbance.radius, "
                f"{show(self.radius)}, has. Give the mean of [w; 1][w; 1]' in the units of w."
            )
        self.restore(
            Moments(count, mean, count * (factors[-1] ** 2 + 1) * mean - count * mean @ mean)
        )

    def holds(self, disturbance: Array) -> bool:
        """Whether the support holds this disturbance."""
        return math.hypot(*(disturbance / self.radius).tolist()) <= 1 + EDGE

    def observe(self, disturbance: Array) -> bool:
        """Take one disturbance that the support `holds`. On drift, reset and return True."""
        sample = disturbance / self.radius
        if self.accepted.count and self._detector.alarms(self.accepted, sample):
            self.reset()
            return True
        if self.learn:
            self.moments = self.moments.with_sample(sample)
            if self.bound != "support" and not self._still_barred():
                self._offer(self.set_for(self.moments))
        return False

    def set_for(self, moments: Moments) -> AmbiguitySet:
        """Return the set that this learner's bound puts around `moments`."""
        if self.bound == "support" or moments.count == 0:
            return AmbiguitySet.support_only(self.radius)
        width = hoeffding_width if self.bound == "hoeffding" else bernstein_width
        return AmbiguitySet(self.radius, moments.mean, width(moments, self.delta), moments.count)

    def _offer(self, candidate: AmbiguitySet) -> None:
        if (direction := self.accepted.obstacle(candidate)) is None:
            self.accepted = candidate
            self._barrier = None
            return
        along = direction[:, None].dot(direction[None]).ravel()
        old = self.accepted
        centre, width = (float(along.dot(each.ravel())) for each in (old.centre, old.width))
        self._barrier = along, centre, width

    def _still_barred(self) -> bool:
        """Whether the new set sticks out where the last one did, which is quick to see."""
        if self._barrier is None:
            return False
        (along, centre, width) = self._barrier
        moments = self.moments
        terms = hoeffding_terms if self.bound == "hoeffding" else bernstein_terms
        share, floor = terms(moments, self.delta)
        room = width - share * float(along.dot(moments.variation.ravel())) - floor
        return room < abs(float(along.dot(moments.mean.ravel())) - centre) - 1e-14


def check_settings(bound: str, delta: float) -> None:
    """Raise an InputError unless `bound` is known and `delta` is a probability."""
    mistakes = Mistakes()
    if bound not in BOUNDS:
        mistakes.found.append(
            f"ambiguity.bound is {bound!r}, but should be one of {', '.join(BOUNDS)}."
        )
    if not 0 < delta < 1:
        mistakes.found.append(
            f"ambiguity.delta is {delta}, but should lie strictly between 0 and 1, such as 0.05."
        )
    mistakes.raise_any()
