"""The defaults that depend on other keys: those of `drive.kind` and of `frames.fixed`."""

from collections.abc import Mapping
from contextlib import suppress

from drmpc_ros.config.reading.values import is_unset, parse_value
from drmpc_ros.config.schema import KEYS
from drmpc_ros.model.errors import InputError

DRIVE_DEFAULTS = {
    "method": "tube",
    "horizon": 20,
    "cost.kind": "expected",
    "cost.Q": 1.0,
    # Errors fade in about 0.3 s, which the wheel controllers of a small base can follow.
    "cost.R": 0.1,
    "disturbance.source": "state",
    "state.type": "nav_msgs/msg/Odometry",
    "command.type": "geometry_msgs/msg/TwistStamped",
    "reference.type": "geometry_msgs/msg/PoseStamped",
    "visualization.frame_id": "odom",
}


def dependent_defaults(values: Mapping[str, object]) -> dict[str, object]:
    """Return the keys that `values` leaves unset, and whose default it changes."""
    defaults: dict[str, object] = {}
    if _text(values, "drive.kind"):
        defaults |= DRIVE_DEFAULTS
        if all(is_unset(values.get(key)) for key in ("reference.state", "reference.file")):
            defaults["reference.hold"] = True
    if fixed := _text(values, "frames.fixed"):
        defaults["visualization.frame_id"] = fixed
    return {key: value for key, value in defaults.items() if is_unset(values.get(key))}


def declared_defaults(values: Mapping[str, object]) -> dict[str, object]:
    """Return every key's default, or None, for a node that is started with `values`."""
    return {name: key.default for name, key in KEYS.items()} | dependent_defaults(values)


def _text(values: Mapping[str, object], key: str) -> str:
    # A malformed value is reported where all keys are parsed.
    with suppress(InputError):
        if not is_unset(values.get(key)):
            return parse_value(values[key], key, "text")
    return ""
