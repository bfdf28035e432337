import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from drmpc_ros.config.loading import load_config
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.messages.joints import JointCollector
from drmpc_ros.ros.messages.maps import message_maps
from drmpc_ros.ros.messages.message_map import MessageMap

STAMP = 12_000_000_345


def create(type_name, fields=(), names=("a", "b"), **options):
    return MessageMap.create("state", type_name, fields, names, **options)


@pytest.mark.parametrize(
    ("type_name", "fields", "stamp"),
    [
        ("std_msgs/msg/Float64MultiArray", [], None),
        ("std_msgs/Float32MultiArray", [], None),
        ("std_msgs/Float64MultiArray", ["data[3]", "data[1]"], None),
        ("std_msgs/Int16MultiArray", ["data[0]", "data[1]"], None),
        ("sensor_msgs/JointState", [], STAMP),
        ("sensor_msgs/JointState", ["velocity[knee]", "effort[hip]"], STAMP),
        ("nav_msgs/Odometry", ["pose.pose.orientation.yaw", "twist.covariance[35]"], STAMP),
        ("geometry_msgs/Twist", ["linear.x", "angular.z"], None),
        ("geometry_msgs/TwistStamped", ["twist.linear.x", "twist.angular.z"], STAMP),
        ("geometry_msgs/PoseArray", ["poses[1].position.x", "poses[0].orientation.yaw"], STAMP),
        (
            "trajectory_msgs/JointTrajectory",
            ["points[0].positions[0]", "points[0].effort[1]"],
            STAMP,
        ),
    ],
)
def test_values_survive_the_wire(type_name, fields, stamp):
    mapping = create(type_name, fields)
    message = mapping.write(np.array([-3, 2]), STAMP)
    received = deserialize_message(serialize_message(message), mapping.type)
    np.testing.assert_allclose(mapping.read(received), [-3, 2])
    assert mapping.stamp(received) == stamp


def test_joints_are_matched_by_name():
    mapping = create("sensor_msgs/JointState")
    message = JointState(name=["c", "b", "a"], position=[3.0, math.nan, 1.0])
    np.testing.assert_array_equal(mapping.read(message), [1, math.nan])
    assert mapping.stamp(message) is None
    with pytest.raises(InputError, match=r"position\[b\].*names \['a'\]"):
        mapping.read(JointState(name=["a"], position=[1.0]))


def test_written_joint_arrays_are_as_long_as_the_names_or_empty():
    mapping = create("sensor_msgs/JointState", ["position[a]", "velocity[b]"], frame_id="base")
    message = mapping.write([1, 2], 0)
    assert (message.name, len(message.effort), message.header.frame_id) == (["a", "b"], 0, "base")
    np.testing.assert_array_equal([message.position, message.velocity], [[1, np.nan], [np.nan, 2]])


def test_a_partial_reference_keeps_the_other_entries():
    mapping = create("geometry_msgs/PoseStamped", ["", "pose.position.y"], "abc", partial=True)
    default = np.array([7.0, 8.0, 9.0])
    assert mapping.read(mapping.write([1, 2, 3], 0), default).tolist() == [7, 2, 9]
    assert default[1] == 8


def test_single_numbers():
    assert create("std_msgs/Float64", names="a").write([2], 0).data == 2.0
    byte = create("std_msgs/UInt8", ["data"], "a")
    assert [byte.write([x], 0).data for x in (-4, 2.6, math.inf)] == [0, 3, 255]
    with pytest.raises(InputError, match="cannot hold NaN"):
        byte.write([math.nan], 0)


def test_an_array_of_the_wrong_size_is_refused():
    with pytest.raises(InputError, match="has 3 entries, but needs 2"):
        create("std_msgs/Float64MultiArray").read(Float64MultiArray(data=[1.0, 2.0, 3.0]))


@pytest.mark.parametrize(
    "field",
    [
        "pose.position.x",
        "pose.pose.position",
        "pose.pose.position.yaw",
        "pose.pose.position.x.y",
        "pose.pose.position.x[0]",
        "pose.covariance",
        "pose.covariance[36]",
        "pose.covariance[a]",
        "child_frame_id",
    ],
)
def test_a_wrong_path_lists_the_valid_ones(field):
    with pytest.raises(InputError, match=r"state\.fields has") as caught:
        create("nav_msgs/Odometry", [field], "a")
    assert "pose.pose.orientation.yaw, pose.covariance[0..35]" in str(caught.value)


@pytest.mark.parametrize(
    ("type_name", "said"),
    [
        ("nav_msgs/Odometri", "Use one of: Odometry"),
        ("absent_msgs/Odometry", "absent_msgs is not installed"),
        ("geometry_msgs/Twist", "linear.x, linear.y"),
    ],
)
def test_a_wrong_type(type_name, said):
    with pytest.raises(InputError, match=said):
        create(type_name)


@pytest.mark.parametrize(
    ("fields", "names", "positions"),
    [
        ("", ["vx", "vy"], [1, 2]),
        ("points[0].positions[knee], points[0].positions[hip]", ["knee", "hip"], [1, 2]),
        ("points[0].positions[1], points[0].positions[0]", ["vy", "vx"], [2, 1]),
    ],
)
def test_a_commanded_trajectory_is_well_formed(fields, names, positions):
    settings = "command.type=trajectory_msgs/JointTrajectory", f"command.fields={fields}"
    mapping = message_maps(load_config("holonomic_base", settings))["command"]
    message = deserialize_message(serialize_message(mapping.write([1, 2], STAMP)), mapping.type)
    (point,) = message.points
    assert (message.joint_names, list(point.positions)) == (names, positions)
    assert (point.time_from_start.sec, point.time_from_start.nanosec) == (0, 50_000_000)
    assert mapping.read(message).tolist() == [1, 2]


def test_one_point_of_a_trajectory_is_still_a_set_point():
    fields = "reference.fields=poses[1].pose.position.x"
    config = load_config("holonomic_base", ["reference.type=nav_msgs/Path", fields])
    mapping = message_maps(config)["reference"]
    assert not config.reference_message.is_trajectory
    assert mapping.read(mapping.write([3, 4], 0)).tolist() == [3, 0]


def joint(name, position, milliseconds=0):
    message = JointState(name=[name], position=[position])
    message.header.stamp.nanosec = milliseconds * 10**6
    return message


def test_joints_of_different_periods_are_not_mixed():
    collector = JointCollector(create("sensor_msgs/JointState"), 0.1)
    parts = ("b", 1.0, 102), ("a", 2.0, 200), ("c", 9.0, 201), ("b", 3.0, 202)
    *before, (state, stamp) = (collector.add(joint(*part), 5.0, 0.3) for part in parts)
    assert (before, state.tolist(), stamp) == ([None] * 3, [2, 3], 200 * 10**6)


def test_a_joint_that_stays_away_is_named():
    collector = JointCollector(create("sensor_msgs/JointState"), 0.1)
    assert collector.add(joint("a", 1.0), 5.0, 0.3) is None
    with pytest.raises(InputError, match=r"no number at position\[b\]\. It names \['a'\]"):
        collector.add(joint("a", 1.0), 5.2, 0.3)
