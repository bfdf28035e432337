"""The thread that waits for large messages, so that none of them delays a command."""

import queue
import threading
from collections.abc import Iterable

from rclpy.clock import Clock, ClockType
from rclpy.guard_condition import GuardCondition
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from drmpc_ros.ros.intake.topic import Feed, Topic

# Seconds between looks for a new kind of publisher.
_LOOK = 0.25
# Seconds that `catch_up` waits at most.
_PATIENCE = 5.0


class Intake:
    """Decodes the messages of `topics` on a thread, and delivers them on the node's executor."""

    def __init__(self, node: Node, topics: Iterable[Topic]) -> None:
        self._node = node
        self._feeds = [Feed(node, topic) for topic in topics]
        self._decoded = node.create_guard_condition(self._hand_over)
        self._wake = GuardCondition(None, None, node.context)
        self._sweeps: queue.SimpleQueue[threading.Event] = queue.SimpleQueue()
        self._closed = False
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_LOOK, self.look, clock=steady)
        self.look()
        self._thread = threading.Thread(target=self._run, name="drmpc intake", daemon=True)
        self._thread.start()

    def look(self) -> None:
        """Subscribe to each new kind of publisher, and deliver what a lost trigger left waiting.

        Fast DDS drops a trigger that comes just as the executor's wait ends.
        """
        self._hand_over()
        if sum(feed.look() for feed in self._feeds):
            self._wake.trigger()

    def catch_up(self) -> None:
        """Wait for all that has come by now, and deliver it: for a loop that must be repeatable."""
        self._sweeps.put(swept := threading.Event())
        self._wake.trigger()
        swept.wait(_PATIENCE)
        self._hand_over()

    def close(self) -> None:
        self._closed = True
        self._wake.trigger()
        self._thread.join()
        self._node.destroy_timer(self._timer)
        self._node.destroy_guard_condition(self._decoded)
        self._wake.destroy()
        for feed in self._feeds:
            feed.close()

    def _hand_over(self) -> None:
        for feed in self._feeds:
            feed.hand_over()

    def _run(self) -> None:
        context = self._node.context
        while not self._closed and context.ok():
            asked = [self._sweeps.get() for _ in range(self._sweeps.qsize())]
            if sum(feed.collect() for feed in self._feeds):
                self._decoded.trigger()
            for swept in asked:
                swept.set()
            handles = [each.handle for feed in self._feeds for each in feed.subscriptions.values()]
            wait_set = rclpy_implementation.WaitSet(len(handles), 1, 0, 0, 0, 0, context.handle)
            wait_set.add_guard_condition(self._wake.handle)
            for handle in handles:
                wait_set.add_subscription(handle)
            wait_set.wait(-1)
