"""The robot that a set of parameters describes. Its URDF supplies the keys that are left out."""

from pathlib import Path

from drmpc_ros.config.building.checked import checked_path
from drmpc_ros.config.building.robot.costs import cost_defaults
from drmpc_ros.config.building.robot.joints import field_defaults, joint_values
from drmpc_ros.config.keys.robot import DESCRIPTION
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.data.urdf_files import read_urdf
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.robots.dynamics import GRAVITY
from drmpc_ros.model.robots.robot import Robot
from drmpc_ros.model.robots.system import RobotSystem, robot_system


def build_robot(parsed: Parsed, base: Path | None) -> RobotSystem:
    """Return the system in continuous time, and complete `parsed` from it. Raises InputError."""
    system = robot_system(
        _robot(parsed, base),
        parsed.get("model.control", "velocity"),
        parsed.get("model.links", ()),
        parsed.get("model.gravity", GRAVITY),
        0.0 if parsed["model.integrator"] == "radau" else parsed["period"],
    )
    defaults = field_defaults(parsed, system) | cost_defaults(parsed, system)
    missing = {key: value for key, value in defaults.items() if key not in parsed.given}
    parsed.given += missing
    parsed.typed |= missing
    completed = joint_values(parsed, system)
    parsed.given += [key for key in completed if key not in parsed.given]
    parsed.typed |= completed
    return system


def _robot(parsed: Parsed, base: Path | None) -> Robot:
    if "model.urdf" in parsed.given:
        if (path := checked_path(parsed, "model.urdf", base)) is None:
            raise InputError()
        source = f"model.urdf: {path}"
        text = read_urdf(path)
    elif DESCRIPTION in parsed.given:
        source = DESCRIPTION
        text = parsed[DESCRIPTION]
    else:
        raise InputError(
            f"model.urdf is missing. Name the robot's URDF or xacro file: only the controller's "
            f"node can take it from the topic {DESCRIPTION}."
        )
    joints = parsed.get("model.joints", ())
    try:
        return Robot.from_urdf(text, joints)
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None
