"""The pose of frames.base between transforms, against the exponential of the twist."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from drmpc_ros.ros.frames.base_motion import BaseMotion, BodyTwist, extrapolated, twist_between
from drmpc_ros.ros.frames.errors import FrameError
from support.transforms import Links, as_pose, matrix

VECTORS = st.tuples(*[st.floats(-1.5, 1.5)] * 3).map(np.array)
TWISTS = st.builds(BodyTwist, VECTORS, VECTORS)
START = matrix(3.0, -1.0, 2.5, 0.2, 0.3)
ARC = BodyTwist(np.array([0.8, 0, 0]), np.array([0, 0, 1.0]))


def flow(twist, seconds):
    generator = np.zeros((4, 4))
    generator[:3, :3] = np.cross(np.eye(3), twist.angular)
    generator[:3, 3] = twist.linear
    return expm(generator * seconds)


def is_near(pose, homogeneous, tolerance):
    error = np.column_stack([pose.rotation, pose.position]) - homogeneous[:3]
    return np.abs(error).max() < tolerance


@given(TWISTS)
def test_a_twist_carries_a_pose_on_and_is_found_again(twist):
    after = extrapolated(as_pose(START), twist, 0.1)
    assert is_near(after, START @ flow(twist, 0.1), 1e-3)
    np.testing.assert_allclose(twist_between(as_pose(START), after, 0.1), twist, atol=1e-9)


@given(TWISTS)
def test_the_twist_of_a_mounted_frame_gives_that_of_the_body(twist):
    moved = flow(twist.of_parent(as_pose(START)), 0.1)
    np.testing.assert_allclose(moved @ START, START @ flow(twist, 0.1), atol=1e-9)


@pytest.mark.parametrize("twist", [ARC, None], ids=["with odometry", "without"])
@pytest.mark.parametrize("interval", [0.02, 0.033, 0.1])
def test_each_period_has_the_present_pose_at_any_rate_of_tf(twist, interval):
    links = Links()
    motion = BaseMotion(links, "odom", "base_link", 1.0)
    for now in np.arange(10.0, 11.0, 0.05):
        stamp = (now - 0.01) // interval * interval
        links.set("odom", "base_link", flow(ARC, stamp), stamp)
        found = motion.at(now, twist, 0.3)
        assert now < 10.11 or is_near(found[0], flow(ARC, now), 1e-3)


def test_a_transform_that_has_stopped_gives_no_pose_and_then_an_error():
    links = Links()
    motion = BaseMotion(links, "odom", "base_link", 1.0)
    for now in 10.0, 10.05:
        links.set("odom", "base_link", flow(ARC, now), now)
        assert motion.at(now, ARC, 0.3)
    assert motion.at(10.15, ARC, 0.3) is None
    with pytest.raises(FrameError, match=r"0\.35 s old"):
        motion.at(10.4, ARC, 0.3)


@pytest.mark.parametrize(
    ("child", "stamp", "cause"),
    [("other", 10.0, "no transform"), ("base_link", 0.0, "static"), ("base_link", 15.0, "ahead")],
)
def test_a_transform_that_cannot_be_the_present_pose_is_named(child, stamp, cause):
    links = Links()
    links.set("odom", child, START, stamp)
    with pytest.raises(FrameError, match=cause):
        BaseMotion(links, "odom", "base_link", 1.0).at(10.0, None, 0.3)
