"""Subscriptions that are read when their messages are wanted, and not by the executor.

rclpy's executor takes about a millisecond for each message that it hands over, several times as
long as reading one. That counts for tf and odometry, which may come far more often than a period.
"""

from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.subscription import Subscription


class PolledGroup(ReentrantCallbackGroup):
    """The executor neither waits for its members nor calls them."""

    def can_execute(self, entity: Any) -> bool:
        return False


def taken(subscription: Subscription) -> tuple[Any, dict[str, Any]] | None:
    """Return the oldest message that waits, and what DDS says of it, or None."""
    with subscription.handle:
        return subscription.handle.take_message(subscription.msg_type, False)
