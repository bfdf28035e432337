"""`~/follow_joint_trajectory`, as MoveIt's controller managers call it."""

import math
from typing import Any

import numpy as np
from control_msgs.action import FollowJointTrajectory
from rclpy.action import GoalResponse
from rclpy.duration import Duration
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint, MultiDOFJointTrajectory

from drmpc_ros.model.arrays import Array
from drmpc_ros.ros.actions.goal import Client, GoalError, GoalLoop, GoalResult
from drmpc_ros.ros.actions.joint_goal import JointFeedback, JointGoal
from drmpc_ros.ros.actions.joint_request import JointMotion, JointRequest, Tolerance
from drmpc_ros.ros.actions.server import GoalServer
from drmpc_ros.ros.actions.supervisor import Supervisor
from drmpc_ros.ros.messages.frames import seconds


class FollowJointsServer(GoalServer):
    """As joint_trajectory_controller does, it rejects a bad goal, and the one under way goes on."""

    _admitted: JointMotion

    def __init__(self, node: Node, loop: GoalLoop, supervisor: Supervisor) -> None:
        super().__init__(node, FollowJointTrajectory, "~/follow_joint_trajectory", loop, supervisor)

    def _admit(self, request: Any) -> GoalResponse:
        if super()._admit(request) == GoalResponse.REJECT:
            return GoalResponse.REJECT
        try:
            self._admitted = JointMotion.create(self.loop, self._wanted(request))
        except GoalError as error:
            self.warn(f"{self.name} rejected a goal. {error}")
            return GoalResponse.REJECT
        if overrun := self._admitted.overrun:
            self.warn(f"{self.name} slowed a goal to the limits. It takes {overrun:.3g} s longer.")
        return GoalResponse.ACCEPT

    def goal(self, request: Any, client: Client) -> JointGoal:
        return JointGoal(self.loop, client, self._admitted)

    def _wanted(self, request: Any) -> JointRequest:
        trajectory = request.trajectory
        request.trajectory = JointTrajectory()
        floating = request.multi_dof_trajectory
        request.multi_dof_trajectory = MultiDOFJointTrajectory()
        # No joint of ours has several degrees of freedom, so these count as unknown.
        names = [*trajectory.joint_names, *(floating.joint_names if floating.points else ())]
        ends = math.inf
        if (stamp := seconds(trajectory.header.stamp)) and trajectory.points:
            ends = stamp + seconds(trajectory.points[-1].time_from_start)
        given = request.path_tolerance, request.goal_tolerance
        if any(each.acceleration > 0 for tolerances in given for each in tolerances):
            self.warn(f"{self.name} measures no acceleration, and ignores its tolerance.")
        on_the_way, at_the_end = (
            [Tolerance(each.name, each.position, each.velocity) for each in tolerances]
            for tolerances in given
        )
        time = seconds(request.goal_time_tolerance)
        return JointRequest(trajectory, names, ends, on_the_way, at_the_end, time)

    def feedback(self, feedback: JointFeedback) -> Any:
        names, time, *rows = feedback
        desired, actual, error = (_point(each, time) for each in rows)
        message = FollowJointTrajectory.Feedback(
            joint_names=names, desired=desired, actual=actual, error=error
        )
        message.header.stamp = self.node.get_clock().now().to_msg()
        return message

    def result(self, result: GoalResult) -> Any:
        return FollowJointTrajectory.Result(error_code=int(result.code), error_string=result.text)


def _point(rows: Array, time: float) -> Any:
    named = zip(("positions", "velocities"), rows, strict=True)
    known = {name: row.tolist() for name, row in named if not np.isnan(row).all()}
    return JointTrajectoryPoint(time_from_start=Duration(seconds=time).to_msg(), **known)
