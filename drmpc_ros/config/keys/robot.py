"""The keys of a robot that is read from its URDF, and of a model that is a plugin."""

from collections.abc import Iterable

from drmpc_ros.config.keys.key import Given, Key, live
from drmpc_ros.config.keys.ranges import one_of
from drmpc_ros.config.messages.trajectory_fields import JOINT_TRAJECTORY

DESCRIPTION = "robot_description"
JOINT_STATE = "sensor_msgs/msg/JointState"
POSE_TYPES = "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/Pose"
# Each of these is a whole model.
OTHER_MODELS = "model.A", "model.equations", "model.plugin", "drive.kind"
ROBOT_ONLY = "model.control", "model.joints", "model.links", "model.gravity", "reference.pose"

KEYS = (
    Key("model.urdf", "path", "A URDF or xacro file, which supplies the model and its limits"),
    Key(DESCRIPTION, "text", "A URDF as text, where no other model is given", absent="the topic"),
    Key(
        "model.control",
        "text",
        "What a robot's joints are commanded in",
        absent="velocity",
        within=one_of("velocity", "effort"),
    ),
    Key("model.joints", "names", "The joints to control, in order", absent="all that move"),
    Key("model.links", "names", "Each gives the terms LINK_x, _y, _z, and _r11 to _r33"),
    Key("model.gravity", "vector", "In the root link's frame, for effort", absent="0, 0, −9.81"),
    live("reference.pose", "vector", "x, y, z, and maybe roll, pitch, yaw, of the last link"),
    Key("model.plugin", "text", "An entry point in drmpc_ros.models that gives a NonlinearSystem"),
)


def with_groups(keys: Iterable[str]) -> set[str]:
    """Return the keys, and each group that has one of them."""
    return {key.rsplit(".", cut)[0] for key in keys for cut in range(key.count(".") + 1)}


def is_robot(given: Given | set[str]) -> bool:
    """Whether the model is a URDF. Launch files give `robot_description` to nodes of all kinds."""
    if "model.urdf" in given:
        return True
    has_other = any(key in given for key in OTHER_MODELS)
    return not has_other and any(key in given for key in (DESCRIPTION, *ROBOT_ONLY))


def awaits_description(keys: Iterable[str]) -> bool:
    """Whether these are of a robot whose URDF must come on the topic `robot_description`."""
    given = with_groups(keys)
    return is_robot(given) and "model.urdf" not in given and DESCRIPTION not in given


def defaults(given: Given) -> dict[str, object]:
    """Return the defaults that a robot changes, but for those that depend on its URDF."""
    if not is_robot(given):
        return {"method": "adaptive"} if "model.plugin" in given else {}
    found: dict[str, object] = {
        "method": "adaptive",
        "state.type": JOINT_STATE,
        "reference.hold": "reference.state" not in given,
        # With no command, a simulated arm would fall before the controller has started.
        "plant.wait_for_command": True,
    }
    if given.get("model.control") == "effort":
        # Dry friction holds a joint still under small efforts, which would look like no gain.
        found["input.learn"] = False
    if "plant.references" not in given:
        found["reference.type"] = POSE_TYPES[0] if "model.links" in given else JOINT_TRAJECTORY
    return found
