"""The heartbeat by which Nav2's lifecycle manager knows that an active node is alive."""

import uuid

from bond.msg import Status
from rclpy.node import Node

from drmpc_ros.ros.polling import unwatched_publisher

# In seconds, as Nav2's own servers state them.
PERIOD = 0.1
TIMEOUT = 4.0


class Bond:
    """Our half of a bond, under the node's name. Like Nav2's servers, we outlive the other half."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = unwatched_publisher(node, Status, "bond", 5)
        self._status = Status(
            id=node.get_name(), heartbeat_period=PERIOD, heartbeat_timeout=TIMEOUT
        )

    def beat(self, active: bool) -> None:
        """Say that the node is active, or once that it no longer is."""
        status = self._status
        if active and not status.active:
            status.instance_id = str(uuid.uuid4())
        if active or status.active:
            status.active = active
            status.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(status)

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)
