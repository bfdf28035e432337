"""The footprint topics under `local_costmap/`: one that is published, and one that sets it."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from geometry_msgs.msg import Point32, Polygon, PolygonStamped
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.serialization import deserialize_message
from scipy.spatial import ConvexHull, QhullError

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose
from drmpc_ros.navigation.base.footprint import Footprint
from drmpc_ros.ros.frames.errors import FrameError
from drmpc_ros.ros.messages.message_map import fill_header
from drmpc_ros.ros.polling import unwatched_publisher

if TYPE_CHECKING:
    from drmpc_ros.ros.controller.loop import ControlLoop

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A polygon is read between two periods, so it must be small.
MAX_POINTS = 1000
_POINT_BYTES = 12
# The corners of a round footprint, as in Nav2's own costmap.
_ROUND = 16


class FootprintTopics:
    """Without a published footprint, Nav2's collision monitor would pass every command."""

    def __init__(self, node: Node, loop: "ControlLoop") -> None:
        self._node = node
        self._loop = loop
        self._publisher = unwatched_publisher(
            node, PolygonStamped, "local_costmap/published_footprint", LATCHED
        )
        self._subscription = node.create_subscription(
            Polygon, "local_costmap/footprint", self._take, qos_profile_sensor_data, raw=True
        )

    @property
    def footprint(self) -> Footprint:
        """The newest one, which holds for others at once, though no plan may have it yet."""
        drive = self._loop.config.problem.drive
        assert drive is not None
        return drive.avoidance.footprint

    def corners(self, position: complex, heading: float) -> Array:
        """Return the corners of the base at that pose. A disc gives a polygon round it."""
        footprint = self.footprint
        corners = np.array(footprint.corners)
        if len(corners) == 1:
            radius = footprint.radius / math.cos(math.pi / _ROUND)
            corners = corners + radius * np.exp(1j * math.tau * np.arange(_ROUND) / _ROUND)
        return position + np.exp(1j * heading) * corners

    def publish(self, pose: Pose) -> None:
        """Publish the footprint at `pose`, or where tf has the base: Nav2 undoes the pose by tf."""
        body = self._loop.body
        stamp = self._loop.now()
        if (tree := self._loop.locator.tree) is not None:
            with suppress(FrameError):
                pose, stamp = tree.lookup(body.world.lstrip("/"), body.name.lstrip("/"), None)
        message = PolygonStamped()
        # As a float the stamp is rounded, and one past the newest transform could not be looked up.
        fill_header(message.header, max(round(stamp * 1e9) - 1000, 0), body.world)
        corners = self.corners(complex(*pose.position[:2]), pose.heading).tolist()
        message.polygon.points = [Point32(x=each.real, y=each.imag) for each in corners]
        self._publisher.publish(message)

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)
        self._node.destroy_subscription(self._subscription)

    def _take(self, data: bytes) -> None:
        """Set `drive.footprint`, as a change of parameters would."""
        try:
            hull = _convex_hull(data).round(6).ravel().tolist()
        except InputError as error:
            refusal = str(error)
        else:
            change = [Parameter("drive.footprint", value=hull), Parameter("drive.radius")]
            refusal = self._node.set_parameters_atomically(change).reason
        if refusal:
            self._loop.logic.faults.note("bad_footprint", f"the footprint was refused: {refusal}")


def _convex_hull(data: bytes) -> Array:
    """Return the corners of a serialized Polygon's hull. Raises InputError."""
    if len(data) // _POINT_BYTES > MAX_POINTS:
        raise InputError(f"it has more than {MAX_POINTS:,} points")
    points = np.array([(each.x, each.y) for each in deserialize_message(data, Polygon).points])
    try:
        return points[ConvexHull(points).vertices]
    except (QhullError, ValueError, IndexError):
        raise InputError("it should have three or more finite corners, not on one line") from None
