"""The keys of the disturbance, and of what is learned about it."""

from drmpc_ros.config.keys.key import REQUIRED, Key, live

KEYS = (
    Key("disturbance.radius", "vector", "Bound on ‖w‖, or a semi-axis per channel", None, REQUIRED),
    Key("disturbance.source", "text", "What to learn from: topic or state", "topic"),
    Key("ambiguity.bound", "text", "bernstein, hoeffding or support", "bernstein"),
    Key("ambiguity.delta", "number", "Chance that the learned set is wrong", 0.05),
    live("ambiguity.learn", "flag", "Learn while running", True),
    Key("ambiguity.samples_file", "path", "CSV of earlier disturbances, one per row"),
    Key("ambiguity.samples_columns", "names", "Its columns, by name or number", absent="detected"),
    Key("ambiguity.state_file", "path", "Keeps learning across restarts; wins over samples_file"),
)
