"""Slow a joint trajectory, all joints together, until the machine can follow it.

A joint that saturates falls behind while the others keep time, and the arm leaves the line that
was checked for collisions. Stretching the time keeps the line.

What the motion needs comes from the model, inverted at points along it: the inputs, and the states
that the trajectory leaves open, which are taken as steady. Each need y is measured from its value
y₀ at a standstill in the same place, as a share (y − y₀) / (limit − y₀) of the room that is left.
"""

import math
from collections.abc import Sequence

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.trajectory import Trajectory

# A planner that knows the limits uses all of them, and may overstep them by its rounding.
_TOLERATED = 1.02
# A trajectory that has to be slowed leaves the rest of the room to the feedback.
_SHARE = 0.9
_SAMPLES = 100
_ITERATIONS = 12


def slowed(problem: Problem, trajectory: Trajectory, speeds: Sequence[int]) -> Trajectory:
    """Return `trajectory` itself if it is within the limits, and otherwise a slower one.

    `speeds` are the indices of the states that are velocities.
    """
    if len(trajectory.times) < 2 or trajectory.times[-1] <= 0:
        return trajectory
    demand = _Demand(problem, trajectory, list(speeds))
    if not (share := demand.share(1.0)) > _TOLERATED:
        return trajectory
    stretch = 1.0
    # Speeds fall as 1 / stretch and accelerations as its square, so this never overshoots.
    for _ in range(_ITERATIONS):
        stretch *= math.sqrt(share / _SHARE)
        if not (share := demand.share(stretch)) > _SHARE * _TOLERATED:
            break
    states = trajectory.states.copy()
    states[:, list(speeds)] /= stretch
    return Trajectory.create(problem.system, trajectory.times * stretch, states)


class _Demand:
    """Samples the middles of the trajectory's intervals: the fastest, and others evenly."""

    def __init__(self, problem: Problem, trajectory: Trajectory, speeds: list[int]) -> None:
        self._problem = problem
        self._speeds = speeds
        self._open = np.flatnonzero(~trajectory.given)
        times = trajectory.times
        states = np.zeros(trajectory.states.shape)
        for index in np.flatnonzero(trajectory.given):
            known = ~np.isnan(column := trajectory.states[:, index])
            states[:, index] = np.interp(times, times[known], column[known])
        slopes = np.diff(states, axis=0) / np.diff(times)[:, None]
        first = int(np.argmax(times[1:] > 0))
        even = np.linspace(first, len(slopes) - 1, _SAMPLES).astype(int)
        picks = np.union1d(even, first + np.abs(slopes[first:]).argmax(axis=0))
        self._times = (times[picks] + times[picks + 1]) / 2
        self._middles = (states[picks] + states[picks + 1]) / 2
        self._slopes = slopes[picks]
        self._standstill = self._needs(math.inf)

    def share(self, stretch: float) -> float:
        """Return the largest share of any limit that the motion takes, when stretched so."""
        limits = self._problem.limits
        states, inputs = self._needs(stretch)
        resting_states, resting_inputs = self._standstill
        shares = [
            _share(inputs, resting_inputs, limits.max),
            _share(-inputs, -resting_inputs, -limits.min),
            _share(self._rates(inputs, stretch), 0.0, limits.rate_max),
        ]
        shares += [
            _share(states @ bound.a, resting_states @ bound.a, bound.b)
            for bound in self._problem.constraints
            if isinstance(bound, HalfSpace) and bound.a[self._speeds].any()
        ]
        return max(shares)

    def _rates(self, inputs: Array, stretch: float) -> Array:
        """Return the rates that last for three intervals. The plan rounds a corner off."""
        rates = np.abs(np.diff(inputs, axis=0)) / (stretch * np.diff(self._times))[:, None]
        return np.minimum.reduce([rates[:-2], rates[1:-1], rates[2:]])

    def _needs(self, stretch: float) -> tuple[Array, Array]:
        """Return the states and the inputs at each sample."""
        system = self._problem.system
        n = system.n_states
        scale = np.ones(n)
        scale[self._speeds] = 1 / stretch
        half_step = self._problem.period / stretch / 2 * self._slopes
        states = scale * (self._middles - half_step)
        following = scale * (self._middles + half_step)
        idle = [np.zeros((len(states), size)) for size in (system.n_inputs, system.n_signals)]
        predicted, jacobians = system.linearised(states, idle[0], idle[1], np.zeros(system.n_loads))
        steady = (jacobians[..., :n] - np.eye(n))[..., self._open]
        effects = np.nan_to_num(np.concatenate([steady, jacobians[..., n:]], axis=-1))
        changes = (np.linalg.pinv(effects) @ (following - predicted)[..., None])[..., 0]
        states[:, self._open] = changes[:, : len(self._open)]
        return states, changes[:, len(self._open) :]


def _share(needs: Array, resting: Array | float, limit: Array | float) -> float:
    """Where even a standstill leaves no room, slowing would not help."""
    room = np.broadcast_to(limit - resting, needs.shape)
    counts = (room > 0) & np.isfinite(needs)
    return float(np.max((needs - resting)[counts] / room[counts], initial=0.0))
