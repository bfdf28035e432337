"""Frames, against messages that were made without our geometry."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Quaternion, Twist, Vector3

from drmpc_ros.config.loading import config_from_values, load_config
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.messages.maps import message_maps
from support.robots import RigidBody, goal, numbers

CAR = {"period": 0.1, "drive.kind": "ackermann", "drive.max_speed": 5}
CAR |= {"drive.wheelbase": 2, "drive.max_steering": 0.5}


def maps_of(name, *overrides):
    config = load_config(name, overrides)
    return message_maps(config, config.command_frame)


def flying(*attitude):
    robot = RigidBody([1.0, 2.0, 3.0], *attitude, frame="map")
    robot.velocity = np.array([4.0, 5.0, 6.0])
    return robot


@pytest.mark.parametrize("child", ["base_link", ""])
def test_a_twist_is_read_in_the_child_frame(child):
    message = flying(2.0, 0.4, -0.7).odometry(child)
    assert maps_of("drone")["state"].read(message) == pytest.approx([1, 2, 3, 4, 5, 6])


def test_a_twist_that_is_declared_in_the_fixed_frame_is_left_alone():
    message = flying(2.0).odometry("map")
    message.twist.twist.linear = Vector3(x=4.0, y=5.0, z=6.0)
    assert maps_of("drone")["state"].read(message).tolist() == [1, 2, 3, 4, 5, 6]


def test_a_quaternion_need_not_be_of_unit_length():
    message = flying(math.pi / 2).odometry()
    message.pose.pose.orientation = Quaternion(z=-3.0, w=-3.0)
    assert maps_of("drone")["state"].read(message) == pytest.approx([1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize("w", [0.0, math.nan, math.inf])
def test_a_void_quaternion_is_refused_where_it_is_used(w):
    message = RigidBody([1.0, 2.0]).odometry()
    message.pose.pose.orientation = Quaternion(w=w)
    yaw = "frames.fixed=", "state.fields=pose.pose.position.x, pose.pose.orientation.yaw"
    for overrides in (), yaw:
        with pytest.raises(InputError, match="quaternion"):
            maps_of("holonomic_base", *overrides)["state"].read(message)
    assert maps_of("holonomic_base", "frames.fixed=")["state"].read(message).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("frame", "child", "said"),
    [("map", "base_link", "frame map"), ("odom", "camera", "pose of camera")],
)
def test_a_state_in_other_frames_is_refused_by_name(frame, child, said):
    with pytest.raises(InputError, match=said):
        maps_of("holonomic_base")["state"].read(RigidBody([0.0], frame=frame).odometry(child))


def test_a_robot_s_prefix_is_taken_from_the_first_state_and_keeps_other_robots_out():
    maps = maps_of("holonomic_base")
    ours = RigidBody([7.0, 1.0], math.pi / 2, frame="r1/odom").odometry("r1/base_footprint")
    assert maps["state"].read(ours).tolist() == [7, 1]
    assert numbers(maps["command"].write([1, 2], 0).twist.linear) == pytest.approx([2, -1, 0])
    for frame, point in ("odom", [2, 0]), ("r1/odom", [2, 0]), ("r1/base_link", [7, 3]):
        assert maps["reference"].read(goal(frame, 2.0)) == pytest.approx(point)
    with pytest.raises(InputError, match="r2/odom"):
        maps["state"].read(RigidBody([0.0], frame="r2/odom").odometry("r2/base_link"))
    with pytest.raises(InputError, match="r2/odom"):
        maps["reference"].read(goal("r2/odom", 2.0))


def test_a_goal_in_the_body_s_frame_is_placed_by_the_pose_at_its_stamp():
    maps, message = maps_of("holonomic_base"), goal("base_link", 1.0)
    for second in 10, 12, 14:
        odometry = RigidBody([float(second)]).odometry()
        odometry.header.stamp.sec = second
        maps["state"].read(odometry)
    message.header.stamp.sec = 11
    assert maps["reference"].read(message) == pytest.approx([12, 0])


def test_a_car_s_twist_has_the_yaw_rate_of_its_arc_in_its_own_frame():
    maps = message_maps(config_from_values(CAR))
    assert maps["state"].read(RigidBody([7.0, 1.0], 2.0).odometry()) == pytest.approx([7, 1, 2])
    message = maps["command"].write([-3.0, math.atan(0.5)], 0)
    assert numbers(message.twist.linear).tolist() == [-3, 0, 0]
    assert numbers(message.twist.angular) == pytest.approx([0, 0, -0.75])
    assert message.header.frame_id == "base_link"
    assert maps["command"].read(message) == pytest.approx([-3.0, math.atan(0.5)])


def test_a_car_may_be_sent_its_steering_angle():
    pytest.importorskip("ackermann_msgs", reason="ackermann_msgs is not installed")
    kind = {"command.type": "ackermann_msgs/AckermannDriveStamped"}
    maps = message_maps(config_from_values(CAR | kind))
    message = maps["command"].write([0.0, 0.25], 0)
    assert (message.drive.speed, message.drive.steering_angle) == (0, 0.25)


def test_an_omnidirectional_drive_s_command_is_not_turned():
    limits = {"period": 0.1, "drive.max_speed": 1, "drive.max_turn_rate": 1}
    maps = message_maps(config_from_values(limits | {"drive.kind": "omnidirectional"}))
    maps["state"].read(RigidBody([0.0], 2.0, frame="wheels").odometry("chassis"))
    message = maps["command"].write([0.5, 0.25, 1.0], 0)
    assert [*numbers(message.twist.linear), message.twist.angular.z] == [0.5, 0.25, 0, 1]
    assert message.header.frame_id == "chassis"


@pytest.mark.parametrize(
    ("frame", "named", "twist"),
    [
        ("base_link", "base_link", [2, -1]),
        ("", "base_footprint", [2, -1]),
        ("odom", "odom", [1, 2]),
    ],
)
def test_a_command_goes_out_in_the_frame_that_it_names(frame, named, twist):
    maps = maps_of("holonomic_base", f"command.frame_id={frame}")
    maps["state"].read(RigidBody([7.0], math.pi / 2, frame="/odom").odometry("base_footprint"))
    message = maps["command"].write([1, 2], 0)
    assert message.header.frame_id == named
    assert numbers(message.twist.linear) == pytest.approx([*twist, 0])
    assert maps["command"].read(message) == pytest.approx([1, 2])


def test_a_goal_s_position_and_heading_are_converted():
    maps = maps_of("holonomic_base", "reference.fields=pose.position.y, pose.orientation.yaw")
    maps["state"].read(RigidBody([7.0, 1.0], math.pi / 2).odometry())
    found = maps["reference"].read(goal("base_link", 2.0, 5.0, yaw=2.0))
    assert found == pytest.approx([3, 2 + math.pi / 2 - math.tau])
    assert maps["reference"].read(goal("", 2.0, 5.0, yaw=2.0)) == pytest.approx([5, 2])


def test_a_wanted_twist_without_a_header_is_in_the_body_s_frame():
    fields = 'reference.fields=["", "", "", "linear.x", "linear.y"]'
    maps = maps_of("drone", "reference.type=geometry_msgs/Twist", fields)
    maps["state"].read(flying(math.pi / 2).odometry())
    assert maps["reference"].read(Twist(linear=Vector3(x=1.0))) == pytest.approx([0, 0, 0, 0, 1, 0])


@pytest.mark.parametrize(("name", "what"), [("holonomic_base", "command"), ("drone", "twist")])
def test_without_a_fixed_frame_a_turned_robot_is_warned_of(name, what):
    reader = maps_of(name, "frames.fixed=")["state"]
    reader.read(flying(0.01).odometry())
    assert not reader.body.notes()
    reader.read(flying(1.5).odometry())
    (note,) = reader.body.notes()
    assert "1.50 rad" in note and what in note and "frames.fixed" in note


def test_without_a_fixed_frame_a_goal_that_came_first_is_warned_of():
    maps = maps_of("holonomic_base", "frames.fixed=")
    maps["reference"].read(goal("map", 1.0))
    maps["state"].read(RigidBody([0.0]).odometry())
    assert "frame map, but is taken to be in odom" in maps["state"].body.notes()[0]


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        (["command.frame_id=map"], "command.frame_id is map"),
        (["state.type=std_msgs/Float64MultiArray", "state.fields="], "has no pose"),
    ],
)
def test_a_command_that_could_not_be_converted_is_refused_at_once(overrides, said):
    with pytest.raises(InputError, match=said):
        maps_of("holonomic_base", *overrides)
