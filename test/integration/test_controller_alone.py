"""The controller as a process, with the test in the robot's place."""

import math
import random
import signal
from functools import partial

import psutil
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rcl_interfaces.srv import DescribeParameters, ListParameters
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from drmpc_ros import make_controller
from drmpc_ros.config.loading import make_learner
from support import alone
from support.alone import array, feed
from support.clocked import follows_simulated_time

pytestmark = pytest.mark.ros


@pytest.fixture
def running(tmp_path):
    return partial(alone.running, tmp_path)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_sends_the_safe_input_last_and_leaves_nothing(running, number, capfd):
    with running("input.safe=0.25") as (probe, process):
        feed(probe, "state", lambda: array(2.5))
        probe.steps(5)
        (worker,) = psutil.Process(process.pid).children()
        process.send_signal(number)
        probe.until(lambda: process.poll() is not None)
        probe.drain()
    assert process.returncode == 0
    assert probe.heard["command"][-1] == [0.25]
    assert not worker.is_running()
    assert "Traceback" not in capfd.readouterr().err


def test_bad_states_lead_to_the_safe_input_and_control_resumes(running):
    with running("input.safe=0.25") as (probe, _):
        assert probe.next("status")["mode"] == "waiting"
        assert not probe.heard["command"]
        state = [2.0]
        timer = feed(probe, "state", lambda: array(*state))
        for broken, word in (([math.nan], "not finite"), ([1.0, 2.0], "2 entries"), (None, "")):
            probe.certified()
            if broken is None:
                timer.cancel()
            else:
                state[:] = broken
            status = probe.next(
                "status", lambda s, w=word: s["mode"] == "safe" and w in s["reason"]
            )
            assert status["certified"] == "false"
            assert probe.next("command") == [0.25]
            state[:] = [2.0]
            timer.reset()
        probe.certified()


def test_it_follows_a_slow_paused_or_reset_clock(running):
    with running("use_sim_time=true") as (probe, _):
        follows_simulated_time(probe)


def test_joints_are_matched_by_name_for_a_forward_command_controller(running):
    overrides = ["state.type=sensor_msgs/msg/JointState", "model.states=[shoulder, elbow]"]
    with running(*overrides, "plant.lockstep=true", "state.timeout=30", name="paper_offline") as (
        probe,
        _,
    ):
        joints = JointState(name=["elbow", "wrist", "shoulder"], position=[2.0, 9.0, 1.75])
        feed(probe, "state", lambda: joints)
        probe.steps(2)
    expected = make_controller(probe.config).step([1.75, 2.0]).command
    assert min(abs(command - expected) for command in probe.heard["command"]) < 1e-6


def test_parameters_are_described_and_a_misspelt_one_is_reported(running):
    with running(raw={"horizn": 3}) as (probe, _):
        assert "Did you mean horizon?" in probe.next("diagnostics")["message"]
        names = probe.call("list_parameters", ListParameters).result.names
        ours = [name for name in names if "." in name and not name.startswith("qos")]
        described = probe.call("describe_parameters", DescribeParameters, names=ours).descriptors
    assert {"constraints.floor.alpha", "input.rate_max"} <= set(ours)
    assert all(each.description for each in described)


def test_a_bad_configuration_ends_the_node_with_its_reason(running, capfd):
    with running(raw={"input.max": 0.1, "input.min": -0.1}) as (probe, process):
        probe.until(lambda: process.poll() is not None)
    output = capfd.readouterr().err
    assert process.returncode == 2
    assert "No terminal set fits" in output
    assert "Traceback" not in output


def test_learning_survives_a_kill(running, tmp_path):
    keep, rng = f"ambiguity.state_file={tmp_path / 'learned.json'}", random.Random(0)
    with running(keep, "period=0.02", "state.timeout=30") as (probe, process):
        feed(probe, "state", lambda: array(2.0), 0.02)
        noise = feed(probe, "disturbance", lambda: array(rng.gauss(0, 0.05)), 0.02)
        probe.next("status", lambda status: int(status["samples"]) > 60)
        noise.cancel()
        probe.steps(20)
        assert probe.call("save_learning", Trigger).success
        learner, _ = make_learner(probe.config)
        saved = make_controller(probe.config).step([2.0]).back_offs["floor"]
        assert saved < 0.9
        probe.next("status", lambda s: abs(float(s.get("back_off.floor", 1)) - saved) < 1e-6)
        (worker,) = psutil.Process(process.pid).children()
        process.kill()
        probe.until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)

    with running(keep, "period=0.02", "state.timeout=30") as (probe, _):
        feed(probe, "state", lambda: array(2.0), 0.02)
        status = probe.next("status", lambda status: "back_off.floor" in status)
    assert int(status["samples"]) == learner.moments.count
    assert float(status["back_off.floor"]) == pytest.approx(saved, abs=1e-6)
