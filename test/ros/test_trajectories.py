"""Paths and joint trajectories, from the bytes that rclpy sends."""

import math
import struct

import numpy as np
import pytest

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Duration, Time
from hypothesis import given, settings
from hypothesis import strategies as st
from nav_msgs.msg import Path
from rclpy.serialization import serialize_message
from scipy.interpolate import BPoly, CubicHermiteSpline
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from drmpc_ros.config.loading import load_config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.model.errors import InputError
from drmpc_ros.references.trajectory import MAX_POINTS
from drmpc_ros.ros.controller.inputs.references import References
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.messages.joint_trajectories import joint_fields, joint_motion
from drmpc_ros.ros.messages.maps import message_maps
from drmpc_ros.ros.messages.serialized import read_points
from support.robots import RigidBody, goal, path

CORNER = [(0, 0), (1, 0), (1, 0), (1, 2)]
JOINT = [
    "reference.type=trajectory_msgs/JointTrajectory",
    "state.type=sensor_msgs/JointState",
    "state.fields=position[elbow], velocity[elbow]",
    "period=0.1",
]


def read_path(message, *overrides, robot=None):
    """Return the logic of a base at the origin, after its first period with this Path."""
    settings = "reference.type=nav_msgs/Path", "reference.fields=", "reference.speed=0.5"
    config = load_config("holonomic_base", [*settings, *overrides])
    logic, locator = ControlLogic(config.problem), Locator(config)
    maps = message_maps(config, locator=locator)
    state = maps["state"].read((robot or RigidBody([0.0])).odometry())
    points = read_points(message, False, "The Path") if isinstance(message, bytes) else message
    References(config, maps["reference"], locator, logic, lambda: 0.0).follow_path(points)
    logic.observe(state)
    return logic


def passed(logic, seconds):
    """Return the reference at each whole second, for a base that keeps up with it."""
    wanted = [logic.reference]
    for _ in range(20 * seconds):
        logic.observe(logic.reference)
        wanted.append(logic.reference)
    return np.array(wanted[::20])


def point(seconds, positions, velocities=(), accelerations=()):
    due = Duration(sec=int(seconds), nanosec=round(seconds % 1 * 1e9))
    given = {"positions": positions, "velocities": velocities, "accelerations": accelerations}
    return JointTrajectoryPoint(**given, time_from_start=due)


def read_joints(*points, names=("elbow",), stamp=0, overrides=JOINT):
    message = JointTrajectory(joint_names=names, points=points)
    message.header.stamp = Time(sec=stamp)
    found = read_points(serialize_message(message), True, "The JointTrajectory")
    config = load_config("paper_offline", overrides)
    fields = joint_fields(config.reference_message.fields)
    return joint_motion(found, config, fields, 100.0, np.array([0.5, 0.25]), np.array([7.0, 8.0]))


@settings(max_examples=40)
@given(
    st.lists(st.text("abé", max_size=9), max_size=3),
    st.lists(st.tuples(*[st.sampled_from([0, 0, 1, 3])] * 4), min_size=1, max_size=4),
)
def test_a_joint_trajectory_s_bytes_give_its_numbers(names, layouts):
    message, generator = JointTrajectory(joint_names=names), np.random.default_rng(0)
    for number, sizes in enumerate(layout for layout in layouts for _ in range(3)):
        p, v, a, e = (generator.normal(size=size).tolist() for size in sizes)
        message.points.append(point(number + 0.5, p, v))
        message.points[-1].accelerations, message.points[-1].effort = a, e
    found = read_points(serialize_message(message), True, "It")
    assert found.joints == names
    assert found.times_ns.tolist() == [(k + 0.5) * 1e9 for k in range(len(message.points))]
    for array in "positions", "velocities":
        rows = [row.tolist() for run in found.runs for row in run[array]]
        assert rows == [list(getattr(each, array)) for each in message.points]


@settings(max_examples=40)
@given(st.text("ab", max_size=9), st.lists(st.text("ab", max_size=9), min_size=1, max_size=4))
def test_a_path_s_bytes_give_its_numbers(frame, frames):
    frames = [each for each in frames for _ in range(3)]
    message = Path(poses=[goal(each, k, -k, 2) for k, each in enumerate(frames)])
    message.header.frame_id, message.header.stamp = frame, Time(sec=3, nanosec=4)
    found = read_points(serialize_message(message), False, "It")
    assert (found.frame, found.stamp_ns) == (frame, 3_000_000_004)
    assert [each.decode() for run in found.runs for each in run["frame"]] == frames
    poses = np.concatenate([run["pose"] for run in found.runs]).tolist()
    assert poses == [[k, -k, 2, 0, 0, 0, 1] for k in range(len(frames))]


def test_the_longest_path_is_read_as_a_whole_and_a_longer_one_is_refused():
    def repeated(count):
        one, two = (serialize_message(path("odom", [(1, 2)] * n)) for n in (1, 2))
        return one[:24] + struct.pack("<I", count) + one[28:] + two[len(one) :] * (count - 1)

    found = read_points(repeated(MAX_POINTS), False, "The Path")
    assert [len(run) for run in found.runs] == [MAX_POINTS]
    with pytest.raises(InputError, match="too long: it has 100,001 points"):
        read_path(repeated(MAX_POINTS + 1))
    with pytest.raises(InputError, match="cut short"):
        read_path(repeated(5)[:-20])


