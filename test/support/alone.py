"""The controller as a process, with the test in the robot's place."""

from contextlib import contextmanager

import numpy as np
from std_msgs.msg import Float64MultiArray

from drmpc_ros import load_config
from drmpc_ros.config.loading import portable_values, write_parameter_file
from drmpc_ros.ros.processes import node_process
from support.probe import Probe


@contextmanager
def running(folder, *overrides, name="demo", raw=None):
    config, file = load_config(name, overrides), folder / "parameters.yaml"
    write_parameter_file(portable_values(config) | (raw or {}), file)
    with Probe(config) as probe, node_process("controller", file) as process:
        yield probe, process


def feed(probe, topic, message, period=0.05):
    """Publish whatever `message()` returns, until the returned timer is cancelled."""
    return probe.node.create_timer(period, lambda: probe.publish(topic, message()))


def array(*data):
    return Float64MultiArray(data=data)


def says(probe, *words):
    """Return the next diagnostics whose message has all the words."""
    return probe.next("diagnostics", lambda report: all(x in report["message"] for x in words))


class Robot:
    """A plant in lockstep. `move(state, command)` gives the next state, and the w to report."""

    def __init__(self, probe, state, move):
        self.probe, self.move, self.states, self.commands = probe, move, [state], []
        self._repeat = feed(probe, "state", lambda: array(*np.ravel(self.states[-1])), 0.5)
        probe.node.create_subscription(Float64MultiArray, "command", self._on_command, 10)

    def run(self, steps):
        goal = len(self.commands) + steps
        self.probe.until(lambda: len(self.commands) >= goal)

    def _on_command(self, message):
        self.commands.append(message.data[0])
        state, reported = self.move(self.states[-1], message.data[0])
        self.states.append(state)
        if reported is not None:
            self.probe.publish("disturbance", array(reported))
        self.probe.publish("state", array(*np.ravel(state)))
        self._repeat.reset()
