"""A `/clock` that runs at a multiple of wall time."""

import math
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage

MIN_TICKS = 20
_LONGEST_TICK = 0.02


class SimulatedClock:
    """Publishes `/clock` at least MIN_TICKS times per period, and then calls `on_period` when due.

    Time advances by a fixed amount per tick, so a loaded machine slows it and skips no step.
    """

    def __init__(
        self, node: Node, period: float, speed: float, on_period: Callable[[], None]
    ) -> None:
        self._period_ns = round(period * 1e9)
        self._on_period = on_period
        self._per_period = max(MIN_TICKS, math.ceil(period / speed / _LONGEST_TICK))
        # ROS takes a time of zero to mean that there is no clock yet.
        self._ticks = 1
        self._due = self._ticks + self._per_period
        self._publisher = node.create_publisher(ClockMessage, "/clock", 10)
        wall = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(period / speed / self._per_period, self._tick, clock=wall)

    @property
    def nanoseconds(self) -> int:
        return self._ticks * self._period_ns // self._per_period

    def _tick(self) -> None:
        self._ticks += 1
        message = ClockMessage()
        message.clock.sec, message.clock.nanosec = divmod(self.nanoseconds, 10**9)
        self._publisher.publish(message)
        if self._ticks >= self._due:
            self._due += self._per_period
            self._on_period()
