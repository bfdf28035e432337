"""No request from outside ends the controller, or leaves its parameters untrue."""

import signal
import subprocess
import sys

import psutil
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.msg import Parameter, ParameterValue
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter as Value
from rclpy.parameter import parameter_value_to_python

from drmpc_ros import load_config
from drmpc_ros.config.loading import portable_values, write_parameter_file
from support.alone import array, feed, running
from support.probe import Probe

pytestmark = pytest.mark.ros

QUICK = "method=tube", "state.timeout=30", "disturbance.source=state"


def dump(probe):
    names = probe.call("list_parameters", ListParameters).result.names
    values = probe.call("get_parameters", GetParameters, names=names).values
    return dict(zip(names, map(parameter_value_to_python, values), strict=True))


def test_requests_that_do_not_apply_are_refused_and_control_goes_on(tmp_path):
    with running(tmp_path, *QUICK) as (probe, process):
        feed(probe, "state", lambda: array(2.5))
        probe.steps(2)
        for number in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_CLEANUP, 255):
            answer = probe.call("change_state", ChangeState, transition=Transition(id=number))
            assert not answer.success
        assert not probe.transition("activate")
        odd = [
            Parameter(name="cost.R", value=ParameterValue(type=5, byte_array_value=[b"a"])),
            Parameter(name="horizon", value=ParameterValue(type=77)),
        ]
        results = probe.call("set_parameters", SetParameters, parameters=odd).results
        assert [(each.successful, bool(each.reason)) for each in results] == [(False, True)] * 2
        assert not probe.set({"": 1.0}).successful
        probe.publish("reference", array(1.0, 2.0, 3.0))
        assert probe.call("get_state", GetState).current_state.label == "active"
        probe.steps(5)
    assert process.returncode == 0


def test_loading_a_dump_changes_nothing(tmp_path):
    with running(tmp_path, *QUICK, "cost.R=1e-5") as (probe, _):
        before = dump(probe)
        assert before["ambiguity.state_file"] is None
        # `ros2 param load` sends these as text.
        loaded = {key: str(x) if x is None or x == 1e-5 else x for key, x in before.items()}
        messages = [Value(key, value=x).to_parameter_msg() for key, x in loaded.items()]
        results = probe.call("set_parameters", SetParameters, parameters=messages).results
        refused = {key for key, each in zip(loaded, results, strict=True) if not each.successful}
        assert refused <= {"start_type_description_service"}
        assert dump(probe) == before
        assert probe.next("diagnostics")["settings"] == "in force"
        assert probe.set({"cost.R": 0.5}).successful


def test_a_change_that_cannot_be_built_is_taken_back(tmp_path, capfd):
    with running(tmp_path, *QUICK) as (probe, _):
        feed(probe, "state", lambda: array(2.5))
        probe.steps(2)
        assert probe.set({"cost.R": 0.5}).successful
        probe.next("diagnostics", lambda report: report["settings"] == "in force")
        before = dump(probe)
        ceiling = {f"constraints.ceiling.{k}": v for k, v in {"a": 1, "b": 2, "alpha": 0}.items()}
        assert probe.set({"cost.R": 0.7, "cost.Qf": 3.0, **ceiling}).successful
        probe.until(lambda: any("went back" in x["message"] for x in probe.heard["diagnostics"]))
        assert dump(probe) == before
        assert probe.set({"horizon": 6}).successful
        probe.next("diagnostics", lambda report: report["settings"] == "in force")
    assert "cost.Qf, cost.R went back to what is in force" in capfd.readouterr().err


def test_it_stops_safely_when_its_launcher_is_killed(tmp_path):
    config, file = load_config("demo", [*QUICK, "input.safe=0.25"]), tmp_path / "robot.yaml"
    write_parameter_file(portable_values(config), file)
    script = (
        "import sys; from drmpc_ros.ros.processes import node_process\n"
        "with node_process('controller', sys.argv[1]) as node: node.wait()"
    )
    with Probe(config) as probe, subprocess.Popen([sys.executable, "-c", script, file]) as launcher:
        family = [psutil.Process(launcher.pid)]
        try:
            feed(probe, "state", lambda: array(2.5))
            probe.steps(5)
            family += family[0].children(recursive=True)
            launcher.send_signal(signal.SIGKILL)
            probe.until(lambda: not any(map(is_alive, family)))
            probe.until(lambda: probe.heard["command"][-1] == [0.25])
        finally:
            for each in filter(is_alive, family):
                each.kill()
    assert len(family) == 3


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
