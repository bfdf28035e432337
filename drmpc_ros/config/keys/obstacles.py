"""The keys of the obstacles round a wheeled base, and of the simulated world that has them."""

from drmpc_ros.config.keys.key import Key, live

KEYS = (
    live("obstacles.distance", "number", "Metres to keep between the footprint and anything", 0.05),
    live("obstacles.alpha", "number", "The level of that distance", 0.01),
    live("obstacles.margin", "number", "A fixed margin beyond it, in m", absent="learned"),
    live("obstacles.max_margin", "number", "The widest margin that is learned, in m", 1.0),
    live(
        "obstacles.detour",
        "number",
        "Metres that a way round may stray from the path; 0 forbids one",
        absent="2, or twice the base's width",
    ),
    live("obstacles.range", "number", "Metres within which the sensor misses nothing"),
    live("obstacles.memory", "number", "Seconds to remember what is out of view", 5.0),
    live("obstacles.timeout", "number", "Seconds after which a scan is stale", 0.5),
    Key("obstacles.require_scan", "flag", "Stand still until the first scan comes", False),
    Key("obstacles.sensor_pose", "vector", "The lidar's x, y and yaw on the base", 0.0),
    Key("plant.posts", "matrix", "Round obstacles: x, y and radius in each row"),
    Key("plant.walls", "matrix", "Straight walls: x and y of both ends in each row"),
    Key("plant.people", "matrix", "Walkers: x and y of both ends of a beat, and a speed, by row"),
    Key("plant.lidar.beams", "integer", "Beams in a scan", 720),
    Key("plant.lidar.field_of_view", "number", "The angle that they span, in rad", absent="2π"),
    Key("plant.lidar.range", "number", "How far they reach, in m", 10.0),
    Key("plant.lidar.noise", "number", "Standard deviation of a range, in m", 0.005),
)
