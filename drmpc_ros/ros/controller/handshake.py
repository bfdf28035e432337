"""Hold the first command of a lockstep loop back until the plant can hear it."""

import time

from rclpy.node import Node

# Seconds after which any listener will do, for a plant that is made of several nodes.
PATIENCE = 3.0


class Handshake:
    """Discovery is not symmetric: the plant's states may arrive before it is known to listen.

    A recorder may be listening already, so a count of subscribers does not tell.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._done = False
        self._since: float | None = None

    def done(self) -> bool:
        """Whether the node that publishes `state` has been seen to subscribe to `command`."""
        if not self._done:
            node = self._node
            self._since = self._since or time.monotonic()
            talkers = node.get_publishers_info_by_topic(node.resolve_topic_name("state"))
            hearers = node.get_subscriptions_info_by_topic(node.resolve_topic_name("command"))
            both = {each.node_name for each in talkers} & {each.node_name for each in hearers}
            waited = time.monotonic() - self._since > PATIENCE
            self._done = bool(both - {"_NODE_NAME_UNKNOWN_"} or (hearers and waited))
        return self._done
