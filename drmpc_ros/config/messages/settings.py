"""Which message a topic carries and where its numbers are, as far as that is known without ROS."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from drmpc_ros.config.messages.trajectory_fields import JOINT_TRAJECTORY
from drmpc_ros.config.schema import ARRAY_TYPE
from drmpc_ros.data.field_paths import FieldPath
from drmpc_ros.model.errors import InputError, Mistakes

ARRAY_TYPES = (ARRAY_TYPE, "std_msgs/msg/Float32MultiArray")
_SCALAR_TYPES = ("std_msgs/msg/Float64", "std_msgs/msg/Float32")
_JOINT_STATE = "sensor_msgs/msg/JointState"


@dataclass(frozen=True)
class MessageSettings:
    """A type such as `nav_msgs/msg/Odometry`, and the field paths that were given for it.

    `paths` has the path of each entry that the message carries, by its index. The `fields` of a
    message that `is_trajectory` start at a point, and its `paths` lead into the first one.
    """

    type: str
    fields: tuple[str, ...]
    paths: dict[int, FieldPath] = field(default_factory=dict, compare=False)
    is_trajectory: bool = False

    @classmethod
    def create(
        cls,
        key: str,
        type_name: str,
        fields: Sequence[str],
        names: Sequence[str],
        partial: bool,
        points: str = "",
    ) -> "MessageSettings":
        """Return the settings of topic `key`, with the type in full. Raises InputError.

        `points` names the array of a trajectory's points.
        """
        mistakes = Mistakes()
        paths = {}
        with mistakes:
            type_name = full_type_name(type_name, key)
        if fields or not mistakes.found:
            whole = [f"{points}[0].{text}" if points and text else text for text in fields]
            with mistakes:
                paths = entry_paths(key, type_name, whole, names, partial)
        mistakes.raise_any()
        return cls(type_name, tuple(fields), paths, bool(points))


def full_type_name(type_name: str, key: str) -> str:
    """Return `package/msg/Type`, given that or `package/Type`."""
    match = re.fullmatch(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Z][A-Za-z0-9]*)", type_name)
    if match is None:
        raise InputError(
            f"{key}.type is {type_name!r:.80}, but should be a message type such as "
            "nav_msgs/msg/Odometry. `ros2 topic type TOPIC` prints it."
        )
    return f"{match[1]}/msg/{match[2]}"


def entry_paths(
    key: str, type_name: str, fields: Sequence[str], names: Sequence[str], partial: bool
) -> dict[int, FieldPath]:
    """Return the path of each entry that the message carries, by its index in `names`.

    Only a `partial` message may leave entries out. Raises InputError.
    """
    fields = fields or _usual_fields(key, type_name, names, partial)
    given = {index: text for index, text in enumerate(fields) if text}
    mistakes = Mistakes()
    paths = {}
    if len(fields) > len(names) or len(given) < (1 if partial else len(names)):
        mistakes.found.append(
            f"{key}.fields is {list(fields)}, but needs {'up to ' if partial else ''}{len(names)} "
            f"field path(s), one for each of {', '.join(names)}."
        )
    # Reading one field into two entries can be meant. Writing two into one cannot.
    if key == "command" and len(set(given.values())) < len(given):
        mistakes.found.append(
            f"{key}.fields is {list(fields)}, but each input needs its own field."
        )
    for index, text in given.items():
        with mistakes:
            paths[index] = FieldPath.parse(text, f"{key}.fields")
    mistakes.raise_any()
    return paths


def _usual_fields(key: str, type_name: str, names: Sequence[str], partial: bool) -> list[str]:
    if type_name in ARRAY_TYPES:
        return [f"data[{index}]" for index in range(len(names))]
    if type_name in _SCALAR_TYPES and (partial or len(names) == 1):
        return ["data"]
    if type_name == JOINT_TRAJECTORY:
        return [f"points[0].positions[{name}]" for name in names]
    if type_name == _JOINT_STATE:
        return [f"position[{name}]" for name in names]
    raise InputError(
        f"{key}.fields is missing, but a {type_name} needs a field path for each of "
        f"{', '.join(names)}. Write paths like pose.pose.position.x or linear.x."
    )
