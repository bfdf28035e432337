"""The adaptive method in the node, on plants that are written out here."""

import math
import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from builtin_interfaces.msg import Duration
from rclpy import Parameter
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from support.bench import open_bench

pytestmark = pytest.mark.ros

# A room: T' = T + 0.1 (outside − T) + heat, which should be as cool as its bound allows.
ROOM = {
    "period": 1.0,
    "horizon": 10,
    "model.states": "T",
    "model.inputs": "heat",
    "model.measured": "outside",
    "cost.Q": 1.0,
    "cost.R": 0.1,
    "state.min": 15.0,
    "state.alpha": 0.1,
    "input.min": 0.0,
    "input.max": 4.0,
    "reference.state": 10.0,
}
MATRICES = {"model.A": 0.9, "model.B": 1.0, "model.G": 0.1}
EQUATIONS = {"model.equations.T": "T + k * (outside - T) + heat", "model.parameters.k": 0.1}


class Room:
    def __init__(self, bench, values):
        self.bench = bench.start(ROOM | values, Float64MultiArray, Float64MultiArray)
        self.temperatures, self._random = [16.0], np.random.default_rng(0)

    def run(self, steps):
        for _ in range(steps):
            now = self.temperatures[-1]
            (heat,) = self.bench.step(Float64MultiArray(data=[now])).data
            self.temperatures.append(0.9 * now + 0.1 * 5 + heat + self._random.normal(0, 0.01))
        return self.bench.status

    def set(self, name, value):
        return self.bench.node.set_parameters([Parameter(name, value=value)])[0]

    def call(self, service):
        client = self.bench.robot.create_client(Trigger, f"drmpc_controller/{service}")
        self.bench.until(client.service_is_ready)
        answer = client.call_async(Trigger.Request())
        return self.bench.until(answer.result)


@pytest.fixture
def bench():
    with open_bench() as bench:
        yield bench


def forecast(seconds, **values):
    rows = zip(seconds, zip(*values.values(), strict=True), strict=True)
    points = [
        JointTrajectoryPoint(positions=row, time_from_start=Duration(sec=second))
        for second, row in rows
    ]
    return JointTrajectory(joint_names=list(values), points=points)


def test_a_forecast_moves_a_bound_at_its_time_and_outlasts_bad_ones(bench):
    room = Room(bench, MATRICES)
    bench.talk("forecast", JointTrajectory)
    bench.send(forecast([0, 1000], outside=[5.0, 5.0]), "forecast")
    room.run(20)
    bench.send(forecast([0, 12], T_min=[15.0, 20.0]), "forecast")
    for bad in forecast([0], wind=[1.0]), forecast([0], outside=[math.nan]), JointTrajectory():
        bench.send(bad, "forecast")
    status = room.run(15)
    assert (status["certified"], status["bound.T_min"]) == ("true", "-20.0")
    assert 15 < room.temperatures[20 + 6] < 16 and 20 < room.temperatures[20 + 12] < 21
    assert bench.diagnostics()["faults.bad_forecast"] == "3"


def test_parameters_and_expressions_are_live(bench):
    room = Room(bench, EQUATIONS)
    room.run(5)
    assert not room.set("model.parameters.k", math.nan).successful
    assert room.set("model.parameters.k", 0.12).successful
    assert room.set("constraints.warm.expression", "289 - T**2").successful
    assert room.set("constraints.warm.alpha", 0.1).successful
    assert "os" in room.set("constraints.warm.expression", "os.system(T)").reason
    assert room.run(30)["pending"] == "false"
    assert bench.node.loop.logic.problem.system.parameters["k"] == 0.12
    assert 17 < room.temperatures[-1] < 18


def test_weights_and_targets_are_live(bench):
    room = Room(bench, EQUATIONS | {"model.terms.kelvin": "T + 273", "cost.R": 0.001})
    bench.talk("forecast", JointTrajectory)
    bench.send(forecast([0, 1000], outside=[5.0, 5.0]), "forecast")
    assert "weight" in room.set("reference.values.kelvin", 295.0).reason
    assert room.set("reference.values.T", 18.0).successful
    assert room.run(15)["pending"] == "false"
    assert room.temperatures[-1] == pytest.approx(18, abs=0.1)

    # T has the weight 1, so the room settles at the weighted mean of the two targets.
    changes = {"cost.weights.kelvin": 1.0, "reference.values.kelvin": 295.0}
    both = [Parameter(name, value=value) for name, value in changes.items()]
    assert bench.node.set_parameters_atomically(both).successful
    for name, value, expected in [
        ("cost.weights.kelvin", 3.0, (18 + 3 * 22) / 4),
        ("reference.values.kelvin", 291.0, 18),
    ]:
        assert room.set(name, value).successful
        room.run(15)
        assert room.temperatures[-1] == pytest.approx(expected, abs=0.1)


def test_the_status_and_the_diagnostics_have_the_estimated_parameters(bench):
    estimate = {"model.estimate.k.min": 0.05, "model.estimate.k.max": 0.2}
    status = Room(bench, EQUATIONS | estimate).run(5)
    estimates = bench.node.loop.step.parameters
    assert {"k", "heat.gain", "heat.lag"} <= set(estimates)
    for report in status, bench.diagnostics():
        assert {name: float(report[f"parameter.{name}"]) for name in estimates} == estimates


def test_a_level_that_no_input_can_keep_is_said_to_be_lost(bench):
    status = Room(bench, MATRICES | {"input.max": 0.2}).run(80)
    assert "the level of T_min is lost" in status["warnings"]
    assert "the level of T_min is lost" in bench.diagnostics()["message"]


def test_what_was_learned_is_saved_resumed_and_reset(bench, tmp_path):
    room = Room(bench, MATRICES | {"ambiguity.state_file": str(tmp_path / "learned.json")})
    samples = int(room.run(12)["samples"])
    assert samples >= 10 and f"Saved {samples} samples" in room.call("save_learning").message
    for transition in "deactivate", "cleanup", "configure":
        getattr(bench.node, f"trigger_{transition}")()
    assert bench.node.loop.logic.learner.count == samples
    assert room.call("reset_learning").success and bench.node.loop.logic.learner.count == 0


def test_it_needs_no_solver_process_and_no_cvxpy():
    code = f"""
import sys, psutil, rclpy
from drmpc_ros.ros.controller.node import ControllerNode
rclpy.init()
values = {ROOM | MATRICES}.items()
node = ControllerNode(parameter_overrides=[rclpy.Parameter(k, value=v) for k, v in values])
print(psutil.Process().children(), {{"cvxpy", "casadi", "matplotlib"}} & set(sys.modules))
node.destroy_node()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[] set()"
