"""The keys of the obstacles round a wheeled base, and of the simulated world that has them."""

from drmpc_ros.config.keys.key import Key, live
from drmpc_ros.config.keys.ranges import between, one_of, positive
from drmpc_ros.navigation.base.avoidance import (
    MAX_HEIGHT,
    MIN_HEIGHT,
    NO_ECHOES,
    Avoidance,
    SourceSettings,
)

_METRES = between(0, 1000, "m")
_HEIGHT = between(-100, 100, "m")
_SOURCE = "obstacles.sources.NAME"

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
        "Seconds after which a scan, or the plan that rests on it, is stale",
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
    live(
        "obstacles.no_echo",
        "text",
        "What a lidar's driver sends for free space",
        Avoidance.no_echo,
        within=one_of(*NO_ECHOES),
    ),
    Key(f"{_SOURCE}.topic", "text", "The topic of a sensor or a map", absent="NAME"),
    Key(
        f"{_SOURCE}.type",
        "text",
        "LaserScan or PointCloud2 for a sensor, or OccupancyGrid for a map",
        SourceSettings.type,
    ),
    Key(
        f"{_SOURCE}.pose",
        "vector",
        "The sensor's x, y and yaw on the base, or its x, y, z, roll, pitch and yaw",
        absent="from tf, or obstacles.sensor_pose",
        within=between(-1000, 1000),
    ),
    live(
        f"{_SOURCE}.timeout",
        "number",
        "Seconds after which it is stale",
        absent="obstacles.timeout, or never for a map",
        within=positive("seconds", "never"),
    ),
    live(
        f"{_SOURCE}.range",
        "number",
        "Metres within which it misses nothing",
        absent="obstacles.range",
        within=positive("metres", "no limit"),
    ),
    live(
        f"{_SOURCE}.no_echo",
        "text",
        "What its driver sends for free space",
        absent="obstacles.no_echo",
        within=one_of(*NO_ECHOES),
    ),
    live(
        f"{_SOURCE}.min_height",
        "number",
        "Metres above the base's frame below which a point is the floor",
        absent=f"{MIN_HEIGHT:g}",
        within=_HEIGHT,
    ),
    live(
        f"{_SOURCE}.max_height",
        "number",
        "Metres above which the base passes under a point",
        absent=f"{MAX_HEIGHT:g}",
        within=_HEIGHT,
    ),
    live(
        f"{_SOURCE}.field_of_view",
        "number",
        "The angle, in rad, within which a cloud is free where it has no point",
        absent="where it shows the floor",
        within=between(0.01, 6.2832),
    ),
    live(
        f"{_SOURCE}.occupied",
        "number",
        "The least value of a grid's cell that is an obstacle",
        SourceSettings.occupied,
        within=between(1, 100),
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
