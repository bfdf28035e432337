"""When to be where: the pace along a path, and the curve between a joint's waypoints."""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.references.trajectory import MAX_POINTS


def gives_timing(stamps: Array, period: float) -> bool:
    """Whether a path's stamps are meant as times.

    Planners leave them zero, copy one stamp to all or a few of the poses, or stamp each pose as
    they make it.
    """
    steps = np.diff(stamps)
    return bool(np.ptp(stamps) >= period / 2 and 2 * np.count_nonzero(steps) > len(steps))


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
        pace, moves = min(speed or np.inf, top_speed), lengths > 1e-9
        if pace == np.inf and moves.any():
            raise InputError(
                f"{key} has no timing in its stamps, and reference.speed is not set. "
                "Set it to the speed along the path."
            )
        seconds, kept = lengths[moves] / pace, np.flatnonzero(np.append(moves, True))
    return np.append(0.0, np.cumsum(seconds)), kept


def splined(
    times: Array, states: Array, pairs: list[tuple[int, int]], period: float
) -> tuple[Array, Array]:
    """Return sparse waypoints with points between them, about a period apart.

    Each of `pairs` is the column of a position and that of its velocity. Where both are given
    throughout, they follow the cubic through the waypoints: a straight line would contradict the
    velocities. Other columns stay straight.
    """
    pairs = [pair for pair in pairs if not np.isnan(states[:, list(pair)]).any()]
    gaps = np.diff(times)
    if not pairs or gaps.max(initial=0.0) < 1.5 * period:
        return times, states
    step = max(period, gaps.sum() / max(MAX_POINTS // 10 - len(times), 1))
    parts = np.maximum(gaps // step, 1).astype(int)
    left = np.repeat(np.arange(len(gaps)), parts)
    s = (np.arange(len(left)) - np.repeat(np.cumsum(parts) - parts, parts)) / parts[left]
    start, rise, gap = states[left], states[left + 1] - states[left], gaps[left]
    dense = np.where(s[:, None] > 0, start + s[:, None] * rise, start)
    for position, velocity in pairs:
        first = start[:, velocity] - rise[:, position] / gap
        last = first + rise[:, velocity]
        dense[:, position] += gap * s * (1 - s) * ((1 - s) * first - s * last)
        dense[:, velocity] -= 3 * s * (1 - s) * (first + last)
    return np.append(times[left] + s * gap, times[-1]), np.vstack([dense, states[-1]])
