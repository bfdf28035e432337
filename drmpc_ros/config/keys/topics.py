"""The keys of the node: its topics, its frames and its start."""

from drmpc_ros.config.keys.key import ARRAY_TYPE, Given, Key, live
from drmpc_ros.config.keys.ranges import between, positive
from drmpc_ros.config.messages.frames import FrameSettings

ODOMETRY = "nav_msgs/msg/Odometry"
_TIMEOUT = positive("seconds", "never")

KEYS = (
    Key("frames.fixed", "text", "The model's frame; what is in any other is converted"),
    Key("frames.base", "text", "Take this frame's pose from tf, and only the twist from state"),
    Key(
        "frames.timeout",
        "number",
        "Seconds after which a transform is stale",
        FrameSettings.timeout,
        within=_TIMEOUT,
    ),
    Key(
        "frames.blend",
        "number",
        "Seconds in which a reference follows a correction",
        FrameSettings.blend,
        within=between(0, 10, "s"),
    ),
    Key("state.type", "text", "Message type of the state topic", ARRAY_TYPE),
    Key("state.fields", "names", "Field path of each state, or of each measurement"),
    live(
        "state.timeout",
        "number",
        "Seconds without a state until input.safe",
        None,
        "3 periods",
        within=_TIMEOUT,
    ),
    Key("command.type", "text", "Message type of the command topic", ARRAY_TYPE),
    Key("command.fields", "names", "Field path of each input"),
    Key("command.frame_id", "text", "Frame in the command's header"),
    Key("reference.type", "text", "Message type of the reference topic", ARRAY_TYPE),
    Key("reference.fields", "names", "Field paths of the states, then of any weighted terms"),
    Key(
        "solver.timeout",
        "number",
        "Seconds before a hung solver process is replaced",
        10.0,
        within=_TIMEOUT,
    ),
    Key("visualization.position", "names", "The 2 or 3 states that RViz shows as x, y, z"),
    Key("visualization.frame_id", "text", "Frame of the path and the markers", "map"),
    Key("autostart", "flag", "Configure and activate at start", True),
    Key("base_directory", "text", "Where relative paths start", absent="the file's folder"),
    Key("use_sim_time", "flag", "Follow /clock; ROS declares this one", False),
)


def defaults(given: Given) -> dict[str, object]:
    """Return the defaults that `frames.fixed` and `frames.base` change."""
    found: dict[str, object] = {}
    if given.get("frames.base"):
        found = {"frames.fixed": "odom", "state.type": ODOMETRY}
    if fixed := given.get("frames.fixed") or found.get("frames.fixed"):
        found["visualization.frame_id"] = fixed
    return found
