"""States under `frames.base`: the pose from tf, and only the twist from the `state` topic."""

import math
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from scipy.spatial.transform import Rotation

from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import HUGE
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose
from drmpc_ros.ros.controller.inputs.states import StateCallbacks, States
from drmpc_ros.ros.frames.base_motion import BaseMotion, BodyTwist
from drmpc_ros.ros.frames.errors import FrameError
from drmpc_ros.ros.frames.locator import TransformTree
from drmpc_ros.ros.messages.conversions.base import has_own_frame
from drmpc_ros.ros.messages.message_map import MessageMap, fill_header
from drmpc_ros.ros.polling import PolledGroup


class TfStates(States):
    """Gives one state in each period, whatever the rates of tf and of the odometry.

    The two are joined in one Odometry, which is then read like any other state. No odometry need
    come: some drivers send none until they are commanded. Raises InputError without a `tree`.
    """

    def __init__(
        self,
        node: Node,
        config: Config,
        maps: dict[str, MessageMap],
        callbacks: StateCallbacks,
        tree: TransformTree | None,
    ) -> None:
        if tree is None:
            raise InputError(
                "frames.base takes the pose from tf, but tf2_ros is not installed. Install it, or "
                "unset frames.base to take the pose from the state topic."
            )
        super().__init__(node, config, maps, callbacks)
        self._subscriptions[-1].callback_group = PolledGroup()
        self._tree = tree
        self._fixed = config.fixed_frame
        self._base = config.frames.base
        self._period = config.problem.period
        self._motion = BaseMotion(tree, self._fixed, self._base, config.frames.timeout)
        self._odometry: Any = None
        self._heard_at = -math.inf
        self._timer = node.create_timer(self._period, self._sample)

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        super().close()

    def look(self) -> None:
        if self._timer.is_ready():
            self._timer.reset()
            self._sample()

    def _state(self, message: Any, info: dict[str, Any]) -> None:
        self._odometry = message
        self._heard_at = self._now()

    def _sample(self) -> None:
        super().look()
        now = self._now()
        try:
            motion = self._motion.at(now, self._twist(now), self.timeout)
        except InputError as error:
            self._on_bad_state(str(error))
            return
        if motion is not None:
            super()._state(self._joined(*motion, now), {})

    def _twist(self, now: float) -> BodyTwist | None:
        """Return the odometry's twist for `frames.base`, or None if there is no good one."""
        odometry = self._odometry
        if not 0 <= now - self._heard_at <= self.timeout:
            return None
        given = odometry.twist.twist
        twist = BodyTwist(*(np.array([v.x, v.y, v.z]) for v in (given.linear, given.angular)))
        if not np.abs(twist).max() < HUGE:
            self._on_bad_state("the odometry's twist is not finite, so that of tf is used")
            return None
        frame = odometry.child_frame_id or self._base
        if frame == self._base:
            return twist
        try:
            mount, _ = self._tree.lookup(self._base.lstrip("/"), frame.lstrip("/"), None)
        except FrameError:
            return None
        # A twist in the axes of the fixed frame is that of the base itself.
        return twist.of_parent(
            mount if has_own_frame(odometry) else Pose(np.zeros(3), mount.rotation)
        )

    def _joined(self, pose: Pose, twist: BodyTwist, now: float) -> Odometry:
        message = Odometry(child_frame_id=self._base)
        fill_header(message.header, round(now * 1e9), self._fixed)
        turn = message.pose.pose.orientation
        turn.x, turn.y, turn.z, turn.w = Rotation.from_matrix(pose.rotation).as_quat().tolist()
        for vector, values in (
            (message.pose.pose.position, pose.position),
            (message.twist.twist.linear, twist.linear),
            (message.twist.twist.angular, twist.angular),
        ):
            vector.x, vector.y, vector.z = values.tolist()
        return message
