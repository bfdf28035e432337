"""What the controller subscribes to, and how each message becomes a vector."""

from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from drmpc_ros.config.settings import Config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.messages.maps import MessageMap

# Only the newest sample matters, and a best-effort subscriber hears every kind of publisher.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class Inputs:
    """References go straight to `logic`, and the rest to the callbacks.

    `on_state` gets a state and its stamp in seconds, if it has one. `on_bad_state` gets the reason
    why a message gave none. `config` is replaced when a parameter changes.
    """

    def __init__(
        self,
        node: Node,
        config: Config,
        maps: dict[str, MessageMap],
        logic: ControlLogic,
        on_state: Callable[[Array, float | None], None],
        on_bad_state: Callable[[str], None],
        on_disturbance: Callable[[Array], None],
    ) -> None:
        self._node, self.config, self._maps, self._logic = node, config, maps, logic
        self._on_state, self._on_bad_state = on_state, on_bad_state
        self._on_disturbance = on_disturbance
        # The state comes last, so that the executor hands over its period's other news first.
        topics = [("reference", self._reference, 1), ("state", self._state, NEWEST)]
        if config.learning.source == "topic":
            topics.insert(0, ("disturbance", self._disturbance, NEWEST))
        self._subscriptions = [
            node.create_subscription(maps[topic].type, topic, callback, qos)
            for topic, callback, qos in topics
        ]

    def notes(self) -> list[str]:
        """Return standing warnings about the messages, for the diagnostics."""
        return []

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _state(self, message: Any) -> None:
        reader = self._maps["state"]
        try:
            state, stamp = reader.read(message), reader.stamp(message)
        except InputError as error:
            self._on_bad_state(str(error))
        else:
            self._on_state(state, stamp and stamp / 1e9)

    def _disturbance(self, message: Any) -> None:
        self._on_disturbance(np.array(message.data, dtype=float))

    def _reference(self, message: Any) -> None:
        try:
            self._logic.set_reference(self._maps["reference"].read(message, self.config.reference))
        except InputError as error:
            self._logic.faults.note("bad_reference", str(error))
