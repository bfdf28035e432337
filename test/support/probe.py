"""A node that records the controller's and the plant's topics, and calls their services."""

import time
from collections import defaultdict
from contextlib import suppress

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from drmpc_ros import InputError
from drmpc_ros.ros.messages.maps import message_maps
from drmpc_ros.ros.messages.reports import read_report

# Only a broken run waits this long. It is no measure of speed.
PATIENCE = 90.0


class Probe:
    """`heard[topic]` lists vectors for the four main topics, and dictionaries for the reports.

    `times[topic]` has the moments at which they were sent. `topics` gives some another name.
    """

    def __init__(self, config, domain=None, namespace="", topics=None):
        self.config, self.maps = config, message_maps(config)
        self.context = rclpy.Context()
        options = {"domain_id": domain, "signal_handler_options": SignalHandlerOptions.NO}
        rclpy.init(args=[], context=self.context, **options)
        rules = [word for old, new in (topics or {}).items() for word in ("-r", f"{old}:={new}")]
        arguments = ["--ros-args", *rules]
        self.node = Node("probe", context=self.context, namespace=namespace, cli_args=arguments)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.heard, self.times, self._publishers = defaultdict(list), defaultdict(list), {}
        for topic in ("disturbance", "state", "command"):
            self.listen(topic, self.maps[topic].type, self.maps[topic].read)
        self.listen("status", DiagnosticArray, read_report, "drmpc_controller/status")
        self.listen("diagnostics", DiagnosticArray, read_report, "/diagnostics")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()

    def listen(self, name, kind, read=lambda message: message, topic=None):
        def keep(message, info):
            self.times[name].append(info["source_timestamp"] / 1e9)
            # Some tests send malformed messages on purpose.
            with suppress(InputError):
                self.heard[name].append(read(message))

        self.node.create_subscription(kind, topic or name, keep, 1000)

    def publish(self, topic, message):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(type(message), topic, 10)
        self._publishers[topic].publish(message)

    def until(self, condition):
        end = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < end, f"gave up; last heard: {self._latest()}"
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def next(self, name, condition=lambda entry: True):
        """Return the first entry from now on that meets the condition."""
        start = len(self.heard[name])
        return self.until(lambda: [each for each in self.heard[name][start:] if condition(each)])[0]

    def steps(self, count, name="command"):
        goal = len(self.heard[name]) + count
        self.until(lambda: len(self.heard[name]) >= goal)

    def certified(self):
        return self.next("status", lambda status: status["certified"] == "true")

    def drain(self, seconds=0.5):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def call(self, service, kind, **request):
        client = self.node.create_client(kind, f"drmpc_controller/{service}")
        self.until(client.service_is_ready)
        # The answer's way back is discovered a moment after the request's way out.
        self.drain(0.2)
        future = client.call_async(kind.Request(**request))
        self.until(future.done)
        self.node.destroy_client(client)
        return future.result()

    def set(self, values):
        messages = [Parameter(key, value=value).to_parameter_msg() for key, value in values.items()]
        service = "set_parameters_atomically"
        return self.call(service, SetParametersAtomically, parameters=messages).result

    def transition(self, label):
        transition = ChangeState.Request().transition
        transition.label = label
        return self.call("change_state", ChangeState, transition=transition).success

    def _latest(self):
        return {name: heard[-1:] for name, heard in self.heard.items()}