@pytest.mark.parametrize(
    "stamps",
    [None, [1.7e9] * 4, [0, 0, 0, 1.7e9], *(1.7e9 + gap * np.arange(4) for gap in (1e-5, 0.021))],
    ids=["zero", "equal", "only the goal's", "as they were made", "as they were made slowly"],
)
def test_a_path_without_timing_goes_at_the_reference_speed(stamps):
    wanted = passed(read_path(path("odom", CORNER, stamps)), 6)
    np.testing.assert_allclose(wanted[::2], [[0, 0], [1, 0], [1, 1], [1, 2]], atol=1e-6)


@pytest.mark.parametrize("start", [0, 1.7e9])
def test_a_path_keeps_the_pace_of_its_stamps(start):
    wanted = passed(read_path(path("odom", CORNER, start + np.array([0, 2, 3, 7]))), 7)
    np.testing.assert_allclose(wanted[1::2], [[0.5, 0], [1, 0], [1, 1], [1, 2]], atol=1e-6)


def test_a_path_in_the_body_s_frame_is_converted():
    logic = read_path(path("base_link", CORNER), robot=RigidBody([5.0, 1.0], math.pi / 2))
    np.testing.assert_allclose(passed(logic, 6)[[0, 2, 6]], [[5, 1], [5, 2], [3, 2]], atol=1e-6)


@pytest.mark.parametrize(
    ("message", "said"),
    [
        (path("odom", []), "The Path is empty"),
        (path("odom", CORNER, [3, 2, 1, 0]), "out of order: point 2"),
        (path("odom", [(0, 0), (1, math.nan)]), r"not finite: pose.position.y is nan at point 2"),
        (path("odom", [(math.inf, 0)]), "not finite"),
        (path("map", CORNER), "frame map, which cannot be converted"),
        (Path(poses=[goal("odom"), goal("map")]), "mixes the frames odom and map"),
        (Path(poses=[goal("odom"), goal("")] * 60), "more than 100 times"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_path_is_refused_by_name(message, said):
    with pytest.raises(InputError, match=said):
        read_path(message)


def test_a_path_without_timing_needs_a_speed():
    with pytest.raises(InputError, match=r"reference\.speed is not set"):
        read_path(path("odom", CORNER), "reference.speed=")


@pytest.mark.parametrize(
    ("stamp", "times", "positions"),
    [(0, [0, 1, 2], [0.5, 1, 3]), (103, [0, 4, 5], [0.5, 1, 3]), (98, [-1, 0], [1, 3])],
    ids=["now", "later", "earlier"],
)
def test_a_joint_trajectory_starts_at_its_stamp_from_the_present_state(stamp, times, positions):
    points = point(1, [9.0, 1.0]), point(2, [9.0, 3.0])
    found, states = read_joints(*points, names=["wrist", "elbow"], stamp=stamp)
    assert (found.tolist(), states[:, 0].tolist()) == (times, positions)
    assert np.isnan(states[:, 1]).all()


def test_waypoints_with_velocities_are_joined_by_cubics():
    times, states = read_joints(point(1, [1.0], [2.0]), point(2.55, [3.0], [0.0]))
    cubic = CubicHermiteSpline([0, 1, 2.55], [0.5, 1, 3], [0.25, 2, 0])
    assert np.diff(times).max() < 0.12 and (times[0], times[-1]) == (0, 2.55)
    np.testing.assert_allclose(states, np.column_stack([cubic(times), cubic(times, 1)]), atol=1e-12)


def test_accelerations_make_them_quintics():
    times, states = read_joints(point(0, [1.0], [0.0], [3.0]), point(2, [3.0], [0.5], [-1.0]))
    quintic = BPoly.from_derivatives([0, 2], [[1, 0, 3], [3, 0.5, -1]])
    assert len(times) > 15
    np.testing.assert_allclose(states, np.c_[quintic(times), quintic(times, 1)], atol=1e-12)


@pytest.mark.parametrize("velocity", [0.0, 0.3])
def test_velocities_alone_lead_on_from_where_the_joint_is(velocity):
    times, states = read_joints(point(0, [], [velocity]), point(2, [], [velocity]))
    np.testing.assert_allclose(states[:, 0], 0.5 + velocity * times)


def test_an_angle_s_waypoints_keep_their_turns():
    points = point(1, [0.0]), point(2, [2.0]), point(3, [6.0])
    _, states = read_joints(*points, overrides=[*JOINT, "model.angles=x1"])
    assert np.unwrap(states[:, 0])[[0, -1]] == pytest.approx([0.5, 6])


def test_a_joint_that_is_not_named_is_held_and_another_state_is_left_open():
    arm = [*JOINT, "state.fields=position[elbow], position[wrist]"]
    assert read_joints(point(0, [1.0]), overrides=arm)[1].tolist() == [[1, 8]]
    _, states = read_joints(point(0, [1.0]), names=["x1"], overrides=JOINT[:1])
    np.testing.assert_array_equal(states, [[1, np.nan]])


@pytest.mark.parametrize(
    ("points", "options", "said"),
    [
        ([point(1, [])], {}, "no positions for elbow"),
        ([point(1, [1.0]), point(1, [2.0])], {}, "out of order: point 2"),
        (
            [point(1, [1.0]), point(2, [1.0], [math.nan])],
            {},
            r"velocities\[elbow\] is nan at point 2",
        ),
        ([point(1, [1.0, 2.0])], {}, "2 positions at point 1, but names 1"),
        ([point(1, [1.0])], {"names": ["knee"]}, "'knee'.*any of elbow"),
        ([point(1, [1.0, 2.0])], {"names": ["elbow", "elbow"]}, "each once"),
        ([point(1, [1.0])], {"stamp": 5}, "ended 94 s ago"),
    ],
)
def test_a_bad_joint_trajectory_is_refused_by_name(points, options, said):
    with pytest.raises(InputError, match=said):
        read_joints(*points, **options)
