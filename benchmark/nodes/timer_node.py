"""The baseline for real time: a node that solves in its timer callback, with the same solver."""

import time
from typing import Any

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from drmpc_ros import Config, make_controller


class TimerNode(Node):
    """`delays` has, for each command, the times since its tick and since its state was sent."""

    def __init__(self, config: Config, namespace: str) -> None:
        super().__init__("timer_node", namespace=namespace)
        self._controller = make_controller(config)
        self._period = config.problem.period
        self._state: Any = None
        self._sent_at = 0.0
        self.delays: list[tuple[float, float]] = []
        self._publisher = self.create_publisher(Float64MultiArray, "command", 10)
        self.create_subscription(Float64MultiArray, "state", self._on_state, 1)
        self._timer = self.create_timer(self._period, self._on_timer)

    def _on_state(self, message: Any, info: Any) -> None:
        self._state = np.array(message.data)
        self._sent_at = info["source_timestamp"] / 1e9

    def _on_timer(self) -> None:
        # The latest tick, which flatters this node: those that it skipped are older.
        tick = time.monotonic() + self._timer.time_until_next_call() / 1e9 - self._period
        if self._state is not None and (plan := self._controller.solve(self._state).plan):
            self.delays.append((time.monotonic() - tick, time.time() - self._sent_at))
            self._publisher.publish(Float64MultiArray(data=plan.policy.command.tolist()))
