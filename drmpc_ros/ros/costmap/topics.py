"""The topics under `local_costmap/`: the costmap and the footprint go out, a footprint comes in."""

import array
import math
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from geometry_msgs.msg import Point32, Polygon, PolygonStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from scipy.spatial import ConvexHull, QhullError

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.frames import Pose
from drmpc_ros.navigation.base.footprint import Footprint
from drmpc_ros.ros.costmap.grid import CostGrid
from drmpc_ros.ros.frames.errors import FrameError
from drmpc_ros.ros.messages.message_map import fill_header

if TYPE_CHECKING:
    from drmpc_ros.ros.controller.loop import ControlLoop

# Seconds between two updates, and the corners of a round footprint, as in Nav2's own costmap.
PERIOD = 0.2
_ROUND = 16
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class LocalCostmap:
    """Publishes what a drive senses, for Nav2's behaviours, docking, collision monitor and RViz.

    While the base is blind or has no pose, every cell is unknown, which they take for lethal.
    """

    def __init__(self, node: Node, loop: "ControlLoop") -> None:
        self._node = node
        self._loop = loop
        self.locator = loop.locator
        with ExitStack() as parts:
            self._grids: list[tuple[Any, Any]] = []
            self._add_grid(parts, "costmap", OccupancyGrid, self._occupancy_grid)
            # The action says so if nav2_msgs is missing.
            with suppress(ImportError):
                from nav2_msgs.msg import Costmap

                from drmpc_ros.ros.costmap.services import CostmapServices, costmap_message

                self._add_grid(parts, "costmap_raw", Costmap, costmap_message)
                parts.callback(CostmapServices(node, loop, self).close)
            self._footprints = node.create_publisher(
                PolygonStamped, "local_costmap/published_footprint", LATCHED
            )
            parts.callback(node.destroy_publisher, self._footprints)
            subscription = node.create_subscription(
                Polygon, "local_costmap/footprint", self._set_footprint, qos_profile_sensor_data
            )
            parts.callback(node.destroy_subscription, subscription)
            parts.callback(node.destroy_timer, node.create_timer(PERIOD, self._publish))
            self.close = parts.pop_all().close

    @property
    def footprint(self) -> Footprint:
        """The newest one, which holds for others at once, though no plan may have it yet."""
        drive = self._loop.config.problem.drive
        assert drive is not None
        return drive.avoidance.footprint

    @property
    def position(self) -> complex:
        pose = self.locator.body.pose
        return 0j if pose is None else complex(*pose.position[:2])

    def grid(self) -> CostGrid:
        """Return the costs round the base as they are now."""
        settings = self._loop.config.actions.costmap
        size = settings.size
        grid = CostGrid.around(self.position, size, settings.resolution)
        surroundings = self._loop.logic.goals.surroundings
        if surroundings.must_stop or not self._loop.standby.is_current:
            return grid
        inscribed_radius = -self.footprint.distance(np.array([0j]))[0][0]
        grid = grid.marked(surroundings.occupied(self.position, size), inscribed_radius)
        pose = self.locator.body.pose
        return grid if pose is None else grid.passable_along(self._placed(pose))

    def polygon(self) -> Array:
        """Return the footprint's corners in the body's frame. A disc gives a polygon round it."""
        footprint = self.footprint
        if len(footprint.corners) > 1:
            return np.array(footprint.corners)
        radius = footprint.radius / math.cos(math.pi / _ROUND)
        return footprint.centre + radius * np.exp(1j * math.tau * np.arange(_ROUND) / _ROUND)

    def stamped(self, message: Any) -> Any:
        """Return `message`, dated now and in the fixed frame."""
        now = self._node.get_clock().now().nanoseconds
        fill_header(message.header, now, self.locator.body.world)
        return message

    def _add_grid(self, parts: ExitStack, name: str, kind: Any, write: Any) -> None:
        publisher = self._node.create_publisher(kind, f"local_costmap/{name}", LATCHED)
        parts.callback(self._node.destroy_publisher, publisher)
        self._grids.append((publisher, write))

    def _publish(self) -> None:
        if (placed := self._pose_in_tf()) is None:
            return
        self._footprints.publish(self._polygon_message(*placed))
        if heard := [each for each in self._grids if each[0].get_subscription_count()]:
            grid = self.grid()
            for publisher, write in heard:
                publisher.publish(self.stamped(write(grid)))

    def _pose_in_tf(self) -> tuple[Pose, float] | None:
        """Return the base's pose and its time. Nav2 undoes it by tf, so tf's is preferred."""
        body = self.locator.body
        if body.pose is None:
            return None
        if self.locator.tree is not None:
            with suppress(FrameError):
                return self.locator.tree.lookup(body.world.lstrip("/"), body.name.lstrip("/"), None)
        return body.pose, self._loop.now()

    def _placed(self, pose: Pose) -> Array:
        return complex(*pose.position[:2]) + np.exp(1j * pose.heading) * self.polygon()

    def _polygon_message(self, pose: Pose, stamp: float) -> PolygonStamped:
        message = PolygonStamped()
        # As a float the stamp is rounded, and one past the newest transform could not be looked up.
        fill_header(message.header, max(round(stamp * 1e9) - 1000, 0), self.locator.body.world)
        corners = self._placed(pose)
        message.polygon.points = [Point32(x=each.real, y=each.imag) for each in corners.tolist()]
        return message

    @staticmethod
    def _occupancy_grid(grid: CostGrid) -> OccupancyGrid:
        message = OccupancyGrid(data=array.array("b", grid.occupancy.tobytes()))
        info = message.info
        info.resolution = grid.resolution
        info.height, info.width = grid.costs.shape
        info.origin.position.x = grid.corner.real
        info.origin.position.y = grid.corner.imag
        return message

    def _set_footprint(self, message: Any) -> None:
        """Set `drive.footprint` to the polygon's convex hull, as a change of parameters would."""
        corners = np.array([(point.x, point.y) for point in message.points])
        try:
            hull = corners[ConvexHull(corners).vertices]
        except (QhullError, ValueError, IndexError):
            refusal = "it should have three or more finite corners, not all on one line"
        else:
            change = [Parameter("drive.footprint", value=hull.round(6).ravel().tolist())]
            refusal = self._node.set_parameters_atomically(
                [*change, Parameter("drive.radius")]
            ).reason
        if refusal:
            self._loop.logic.faults.note("bad_footprint", f"The footprint was refused: {refusal}")
