"""Commands on time at 20 Hz, with two lidars, a large cloud and a large grid."""

import array
import struct
from collections import Counter
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2, PointField

from benchmark.nodes.stopwatch import STATUS, Stopwatch, spin_for, spin_until, watching
from benchmark.report import Options, Results, milliseconds, table
from drmpc_ros import load_config

PERIOD = 0.05
WARM_UP = 3.0
CLOUD_POINTS = 300_000
CLOUD_PERIOD = 0.1
GRID_CELLS = 2000
GRID_PERIOD = 1.0
# The simulated plant has the lidars. It drives a round of 36 m in a hall with posts and people.
HALL = [
    "plant.path=0 0; 11 0; 12 1; 12 5; 11 6; -1 6; -2 5; -2 2",
    "plant.walls=-4 -2 14 -2; 14 -2 14 8; 14 8 -4 8; -4 8 -4 -2; 1 2 9 2; 1 4 9 4",
    "plant.posts=3 0.1 0.2; 7 -0.2 0.2; 12.2 3 0.2; 8 6.1 0.2; 3 5.8 0.2",
    "plant.people=10.5 -1.5 10.5 3 0.7; 0 7.3 10 7.3 0.9",
    "obstacles.sources.front.pose=0.2 0 0",
    "obstacles.sources.rear.pose=-0.2 0 3.1416",
]
LARGE = [
    "obstacles.sources.camera.type=PointCloud2",
    "obstacles.sources.camera.pose=0.2 0 0.5 0 0 0",
    "obstacles.sources.map.type=OccupancyGrid",
]


def run(options: Options) -> Results:
    seconds = options.size(40, 2)
    config = load_config("navigation", HALL + LARGE)
    with watching(config, plant=load_config("navigation", HALL)) as watch:
        _repeat(watch, "camera", _cloud(), CLOUD_PERIOD)
        _repeat(watch, "map", _grid(), GRID_PERIOD)
        spin_until(watch, lambda: _is_certified(watch))
        start = watch.times("state")[-1] + WARM_UP
        spin_for(watch, WARM_UP + seconds + 0.5)
    periods = round(seconds / PERIOD)
    waits = watch.waits(start, start + seconds)
    within = (start <= watch.times(STATUS)) & (watch.times(STATUS) < start + seconds)
    steps = [each for each, chosen in zip(watch.reports(STATUS), within, strict=True) if chosen]
    causes = Counter(each.get("cause") for each in steps)
    cells = {
        "Periods": f"{periods:,}",
        "On time": f"{np.sum(waits <= PERIOD) / max(periods, len(waits)):.2%}",
        "Within half a period": f"{np.sum(waits <= PERIOD / 2) / max(periods, len(waits)):.2%}",
        "`optimal`": f"{np.mean([each['mode'] == 'optimal' for each in steps]):.2%}",
        "A source was stale": f"{causes['stale_scan'] / len(steps):.2%}",
        "From the state": " / ".join(
            milliseconds(np.percentile(waits, share, method="nearest")) for share in (50, 99)
        ),
    }
    yield "sensors", table(list(cells), [list(cells.values())])


def _is_certified(watch: Stopwatch) -> bool:
    return bool(watch.heard[STATUS]) and watch.reports(STATUS, last=1)[0]["certified"] == "true"


def _repeat(node: Node, topic: str, message: Any, period: float) -> None:
    """Publish the message's bytes in every `period`, each time with a new stamp."""
    publisher = node.create_publisher(type(message), topic, 1)
    raw = serialize_message(message)
    after_stamp = raw[12:]

    def publish() -> None:
        stamp = divmod(node.get_clock().now().nanoseconds, 10**9)
        publisher.publish(raw[:4] + struct.pack("<iI", *stamp) + after_stamp)

    node.create_timer(period, publish)


def _cloud() -> PointCloud2:
    """Return a depth camera's view of the floor and, in over half its points, of a wall 6 m off."""
    left, up = np.random.default_rng(0).uniform([-0.7, -0.2], [0.7, 0.25], (CLOUD_POINTS, 2)).T
    depths = np.minimum(0.5 / np.maximum(-up, 1e-3), 6.0)
    points = np.c_[depths, left * depths, up * depths, np.zeros(CLOUD_POINTS)].astype("<f4")
    message = PointCloud2(height=1, width=CLOUD_POINTS, point_step=16, row_step=points.nbytes)
    message.header.frame_id = "camera"
    message.fields = [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate(["x", "y", "z", "rgb"])
    ]
    message.data = array.array("B", points.tobytes())
    return message


def _grid() -> OccupancyGrid:
    """Return a map of 100 by 100 m, with shelves all round the hall."""
    along = 0.05 * np.arange(GRID_CELLS) - 50
    x, y = np.meshgrid(along, along)
    in_hall = (np.abs(x - 5) < 9) & (np.abs(y - 3) < 5)
    shelves = (x % 4 < 3) & (y % 2 < 0.8) & ~in_hall
    message = OccupancyGrid(data=array.array("b", (100 * shelves).astype(np.int8).tobytes()))
    message.header.frame_id = "odom"
    message.info.resolution = 0.05
    message.info.width = message.info.height = GRID_CELLS
    message.info.origin.position.x = message.info.origin.position.y = -50.0
    return message
