"""An exception inside the control step stops the plant, and not the node."""

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from drmpc_ros import load_config
from drmpc_ros.config.loading import portable_values
from drmpc_ros.ros.controller.node import ControllerNode
from drmpc_ros.ros.survival import run_next_callback
from support.alone import array, feed
from support.probe import Probe


@pytest.mark.ros
def test_a_step_that_raises_sends_the_safe_input_and_control_resumes(monkeypatch):
    config = load_config("demo", ["method=tube", "input.safe=0.25", "state.timeout=30"])
    values = [Parameter(name, value=value) for name, value in portable_values(config).items()]
    with Probe(config) as probe:
        node = ControllerNode(context=probe.context, parameter_overrides=values)
        executor, failures = SingleThreadedExecutor(context=probe.context), []
        executor.add_node(node)

        def until(condition):
            def spun():
                failures.extend(filter(None, [run_next_callback(executor)]))
                return condition()

            probe.until(spun)

        try:
            feed(probe, "state", lambda: array(2.5))
            until(lambda: probe.heard["command"])
            with monkeypatch.context() as patch:
                patch.setattr(node.loop.logic, "observe", lambda *arguments: 1 / 0)
                until(lambda: failures)
            step = node.loop.step
            until(lambda: [0.25] in probe.heard["command"] and node.loop.step.mode == "optimal")
        finally:
            node.destroy_node()
            executor.shutdown()
    assert (step.mode, type(failures[0])) == ("safe", ZeroDivisionError)
    assert "the control step failed: ZeroDivisionError" in step.reason
