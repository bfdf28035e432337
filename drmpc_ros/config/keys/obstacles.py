"""The keys of the obstacles round a wheeled base, and of the simulated world that has them."""

from drmpc_ros.config.keys.key import Key, live
from drmpc_ros.config.keys.ranges import between, positive
from drmpc_ros.navigation.base.avoidance import Avoidance

_METRES = between(0, 1000, "m")

KEYS = (
    live(
        "obstacles.distance",
        "number",
        "Metres to keep between the footprint and anything",
        Avoidance.distance,
        within=_METRES,
    ),
    live(
        "obstacles.alpha",
        "number",
        "The level of that distance",
        Avoidance.alpha,
        within=between(0, 0.999),
    ),
    live(
        "obstacles.margin",
        "number",
        "A fixed margin beyond it, in m",
        absent="learned",
        within=_METRES,
    ),
    live(
        "obstacles.max_margin",
        "number",
        "The widest margin that is learned, in m",
        Avoidance.max_margin,
        within=_METRES,
    ),
    live(
        "obstacles.detour",
        "number",
        "Metres that a way round may stray from the path; 0 forbids one",
        absent="2, or twice the base's width",
        within=_METRES,
    ),
    live(
        "obstacles.range",
        "number",
        "Metres within which the sensor misses nothing",
        within=positive("metres", "no limit"),
    ),
    live(
        "obstacles.memory",
        "number",
        "Seconds to remember what is out of view",
        Avoidance.memory,
        within=between(0, 600, "s"),
    ),
    live(
        "obstacles.timeout",
        "number",
        "Seconds after which a scan is stale",
        Avoidance.timeout,
        within=positive("seconds", "never"),
    ),
    Key("obstacles.require_scan", "flag", "Stand still until the first scan comes", False),
    Key(
        "obstacles.sensor_pose",
        "vector",
        "The lidar's x, y and yaw on the base",
        0.0,
        within=between(-1000, 1000),
    ),
    Key("plant.posts", "matrix", "Round obstacles: x, y and radius in each row"),
    Key("plant.walls", "matrix", "Straight walls: x and y of both ends in each row"),
    Key("plant.people", "matrix", "Walkers: x and y of both ends of a beat, and a speed, by row"),
    Key("plant.lidar.beams", "integer", "Beams in a scan", 720, within=between(2, 10_000)),
    Key(
        "plant.lidar.field_of_view",
        "number",
        "The angle that they span, in rad",
        absent="2π",
        within=between(0.01, 6.2832),
    ),
    Key(
        "plant.lidar.range",
        "number",
        "How far they reach, in m",
        10.0,
        within=between(0.1, 1000, "m"),
    ),
    Key(
        "plant.lidar.noise",
        "number",
        "Standard deviation of a range, in m",
        0.005,
        within=between(0, 1, "m"),
    ),
)
