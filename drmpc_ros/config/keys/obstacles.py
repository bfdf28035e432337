"""The keys of the obstacles round a wheeled base."""

from drmpc_ros.config.keys.key import Key

KEYS = (
    Key(
        "obstacles.distance", "number", "Metres to keep between the footprint and an obstacle", 0.05
    ),
    Key("obstacles.alpha", "number", "The level of that distance", 0.01),
)
