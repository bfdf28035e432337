"""A Path as the states along it."""

from collections.abc import Sequence

import numpy as np

from drmpc_ros.config.messages.trajectory_fields import POSE_FIELDS
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose, headings, same_frame
from drmpc_ros.ros.messages.serialized import SerializedPoints, require_finite

PATH_KEY = "The Path"


def path_frame(points: SerializedPoints) -> str:
    """Return the one frame that a Path's headers name, or "". Raises InputError."""
    named = [points.frame, *(run["frame"][0].decode(errors="replace") for run in points.runs)]
    first, *others = [frame for frame in named if frame] or [""]
    if other := next((frame for frame in others if not same_frame(frame, first)), None):
        raise InputError(
            f"{PATH_KEY} mixes the frames {first:.80} and {other:.80}. Send it in one frame."
        )
    return first


def path_states(
    points: SerializedPoints, fields: Sequence[str], n_states: int, origin: Pose | None
) -> tuple[Array, Array]:
    """Return the states of a Path in the frame at `origin`, and its stamps from the first.

    A state without a field is NaN, and so is the heading of a void quaternion. Raises InputError.
    """
    poses = np.concatenate([run["pose"] for run in points.runs])
    positions = poses[:, :3]
    yaws = headings(poses[:, 3:])
    for axis, field in enumerate(POSE_FIELDS[:3]):
        if origin or field in fields:
            require_finite(positions[:, axis], field, PATH_KEY)
    if origin:
        positions = origin.place(positions)
        yaws = yaws + origin.heading
    columns = dict(zip(POSE_FIELDS, (*positions.T, yaws), strict=True))
    states = np.full((len(poses), n_states), np.nan)
    for index, field in enumerate(fields):
        if field:
            states[:, index] = columns[field]
    stamps = points.times_ns
    return states, (stamps - stamps[0]) / 1e9
