"""What `drive.kind` stands for: a model, and the fields of the state and the command."""

import numpy as np

from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.model.drive import DifferentialDrive
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import checked_period

_SIZES = "drive.look_ahead", "drive.max_speed", "drive.max_turn_rate"
_MODEL = {
    "model.A": np.zeros((2, 2)),
    "model.B": np.eye(2),
    "model.E": np.eye(2),
    "model.states": ("x", "y"),
    "model.inputs": ("vx", "vy"),
    "model.angles": (),
    "model.state_units": ("m",),
    "model.input_units": ("m/s",),
    "sensor.C": None,
}
# The vector that holds x and y, in each type that a topic may have.
_VECTORS = {
    "state": {
        "nav_msgs/msg/Odometry": "pose.pose.position",
        "geometry_msgs/msg/PoseStamped": "pose.position",
        "geometry_msgs/msg/PoseWithCovarianceStamped": "pose.pose.position",
    },
    "command": {
        "geometry_msgs/msg/TwistStamped": "twist.linear",
        "geometry_msgs/msg/Twist": "linear",
    },
    "reference": {
        "geometry_msgs/msg/PoseStamped": "pose.position",
        "geometry_msgs/msg/PointStamped": "point",
    },
}


def build_drive(values: Parsed) -> DifferentialDrive | None:
    """Put the drive's keys into `values`, and return it, or None if there is none or a mistake."""
    if "drive.kind" not in values.given:
        if stray := [key for key in _SIZES if key in values.given]:
            values.found.append(f"drive.kind is missing, but {stray[0]} needs it: differential.")
        return None
    for key, value in _MODEL.items():
        _supply(values, key, value)
    values.typed["model.continuous"] = True
    if "visualization.position" not in values.given:
        _supply(values, "visualization.position", ("x", "y"))
    if np.any(values.usable("model.offset", 0.0)):
        values.found.append("model.offset is set, but a drive has no motion of its own. Remove it.")
    for topic in _VECTORS:
        with values:
            _supply_fields(values, topic)
    with values:
        if (kind := values["drive.kind"]) != "differential":
            raise InputError(
                f"drive.kind is {kind!r:.60}, but should be differential. For a base that can "
                "move sideways, start from the configuration holonomic_base."
            )
        values.require(*_SIZES, reason="A differential drive needs it.")
        try:
            period = checked_period(values["period"])
        except InputError:
            period = 1.0  # The mistake is reported with the model.
        look_ahead, max_speed, max_turn_rate = (values[key] for key in _SIZES)
        return DifferentialDrive(look_ahead, max_speed, max_turn_rate, period)
    return None


def _supply(values: Parsed, key: str, value: object) -> None:
    if key in values.given:
        values.found.append(f"{key} is set, but drive.kind supplies it. Remove one of the two.")
    values.given.append(key)
    values.typed[key] = value


def _supply_fields(values: Parsed, topic: str) -> None:
    vectors, key = _VECTORS[topic], f"{topic}.fields"
    given = values.usable(f"{topic}.type", "")
    vector = vectors.get(given if "/msg/" in given else given.replace("/", "/msg/"))
    if topic == "reference" and (vector is None or key in values.given):
        return
    _supply(values, key, (f"{vector or 'data'}.x", f"{vector or 'data'}.y"))
    if vector is None and given:
        raise InputError(
            f"{topic}.type is {given:.80}, but a differential drive needs {' or '.join(vectors)}."
        )
