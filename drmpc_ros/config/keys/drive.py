"""The keys of a wheeled base and of its goal, and the defaults that a drive changes."""

from drmpc_ros.config.keys.key import Given, Key

KEYS = (
    Key("drive.kind", "text", "differential, omnidirectional or ackermann: supplies the model"),
    Key("drive.look_ahead", "number", "Steer a point this far ahead of a differential's axle"),
    Key("drive.max_speed", "number", "Hard limit on the speed, in m/s"),
    Key("drive.min_speed", "number", "Lowest speed; 0 forbids reversing", absent="−max_speed"),
    Key("drive.max_turn_rate", "number", "Hard limit on the turn rate, in rad/s"),
    Key("drive.max_acceleration", "number", "Hard limit on the change of speed, in m/s²"),
    Key(
        "drive.max_turn_acceleration", "number", "Hard limit on the change of turn rate, in rad/s²"
    ),
    Key("drive.wheelbase", "number", "Metres between the axles, for ackermann"),
    Key("drive.max_steering", "number", "Hard limit on the steering angle, in rad"),
    Key("drive.max_steering_rate", "number", "Hard limit on its change, in rad/s"),
    Key("drive.footprint", "matrix", "A convex polygon, a corner in each row", absent="a point"),
    Key("drive.radius", "number", "The footprint as a disc, in m", absent="a point"),
    Key("goal.tolerance", "number", "Metres within which a goal is reached", 0.05),
    Key("goal.yaw_tolerance", "number", "The same for the heading, in rad; inf ignores it", 0.05),
)

_DEFAULTS = {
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


def defaults(given: Given) -> dict[str, object]:
    """Return the defaults that `drive.kind` changes."""
    if not given.get("drive.kind"):
        return {}
    if "reference.state" in given or "reference.file" in given:
        return _DEFAULTS
    return _DEFAULTS | {"reference.hold": True}
