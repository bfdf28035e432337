"""The services under `local_costmap/`, which clear it and read it."""

import array
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from nav2_msgs import srv
from nav2_msgs.msg import Costmap
from rclpy.node import Node

from drmpc_ros.ros.costmap.grid import CostGrid, within_square
from drmpc_ros.ros.messages.frames import frame_of, stamp_of

if TYPE_CHECKING:
    from drmpc_ros.ros.controller.loop import ControlLoop
    from drmpc_ros.ros.costmap.topics import LocalCostmap


def costmap_message(grid: CostGrid) -> Costmap:
    """Return the grid as Nav2's servers read it, with the header still to fill."""
    message = Costmap(data=array.array("B", grid.costs.tobytes()))
    metadata = message.metadata
    metadata.layer = "master"
    metadata.resolution = grid.resolution
    metadata.size_y, metadata.size_x = grid.costs.shape
    metadata.origin.position.x = grid.corner.real
    metadata.origin.position.y = grid.corner.imag
    return message


class CostmapServices:
    """Clearing forgets what is out of view. What a sensor sees now, or a map shows, stays."""

    def __init__(self, node: Node, loop: "ControlLoop", costmap: "LocalCostmap") -> None:
        self._node = node
        self._surroundings = loop.logic.goals.surroundings
        self._locator = loop.locator
        self._costmap = costmap
        self._services: list[Any] = []
        self._serve("ClearEntireCostmap", self._clear, "clear_entirely_local_costmap")
        # Where there is a second name, it is the one that nav2_simple_commander calls.
        self._serve(
            "ClearCostmapExceptRegion",
            self._clear_except_region,
            "clear_except_local_costmap",
            "clear_costmap_except_region",
        )
        self._serve(
            "ClearCostmapAroundRobot",
            self._clear_around_robot,
            "clear_around_local_costmap",
            "clear_costmap_around_robot",
        )
        self._serve(
            "ClearCostmapAroundPose",
            self._clear_around_pose,
            "clear_around_pose_local_costmap",
            "clear_costmap_around_pose",
        )
        self._serve("GetCostmap", self._get_costmap, "get_costmap")
        self._serve("GetCost", self._get_cost, "get_cost_local_costmap")

    def close(self) -> None:
        for service in self._services:
            self._node.destroy_service(service)

    def _serve(self, type_name: str, answer: Callable[[Any, Any], Any], *names: str) -> None:
        # Early releases of Jazzy lack some of the types.
        if kind := getattr(srv, type_name, None):
            self._services += [
                self._node.create_service(kind, f"local_costmap/{name}", answer) for name in names
            ]

    def _clear(self, request: Any, response: Any) -> Any:
        self._surroundings.forget()
        return response

    def _clear_except_region(self, request: Any, response: Any) -> Any:
        centre = self._costmap.position
        if request.reset_distance >= 0:
            self._surroundings.forget(lambda at: ~within_square(at, centre, request.reset_distance))
        return response

    def _clear_around_robot(self, request: Any, response: Any) -> Any:
        self._clear_square(self._costmap.position, request.reset_distance)
        return response

    def _clear_around_pose(self, request: Any, response: Any) -> Any:
        """Raises FrameError, which the node logs, for a pose that cannot be placed."""
        given = request.pose.pose.position
        position = np.array([given.x, given.y, given.z])
        frame = frame_of(request.pose)
        if origin := self._locator.locate(frame, stamp_of(request.pose), "The pose"):
            position = origin.place(position)
        self._clear_square(complex(*position[:2]), request.reset_distance)
        return response

    def _clear_square(self, centre: complex, side: float) -> None:
        self._surroundings.forget(lambda points: within_square(points, centre, side))

    def _get_costmap(self, request: Any, response: Any) -> Any:
        message = response.map = self._costmap.stamped(costmap_message(self._costmap.grid()))
        message.metadata.map_load_time = message.metadata.update_time = message.header.stamp
        return response

    def _get_cost(self, request: Any, response: Any) -> Any:
        grid = self._costmap.grid()
        position = complex(request.x, request.y)
        if request.use_footprint:
            corners = self._costmap.footprints.corners(position, request.theta)
            response.cost = float(grid.cost_along(corners))
        else:
            response.cost = float(grid.cost_at(position))
        return response
