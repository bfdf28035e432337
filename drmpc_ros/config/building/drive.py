"""What `drive.kind` stands for: a model, its limits, and the fields of its messages."""

import numpy as np

from drmpc_ros.config.building.obstacles import build_avoidance
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.model.arrays import show
from drmpc_ros.model.constraints import InputLimits
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.goal import Goal
from drmpc_ros.model.problem import checked_period
from drmpc_ros.model.system import System
from drmpc_ros.navigation.base.drive import (
    ACKERMANN,
    DIFFERENTIAL,
    INPUTS,
    OMNIDIRECTIONAL,
    STATES,
    UNITS,
    Drive,
)
from drmpc_ros.navigation.base.kinematics import drive_model
from drmpc_ros.navigation.base.look_ahead import LookAheadDrive

_LOOK_AHEAD = "drive.look_ahead", "drive.max_speed", "drive.max_turn_rate"
_LIMITS = "min_speed", *UNITS
_POINT_MODEL = {
    "model.A": np.zeros((2, 2)),
    "model.B": np.eye(2),
    "model.E": np.eye(2),
    "model.states": ("x", "y"),
    "model.inputs": ("vx", "vy"),
    "model.angles": (),
    "model.state_units": ("m",),
    "model.input_units": ("m/s",),
}
_INPUT_UNITS = {"turn_rate": "rad/s", "steering": "rad"}
# Where the pose or the twist is, in each type that a topic may have.
_POSES = {
    "nav_msgs/msg/Odometry": "pose.pose.",
    "geometry_msgs/msg/PoseStamped": "pose.",
    "geometry_msgs/msg/PoseWithCovarianceStamped": "pose.pose.",
}
_TWISTS = {"geometry_msgs/msg/TwistStamped": "twist.", "geometry_msgs/msg/Twist": ""}
Fields = dict[str, tuple[str, ...]]


def is_true_drive(values: Parsed) -> bool:
    """Whether the states are the base's own pose, and not a point ahead of it."""
    return "drive.kind" in values.given and "drive.look_ahead" not in values.given


def build_drive(values: Parsed) -> LookAheadDrive | Drive | None:
    """Put the drive's keys into `values`, and return it, or None if there is none or a mistake."""
    for key, default in ("plant.slip", 0.0), ("reference.orientations", "auto"):
        if values.usable(key, default) != default and not is_true_drive(values):
            values.warnings.append(f"{key} is not used: it needs drive.kind, with no look_ahead.")
    if "drive.kind" not in values.given:
        if stray := [key for key in values.given if key.startswith("drive.")]:
            values.found.append(f"drive.kind is missing, but {stray[0]} needs it: differential.")
        return None
    kind = values.usable("drive.kind", "") if is_true_drive(values) else None
    _supply_model(values, kind)
    for topic, fields in _fields(kind).items():
        with values:
            _supply_fields(values, topic, fields)
    avoidance = build_avoidance(values)
    with values:
        if kind is None:
            return _look_ahead_drive(values)
        given = {key: values[f"drive.{key}"] for key in _LIMITS if f"drive.{key}" in values.given}
        orientations = values["reference.orientations"]
        return Drive(values["drive.kind"], **given, avoidance=avoidance, orientations=orientations)
    return None


def drive_system(values: Parsed, drive: Drive | None) -> System:
    """Return a true drive's model, or for None one to check other keys by. Raises InputError."""
    if drive is None:
        kind = values.usable("drive.kind", "")
        drive = Drive(kind if kind == OMNIDIRECTIONAL else DIFFERENTIAL, 1.0, max_turn_rate=1.0)
    return drive_model(drive, checked_period(values["period"]), values["model.delay_steps"])


def drive_limits(values: Parsed, drive: Drive, system: System) -> InputLimits:
    """Return the tighter of the drive's limits and those of the `input` keys. Raises InputError."""
    keys = {"min": -np.inf, "max": np.inf, "rate_max": np.inf, "safe": 0.0, "safe_after": np.inf}
    own = InputLimits.create(system, *(values.usable(f"input.{k}", v) for k, v in keys.items()))
    if own.safe[: 1 if drive.is_car else None].any():
        raise InputError(
            f"input.safe is {show(own.safe)}, but a drive should stop when control is lost. "
            "Remove it."
        )
    most, rates = drive.input_limits
    low = np.maximum(own.min, [drive.min_speed, *-most[1:]])
    high = np.minimum(own.max, most)
    rates = np.minimum(own.rate_max, rates)
    disc = drive.max_speed if drive.is_holonomic else np.inf
    return InputLimits.create(system, low, high, rates, own.safe, own.safe_after, disc)


