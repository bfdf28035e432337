"""What is wrong with the graph around the controller, where ROS itself stays silent."""

import time
from collections import deque
from typing import Any

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy

from drmpc_ros.config.schema import ARRAY_TYPE
from drmpc_ros.config.settings import Config

# Seconds that discovery gets before a missing peer is reported.
PATIENCE = 2.5


class ClockWatch:
    """`resolution` is the step of `/clock` in seconds, and zero on any other clock."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._moved_at = time.monotonic()
        self._steps: deque[float] = deque(maxlen=16)
        forward = JumpThreshold(min_forward=Duration(nanoseconds=1), min_backward=None)
        self._handle = node.get_clock().create_jump_callback(forward, post_callback=self._on_step)

    @property
    def resolution(self) -> float:
        # A lost message makes a longer step, and so does the first one, which starts from zero.
        return min(self._steps) if len(self._steps) > 1 else 0.0

    def notes(self, period: float) -> list[str]:
        node = self._node
        waited = time.monotonic() - self._moved_at
        if not node.get_clock().ros_time_is_active:
            return []
        if waited > PATIENCE and not node.count_publishers("/clock"):
            return ["use_sim_time is true, but nothing publishes /clock"]
        if waited > PATIENCE:
            return ["use_sim_time is true, and /clock stands still"]
        if self.resolution > 1.01 * period and len(self._steps) > 3:
            return [
                f"/clock moves in steps of {self.resolution:.3g} s, which is coarser than the "
                f"period of {period:g} s: publish it at least twice per period"
            ]
        return []

    def close(self) -> None:
        self._handle.unregister()

    def _on_step(self, jump: Any) -> None:
        self._moved_at = time.monotonic()
        if (nanoseconds := jump.delta.nanoseconds) > 0:
            self._steps.append(nanoseconds / 1e9)


class Peers:
    """Looks at who is on the other end of each topic."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._since = time.monotonic()

    def notes(self, config: Config, learns_from_topic: bool) -> list[str]:
        """Return what keeps a message from passing, and who is missing."""
        node = self._node
        settled = time.monotonic() - self._since > PATIENCE
        # Each topic, our type, and the way out if nobody is there. A reference need not come.
        topics = [
            ("state", config.state.type, "remap state to the robot's topic"),
            ("command", config.command.type, "remap command to the driver's topic"),
            ("reference", config.reference_message.type, ""),
        ]
        if learns_from_topic:
            topics.append(("disturbance", ARRAY_TYPE, "to learn, set disturbance.source to state"))
        notes = []
        for name, kind, advice in topics:
            topic = node.resolve_topic_name(name)
            verb = "publishes"
            if name == "command":
                peers = node.get_subscriptions_info_by_topic(topic)
                verb = "subscribes to"
            else:
                peers = node.get_publishers_info_by_topic(topic)
            if advice and settled and not peers:
                notes.append(f"nothing {verb} {topic}: {advice}")
            for peer in peers:
                who = f"{peer.node_namespace.rstrip('/')}/{peer.node_name} {verb} {topic}"
                latched = peer.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
                if peer.topic_type != kind:
                    ours = "it must be" if name == "disturbance" else f"{name}.type is"
                    notes.append(f"{who} as {peer.topic_type}, but {ours} {kind}")
                elif name == "command" and latched:
                    notes.append(f"{who} as transient local, but commands are volatile")
        return notes
