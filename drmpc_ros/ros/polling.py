"""Ways to spare the executor, which lists all that it waits for anew before each callback.

That takes several times as long as reading a message. So tf and odometry, which may come far more
often than a period, are read only when they are wanted, and the list is kept short.
"""

from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription


class PolledGroup(ReentrantCallbackGroup):
    """The executor neither waits for its members nor calls them."""

    def can_execute(self, entity: Any) -> bool:
        return False


def taken(subscription: Subscription) -> tuple[Any, dict[str, Any]] | None:
    """Return the oldest message that waits, and what DDS says of it, or None."""
    with subscription.handle:
        return subscription.handle.take_message(subscription.msg_type, False)


def unwatched_publisher(node: Node, kind: Any, topic: str, qos: QoSProfile | int) -> Publisher:
    """Return a publisher with no events to wait for. A subscriber that does not match says so."""
    events = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, topic, qos, event_callbacks=events)
