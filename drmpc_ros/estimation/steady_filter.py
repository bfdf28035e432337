"""The steady filter for a sensor, and the bounds that follow from those on w and v.

    ν = C(Aε + Ew) + v          ε⁺ = Aε + Ew − Lν

ε is the error of the estimate, and ν the innovation. The filter depends on the plant alone, so
no change of weights or limits alters what has been learned of ν.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from drmpc_ros.model.algebra import stability
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.model.problem import Problem

# The filter forgets at one of these rates, or it would never correct a state that w leaves alone.
FADING = (0.95, 0.98, 0.995, 0.9995, 1.0)
# A slower rate is taken only if its error is smaller by this factor.
WORTHWHILE = 1.25
# Every bound has room for a further error of this share of the steady one.
NEGLIGIBLE = 1e-3
# A mean of w that shows in the innovations as less than this share of their bound is not inferred.
FAINT = 0.02


@dataclass(frozen=True, eq=False)
class Filter:
    """States are divided by `scale`, and y is in the user's units.

    `ball` and `box` take w / radius and v / noise to ε⁺, and `transition` takes ε there. `error`
    and `innovation` bound each entry of ε and ν, once the start has been forgotten. That
    takes `steps`. The filter forgets at `rate`, and its steady prediction has this `covariance`.
    """

    scale: Array
    A: Array
    C: Array
    E: Array
    noise: Array
    L: Array
    steps: int
    rate: float
    covariance: Array

    @property
    def transition(self) -> Array:
        return self.A - self.L @ self.C @ self.A

    @property
    def ball(self) -> Array:
        return self.E - self.L @ self.C @ self.E

    @property
    def box(self) -> Array:
        return -self.L * self.noise

    @cached_property
    def error(self) -> Array:
        return (1 + NEGLIGIBLE) * self._reach(np.eye(len(self.A)))

    @cached_property
    def innovation(self) -> Array:
        return self.bound(self.C @ self.A) + np.linalg.norm(self.C @ self.E, axis=1) + self.noise

    @cached_property
    def bias(self) -> Array:
        """The map from a lasting mean of ν to that of ε, for the least steady w that causes it."""
        error = np.linalg.solve(np.eye(len(self.A)) - self.transition, self.ball)
        shown = self.C @ (self.A @ error + self.E) / self.innovation[:, None]
        cause = np.linalg.solve(shown @ shown.T + FAINT**2 * np.eye(len(shown)), shown).T
        return error @ cause / self.innovation

    def bound(self, rows: Array) -> Array:
        """Return the largest steady value of each of `rows` times ε."""
        return self._reach(rows) + NEGLIGIBLE * np.abs(rows) @ self.error

    def predicted(self, covariance: Array) -> Array:
        """Return the covariance of the prediction from an estimate that has this one."""
        return self.A @ covariance @ self.A.T / self.rate**2 + _process(self.E)

    def gain_for(self, predicted: Array) -> Array:
        return _gain(predicted, self.C, self.noise)

    def is_steady(self, covariance: Array) -> bool:
        """Whether the steady gain will do, from an estimate with this covariance."""
        return bool((self.predicted(covariance).diagonal() <= 2 * self.covariance.diagonal()).all())

    def _reach(self, rows: Array) -> Array:
        transition = self.transition
        forcing = np.hstack([self.ball, self.box])
        stack = stability.responses(rows, transition, self.steps)
        rest = stability.remainder(rows, transition, self.steps, forcing)
        return stability.peaks(stack, self.ball, self.box).sum(axis=0) + rest


@lru_cache(maxsize=4)
def steady_filter(problem: Problem) -> Filter:
    """Return the filter of a problem that has a sensor. Raises AssumptionError."""
    system = problem.linear
    sensor = problem.sensor
    assert sensor is not None
    scale = _scale(system.A, system.E * problem.support, sensor.C, sensor.noise)
    A = system.A * scale / scale[:, None]
    C = sensor.C * scale
    E = system.E * problem.support / scale[:, None]
    size = np.linalg.norm(C, axis=1)
    if hidden := stability.hidden_mode(A.T, C.T / size):
        raise AssumptionError(
            f"The model is not detectable: model.A has a mode of magnitude {hidden[0]:.6g}, mostly "
            f"in {system.state_names[hidden[1].argmax()]}, that never shows in sensor.C. "
            "Measure that state, or take it out of the model."
        )
    noise = np.maximum(sensor.noise, 1e-4 * size)
    best = None
    least = np.inf
    for rate in FADING:
        P = stability.riccati(A.T / rate, C.T / size, _process(E), np.diag((noise / size) ** 2))
        L = None if P is None else _gain(P, C, noise)
        steps = None if L is None else stability.settling_steps(A - L @ C @ A)
        if P is not None and L is not None and steps:
            candidate = Filter(scale, A, C, E, noise, L, steps, rate, P)
            if WORTHWHILE * (error := candidate.error.sum()) >= least:
                break
            best = candidate
            least = error
    if best is None:
        raise AssumptionError(
            f"No filter for sensor.C settles within {stability.MAX_STEPS:,} steps: a slow mode of "
            "model.A is all but unseen. Measure more of the state, or use a longer period."
        )
    return best


def sample_radius(problem: Problem) -> Array:
    """Return the semi-axes of what is learned: the support of w, or one that holds ν."""
    if problem.sensor is None:
        return problem.support
    bound = steady_filter(problem).innovation
    return bound * np.sqrt(len(bound))


def _process(E: Array) -> Array:
    return E @ E.T + 1e-8 * np.eye(len(E))


def _gain(P: Array, C: Array, noise: Array) -> Array:
    size = np.linalg.norm(C, axis=1)
    unit = C / size[:, None]
    return (
        P @ unit.T @ np.linalg.pinv(unit @ P @ unit.T + np.diag((noise / size) ** 2), 1e-15) / size
    )


def _scale(A: Array, E: Array, C: Array, noise: Array) -> Array:
    """Return how far w moves each state, or else how far it can move unnoticed."""
    moved = np.linalg.norm(stability.responses(E.T, A.T, len(A)), axis=(0, 1))
    seen = stability.responses(C / np.where(noise > 0, noise, np.inf)[:, None], A, len(A))
    seen = np.linalg.norm(seen, axis=(0, 1))
    return np.where(moved > 0, moved, 1 / np.where(seen > 0, seen, 1.0))
