"""What the simulated base senses: its lidar's scan, and the people as a tracker reports them."""

import array

from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker, MarkerArray

from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import BASE
from drmpc_ros.navigation.perception.scan import Scan
from drmpc_ros.ros.messages.message_map import fill_header
from drmpc_ros.ros.messages.visualization.markers import marker, point
from drmpc_ros.simulation.world.world import World

_DEPTH, _PERSON_HEIGHT = 10, 1.7


class WorldOutputs:
    """Publishes `scan` and `tracks`. The people are in the fixed `frame`."""

    def __init__(self, node: Node, config: Config, world: World, frame: str) -> None:
        self._world, self._frame, self._period = world, frame, config.problem.period
        self._scans = node.create_publisher(LaserScan, "scan", _DEPTH)
        self._tracks = node.create_publisher(MarkerArray, "tracks", _DEPTH)
        self._latest: tuple[int, Scan] | None = None

    def publish(self, pose: Array, step: int, stamp_ns: int) -> None:
        time = step * self._period
        # A state that is repeated has the same scan, so that the noise is that of the seed.
        if self._latest is None or self._latest[0] != step:
            self._latest = step, self._world.scan(pose, time)
        self._scans.publish(_scan_message(self._latest[1], stamp_ns))
        people = []
        for number, (x, y, radius) in self._world.tracks(time).items():
            each = marker(self._frame, stamp_ns, ns="people", id=number, type=Marker.CYLINDER)
            each.pose.position = point((x, y, _PERSON_HEIGHT / 2))
            each.scale.x, each.scale.y, each.scale.z = 2 * radius, 2 * radius, _PERSON_HEIGHT
            people.append(each)
        if people:
            self._tracks.publish(MarkerArray(markers=people))


def _scan_message(scan: Scan, stamp_ns: int) -> LaserScan:
    message = LaserScan(
        angle_min=scan.angle_min,
        angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        angle_increment=scan.angle_increment,
        range_min=scan.range_min,
        range_max=scan.range_max,
        ranges=array.array("f", scan.ranges),
    )
    fill_header(message.header, stamp_ns, "laser" if any(scan.mount) else BASE)
    return message
