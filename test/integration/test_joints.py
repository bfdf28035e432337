"""The controller node on an arm whose joints share their topic with others."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from builtin_interfaces.msg import Duration
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from support.bench import open_bench

pytestmark = pytest.mark.ros

# Each joint goes to the position that it is sent within a period.
ARM = {
    "method": "tube",
    "period": 0.1,
    "horizon": 8,
    "model.A": "0 0; 0 0",
    "model.B": "1 0; 0 1",
    "model.states": "first, second",
    "cost.Q": 1.0,
    "cost.R": 0.01,
    "disturbance.radius": 0.03,
    "disturbance.source": "state",
    "state.type": "sensor_msgs/msg/JointState",
    "state.fields": ["position[shoulder]", "position[elbow]"],
    "command.type": "trajectory_msgs/msg/JointTrajectory",
    "command.fields": ["points[0].positions[shoulder]", "points[0].positions[elbow]"],
}
GRIPPER = JointState(name=["finger"], position=[0.04])


@pytest.fixture
def bench():
    with open_bench() as bench:
        yield bench


def joints(**positions):
    return JointState(name=list(positions), position=list(positions.values()))


def obey(command):
    (point,) = command.points
    assert point.time_from_start == Duration(nanosec=100_000_000)
    return dict(zip(command.joint_names, point.positions, strict=True))


def test_joints_come_in_several_messages_among_those_of_others(bench):
    bench.start(ARM | {"reference.state": [0.5, -0.25]}, JointState, JointTrajectory)
    arm = {"shoulder": 0.0, "elbow": 0.0}
    for step in range(20):
        parts = [joints(elbow=arm["elbow"]), GRIPPER, joints(wrist=1.0, shoulder=arm["shoulder"])]
        arm = obey(bench.step(*(parts if step % 2 else [joints(**arm)]), GRIPPER))
        assert bench.status["certified"] == "true"
    assert arm == pytest.approx({"shoulder": 0.5, "elbow": -0.25}, abs=1e-3)
    assert bench.diagnostics()["faults.bad_state"] == "0"
    assert len(bench.heard["command"]) == 20


def test_a_trajectory_is_followed_by_joint_name_outlasts_bad_ones_and_ends_with_an_empty_one(bench):
    values = ARM | {"reference.type": "trajectory_msgs/msg/JointTrajectory", "reference.hold": True}
    bench.start(values, JointState, JointTrajectory, JointTrajectory)
    bench.listen("drmpc_controller/reference", Float64MultiArray)
    arm = {"shoulder": 0.3, "elbow": 1.0}
    for _ in range(3):
        arm = obey(bench.step(joints(**arm)))
    assert arm == pytest.approx({"shoulder": 0.3, "elbow": 1.0}, abs=1e-3)

    def trajectory(*points):
        points = [
            JointTrajectoryPoint(positions=[9.0, elbow], time_from_start=Duration(sec=second))
            for second, elbow in points
        ]
        return JointTrajectory(joint_names=["wrist", "elbow"], points=points)

    bench.send(trajectory((1, 2.0), (2, 1.5)))
    for bad in [(2, 0.0), (1, 0.0)], [(1, np.nan)]:
        bench.send(trajectory(*bad))
    assert bench.diagnostics("is not finite: positions[elbow]")["faults.bad_reference"] == "2"
    path = []
    for _ in range(25):
        arm = obey(bench.step(joints(**arm)))
        path.append([arm["shoulder"], arm["elbow"]])
    wanted = np.interp(0.1 * np.arange(1, 26), [0, 1, 2], [1.0, 2.0, 1.5])
    np.testing.assert_allclose(path, np.column_stack([np.full(25, 0.3), wanted]), atol=5e-3)
    assert bench.heard["drmpc_controller/reference"][-1].data == pytest.approx([0.3, 1.5], abs=1e-3)

    bench.send(trajectory((2, 3.5)))
    for step in range(15):
        if step == 5:
            bench.send(JointTrajectory())
        arm = obey(bench.step(joints(**arm)))
    assert arm == pytest.approx({"shoulder": 0.3, "elbow": 2.0}, abs=0.01)


def test_a_file_s_trajectory_starts_with_the_first_step(bench, tmp_path):
    (tmp_path / "move.csv").write_text("time,second\n0,0\n2,1\n")
    values = ARM | {"reference.file": str(tmp_path / "move.csv"), "reference.state": [0.2, 0.0]}
    bench.start(values, JointState, JointTrajectory)
    arm = {"shoulder": 0.0, "elbow": 0.0}
    for _ in range(10):
        arm = obey(bench.step(joints(**arm)))
    assert arm == pytest.approx({"shoulder": 0.2, "elbow": 0.5}, abs=5e-3)
