"""The local costmap, and its topics under `local_costmap/`."""

import array
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.publisher import Publisher

from drmpc_ros.ros.costmap.footprints import LATCHED, FootprintTopics
from drmpc_ros.ros.costmap.grid import CostGrid
from drmpc_ros.ros.messages.message_map import fill_header
from drmpc_ros.ros.polling import unwatched_publisher

if TYPE_CHECKING:
    from drmpc_ros.ros.controller.loop import ControlLoop

# Seconds between two updates, as in Nav2's own parameter file.
PERIOD = 0.2

Writer = Callable[[CostGrid], Any]


class LocalCostmap:
    """Publishes what a drive senses, for Nav2's behaviours, docking and RViz.

    While the base is blind or has no pose, every cell is unknown, which they take for lethal.
    """

    def __init__(self, node: Node, loop: "ControlLoop") -> None:
        self._node = node
        self._loop = loop
        self._topics: list[tuple[Publisher, Writer]] = []
        with ExitStack() as parts:
            self.footprints = parts.enter_context(closing(FootprintTopics(node, loop)))
            self._add_topic(parts, "costmap", OccupancyGrid, _occupancy_grid)
            # The action says so if nav2_msgs is missing.
            with suppress(ImportError):
                from nav2_msgs.msg import Costmap

                from drmpc_ros.ros.costmap.services import CostmapServices, costmap_message

                self._add_topic(parts, "costmap_raw", Costmap, costmap_message)
                parts.callback(CostmapServices(node, loop, self).close)
            parts.callback(node.destroy_timer, node.create_timer(PERIOD, self._publish))
            self.close = parts.pop_all().close

    @property
    def position(self) -> complex:
        pose = self._loop.body.pose
        return 0j if pose is None else complex(*pose.position[:2])

    def grid(self) -> CostGrid:
        """Return the costs round the base as they are now."""
        loop = self._loop
        settings = loop.config.actions.costmap
        surroundings = loop.logic.goals.surroundings
        grid = CostGrid.around(self.position, settings.size, settings.resolution)
        picture = surroundings.picture()
        pose = loop.body.pose
        if picture is None or pose is None or loop.standby.is_blind or not loop.standby.is_current:
            return grid
        points = surroundings.occupied(self.position, settings.size)
        tracks = grid.cells_within(picture.tracks[:, 0])
        inscribed_radius = -self.footprints.footprint.distance(np.array([0j]))[0][0]
        grid = grid.marked(np.concatenate([points, tracks]), inscribed_radius)
        return grid.passable_along(self.footprints.corners(self.position, pose.heading))

    def stamped(self, message: Any) -> Any:
        """Return `message`, dated now and in the fixed frame."""
        now = self._node.get_clock().now().nanoseconds
        fill_header(message.header, now, self._loop.body.world)
        return message

    def _add_topic(self, parts: ExitStack, name: str, kind: Any, write: Writer) -> None:
        publisher = unwatched_publisher(self._node, kind, f"local_costmap/{name}", LATCHED)
        parts.callback(self._node.destroy_publisher, publisher)
        self._topics.append((publisher, write))

    def _publish(self) -> None:
        if (pose := self._loop.body.pose) is None:
            return
        self.footprints.publish(pose)
        if heard := [(to, write) for to, write in self._topics if to.get_subscription_count()]:
            grid = self.grid()
            for publisher, write in heard:
                publisher.publish(self.stamped(write(grid)))


def _occupancy_grid(grid: CostGrid) -> OccupancyGrid:
    message = OccupancyGrid(data=array.array("b", grid.occupancy.tobytes()))
    info = message.info
    info.resolution = grid.resolution
    info.height, info.width = grid.costs.shape
    info.origin.position.x = grid.corner.real
    info.origin.position.y = grid.corner.imag
    return message
