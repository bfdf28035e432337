"""A Path or a JointTrajectory as the times and states of a reference."""

from collections.abc import Sequence

import numpy as np

from drmpc_ros.config.messages.trajectory_fields import JOINT_FIELD, POSE_FIELDS
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import same_frame
from drmpc_ros.references.timing import gives_timing, paced, splined
from drmpc_ros.ros.messages.frames import Body
from drmpc_ros.ros.messages.serialized import Points

PATH_KEY, JOINTS_KEY = "The Path", "The JointTrajectory"
# Seconds by which a JointTrajectory may have ended before it came, as a stream of points does.
_LATE = 1.0


def path_states(points: Points, config: Config, body: Body) -> tuple[Array, Array]:
    """Return the pace and the states of a Path, in the fixed frame. Raises InputError."""
    fields = config.reference_message.fields
    poses = np.concatenate([run["pose"] for run in points.runs])
    positions, (x, y, z, w) = poses[:, :3], poses[:, 3:].T
    with np.errstate(all="ignore"):
        yaws: Array = np.zeros(len(poses))
        if POSE_FIELDS[3] in fields:
            yaws = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
            yaws[~(x * x + y * y + z * z + w * w > 1e-12)] = np.nan
        if origin := body.origin(_one_frame(points), PATH_KEY):
            positions, yaws = positions @ origin.rotation.T + origin.position, yaws + origin.heading
    columns = dict(zip(POSE_FIELDS, (*positions.T, yaws), strict=True))
    states = np.full((len(poses), config.problem.system.n_states), np.nan)
    for index, field in enumerate(fields):
        if field:
            states[:, index] = _finite(columns[field], field, PATH_KEY)
    stamps = points.times_ns
    stamps = (stamps - stamps[0]) / 1e9
    timed = _rising(stamps, PATH_KEY) if gives_timing(stamps, config.problem.period) else None
    places = states[:, [index for index, field in enumerate(fields) if field in POSE_FIELDS[:3]]]
    times, kept = paced(places, timed, config.reference_speed, config.top_speed, PATH_KEY)
    return times, states[kept]


def joint_states(points: Points, config: Config) -> tuple[Array, Array]:
    """Return each point's `time_from_start` and states, by joint name. Raises InputError."""
    fields, joints = _joint_fields(config), points.joints
    wanted = list(dict.fromkeys(joint for _, joint in fields.values()))
    if not set(joints) & set(wanted) or len(set(joints)) < len(joints):
        raise InputError(
            f"{JOINTS_KEY} names the joints {joints!r:.200}, but should name any of "
            f"{', '.join(wanted)}, each once."
        )
    times = _rising(points.times_ns / 1e9, JOINTS_KEY)
    states, first = np.full((len(times), config.problem.system.n_states), np.nan), 0
    for run in points.runs:
        for index, (array, joint) in fields.items():
            if (size := run[array].shape[1]) not in (0, len(joints)):
                raise InputError(
                    f"{JOINTS_KEY} has {size} {array} at point {first + 1}, but names "
                    f"{len(joints)} joint(s)."
                )
            if size and joint in joints:
                values = run[array][:, joints.index(joint)]
                _finite(values, f"{array}[{joint}]", JOINTS_KEY, first)
                states[first : first + len(run), index] = values
        first += len(run)
    if np.isnan(states).all():
        raise InputError(f"{JOINTS_KEY} is empty: it has no positions for {', '.join(wanted)}.")
    return times, states


def joint_motion(
    points: Points, config: Config, now: float, present: Array, held: Array
) -> tuple[Array, Array]:
    """Return the times from `now` and the states of a JointTrajectory. Raises InputError.

    It starts at its stamp, or without one `now`. A first point that is still to come is
    approached from the `present` state. A joint that it does not name keeps its entry of `held`.
    """
    times, states = joint_states(points, config)
    period, fields = config.problem.period, _joint_fields(config)
    times = times + (points.stamp_ns / 1e9 - now if points.stamp_ns else 0.0)
    if times[-1] < -_LATE - period:
        raise InputError(
            f"{JOINTS_KEY} ended {-times[-1]:.3g} s ago. Stamp it by this node's clock, "
            "or with zero to start it now."
        )
    if times[0] > 1e-6:
        start = np.where(np.isnan(present) | np.isnan(states[0]), states[0], present)
        times, states = np.append(0.0, times), np.vstack([start, states])
    for index in config.problem.system.angles:
        given = ~np.isnan(states[:, index])
        states[given, index] = np.unwrap(states[given, index])
    columns = {field: index for index, field in fields.items()}
    pairs, names = [], config.problem.system.state_names
    for index, (array, joint) in fields.items():
        if array == "positions" and joint not in points.joints and _is_joint(config, joint, names):
            states[:, index] = held[index]
        elif array == "positions" and ("velocities", joint) in columns:
            pairs.append((index, columns["velocities", joint]))
    return splined(times, states, pairs, period)


def _is_joint(config: Config, joint: str, names: Sequence[str]) -> bool:
    """Whether this is a real joint, and not the name of a state such as a velocity."""
    read = (index for path in config.state.paths.values() for _, index in path.steps)
    return joint not in names or joint in read


def _joint_fields(config: Config) -> dict[int, tuple[str, str]]:
    matches = map(JOINT_FIELD.fullmatch, config.reference_message.fields)
    return {index: (match[1], match[2]) for index, match in enumerate(matches) if match}


def _one_frame(points: Points) -> str:
    named = [points.frame, *(run["frame"][0].decode(errors="replace") for run in points.runs)]
    first, *others = [frame for frame in named if frame] or [""]
    if other := next((frame for frame in others if not same_frame(frame, first)), None):
        raise InputError(
            f"{PATH_KEY} mixes the frames {first:.80} and {other:.80}. Send it in one frame."
        )
    return first


def _finite(values: Array, field: str, key: str, first: int = 0) -> Array:
    if not (fine := np.abs(values) < 1e50).all():
        at = int(fine.argmin())
        raise InputError(f"{key} is not finite: {field} is {values[at]} at point {first + at + 1}.")
    return values


def _rising(times: Array, key: str) -> Array:
    if (back := np.diff(times) <= 0).any():
        at = int(back.argmax())
        raise InputError(
            f"{key} is out of order: point {at + 2} is at {times[at + 1]:g} s, and the one "
            f"before it at {times[at]:g} s."
        )
    return times
