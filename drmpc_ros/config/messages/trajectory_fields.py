"""Where each state is in one point of a Path or a JointTrajectory."""

import re
from collections.abc import Sequence

from drmpc_ros.model.errors import InputError

PATH = "nav_msgs/msg/Path"
JOINT_TRAJECTORY = "trajectory_msgs/msg/JointTrajectory"
# The array that holds the points of each type.
POINTS = {PATH: "poses", JOINT_TRAJECTORY: "points"}
POSE_FIELDS = ("pose.position.x", "pose.position.y", "pose.position.z", "pose.orientation.yaw")
DRIVE_POSE_FIELDS = (*POSE_FIELDS[:2], POSE_FIELDS[3])
JOINT_FIELD = re.compile(r"(positions|velocities)\[(.*\D.*)\]")
_JOINT_SOURCE = re.compile(r"(?:.*\.)?(position|velocit)(?:s|y|ies)?\[(.*\D.*)\]")
_POSITION_SOURCE = re.compile(r".*(?:position|translation|point)\.([xyz])")


def point_fields(
    type_name: str,
    fields: Sequence[str],
    names: Sequence[str],
    sources: Sequence[str],
    position: Sequence[int],
) -> tuple[str, ...]:
    """Return `fields` if they are valid, or without any the usual ones. Raises InputError.

    `sources` has the field that each state is read from, or "", and `position` the states that
    RViz shows.
    """
    if type_name == JOINT_TRAJECTORY:
        fields = fields or list(map(_joint_field, names, sources))
        wrong = [field for field in fields if field and not JOINT_FIELD.fullmatch(field)]
        valid = "positions[JOINT] and velocities[JOINT]"
    else:
        fields = fields or _pose_fields(names, sources, position)
        wrong = [field for field in fields if field and field not in POSE_FIELDS]
        valid = ", ".join(POSE_FIELDS)
        if not wrong and not set(fields) & set(POSE_FIELDS[:3]):
            raise InputError(
                f"reference.fields does not say which of {', '.join(names)} a Path's positions "
                'are for. Write it like [pose.position.x, pose.position.y], with "" for the others.'
            )
    if wrong:
        raise InputError(
            f"reference.fields has {wrong[0]!r}, but the points of a {type_name} have {valid}."
        )
    return tuple(fields)


def _joint_field(name: str, source: str) -> str:
    if match := _JOINT_SOURCE.fullmatch(source):
        return f"{'positions' if match[1] == 'position' else 'velocities'}[{match[2]}]"
    return f"positions[{name}]" if JOINT_FIELD.fullmatch(f"positions[{name}]") else ""


def _pose_fields(
    names: Sequence[str], sources: Sequence[str], position: Sequence[int]
) -> list[str]:
    read = map(_POSITION_SOURCE.fullmatch, sources)
    axes = (
        {index: match[1] for index, match in enumerate(read) if match}
        or dict(zip(position, "xyz", strict=False))
        or {index: name for index, name in enumerate(names) if name in ("x", "y", "z")}
    )
    return [f"pose.position.{axes[index]}" if index in axes else "" for index in range(len(names))]