def build_goal(values: Parsed, position: tuple[int, ...] = ()) -> Goal:
    """Return the `goal` keys and `reference.speed`. It counts only if there was no mistake."""
    with values:
        speed = values["reference.speed"]
        return Goal(values["goal.tolerance"], values["goal.yaw_tolerance"], speed, position)
    return Goal()


def _look_ahead_drive(values: Parsed) -> LookAheadDrive:
    if (kind := values["drive.kind"]) != DIFFERENTIAL:
        raise InputError(
            f"drive.kind is {kind!r:.60}, but should be differential with drive.look_ahead."
        )
    for key in values.given:
        if key.startswith("drive.") and key not in ("drive.kind", *_LOOK_AHEAD):
            raise InputError(f"{key} is set, but is not used with drive.look_ahead. Remove either.")
    values.require(*_LOOK_AHEAD, reason="A differential drive needs it.")
    try:
        period = checked_period(values["period"])
    except InputError:
        period = 1.0  # The mistake is reported with the model.
    look_ahead, max_speed, max_turn_rate = (values[key] for key in _LOOK_AHEAD)
    return LookAheadDrive(look_ahead, max_speed, max_turn_rate, period)


def _supply_model(values: Parsed, kind: str | None) -> None:
    """Supply the keys of a true drive of this `kind`, or for None those of the point ahead."""
    model: dict[str, object] = dict(_POINT_MODEL)
    if kind is not None:
        inputs = INPUTS.get(kind, INPUTS[DIFFERENTIAL])
        for key in values.given:
            if key in ("model.A", "model.B", "model.E") or key.startswith("model.equations."):
                values.found.append(f"{key} is set, but drive.kind supplies the model. Remove one.")
        model = {
            "model.states": STATES,
            "model.inputs": inputs,
            "model.angles": ("yaw",),
            "model.state_units": ("m", "m", "rad"),
            "model.input_units": tuple(_INPUT_UNITS.get(name, "m/s") for name in inputs),
        }
    for key, value in (model | {"sensor.C": None}).items():
        _supply(values, key, value)
    values.typed["model.continuous"] = True
    if "visualization.position" not in values.given:
        _supply(values, "visualization.position", ("x", "y"))
    if np.any(values.usable("model.offset", 0.0)):
        values.found.append("model.offset is set, but a drive has no motion of its own. Remove it.")


def _fields(kind: str | None) -> dict[str, Fields]:
    """Return for each topic the fields in each type that it may have."""
    pose = ("position.x", "position.y", "orientation.yaw")[: 2 if kind is None else 3]
    twist = ["linear.x", "linear.y", "angular.z"]
    if kind != OMNIDIRECTIONAL:
        del twist[2 if kind is None else 1]
    states = {name: tuple(at + field for field in pose) for name, at in _POSES.items()}
    commands = {name: tuple(at + field for field in twist) for name, at in _TWISTS.items()}
    if kind == ACKERMANN:
        commands["ackermann_msgs/msg/AckermannDriveStamped"] = "drive.speed", "drive.steering_angle"
    goals = {
        "geometry_msgs/msg/PoseStamped": states["geometry_msgs/msg/PoseStamped"],
        "geometry_msgs/msg/PointStamped": ("point.x", "point.y", "")[: len(pose)],
    }
    return {"state": states, "command": commands, "reference": goals}


def _supply(values: Parsed, key: str, value: object) -> None:
    if key in values.given:
        values.found.append(f"{key} is set, but drive.kind supplies it. Remove one of the two.")
    values.given.append(key)
    values.typed[key] = value


def _supply_fields(values: Parsed, topic: str, types: Fields) -> None:
    key = f"{topic}.fields"
    given = values.usable(f"{topic}.type", "")
    fields = types.get(given if "/msg/" in given else given.replace("/", "/msg/"))
    if topic == "reference" and (fields is None or key in values.given):
        return
    _supply(values, key, fields or next(iter(types.values())))
    if fields is None and given:
        kind = values.usable("drive.kind", "")
        drive = "a differential drive" if kind == DIFFERENTIAL else "this drive"
        raise InputError(f"{topic}.type is {given:.80}, but {drive} needs {' or '.join(types)}.")
