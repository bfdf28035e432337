"""Frames of a tree, placed in the odometry's, and a base that follows a path in `map`."""

import math

import numpy as np
import pytest

from drmpc_ros import make_controller
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.ros.frames.errors import FrameError, NoPose
from drmpc_ros.ros.frames.locator import Locator
from support.paths import distances
from support.rover import PERIOD, SETTINGS, Rover
from support.transforms import Links, as_pose, matrix, placed

MAP, CAMERA = matrix(10.0, -4.0, 1.0), matrix(0.3, 0.1, 0.5, z=1.0)


class Scene:
    """The base drives along x at 1 m/s from time 100, and it is 101 now."""

    def __init__(self, **values):
        self.config, self.links, self.now = config_from_values(SETTINGS | values), Links(), 101.0
        self.links.set("map", "odom", MAP, 100.0)
        self.links.set("base_link", "camera", CAMERA)
        self.locator = Locator(self.config, tree=self.links, now=lambda: self.now)
        body = self.body = self.locator.body
        body.world, body.seen = "odom", True
        for x in 0.0, 1.0:
            body.move_to(as_pose(matrix(x)), 100 + x)


def test_what_the_robot_carries_is_placed_by_its_pose_at_the_stamp_and_not_followed():
    locator = Scene().locator
    assert locator.origin("camera", 100.25, "It").is_close(as_pose(matrix(0.25) @ CAMERA))
    assert locator.origin("/base_link", None, "It").is_close(as_pose(matrix(1.0)))
    assert locator.origin("odom", 5.0, "It") is locator.origin("", 5.0, "It") is None
    locator.anchor("camera")
    assert locator.advance() is None


def test_a_sighting_in_the_map_is_placed_at_its_stamp_and_a_reference_by_the_latest():
    scene = Scene()
    scene.links.set("map", "odom", np.eye(4), 101.0)
    assert scene.locator.locate("map", 100.5, "It").is_close(as_pose(MAP).inverse)
    assert scene.locator.origin("map", 100.5, "It").is_close(as_pose(np.eye(4)))


def test_a_reference_that_is_sent_again_does_not_skip_the_blend():
    scene = Scene()
    locator, before = scene.locator, as_pose(MAP).inverse
    locator.anchor("map")
    scene.links.set("map", "odom", MAP @ matrix(y=0.2), 101.0)
    motion = locator.advance()
    assert 0 < np.linalg.norm(motion.position) < 0.05
    assert locator.origin("map", None, "It").is_close(motion @ before)


def test_an_unknown_frame_and_a_stale_transform_are_named():
    scene = Scene()
    with pytest.raises(FrameError, match="It is in the frame moon, which tf does not connect"):
        scene.locator.origin("moon", None, "It")
    scene.locator.anchor("map")
    scene.now = 102.0
    for use in scene.locator.advance, lambda: scene.locator.origin("map", None, "It"):
        with pytest.raises(FrameError, match="frame map, whose transform to odom is stale: 2 s"):
            use()
    assert scene.locator.origin("camera", None, "It")


def test_before_the_first_state_no_frame_is_known_yet():
    with pytest.raises(NoPose):
        Locator(config_from_values(SETTINGS), tree=Links()).origin("odom", None, "It")


@pytest.mark.parametrize("turn", [0.0, 0.03])
def test_a_path_in_the_map_is_followed_through_corrections_of_20_cm_every_600_ms(turn):
    scene, rover, random = Scene(), Rover(), np.random.default_rng(1)
    controller, locator, frame = make_controller(scene.config), scene.locator, MAP
    along = np.linspace(0, 6, 121)
    path = placed(MAP, np.column_stack([along, 0.5 - 0.5 * np.cos(along)]))
    controller.set_path(placed(np.linalg.inv(MAP), path))
    locator.anchor("map")
    gaps = []
    for step in range(200):
        scene.now = 101 + step * PERIOD
        if step % 6 == 5:
            # Localisation moves the robot in the map, until that is near the end.
            if rover.pose[0] < 5:
                angle = random.uniform(0, math.tau)
                shift = matrix(0.2 * math.cos(angle), 0.2 * math.sin(angle), turn * math.cos(angle))
                frame = frame @ rover.frame @ shift @ np.linalg.inv(rover.frame)
            scene.links.set("map", "odom", frame, scene.now)
        scene.body.move_to(as_pose(rover.frame), scene.now)
        if motion := locator.advance():
            controller.move_reference(motion)
        result = controller.step(rover.pose)
        rover.drive(*result.command)
        gaps.append(distances(placed(frame, [rover.pose[:2]]), path)[0])
        if result.arrived:
            break
    assert result.arrived and rover.keeps_its_limits()
    assert placed(frame, rover.pose[:2]) == pytest.approx(path[-1], abs=0.06)
    assert np.mean(gaps) < 0.2
