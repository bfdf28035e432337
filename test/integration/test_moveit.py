"""An arm's controller as a process, with the test in the place of MoveIt."""

import math
from importlib.util import find_spec

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.duration import Duration
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from drmpc_ros import load_config
from drmpc_ros.ros.actions.joint_request import JointCode
from drmpc_ros.ros.processes import node_process
from support.arm import MODEL, NAMES, PERIOD, Arm, swing
from support.calling import ABORTED, CANCELED, SUCCEEDED, caller
from support.probe import Probe

# Under launch_testing's plugin, a skip while importing would skip the whole folder.
_REASON = "control_msgs is not installed; test_joint_goal.py has the logic"
pytestmark = [pytest.mark.ros, pytest.mark.skipif(not find_spec("control_msgs"), reason=_REASON)]
LOCKSTEP = ["-p", "state.timeout:=30.0", "-p", "plant.lockstep:=true"]


class Cell:
    def __init__(self, probe):
        from control_msgs.action import FollowJointTrajectory

        self.probe = probe
        self.arm = Arm()
        self._obeyed = 0
        probe.node.create_timer(PERIOD, self._on_period)
        probe.certified()
        self.send = caller(probe, FollowJointTrajectory, "drmpc_controller/follow_joint_trajectory")

    def plan(self, end, seconds):
        """Return a trajectory like MoveIt's: it has no stamp, and starts at the present state."""
        message = JointTrajectory(joint_names=NAMES[::-1])
        for time, positions, speeds in zip(*swing(self.arm.positions, end, seconds), strict=True):
            point = JointTrajectoryPoint(positions=positions[::-1], velocities=speeds[::-1])
            point.time_from_start = Duration(seconds=time).to_msg()
            message.points.append(point)
        return message

    def under_way(self):
        """Start a long move of the shoulder, and return its call once that has picked up speed."""
        call = self.send(trajectory=self.plan(self.arm.positions + np.array([5.0, 0.0]), 8.0))
        self.probe.until(lambda: self.arm.speeds[0] > 0.4)
        return call

    def comes_to_rest(self):
        before = self.arm.positions.copy()
        self.probe.steps(30)
        return np.abs(self.arm.speeds).max() < 0.05 and math.dist(before, self.arm.positions) < 0.3

    def _on_period(self):
        """It waits for each command, so a busy machine slows the arm and does not disturb it."""
        if commands := self.probe.heard["command"]:
            if len(commands) == self._obeyed:
                return
            self._obeyed = len(commands)
            self.arm.drive(commands[-1])
        state = JointState(name=NAMES, position=self.arm.positions, velocity=self.arm.speeds)
        self.probe.publish("state", state)


@pytest.fixture
def cell(tmp_path):
    with (
        Probe(load_config(MODEL)) as probe,
        (tmp_path / "log").open("w") as log,
        node_process("controller", MODEL, LOCKSTEP, stderr=log) as process,
    ):
        yield Cell(probe)
    assert process.returncode == 0
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_success_with_feedback_and_the_codes_of_control_msgs(cell):
    call = cell.send(trajectory=cell.plan([1.0, -0.5], 2.0))
    assert call.outcome() == (SUCCEEDED, 0)
    assert cell.arm.positions == pytest.approx([1.0, -0.5], abs=0.02)
    last = call.feedback[-1]
    assert last.joint_names == ["elbow", "shoulder"]
    assert list(last.desired.positions) == pytest.approx([-0.5, 1.0], abs=0.01)
    gaps = np.subtract(last.desired.positions, last.actual.positions)
    assert list(last.error.positions) == pytest.approx(gaps)
    assert all(getattr(call.result, code.name) == code for code in JointCode)


def test_take_over_without_a_stop_and_cancel(cell):
    first = cell.under_way()
    onward = JointTrajectory(joint_names=["shoulder"])
    point = JointTrajectoryPoint(positions=[cell.arm.positions[0] + 5.0])
    point.time_from_start.sec = 10
    count = len(cell.probe.heard["command"])
    onward.points.append(point)
    second = cell.send(trajectory=onward)
    assert first.outcome() == (ABORTED, JointCode.INVALID_GOAL)
    cell.probe.steps(20)
    assert np.min(cell.probe.heard["command"][count:], axis=0)[0] > 0.2
    second.cancel()
    assert second.outcome() == (CANCELED, 0)
    assert cell.comes_to_rest()


def test_abort_on_either_tolerance(cell):
    from control_msgs.msg import JointTolerance

    cell.arm.jammed[1], soon = True, Duration(seconds=0.5).to_msg()
    tolerances = [JointTolerance(name="elbow", position=0.1, acceleration=1.0)]
    call = cell.send(trajectory=cell.plan([0.5, 0.5], 1.0), path_tolerance=tolerances)
    assert call.outcome() == (ABORTED, JointCode.PATH_TOLERANCE_VIOLATED)
    call = cell.send(trajectory=cell.plan([0.5, 0.5], 1.0), goal_time_tolerance=soon)
    assert call.outcome() == (ABORTED, JointCode.GOAL_TOLERANCE_VIOLATED)
    assert "elbow" in call.result.error_string


def test_a_bad_goal_is_rejected_with_its_cause_and_the_old_one_goes_on(cell, tmp_path):
    unknown, old, short, wild = (cell.plan([1.0, 0.0], 1.0) for _ in range(4))
    unknown.joint_names[0] = "wrist"
    old.header.stamp.sec = 1
    short.points[3].positions = [0.0]
    wild.points[3].positions = [0.0, math.nan]
    good = cell.send(trajectory=cell.plan([1.0, -0.5], 3.0))
    for trajectory, cause in [
        (JointTrajectory(), "empty"),
        (unknown, "wrist"),
        (old, "ago"),
        (short, "point 4"),
        (wild, "not finite"),
    ]:
        assert not cell.send(trajectory=trajectory).handle.accepted
        assert cause in (tmp_path / "log").read_text()
    assert good.outcome() == (SUCCEEDED, 0)
    assert cell.probe.transition("deactivate")
    assert not cell.send(trajectory=cell.plan([0.0, 0.0], 1.0)).handle.accepted
