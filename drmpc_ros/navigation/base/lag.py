"""A base whose wheels answer late, seen at the pose to which it is already committed.

If its twist follows the command with a time constant τ, then the pose one τ further along its arc
moves, to first order, as the command says at once. So that pose is what the plan steers, and the
base passes through it τ later. τ is the one of a few that best explains the base's moves.

A car's τ is that of its steering, which keeps it on the road. Its speed has a τ of its own.
"""

import cmath
import math

import numpy as np

from drmpc_ros.estimation.estimator import Finding, MeasuredState
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.navigation.base.kinematics import Slip, commanded_twist, is_commanded

# The time constants that are tried, in seconds.
LAGS = 0.6 * np.linspace(0.0, 1.0, 20) ** 1.5
# Seconds over which moves are averaged against the pose's noise, and seconds of driving remembered.
_AVERAGED, _MEMORY = 0.3, 20.0
# Before any evidence, a lag of this many seconds is e times less likely than none.
_PRIOR = 0.05
# Seconds in which the lag in use goes over to a new estimate, so that the pose does not jump.
_EASED = 0.5


class LaggingBase(MeasuredState):
    """`state` is the pose `lag` seconds ahead of the `present` one.

    A base that was already moving is not `settled` until the commands have caught up with it.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        assert problem.drive is not None
        self._drive, self._period, self.lag = problem.drive, problem.period, 0.0
        self._kept = np.exp(-self._period / np.maximum(LAGS, 1e-9))[:, None]
        self._kept_on_average = LAGS[:, None] / self._period * (1 - self._kept)
        # For each lag, and in a last row as measured: vx, vy and ω, averaged.
        self._answers, self._averages = np.zeros((len(LAGS), 3)), np.zeros((len(LAGS) + 1, 3))
        self._squares, self._products = np.zeros_like(self._averages), np.zeros_like(self._averages)
        self._seconds, self._twist = 0.0, np.zeros(3)
        # Which of vx, vy and ω judge the lag of the pose, and that of the speed.
        self._judged = np.eye(3)[[2, 0]] if problem.drive.is_car else np.ones((2, 3))
        self._speed_lag = 0.0
        self._pose: Array | None = None

    @property
    def present(self) -> Array | None:
        return self._pose

    def restart(self, measurement: Array) -> None:
        super().restart(measurement)
        self._pose, self.settled, self.coasting = self.state, False, 0.0
        self._answers[:], self._averages[:], self._twist[:] = 0.0, 0.0, 0.0

    def update(self, measurement: Array | None, sent: Array, consecutive: bool) -> Finding:
        twist = np.array(commanded_twist(self._drive, sent[self._system.delay_steps]))
        gaps = self._answers - twist
        self._answers = twist + self._kept * gaps
        if measurement is not None and self._pose is not None and consecutive:
            moved = self._moved(self._pose, measurement)
            if self.settled:
                self._weigh(twist + self._kept_on_average * gaps, moved)
            else:
                self.settled = is_commanded(self._drive, math.hypot(*moved[:2]), twist[:2])
        kept = math.exp(-self._period / max(self.lag, 1e-9))
        self._twist = twist + kept * (self._twist - twist)
        ahead = None if measurement is None else self._along(measurement, self.lag)
        found = super().update(ahead, sent, consecutive)
        assert self.state is not None
        self._pose, self.coasting = self._along(self.state, -self.lag), self._coasting()
        return found

    def _coasting(self) -> float:
        """Return (τ of the speed − τ) · v, if the speed is the later of the two."""
        if self._speed_lag <= self.lag:
            return 0.0
        speed = np.interp(self._speed_lag, LAGS, self._answers[:, 0])
        return (
            (self._speed_lag - self.lag)
            * abs(speed)
            * (1 + self.dynamics.disturbance_estimate.item(0))
        )

    def _along(self, pose: Array, seconds: float) -> Array:
        """Return the pose that many seconds along the arc that the base is on."""
        ahead, left, turning = Slip(*self.dynamics.disturbance_estimate.tolist()).twist(
            self._drive.kind, *self._twist.tolist()
        )
        move = complex(ahead, left) * cmath.rect(seconds, pose[2] + turning * seconds / 2)
        return pose + np.array([move.real, move.imag, turning * seconds])

    def _moved(self, before: Array, after: Array) -> Array:
        """Return the twist that leads from one pose to the other in a period."""
        turn = math.remainder(after[2] - before[2], math.tau)
        move = complex(*(after - before)[:2]) * cmath.rect(1.0, -before[2] - turn / 2)
        return np.array([move.real, move.imag, turn]) / self._period

    def _weigh(self, expected: Array, measured: Array) -> None:
        """Move each lag toward the mean of LAGS, weighted by their fit with the best gain."""
        fastest = 3 * self._drive.max_speed + 1.0
        if not any(expected[-1].tolist()) or math.hypot(*measured[:2]) > fastest:
            return  # It stands, or its pose has jumped.
        period, kept = self._period, math.exp(-self._period / _MEMORY)
        rows = np.concatenate([expected, measured[None]])
        self._averages += (1 - math.exp(-period / _AVERAGED)) * (rows - self._averages)
        self._squares = kept * self._squares + self._averages**2
        self._products = kept * self._products + self._averages * self._averages[-1]
        self._seconds = kept * self._seconds + period
        left = self._squares[-1] - self._products[:-1] ** 2 / (self._squares[:-1] + 1e-30)
        misfits = self._judged.dot(np.log(left + (1e-4 * self._squares[-1] + 1e-30)).T)
        costs = self._seconds / max(_AVERAGED, period) / 2 * misfits + LAGS / _PRIOR
        weights = np.exp(costs.min(axis=1, keepdims=True) - costs)
        of_pose, of_speed = (weights.dot(LAGS) / weights.sum(axis=1)).tolist()
        self.lag += min(period / _EASED, 1.0) * (of_pose - self.lag)
        self._speed_lag += min(period / _EASED, 1.0) * (of_speed - self._speed_lag)
