"""A joint trajectory as a reference: the curves that joint_trajectory_controller draws."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.trajectory import MAX_POINTS


class Joint(NamedTuple):
    """The indices of the states that hold a joint's position and its velocity, if any does."""

    position: int | None
    velocity: int | None


def joint_reference(
    problem: Problem,
    joints: Sequence[Joint],
    times: Array,
    positions: Array,
    velocities: Array,
    accelerations: Array,
    present: Array,
) -> tuple[Array, Array]:
    """Return the times and states that `set_trajectory` takes. Raises InputError.

    The three arrays have a row for each of `times` and a column for each joint, with NaN for what
    is not given. A first point that is still to come is approached from the `present` state.
    """
    approach = times[0] > 1e-6
    times = np.append(0.0, times) if approach else times
    waypoints = []
    for joint, *given in zip(joints, positions.T, velocities.T, accelerations.T, strict=True):
        now = [math.nan if index is None else present[index] for index in joint]
        is_angle = joint.position in problem.system.angles
        rows = np.array(given)
        lacks = np.isnan(rows[0]).all() and not np.isnan(rows[1]).all()
        if lacks and joint.position is not None and np.isnan(now[0] + rows[1]).any():
            raise InputError(
                f"The trajectory has no positions for {problem.system.state_names[joint.position]},"
                " so it needs a velocity at every point, and a state to start from."
            )
        waypoints.append(_completed(times, rows, now, approach, is_angle))
    dense = _between(times, waypoints, joints, problem)
    states = np.full((len(dense), problem.system.n_states), np.nan)
    for joint, rows in zip(joints, waypoints, strict=True):
        for index, values in zip(joint, _curve(times, rows, dense), strict=True):
            if index is not None:
                states[:, index] = values
    return dense, states


def _completed(
    times: Array, rows: Array, now: Sequence[float], approach: bool, is_angle: bool
) -> Array:
    """Return a joint's positions, velocities and accelerations, from where it is `now`."""
    if approach:
        start = np.array([now[0], 0.0 if math.isnan(now[1]) else now[1], 0.0])
        if is_angle and not math.isnan(start[0] - rows[0, 0]):
            # Only this way is the short one: the waypoints' own turns are meant.
            start[0] = rows[0, 0] + math.remainder(start[0] - rows[0, 0], math.tau)
        rows = np.column_stack([np.where(np.isnan(start + rows[:, 0]), rows[:, 0], start), rows])
    if np.isnan(rows[0]).all():
        moves = np.diff(times) * (rows[1, 1:] + rows[1, :-1]) / 2
        rows[0] = np.append(0.0, np.cumsum(moves))
        rows[0] += now[0] - np.interp(0.0, times, rows[0])
        rows[2] = np.nan
    return rows


def _between(
    times: Array, waypoints: list[Array], joints: Sequence[Joint], problem: Problem
) -> Array:
    """Return `times`, and enough between them that straight lines trace the curves and turns."""
    gaps = np.diff(times)
    parts = np.ones(len(gaps))
    step = max(problem.period, gaps.sum() / max(MAX_POINTS // 10 - len(times), 1))
    for joint, rows in zip(joints, waypoints, strict=True):
        if not np.isnan(rows[:2]).any():
            parts = np.maximum(parts, gaps // step)
        if joint.position in problem.system.angles:
            parts = np.fmax(parts, np.ceil(np.abs(np.diff(rows[0]))))
    if parts.sum() >= MAX_POINTS:
        raise InputError(f"The trajectory turns a joint by more than {MAX_POINTS:,} rad.")
    counts = np.append(0.0, parts.cumsum())
    return np.interp(np.arange(counts[-1] + 1), counts, times)


def _curve(times: Array, rows: Array, dense: Array) -> tuple[Array, Array]:
    """Return the position and the velocity: on lines, on cubics with velocities, or on quintics."""
    if len(times) < 2 or np.isnan(rows[:2]).any():
        return _lines(times, rows[0], dense), _lines(times, rows[1], dense)
    left = np.clip(times.searchsorted(dense, side="right") - 1, 0, len(times) - 2)
    gap = times[left + 1] - times[left]
    s = (dense - times[left]) / gap
    # In s, which runs from 0 to 1 over a gap, the curve is p + v s + c₂ s² + … + c₅ s⁵.
    scales = gap ** np.arange(3)[:, None]
    p, v, a = rows[:, left] * scales
    p1, v1, a1 = rows[:, left + 1] * scales
    rise = p1 - p - v
    change = v1 - v
    higher = [3 * rise - change, change - 2 * rise]
    if not np.isnan(rows[2]).any():
        rise = rise - a / 2
        change = change - a
        jerk = (a1 - a) / 2
        higher = [a / 2, 10 * rise - 4 * change + jerk]
        higher += [7 * change - 15 * rise - 2 * jerk, 6 * rise - 3 * change + jerk]
    terms = np.array([p, v, *higher])
    return polyval(s, terms, tensor=False), polyval(s, polyder(terms), tensor=False) / gap


def _lines(times: Array, values: Array, dense: Array) -> Array:
    known = ~np.isnan(values)
    return np.interp(dense, times[known], values[known]) if known.any() else dense * np.nan
