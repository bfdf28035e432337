"""The controller node on robots that face any way, and on goals in any frame."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import AccelStamped, PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from drmpc_ros.config.loading import load_config, portable_values
from support.bench import LINE, open_bench
from support.robots import RigidBody, goal, numbers

pytestmark = pytest.mark.ros

PLACED_LINE = LINE | {
    "disturbance.source": "state",
    "reference.type": "geometry_msgs/msg/PoseStamped",
    "reference.fields": "pose.position.x",
    "state.type": "nav_msgs/msg/Odometry",
    "state.fields": "pose.pose.position.x",
    "command.type": "geometry_msgs/msg/Twist",
    "command.fields": "linear.x",
}
HEADING = PLACED_LINE | {
    "reference.state": 3.0,
    "reference.fields": "pose.orientation.yaw",
    "state.fields": "pose.pose.orientation.yaw",
    "command.fields": "angular.z",
}


@pytest.fixture
def bench():
    with open_bench() as bench:
        yield bench


def shipped(name, *overrides):
    return portable_values(load_config(name, ["ambiguity.learn=false", *overrides]))


def drive(bench, robot, steps):
    for _ in range(steps):
        robot.drive(bench.step(robot.odometry()), 0.1)


def test_a_holonomic_base_takes_the_same_path_at_any_heading(bench):
    bench.start(shipped("holonomic_base"), Odometry, TwistStamped)
    paths = []
    for yaw in (0.0, math.pi / 2, math.pi, -2.0):
        robot = RigidBody([0.0, 0.5], yaw, frame="r1/odom")
        paths.append([])
        for _ in range(45):
            command = bench.step(robot.odometry("r1/base_link"))
            robot.drive(command.twist, 0.05)
            paths[-1].append(robot.position)
            assert bench.status["certified"] == "true"
        bench.restart()
    assert command.header.frame_id == "base_link"
    np.testing.assert_allclose(paths[1:], [paths[0]] * 3, atol=1e-4)
    assert paths[0][-1] == pytest.approx([1.0, 0.99, 0.0], abs=0.01)
    assert np.max(paths, axis=(0, 1))[1] < 1


@pytest.mark.parametrize("frame", ["map", "base_link"])
def test_a_drone_takes_the_same_path_at_any_attitude(bench, frame):
    settings = "reference.state=1 -0.5 1.5 0 0 0", f"command.frame_id={frame}"
    bench.start(shipped("drone", *settings), Odometry, AccelStamped)
    paths = []
    for attitude in [(0.0, 0.0, 0.0), (math.pi, 0.0, 0.0), (1.0, 0.3, -0.2)]:
        robot, acting = RigidBody([0.0, 0.0, 1.0], *attitude, frame="map"), np.zeros(3)
        paths.append([])
        for _ in range(40):
            command = numbers(bench.step(robot.odometry()).accel.linear)
            robot.accelerate(acting, 0.1)
            acting = command if frame == "map" else robot.attitude.apply(command)
            paths[-1].append(robot.position)
            assert bench.status["certified"] == "true"
        bench.restart()
    np.testing.assert_allclose(paths[1:], [paths[0]] * 2, atol=1e-4)
    assert paths[0][-1] == pytest.approx([1.0, -0.5, 1.5], abs=0.01)


def test_a_heading_goes_the_short_way_and_a_void_quaternion_is_no_state(bench):
    bench.start(HEADING, Odometry, Twist, PoseStamped)
    robot = RigidBody([0.0], 3.0)
    for target, turn in (-3.0, math.tau - 6), (math.pi, 3 - math.pi):
        bench.send(goal("odom", yaw=target))
        turns = []
        for _ in range(25):
            command = bench.step(robot.odometry())
            robot.drive(command, 0.1)
            turns.append(0.1 * command.angular.z)
            assert bench.status["certified"] == "true"
        assert (sum(turns), np.abs(turns).sum()) == pytest.approx((turn, abs(turn)), abs=1e-3)
        assert abs(turns[-1]) < 1e-4

    message, count = robot.odometry(), len(bench.heard["command"])
    message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.0
    bench.publish("state", message)
    assert bench.diagnostics("quaternion is zero")["faults.bad_state"] == "1"
    assert len(bench.heard["command"]) == count


def test_a_goal_in_the_body_s_frame_is_converted_and_another_frame_is_refused(bench):
    bench.start(PLACED_LINE | {"frames.fixed": "odom"}, Odometry, Twist, PoseStamped)
    robot = RigidBody([2.0])
    # It has to wait for the first pose.
    bench.send(goal("base_link", 1.0))
    drive(bench, robot, 30)
    assert robot.position[0] == pytest.approx(3.0, abs=0.01)

    robot = RigidBody([3.0], math.pi)
    drive(bench, robot, 1)
    bench.send(goal("base_link", 0.5))
    bench.send(goal("camera", 9.0))
    assert bench.diagnostics("frame camera")["faults.bad_reference"] == "1"
    drive(bench, robot, 30)
    assert robot.position[0] == pytest.approx(2.5, abs=0.01)


def test_a_latched_goal_is_heard_beside_other_publishers_and_a_frame_is_warned_of(bench):
    def publisher(**policy):
        return bench.robot.create_publisher(PoseStamped, "reference", QoSProfile(depth=1, **policy))

    publisher(durability=DurabilityPolicy.TRANSIENT_LOCAL).publish(goal("odom", 3.0))
    bench.start(PLACED_LINE, Odometry, Twist, PoseStamped)
    robot = RigidBody([2.0])
    bench.until(lambda: bench.node.loop.logic.reference == 3)
    drive(bench, robot, 30)
    assert robot.position[0] == pytest.approx(3.0, abs=0.01)

    bench.send(goal("base_link", 2.5))
    assert "set frames.fixed" in bench.diagnostics("frame base_link")["message"]
    drive(bench, robot, 20)
    assert robot.position[0] == pytest.approx(2.5, abs=0.01)

    careless = publisher(reliability=ReliabilityPolicy.BEST_EFFORT)
    bench.until(careless.get_subscription_count)
    careless.publish(goal("odom", 2.0))
    bench.until(lambda: bench.node.loop.logic.reference == 2)
    assert not bench.node.loop.inputs.notes()
