"""The log and the diagnostics name what is wrong with the graph around the controller."""

import itertools
import re

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from drmpc_ros import load_config
from drmpc_ros.config.loading import portable_values, shipped_configs, write_parameter_file
from drmpc_ros.ros.processes import node_process
from support.alone import array, feed, running, says
from support.probe import Probe

pytestmark = pytest.mark.ros

QUICK = "method=tube", "state.timeout=30"


def clock(seconds):
    message = Clock()
    message.clock.sec, message.clock.nanosec = divmod(round(seconds * 1e9), 10**9)
    return message


def test_missing_peers_other_types_and_a_missing_clock(tmp_path, capfd):
    config, file = load_config("demo", [*QUICK, "use_sim_time=true"]), tmp_path / "robot.yaml"
    write_parameter_file(portable_values(config), file)
    remapped = "-r", "state:=odom", "-r", "command:=cmd_vel"
    missing = "nothing publishes /odom", "nothing subscribes to /cmd_vel", "publishes /clock"
    mistyped = (
        "/probe publishes /odom as std_msgs/msg/Float64, but state.type is",
        "/probe subscribes to /cmd_vel as geometry_msgs/msg/Twist, but command.type is",
    )
    with Probe(config) as probe, node_process("controller", file, remapped):
        says(probe, *missing)
        probe.node.create_publisher(Float64, "odom", 1)
        probe.node.create_subscription(Twist, "cmd_vel", lambda _: None, 1)
        ticks = itertools.count(1)
        feed(probe, "/clock", lambda: clock(0.2 * next(ticks)))
        says(probe, *mistyped, "steps of 0.2 s, which is coarser than the period")
    log = capfd.readouterr().err
    assert all(words in log for words in (*missing, *mistyped, "coarser"))


def test_a_section_for_another_node_is_named(tmp_path, capfd):
    text = shipped_configs()["demo"].read_text("utf-8").replace("/**:", "/robot/mpc:")
    (file := tmp_path / "robot.yaml").write_text(text, "utf-8")
    words = "under /robot/mpc are not used, because this node is /drmpc_controller"
    with Probe(load_config("demo")) as probe:
        with node_process("controller", file, ["-p", "autostart:=false"]):
            says(probe, words)
        capfd.readouterr()
        with node_process("controller", file) as process:
            probe.until(lambda: process.poll() is not None)
    log = capfd.readouterr().err
    assert process.returncode == 2
    assert log.index(words) < log.index("period")


def test_the_rate_of_slow_states_is_given(tmp_path):
    with running(tmp_path, *QUICK, "period=0.1") as (probe, _):
        feed(probe, "state", lambda: array(2.5), 0.2)
        report = says(probe, "states come at", "calls for 10 Hz, so some periods have none")
    rate = float(re.search(r"come at (\S+) Hz", report["message"])[1])
    assert rate == pytest.approx(float(report["state_rate"]), rel=0.01)
    assert rate < 10


def test_a_state_may_come_before_a_clock_in_steps_of_half_a_period(tmp_path):
    overrides = *QUICK, "disturbance.source=state", "use_sim_time=true"
    with running(tmp_path, *overrides) as (probe, _):
        period, state, ticks = probe.config.problem.period, 2.5, itertools.count(100)
        commands, statuses = probe.heard["command"], probe.heard["status"]

        def half_a_period():
            probe.publish("/clock", clock(next(ticks) * period / 2))
            probe.drain(0.02)

        def one_period():
            nonlocal state
            state += commands[-1][0] if commands else 0.0
            half_a_period()
            before = len(commands)
            probe.publish("state", array(state))
            half_a_period()
            return before

        probe.until(lambda: [one_period(), probe.drain(0.1)] and commands)
        for _ in range(30):
            before = one_period()
            probe.until(lambda before=before: len(commands) > before)
        probe.drain(0.1)
    assert {status["certified"] for status in statuses[-15:]} == {"true"}
