"""The keys of the disturbance, and of what is learned about it."""

from drmpc_ros.config.keys.key import Key, live
from drmpc_ros.config.keys.ranges import one_of

KEYS = (
    Key(
        "disturbance.radius",
        "vector",
        "Bound on ‖w‖, or a semi-axis per channel; for adaptive, a first guess",
        absent="required by sdp and tube",
    ),
    Key(
        "disturbance.source",
        "text",
        "What sdp and tube learn from",
        "topic",
        within=one_of("topic", "state"),
    ),
    Key("ambiguity.bound", "text", "bernstein, hoeffding or support", "bernstein"),
    Key("ambiguity.delta", "number", "Chance that the learned set is wrong", 0.05),
    live("ambiguity.learn", "flag", "Learn while running", True),
    Key("ambiguity.samples_file", "path", "CSV of earlier disturbances, one per row"),
    Key("ambiguity.samples_columns", "names", "Its columns, by name or number", absent="detected"),
    Key("ambiguity.state_file", "path", "Keeps learning across restarts; wins over samples_file"),
)
