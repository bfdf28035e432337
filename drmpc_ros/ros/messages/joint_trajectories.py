"""A JointTrajectory as the times and states of a reference, or as a forecast."""

from collections.abc import Mapping, Sequence

import numpy as np

from drmpc_ros.config.messages.trajectory_fields import JOINT_FIELD
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.references.joints import Joint, joint_reference
from drmpc_ros.ros.messages.serialized import SerializedPoints, read_points, require_finite

JOINTS_KEY = "The JointTrajectory"
FORECAST_KEY = "The forecast"
_ARRAYS = "positions", "velocities", "accelerations"
# Seconds by which a JointTrajectory may have ended before it came, as a stream of points does.
_LATE = 1.0

# By state, the array and the joint that it follows.
Fields = Mapping[int, tuple[str, str]]


def joint_fields(fields: Sequence[str]) -> Fields:
    matches = map(JOINT_FIELD.fullmatch, fields)
    return {index: (m[1], m[2].strip("'")) for index, m in enumerate(matches) if m}


def joint_arrays(points: SerializedPoints, fields: Fields) -> tuple[list[str], Array, list[Array]]:
    """Return our joints that are named, the times, and the positions, velocities and accelerations.

    Each of those has a column for each joint, with NaN where it is not given. Raises InputError.
    """
    wanted = list(dict.fromkeys(joint for _, joint in fields.values()))
    named = [joint for joint in wanted if joint in points.joints]
    if not named or len(set(points.joints)) < len(points.joints):
        raise InputError(
            f"{JOINTS_KEY} names the joints {points.joints!r:.200}, but should name any of "
            f"{', '.join(wanted)}, each once."
        )
    times = points.times_ns / 1e9
    if (back := np.diff(times) <= 0).any():
        at = int(back.argmax())
        raise InputError(
            f"{JOINTS_KEY} is out of order: point {at + 2} is at {times[at + 1]:g} s, and the one "
            f"before it at {times[at]:g} s."
        )
    arrays = [_columns(points, array, named, JOINTS_KEY, finite=True) for array in _ARRAYS]
    if np.isnan(arrays[:2]).all():
        raise InputError(f"{JOINTS_KEY} is empty: it has no positions for {', '.join(wanted)}.")
    return named, times, arrays


def joint_motion(
    points: SerializedPoints,
    config: Config,
    fields: Fields,
    now: float,
    present: Array,
    held: Array,
) -> tuple[Array, Array]:
    """Return the times from `now` and the states of a JointTrajectory. Raises InputError.

    It starts at its stamp, or without one `now`, from the `present` state. A joint that it does
    not name keeps its entry of `held`.
    """
    named, times, arrays = joint_arrays(points, fields)
    times = times + (points.stamp_ns / 1e9 - now if points.stamp_ns else 0.0)
    if times[-1] < -_LATE - config.problem.period:
        raise InputError(
            f"{JOINTS_KEY} ended {-times[-1]:.3g} s ago. Stamp it by this node's clock, "
            "or with zero to start it now."
        )
    state_of = {field: index for index, field in fields.items()}
    joints = [Joint(*(state_of.get((array, name)) for array in _ARRAYS[:2])) for name in named]
    positions, velocities, accelerations = arrays
    times, states = joint_reference(
        config.problem, joints, times, positions, velocities, accelerations, present
    )
    for index, (array, joint) in fields.items():
        if array == "positions" and joint not in named and _is_joint(config, joint):
            states[:, index] = held[index]
    return times, states


def read_forecast(raw: bytes | memoryview) -> tuple[float, Array, dict[str, Array]]:
    """Return a forecast's stamp, its times from then, and its values by name. Raises InputError."""
    points = read_points(raw, True, FORECAST_KEY)
    if not points.runs or not points.joints or len(set(points.joints)) < len(points.joints):
        raise InputError(
            f"{FORECAST_KEY} should have a point or more, and name each signal or bound once in "
            f"joint_names, which are {points.joints!r:.200}."
        )
    values = _columns(points, "positions", points.joints, FORECAST_KEY, finite=False)
    columns = dict(zip(points.joints, values.T, strict=True))
    return points.stamp_ns / 1e9, points.times_ns / 1e9, columns


def _columns(
    points: SerializedPoints, array: str, names: list[str], key: str, finite: bool
) -> Array:
    picks = [points.joints.index(name) for name in names]
    blocks = []
    first = 0
    for run in points.runs:
        if (size := run[array].shape[1]) not in (0, len(points.joints)):
            raise InputError(
                f"{key} has {size} {array} at point {first + 1}, but names "
                f"{len(points.joints)} joint(s)."
            )
        blocks.append(run[array][:, picks] if size else np.full((len(run), len(names)), np.nan))
        for name, column in zip(names, blocks[-1].T, strict=True) if size and finite else ():
            require_finite(column, f"{array}[{name}]", key, first)
        first += len(run)
    return np.concatenate(blocks)


def _is_joint(config: Config, joint: str) -> bool:
    """Whether this is a real joint, and not the name of a state such as a velocity."""
    read = (index for path in config.state.paths.values() for _, index in path.steps)
    return joint not in config.problem.system.state_names or joint in read
