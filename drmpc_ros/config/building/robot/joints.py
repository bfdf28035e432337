"""What a robot's joints give the other keys: limits, units, and places in messages."""

from typing import Any

import numpy as np

from drmpc_ros.config.keys.robot import JOINT_STATE
from drmpc_ros.config.messages.settings import full_type_name
from drmpc_ros.config.messages.trajectory_fields import JOINT_TRAJECTORY
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.robots.names import identifier
from drmpc_ros.model.robots.system import RobotSystem

# By message type, the array that has each quantity.
_ARRAYS = {
    JOINT_STATE: {"position": "position", "velocity": "velocity", "effort": "effort"},
    JOINT_TRAJECTORY: {"velocity": "points[0].velocities", "effort": "points[0].effort"},
}
_TURNING = {"position": "rad", "velocity": "rad/s", "effort": "N·m"}
_SLIDING = {"position": "m", "velocity": "m/s", "effort": "N"}


def field_defaults(parsed: Parsed, system: RobotSystem) -> dict[str, Any]:
    """Return the units, the frame, and the field paths in the messages that name their joints."""
    meanings = {}
    units = {}
    for joint in system.robot.joints:
        # In a field path, a bare number is an index.
        quoted = f"'{joint.name}'" if joint.name.isdecimal() else joint.name
        for quantity, unit in (_SLIDING if joint.kind == "prismatic" else _TURNING).items():
            name = identifier(joint.name) + ("" if quantity == "position" else f"_{quantity}")
            meanings[name] = quantity, quoted
            units[name] = unit
    found: dict[str, Any] = {
        "model.state_units": tuple(map(units.get, system.state_names)),
        "model.input_units": tuple(map(units.get, system.input_names)),
        "frames.fixed": system.robot.root,
    }
    measured = () if "sensor.C" in parsed.given else system.state_names
    if "sensor.outputs" in parsed.given:
        measured = parsed["sensor.outputs"]
    for topic, names in ("state", measured), ("command", system.input_names):
        arrays = _ARRAYS.get(full_type_name(parsed[f"{topic}.type"], topic), {})
        places = [meanings.get(name, ("", "")) for name in names]
        if all(quantity in arrays for quantity, _ in places):
            paths = (f"{arrays[quantity]}[{joint}]" for quantity, joint in places)
            found[f"{topic}.fields"] = tuple(paths)
    return found


def joint_values(parsed: Parsed, system: RobotSystem) -> dict[str, Any]:
    """Return the limits, the set-point and the start in full. A given vector may be shorter.

    A finite limit that is given replaces the URDF's, and an infinite one keeps it.
    """
    lower, upper, velocity, effort = np.array(
        [(each.lower, each.upper, each.velocity, each.effort) for each in system.robot.limits]
    ).T
    n = system.n_states
    most = velocity if n == system.n_inputs else effort
    limits = {
        "state.min": np.append(lower, -velocity)[:n],
        "state.max": np.append(upper, velocity)[:n],
        "input.min": -most,
        "input.max": most,
    }
    found: dict[str, Any] = {}
    for key, own in limits.items():
        given = _padded(parsed.usable(key, np.inf), system, len(own), np.inf)
        if np.shape(given) in ((), (1,), own.shape) and not parsed.in_error(key):
            found[key] = np.where(np.isinf(given), own, given)
    for key in "reference.state", "plant.initial_state":
        found[key] = _padded(parsed[key], system, n, 0.0)
    if not np.ndim(start := found["plant.initial_state"]) and start == 0:
        found["plant.initial_state"] = _padded(_home(lower, upper), system, n, 0.0)
    if any(f"reference.values.{name}" in parsed.given for name in system.state_names):
        found["reference.hold"] = False
    return found


def _padded(values: Any, system: RobotSystem, size: int, filler: float) -> Any:
    """Fill in the velocities of a vector that has only the positions."""
    if np.shape(values) != (system.n_inputs,):
        return values
    return np.append(values, np.full(size - system.n_inputs, filler))


def _home(lower: Array, upper: Array) -> Array:
    """Return the positions nearest to 0 that are clear of the limits."""
    clear = np.minimum((upper - lower) / 4, 0.5)
    return np.clip(0.0, lower + clear, upper - clear)
