"""A PoseStamped as the goal of a link, in the frames that a URDF has."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped

from drmpc_ros import InputError
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.ros.controller.inputs.link_goals import link_targets
from drmpc_ros.ros.frames.locator import Locator
from support.urdfs import ARM

# The waist has turned by a right angle, and the arm points up.
TURNED = np.array([math.pi / 2, 0, 0, 0, 0, 0])


def targets(frame, x=0.1, w=1.0):
    config = config_from_values({"period": 0.05, "model.urdf": str(ARM), "model.links": "tool"})
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position.x = x
    message.pose.orientation.w = w
    locator = Locator(config)
    locator.body.seen = True
    return list(link_targets(config.problem.system, message, TURNED, locator).values())


@pytest.mark.parametrize("frame", ["", "base", "/base"])
def test_a_pose_in_the_root_frame_is_taken_as_it_is(frame):
    assert targets(frame) == [0.1, 0, 0, *np.eye(3).ravel()]


def test_a_pose_in_a_moving_links_frame_is_placed_by_the_joints():
    assert targets("tool") == pytest.approx([0, 0.1, 1.1, 0, -1, 0, 1, 0, 0, 0, 0, 1])


def test_a_quaternion_of_zeros_leaves_the_orientation_open():
    assert np.isnan(targets("base", w=0.0)).tolist() == [False] * 3 + [True] * 9


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["camera"], "frame camera"), (["", math.nan], "not finite"), (["", 0.1, math.inf], "inf")],
)
def test_a_pose_that_cannot_be_placed_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        targets(*arguments)
