"""What Nav2's navigator uses of a controller server: `follow_path`, a speed limit, and clearing."""

from typing import Any

from nav2_msgs.action import FollowPath
from nav2_msgs.msg import SpeedLimit
from nav2_msgs.srv import ClearEntireCostmap
from nav_msgs.msg import Path
from rclpy.node import Node

from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.actions.goal import Client, GoalLoop, GoalResult
from drmpc_ros.ros.actions.path_goal import PathFeedback, PathGoal, PluginIds, speed_limit
from drmpc_ros.ros.actions.server import GoalServer
from drmpc_ros.ros.actions.supervisor import Supervisor

# Nav2's behaviour trees do not load unless this service is there.
_CLEAR = "local_costmap/clear_entirely_local_costmap"


class FollowPathServer(GoalServer):
    """A drive has a local costmap. Any other model has no obstacles, and nothing to clear."""

    def __init__(self, node: Node, loop: GoalLoop, supervisor: Supervisor) -> None:
        super().__init__(node, FollowPath, "follow_path", loop, supervisor)
        self._limits = node.create_subscription(SpeedLimit, "speed_limit", self._limit, 10)
        self._clearing = None
        if loop.config.problem.drive is None:
            self._clearing = node.create_service(ClearEntireCostmap, _CLEAR, self._clear)

    def goal(self, request: Any, client: Client) -> PathGoal:
        path = request.path
        request.path = Path()
        plugins = PluginIds(
            request.controller_id, request.goal_checker_id, request.progress_checker_id
        )
        return PathGoal(self.loop, client, path, plugins)

    def feedback(self, feedback: PathFeedback) -> Any:
        return FollowPath.Feedback(**feedback._asdict())

    def result(self, result: GoalResult) -> Any:
        return FollowPath.Result(error_code=int(result.code), error_msg=result.text)

    def close(self) -> None:
        super().close()
        self.node.destroy_subscription(self._limits)
        if self._clearing is not None:
            self.node.destroy_service(self._clearing)

    def _limit(self, message: Any) -> None:
        try:
            limit = speed_limit(self.loop.config, message.speed_limit, message.percentage)
            self.loop.logic.goals.set_speed_limit(limit)
        except InputError as error:
            self.loop.logic.faults.note("bad_reference", str(error))

    def _clear(self, request: Any, response: Any) -> Any:
        return response
