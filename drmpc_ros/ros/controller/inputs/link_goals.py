"""A Pose or a PoseStamped as the goal of a robot's last link."""

from typing import TYPE_CHECKING, Any

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.robots.names import pose_targets
from drmpc_ros.model.robots.robot import BASE
from drmpc_ros.ros.frames.errors import NoPose
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.messages.frames import frame_of, pose_in, stamp_of

if TYPE_CHECKING:
    from drmpc_ros.model.robots.system import RobotSystem


def link_targets(
    system: "RobotSystem", message: Any, state: Array | None, locator: Locator
) -> dict[str, float]:
    """Return the targets by name. A quaternion of zeros leaves the orientation open.

    A frame that is a link of the robot is placed by the URDF, at `state`, and any other by tf.
    Raises InputError.
    """
    p, q = pose_in(message)
    position = np.array([p.x, p.y, p.z])
    if not np.isfinite(position).all():
        raise InputError(f"The reference's position is {position.tolist()}, which is not finite.")
    origin = _origin(system, message, state, locator)
    if not any((q.x, q.y, q.z, q.w)):
        return pose_targets(system.links[-1], origin.place(position))
    goal = origin @ Pose.from_quaternion(position, q.x, q.y, q.z, q.w)
    return pose_targets(system.links[-1], goal.position, goal.rotation)


def _origin(system: "RobotSystem", message: Any, state: Array | None, locator: Locator) -> Pose:
    frame = frame_of(message).lstrip("/")
    if (link := system.robot.links.get(frame)) is None:
        return locator.locate(frame, stamp_of(message), "The reference") or Pose.planar(0.0)
    if link.body == BASE:
        return system.pose(frame, np.zeros(system.n_states))
    if state is None:
        raise NoPose(f"The reference is in the frame {frame}, which moves with the joints.")
    return system.pose(frame, state)
