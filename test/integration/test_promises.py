"""The node keeps its risk level and its limits, against plants that are written here."""

import os
import random
import signal

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from std_srvs.srv import Trigger

from support.alone import Robot, array, feed, running, says

pytestmark = pytest.mark.ros

LOCKSTEP = "plant.lockstep=true", "state.timeout=30", "period=0.01", "plant.initial_state="
NO_FLOOR = *LOCKSTEP, "constraints="
CRUISE = *NO_FLOOR, "model.A=0.9", "model.B=0.1", "disturbance.radius=0.02", "horizon=10"
CRUISE += "disturbance.source=state", "input.min=-1", "input.max=1", "reference.state=0.8"


@pytest.mark.parametrize("method", ["sdp", "tube"])
def test_a_disturbance_topic_of_the_wrong_sign_is_named_and_dropped(tmp_path, capfd, method):
    model = "model.B=0.05", "model.E=0.05", "horizon=4", "input.min=-4", "input.max=4"
    wall = "state.max=1", "state.alpha=0.1", "reference.state=1.5", f"method={method}"
    rng = random.Random(0)

    def move(state, command):
        w = rng.gauss(0.3, 0.05)
        return state + 0.05 * (command + w), -w

    with running(tmp_path, *NO_FLOOR, *model, *wall) as (probe, _):
        robot = Robot(probe, 0.8, move)
        robot.run(250)
        report = says(probe, "the disturbance topic contradicts the states")
    assert (report["source"], report["faults.contradicted"]) == ("state", "1")
    assert any("disturbance topic" in status["reason"] for status in probe.heard["status"])
    assert "the disturbance topic contradicts the states" in capfd.readouterr().err
    assert np.mean(np.array(robot.states) > 1) <= 0.1
    assert np.mean(robot.states[-50:]) > 0.9


@pytest.mark.parametrize("method", ["sdp", "tube"])
def test_a_lowered_input_limit_holds_from_the_next_command(tmp_path, method):
    with running(tmp_path, *CRUISE, f"method={method}") as (probe, _):
        robot = Robot(probe, 0.6, lambda speed, throttle: (0.9 * speed + 0.1 * throttle, None))
        robot.run(30)
        assert robot.commands[-1] > 0.6
        assert probe.set({"input.max": 0.3}).successful
        # One command may have been on its way.
        first = len(robot.commands) + 1
        probe.next("diagnostics", lambda report: report["settings"] == "in force")
        probe.certified()
        robot.run(5)
    assert max(robot.commands[first:]) <= 0.3


def test_a_plant_that_does_not_answer_gets_the_safe_input_until_the_next_activation(tmp_path):
    with running(tmp_path, *CRUISE, "method=tube", "input.safe_after=0.2") as (probe, _):
        robot = Robot(probe, 0.0, lambda speed, throttle: (speed, None))
        robot.run(60)
        assert robot.commands[10] > 0.5
        assert set(robot.commands[25:]) == {0.0}
        says(probe, "input.safe_after")
        robot.move = lambda speed, throttle: (0.9 * speed + 0.1 * throttle, None)
        assert probe.transition("deactivate") and probe.transition("activate")
        probe.certified()


def test_a_tube_with_a_sensor_is_tuned_outlives_its_solver_and_keeps_its_file(tmp_path, capfd):
    file = tmp_path / "learned.json"
    keys = "method=tube", "period=0.02", "state.timeout=30", f"ambiguity.state_file={file}"
    keys += "constraints.floor.b=5", "sensor.noise=0.01"

    def solves_in_the_node():
        count = int(probe.next("diagnostics")["solved_in_node"])
        probe.next("diagnostics", lambda report: int(report["solved_in_node"]) > count)

    with running(tmp_path, *keys) as (probe, _):
        feed(probe, "state", lambda: array(0.0), 0.02)
        solves_in_the_node()
        assert probe.set({"constraints.floor.b": -2.0}).successful
        probe.next("command", lambda command: command[0] > 1)
        assert probe.set({"constraints.floor.b": 5.0}).successful
        os.kill(int(probe.next("diagnostics")["worker_pid"]), signal.SIGKILL)
        probe.next("diagnostics", lambda report: report["worker_restarts"] == "1")
        solves_in_the_node()
        probe.certified()
        assert probe.call("save_learning", Trigger).success
    learned = file.read_bytes()

    with running(tmp_path, *keys, "autostart=false", raw={"sensor.noise": 0.02}) as (probe, _):
        assert not probe.transition("configure")
        says(probe, "sensor.noise")
        assert file.read_bytes() == learned
        assert probe.set({"sensor.noise": 0.01}).successful
        assert probe.transition("configure") and probe.transition("activate")
        assert int(probe.next("status")["samples"]) > 0
    assert "Traceback" not in capfd.readouterr().err
