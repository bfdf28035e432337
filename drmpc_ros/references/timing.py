"""When to be where: the pace along a path, and whether its stamps give one."""

import math

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem

# Stamps are no timing if on the whole they ask for this many times the speed that is possible,
# after so many seconds of speeding up.
_IMPOSSIBLE = 1.5
_SPEEDING_UP = 3.0
# Without limits that is judged of stamps within so many seconds, by a multiple of reference.speed.
_PLANNING = 1.0
_FAR_OFF = 10.0


def gives_timing(stamps: Array, period: float) -> bool:
    """Whether a path's stamps are meant as times.

    Planners leave them zero, copy one stamp to all or a few of the poses, or stamp each pose as
    they make it.
    """
    steps = np.diff(stamps)
    return bool(np.ptp(stamps) >= period / 2 and 2 * np.count_nonzero(steps) > len(steps))


def top_speed(problem: Problem) -> float:
    """Return the most that a path may ask for: what the input limits leave in any direction."""
    faces = problem.limits.faces
    return math.inf if faces is None else 1 / math.hypot(*faces[0])


def timing(
    problem: Problem, states: Array, stamps: Array | None, key: str, possible: float | None = None
) -> Array | None:
    """Return a path's `stamps` from 0, or None if they are no timing. Raises InputError.

    `possible` is the plant's highest speed, where that is known.
    """
    if stamps is None or not gives_timing(stamps, problem.period):
        return None
    angles = problem.system.angles
    given = np.flatnonzero(~np.isnan(states).any(axis=0)).tolist()
    places = [index for index in given if index not in angles]
    seconds = float(np.ptp(stamps))
    speed = np.linalg.norm(np.diff(states[:, places], axis=0), axis=1).sum() / seconds
    possible = possible or _possible_speed(problem, places)
    if possible == math.inf and seconds < _PLANNING:
        possible = _FAR_OFF * (problem.goal.speed or math.inf)
    if speed > _IMPOSSIBLE * possible:
        return None
    if (back := np.diff(stamps) <= 0).any():
        at = int(back.argmax())
        raise InputError(
            f"{key} is out of order: point {at + 2} is at {stamps[at + 1] - stamps[0]:g} s, and "
            f"the one before it at {stamps[at] - stamps[0]:g} s."
        )
    return np.asarray(stamps - stamps[0])


def _possible_speed(problem: Problem, places: list[int]) -> float:
    """Return a bound on the speed of those states after a few seconds of full input."""
    limits = problem.limits
    system = problem.system.linear
    inputs = np.maximum(limits.max - limits.safe, limits.safe - limits.min)
    if system is None or not np.isfinite(inputs).all():
        return top_speed(problem)
    response = system.B
    fastest = 0.0
    with np.errstate(all="ignore"):
        for _ in range(min(math.ceil(_SPEEDING_UP / problem.period), 1000) + system.n_states):
            fastest = max(fastest, float(np.linalg.norm(np.abs(response[places]) @ inputs)))
            response = system.A @ response
    return min(fastest / problem.period, top_speed(problem))


def paced(
    positions: Array, stamps: Array | None, speed: float | None, top_speed: float, key: str
) -> tuple[Array, Array]:
    """Return the times along a path, from 0, and the index of the point that each belongs to.

    They follow the rising `stamps`, or else `speed`, and never ask for more than `top_speed`.
    Without stamps, the last of several points in one place stands for them. Raises InputError.
    """
    lengths = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    if stamps is not None:
        seconds = np.maximum(np.diff(stamps), lengths / top_speed)
        kept: Array = np.arange(len(stamps))
    else:
        pace = min(speed or np.inf, top_speed)
        moves = lengths > 1e-9
        if pace == np.inf and moves.any():
            raise InputError(
                f"{key} has no timing in its stamps, and reference.speed is not set. "
                "Set it to the speed along the path."
            )
        seconds = lengths[moves] / pace
        kept = np.flatnonzero(np.append(moves, True))
    return np.append(0.0, np.cumsum(seconds)), kept
