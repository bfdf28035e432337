"""The `state` and `disturbance` topics, and how each message becomes a vector."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.messages.joints import JointCollector
from drmpc_ros.ros.messages.message_map import MessageMap
from drmpc_ros.ros.polling import taken

# Only the newest sample matters, and a best-effort subscriber hears every kind of publisher.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# Where joints go by name, the newest message may be another driver's.
SHARED = QoSProfile(depth=32, reliability=ReliabilityPolicy.BEST_EFFORT)


class StateCallbacks(NamedTuple):
    """`on_state` also gets the stamp, if any, and how long the message lay unread, in seconds.

    `on_bad_state` gets why there is no state.
    """

    on_state: Callable[[Array, float | None, float], None]
    on_bad_state: Callable[[str], None]
    on_disturbance: Callable[[Array], None]


class States:
    """`timeout` is `state.timeout`, which may change."""

    def __init__(
        self, node: Node, config: Config, maps: dict[str, MessageMap], callbacks: StateCallbacks
    ) -> None:
        self._node = node
        self._reader = maps["state"]
        self.timeout = config.state_timeout
        self._on_state, self._on_bad_state, self._on_disturbance = callbacks
        self._joints = JointCollector(self._reader, config.problem.period)
        # The state comes last, so that the executor hands over its period's disturbance first.
        by_name = self._reader.by_name
        topics = [("state", *((self._joint_state, SHARED) if by_name else (self._state, NEWEST)))]
        if config.learning.source == "topic":
            topics.insert(0, ("disturbance", self._disturbance, NEWEST))
        self._subscriptions = [
            node.create_subscription(maps[topic].type, topic, callback, qos)
            for topic, callback, qos in topics
        ]

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def look(self) -> None:
        """Read what has come, and which the executor would hand over only after its timers."""
        for subscription in self._subscriptions:
            if found := taken(subscription):
                subscription.callback(*found)

    def _state(self, message: Any, info: dict[str, Any]) -> None:
        try:
            state = self._reader.read(message)
            stamp = self._reader.stamp(message)
        except InputError as error:
            self._on_bad_state(str(error))
        else:
            self._deliver(state, stamp, self._waited(info))

    def _joint_state(self, message: Any, info: dict[str, Any]) -> None:
        """Take all that is queued, so that a backlog does not pass for the newest state."""
        messages = [message]
        while len(messages) <= SHARED.depth and (found := taken(self._subscriptions[-1])):
            messages.append(found[0])
        newest = None
        refusal = ""
        now = self._now()
        for each in messages:
            try:
                newest = self._joints.add(each, now, self.timeout) or newest
            except InputError as error:
                refusal = str(error)
        if newest is not None:
            self._deliver(*newest, 0.0)
        elif refusal:
            self._on_bad_state(refusal)

    def _deliver(self, state: Array, stamp_ns: int | None, waited: float) -> None:
        for name, value in zip(self._reader.names, state.tolist(), strict=True):
            if not abs(value) < 1e50:
                self._on_bad_state(f"the measurement of {name} is {value}, not finite")
                return
        self._on_state(state, stamp_ns and stamp_ns / 1e9, waited)

    def _disturbance(self, message: Any, info: dict[str, Any]) -> None:
        self._on_disturbance(np.array(message.data, dtype=float))

    def _waited(self, info: dict[str, Any]) -> float:
        """DDS notes when a message came, on the wall clock. Not every kind of it does."""
        came = info.get("received_timestamp")
        if not came or self._node.get_clock().ros_time_is_active:
            return 0.0
        return max(self._now() - came / 1e9, 0.0)

    def _now(self) -> float:
        return self._node.get_clock().now().nanoseconds / 1e9
