"""A differential drive: on the plant node, and on a robot that shares no code with it."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry, Path

from support.bench import open_bench
from support.paths import distances
from support.robots import RigidBody, path

pytestmark = pytest.mark.ros

BASE = {
    "period": 0.1,
    "drive.kind": "differential",
    "drive.look_ahead": 0.1,
    "drive.max_speed": 0.22,
    "drive.max_turn_rate": 2.84,
    "frames.fixed": "odom",
    "disturbance.radius": 0.002,
    "command.type": "geometry_msgs/msg/Twist",
    "reference.type": "nav_msgs/msg/Path",
    "reference.speed": 0.15,
}


def test_a_path_that_is_sent_again_and_again_is_followed_from_any_heading():
    angles = np.linspace(0, 2, 41)
    arc = np.column_stack([2 + 0.4 * np.sin(angles), 1.4 - 0.4 * np.cos(angles)])
    with open_bench() as bench:
        bench.start(BASE, Odometry, Twist, Path)
        for yaw in 3.0, -math.pi / 2:
            robot, points = RigidBody([2 - 0.1 * math.cos(yaw), 1 - 0.1 * math.sin(yaw)], yaw), []
            for step in range(70):
                if step % 10 == 3 or (step == 0 and yaw < 0):
                    bench.send(path("odom", arc))
                twist = bench.step(robot.odometry("base_footprint"))
                robot.drive(twist, 0.1)
                points.append((robot.position + robot.attitude.apply([0.1, 0, 0]))[:2])
                assert abs(twist.linear.x) <= 0.22 and abs(twist.angular.z) <= 2.84
                # The radius is 1% of the speed, so this shows that turning adds nothing.
                assert bench.status["certified"] == "true"
            assert distances(points, arc).max() < 0.005
            assert points[-1] == pytest.approx(arc[-1], abs=0.005)
            bench.restart()
            assert bench.heard["command"][-1] == Twist()


def test_a_path_s_stamps_set_its_pace_and_it_outlasts_bad_ones():
    line = np.array([[0.1, 0.0], [0.2, 0.0], [0.5, 0.0]])

    def stamped(points, seconds, frame="odom"):
        message = path(frame, points)
        for pose, second in zip(message.poses, seconds, strict=True):
            pose.header.stamp.sec = second
        return message

    with open_bench() as bench:
        bench.start(BASE, Odometry, Twist, Path)
        robot = RigidBody([0.0])
        assert bench.step(robot.odometry()).linear.x == pytest.approx(0, abs=1e-6)
        bench.send(stamped(line, [50, 52, 55]))
        for bad in (
            stamped(line, [50, 53, 52]),
            stamped(line * np.nan, [50, 52, 55]),
            stamped(line, [50, 52, 55], "map"),
        ):
            bench.send(bad)
        assert bench.diagnostics("The Path is in the frame map")["faults.bad_reference"] == "3"
        speeds = []
        for _ in range(40):
            robot.drive(twist := bench.step(robot.odometry()), 0.1)
            speeds.append(twist.linear.x)
    assert (speeds[10], speeds[35]) == pytest.approx((0.05, 0.1), abs=0.002)
