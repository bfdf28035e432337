"""What the simulated base senses: each source's readings, and the people as tracks."""

import array
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from visualization_msgs.msg import Marker, MarkerArray

from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import BASE, Pose
from drmpc_ros.navigation.base.avoidance import CLOUD, GRID, SourceSettings
from drmpc_ros.navigation.perception.cloud import Cloud
from drmpc_ros.navigation.perception.grid import Grid
from drmpc_ros.navigation.perception.scan import Scan
from drmpc_ros.ros.messages.message_map import fill_header
from drmpc_ros.ros.messages.visualization.markers import marker, point
from drmpc_ros.simulation.world.world import World

_DEPTH = 10
_PERSON_HEIGHT = 1.7
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class WorldOutputs:
    """Publishes each source's topic, and `tracks`. Maps and people are in the fixed `frame`."""

    def __init__(self, node: Node, config: Config, world: World, frame: str) -> None:
        self._world = world
        self._frame = frame
        self._period = config.problem.period
        self._tracks = node.create_publisher(MarkerArray, "tracks", _DEPTH)
        self._publishers = {}
        for source in world.sources:
            kind = {CLOUD: PointCloud2, GRID: OccupancyGrid}.get(source.type, LaserScan)
            qos = _LATCHED if source.type == GRID else _DEPTH
            self._publishers[source] = node.create_publisher(kind, source.topic_name, qos)
        self._step: int | None = None
        self._readings: dict[SourceSettings, Scan | Cloud | Grid] = {}

    def publish(self, pose: Array, step: int, stamp_ns: int) -> None:
        time = step * self._period
        # A map is latched, and is sent again only if it could go stale.
        due = [s for s in self._publishers if s.type != GRID or s.timeout or self._step is None]
        # A state that is repeated has the same readings, so that the noise is that of the seed.
        if step != self._step:
            self._step = step
            self._readings = {source: self._world.reading(source, pose, time) for source in due}
        for source in due:
            self._publishers[source].publish(self._message(source, stamp_ns))
        people = []
        for number, (x, y, radius) in self._world.tracks(time).items():
            each = marker(self._frame, stamp_ns, ns="people", id=number, type=Marker.CYLINDER)
            each.pose.position = point((x, y, _PERSON_HEIGHT / 2))
            each.scale.x = each.scale.y = 2 * radius
            each.scale.z = _PERSON_HEIGHT
            people.append(each)
        if people:
            self._tracks.publish(MarkerArray(markers=people))

    def _message(self, source: SourceSettings, stamp_ns: int) -> Any:
        reading = self._readings[source]
        if isinstance(reading, Grid):
            message = _grid_message(reading)
            frame = self._frame
        else:
            message = (
                _scan_message(reading) if isinstance(reading, Scan) else _cloud_message(reading)
            )
            frame = BASE if reading.mount.is_close(Pose.planar(0.0)) else source.name or "laser"
        fill_header(message.header, stamp_ns, frame)
        return message


def _scan_message(scan: Scan) -> LaserScan:
    return LaserScan(
        angle_min=scan.angle_min,
        angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        angle_increment=scan.angle_increment,
        range_min=scan.range_min,
        range_max=scan.range_max,
        ranges=array.array("f", scan.ranges),
    )


def _cloud_message(cloud: Cloud) -> PointCloud2:
    fields = [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate("xyz")
    ]
    data = array.array("B", cloud.points.astype("<f4").tobytes())
    width = len(cloud.points)
    return PointCloud2(
        height=1, width=width, fields=fields, point_step=12, row_step=len(data), data=data
    )


def _grid_message(grid: Grid) -> OccupancyGrid:
    message = OccupancyGrid(data=array.array("b", np.ascontiguousarray(grid.cells).tobytes()))
    message.info.resolution = grid.resolution
    message.info.height, message.info.width = grid.cells.shape
    message.info.origin.position = point((*grid.origin[:2], 0.0))
    return message
