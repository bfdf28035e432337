"""The tf tree, through `tf2_ros`, which is imported only by a node that converts frames."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from types import ModuleType
from typing import Any

import numpy as np
from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time

from drmpc_ros.model.arrays import HUGE
from drmpc_ros.model.frames import Pose
from drmpc_ros.ros.frames.errors import FrameError
from drmpc_ros.ros.messages.frames import stamp_of
from drmpc_ros.ros.polling import PolledGroup, taken

_LINK = re.compile(r"^Frame (.+) exists with parent (.+)\.$", re.MULTILINE)
_LAST_SECOND = 2**31 - 1
# Seconds after which the transforms are read without a look-up, before their queue of 100 is full.
_POLL = 0.1


class TfTree:
    """A `TransformTree` that reads its messages at each look-up, and forgets at a clock's reset."""

    def __init__(self, node: Node, tf2_ros: ModuleType) -> None:
        self._node = node
        self._tf2 = tf2_ros
        self._buffer = tf2_ros.Buffer()
        self._listener = tf2_ros.TransformListener(self._buffer, node)
        self._listener.tf_sub.callback_group = PolledGroup()
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_POLL, self._catch_up, clock=steady)
        back = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1))
        self._reset = node.get_clock().create_jump_callback(back, post_callback=self._forget)

    def lookup(self, target: str, source: str, stamp: float | None) -> tuple[Pose, float]:
        self._catch_up()
        time = Time(seconds=min(max(stamp or 0.0, 0.0), _LAST_SECOND))
        try:
            found = self._buffer.lookup_transform(target, source, time)
        except self._tf2.TransformException as error:
            if stamp and isinstance(error, self._tf2.ExtrapolationException):
                return self.lookup(target, source, None)
            raise FrameError(str(error)) from None
        shift = found.transform.translation
        turn = found.transform.rotation
        position = np.array([shift.x, shift.y, shift.z])
        if not np.abs(position).max() < HUGE:
            raise FrameError(f"The transform from {source} to {target} is not finite.")
        pose = Pose.from_quaternion(position, turn.x, turn.y, turn.z, turn.w)
        return pose, stamp_of(found) or 0.0

    def parents(self) -> dict[str, str]:
        self._catch_up()
        return dict(_LINK.findall(self._buffer.all_frames_as_string()))

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        self._reset.unregister()
        self._listener.unregister()

    def _catch_up(self) -> None:
        subscription = self._listener.tf_sub
        for _ in range(subscription.qos_profile.depth):
            if (found := taken(subscription)) is None:
                return
            subscription.callback(found[0])

    def _forget(self, jump: Any) -> None:
        self._catch_up()
        self._buffer.clear()


@contextmanager
def listening(node: Node) -> Iterator[TfTree | None]:
    """Give the tree. Without `tf2_ros`, log what is missing and give None."""
    try:
        import tf2_ros
    except ImportError as error:
        node.get_logger().info(
            f"tf2_ros is not installed ({error}), so only the model's frame and the robot's own "
            "are known. rosdep installs it."
        )
        tf2_ros = None
    with closing(TfTree(node, tf2_ros)) if tf2_ros else nullcontext() as tree:
        yield tree
