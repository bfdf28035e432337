"""A process that publishes a large cloud and a large grid, as a camera and a mapper would."""

import array
import os
import struct
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2, PointField

CLOUD_POINTS = 300_000
CLOUD_PERIOD = 0.1
GRID_CELLS = 2000
GRID_PERIOD = 1.0
# Fast DDS sends through 512 kB of shared memory by default, and then loses most large messages.
PROFILE = Path(__file__).with_name("large_messages.xml")


@contextmanager
def publishing(namespace: str) -> Iterator[None]:
    """Run the process for the length of a `with` block."""
    environment = os.environ | {"FASTRTPS_DEFAULT_PROFILES_FILE": str(PROFILE)}
    command = [sys.executable, "-m", __name__, namespace]
    with subprocess.Popen(command, env=environment, cwd=PROFILE.parents[2]) as process:
        try:
            yield
        finally:
            process.terminate()


def main(namespace: str) -> None:
    rclpy.init(args=[])
    node = Node("camera_and_map", namespace=namespace)
    _repeat(node, "camera", _cloud(), CLOUD_PERIOD)
    _repeat(node, "map", _grid(), GRID_PERIOD)
    try:
        rclpy.spin(node)
    except Exception:
        # A signal ends the context under whatever call is running.
        if rclpy.ok():
            raise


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


if __name__ == "__main__":
    main(sys.argv[1])
