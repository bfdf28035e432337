"""The keys of a wheeled base and of its goal, and the defaults that a drive changes."""

from drmpc_ros.config.keys.key import Given, Key, live
from drmpc_ros.config.keys.ranges import between, positive
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.goal import Goal
from drmpc_ros.navigation.base.drive import UNITS, Drive
from drmpc_ros.navigation.base.weights import default_tuning

KEYS = (
    Key("drive.kind", "text", "differential, omnidirectional or ackermann: supplies the model"),
    Key("drive.look_ahead", "number", "Steer a point this far ahead of a differential's axle"),
    live("drive.max_speed", "number", "Hard limit on the speed, in m/s"),
    live("drive.min_speed", "number", "Lowest speed; 0 forbids reversing", absent="−max_speed"),
    live("drive.max_turn_rate", "number", "Hard limit on the turn rate, in rad/s"),
    live("drive.max_acceleration", "number", "Hard limit on the change of speed, in m/s²"),
    live(
        "drive.max_turn_acceleration", "number", "Hard limit on the change of turn rate, in rad/s²"
    ),
    live(
        "drive.max_lateral_acceleration", "number", "Slow for curves to this, in m/s²", absent="5"
    ),
    live(
        "drive.rounding", "number", "Metres by which a path's corners may be cut", absent="derived"
    ),
    Key("drive.wheelbase", "number", "Metres between the axles, for ackermann"),
    Key("drive.max_steering", "number", "Hard limit on the steering angle, in rad"),
    Key("drive.max_steering_rate", "number", "Hard limit on its change, in rad/s"),
    live("drive.footprint", "matrix", "A convex polygon, a corner in each row", absent="a point"),
    live("drive.radius", "number", "The footprint as a disc, in m", absent="a point"),
    live(
        "reference.orientations",
        "text",
        "use or ignore a path's yaws before its last; auto ignores them if all are unset",
        "auto",
    ),
    live(
        "goal.tolerance",
        "number",
        "Metres within which a goal is reached",
        Goal.tolerance,
        within=positive(),
    ),
    live(
        "goal.yaw_tolerance",
        "number",
        "The same for the heading, in rad; inf ignores it",
        Goal.yaw_tolerance,
        within=positive(infinity="any heading"),
    ),
    Key(
        "plant.slip",
        "number",
        "Share of its speed and turn rate that a drive loses",
        absent="0",
        within=between(0, 0.99),
    ),
)

_DEFAULTS = {
    "cost.kind": "expected",
    "disturbance.source": "state",
    "state.type": "nav_msgs/msg/Odometry",
    "command.type": "geometry_msgs/msg/TwistStamped",
    "reference.type": "geometry_msgs/msg/PoseStamped",
    "visualization.frame_id": "odom",
}
# Errors fade in about 0.3 s, which the wheel controllers of a small base can follow.
_LOOK_AHEAD = {"horizon": 20, "cost.Q": 1.0, "cost.R": 0.1}


def defaults(given: Given) -> dict[str, object]:
    """Return the defaults that `drive.kind` changes."""
    if not given.get("drive.kind"):
        return {}
    found: dict[str, object] = dict(_DEFAULTS)
    if "reference.state" not in given and "reference.file" not in given:
        found["reference.hold"] = True
    if "drive.look_ahead" not in given:
        return found | {"method": "adaptive"} | _tuning(given)
    return found | _LOOK_AHEAD | {"method": "tube" if "disturbance.radius" in given else "adaptive"}


def _tuning(given: Given) -> dict[str, object]:
    limits = {key: value for key in UNITS if (value := given.get(f"drive.{key}")) is not None}
    period = given.get("period") or 0.0
    delay = given.get("model.delay_steps") or 0
    try:
        drive = Drive(given.get("drive.kind"), **limits)
    except InputError:
        drive = None
    if drive is None or not 1e-4 <= period <= 1e6:
        return dict(_LOOK_AHEAD)  # The mistake is reported where the drive is built.
    horizon, Q, R, change = default_tuning(drive, period, delay)
    return {"horizon": horizon, "cost.Q": Q, "cost.R": R, "cost.R_change": change}
