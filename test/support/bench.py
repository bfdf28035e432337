"""The controller node in this process, in lockstep with a robot and a clock of the test's."""

import time
from collections import defaultdict
from contextlib import contextmanager

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from drmpc_ros.ros.controller.node import ControllerNode

# Only a broken run waits this long. It is no measure of speed.
PATIENCE = 60.0
# A robot on a line, under velocity control.
LINE = {
    "method": "tube",
    "period": 0.1,
    "horizon": 8,
    "model.A": 1.0,
    "model.B": 0.1,
    "cost.Q": 1.0,
    "cost.R": 0.05,
    "disturbance.radius": 0.03,
    "input.min": -1.0,
    "input.max": 1.0,
}


class Bench:
    """`heard[topic]` lists the messages as they came: nothing here reads fields or frames."""

    def __init__(self, context):
        self.context, self.executor = context, SingleThreadedExecutor(context=context)
        self.robot = Node("robot", context=context)
        self.executor.add_node(self.robot)
        self.heard, self._publishers = defaultdict(list), {}
        self._clock, self._seconds = self.robot.create_publisher(Clock, "/clock", 1), 0.0

    def start(self, values, state, command, reference=None):
        """Start the controller with only these parameters, and wait until all have met."""
        values = {"plant.lockstep": True, "use_sim_time": True, "state.timeout": 1e6} | values
        self._period = values["period"]
        overrides = [rclpy.Parameter(key, value=value) for key, value in values.items()]
        self.node = ControllerNode(context=self.context, parameter_overrides=overrides)
        self.executor.add_node(self.node)
        self.listen("command", command)
        self.listen("drmpc_controller/status", DiagnosticArray)
        self.listen("/diagnostics", DiagnosticArray)
        for topic, kind in {"state": state, "reference": reference}.items():
            if kind is not None:
                self.talk(topic, kind)
        self.until(lambda: self.node.get_clock().now().nanoseconds or self._tick())
        return self

    def talk(self, topic, kind, qos=10):
        publisher = self._publishers[topic] = self.robot.create_publisher(kind, topic, qos)
        self.until(publisher.get_subscription_count)

    def listen(self, topic, kind):
        subscription = self.robot.create_subscription(kind, topic, self.heard[topic].append, 100)
        self.until(subscription.get_publisher_count)

    def restart(self):
        """Make the controller forget its plan, so that the robot can be put somewhere else."""
        count = len(self.heard["command"])
        self.node.trigger_deactivate()
        self.until(lambda: len(self.heard["command"]) > count or not count)
        self.settle()
        self.node.trigger_activate()

    def publish(self, topic, message):
        self._publishers[topic].publish(message)

    def send(self, message, topic="reference"):
        """Publish a message, and let the controller take it."""
        self.publish(topic, message)
        self._publishers[topic].wait_for_all_acked()
        self.settle()

    def step(self, *states):
        """Publish these messages back to back, and return the command that answers them."""
        commands, statuses = self.heard["command"], self.heard["drmpc_controller/status"]
        counts = len(commands), len(statuses)
        for state in states:
            self.publish("state", state)

        def answered():
            return len(commands) > counts[0]

        self.settle(len(states) + 1)
        self.until(lambda: answered() or self._tick(answered))
        self.until(lambda: len(statuses) > counts[1])
        return commands[-1]

    @property
    def stamp(self):
        return Time(seconds=self._seconds).to_msg()

    @property
    def status(self):
        return values_of(self.heard["drmpc_controller/status"][-1])

    def diagnostics(self, text=""):
        """Return the first report from now on whose message has `text`."""
        reports, start = self.heard["/diagnostics"], len(self.heard["/diagnostics"])
        return self.until(
            lambda: [each for each in map(values_of, reports[start:]) if text in each["message"]]
        )[0]

    def settle(self, spins=5, done=lambda: False):
        for _ in range(spins):
            if not done():
                self.executor.spin_once(timeout_sec=0.0005)

    def set_time_ahead(self):
        """Move `stamp` on by a period."""
        # The node's timer is set a microsecond late, and would otherwise need a second tick.
        self._seconds += self._period + 2e-6

    def publish_time(self):
        """Publish `stamp` on /clock, and wait until the node has it."""
        self._clock.publish(Clock(clock=self.stamp))
        self.until(lambda: self.node.get_clock().now().to_msg() == self.stamp)

    def _tick(self, done=lambda: False):
        self.set_time_ahead()
        self._clock.publish(Clock(clock=self.stamp))
        self.settle(8, done)
        return done()

    def until(self, condition):
        end = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < end, [heard[-1:] for heard in self.heard.values()]
            self.executor.spin_once(timeout_sec=0.002)
        return result


def values_of(report):
    status = report.status[0]
    return {"message": status.message, **{pair.key: pair.value for pair in status.values}}


@contextmanager
def open_bench():
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    bench = Bench(context)
    try:
        yield bench
    finally:
        for node in bench.executor.get_nodes():
            node.destroy_node()
        bench.executor.shutdown()
        context.shutdown()
