"""The whole controller with lidars and trackers as they really report, on a plant of its own."""

import numpy as np
import pytest

from drmpc_ros import Scan, make_controller
from drmpc_ros.config.loading import config_from_values
from support.surroundings import BOX, gaps, post

PERIOD = 0.1
ANGLES = np.radians(np.arange(-180, 180))
BASE = {
    "period": PERIOD,
    "drive.kind": "differential",
    "drive.max_speed": 0.8,
    "drive.max_turn_rate": 1.5,
    "drive.max_acceleration": 1.5,
    "drive.footprint": BOX,
    "obstacles.distance": 0.1,
}
HALL = np.vstack([np.linspace((-4, y), (8, y), 1500) for y in (-1.0, 1.0)])


def ranges_to(points, pose):
    """Return the range of the nearest point at each whole degree, within 3 m."""
    local = (points - pose[:2]) @ [1, 1j] * np.exp(-1j * pose[2])
    ranges = np.full(360, np.inf)
    np.minimum.at(ranges, np.rint(np.angle(local, deg=True) + 180).astype(int) % 360, abs(local))
    return np.where(ranges < 3, ranges, np.inf)


def drive(points, spoil, seconds, path=((0, 0), (3, 0)), tracks=None, **values):
    """Return the steps and the poses of a run in which `spoil(ranges, time)` changes each scan."""
    controller = make_controller(config_from_values(BASE | values))
    controller.set_path(path)
    poses = [np.zeros(3)]
    steps = []
    for time in np.arange(0, seconds, PERIOD):
        pose = poses[-1]
        controller.set_scan(
            Scan(spoil(ranges_to(points, pose), time), -np.pi, np.pi / 180, 0.05, 3)
        )
        if tracks:
            controller.set_tracks(*tracks(time))
        steps.append(controller.step(pose))
        speed, turn = steps[-1].command
        heading = pose[2] + turn * PERIOD / 2
        poses.append(
            pose + PERIOD * np.array([speed * np.cos(heading), speed * np.sin(heading), turn])
        )
    return steps, np.array(poses)


def test_it_brakes_for_a_lidar_that_sends_only_zeros_and_says_why():
    steps, poses = drive(HALL, lambda ranges, time: ranges if time < 1 else np.zeros(360), 2.5)
    assert steps[-1].command == pytest.approx(0)
    assert poses[-1, 0] < 1.3
    assert "360 of 360 beams read 0" in steps[-1].reason


def test_it_only_crawls_backward_into_a_masked_sector():
    def masked(ranges, time):
        return np.where(np.abs(ANGLES) > 2.3, 4.0, ranges)

    steps, _ = drive(HALL, masked, 2, path=[(0, 0, 0), (-1, 0, 0)])
    assert min(step.command[0] for step in steps) > -0.3
    assert "obstacles.no_echo: above_max" in " ".join([steps[-1].reason, *steps[-1].warnings])


def test_it_arrives_certified_though_the_lidar_sees_its_own_panel():
    random = np.random.default_rng(0)

    def with_panel(ranges, time):
        panel = 0.23 / np.abs(np.cos(ANGLES)).clip(0.1)
        return np.where(np.abs(ANGLES) > 2.7, panel, ranges) + random.normal(0, 0.01, 360)

    steps, poses = drive(HALL, with_panel, 6)
    assert steps[-1].arrived
    assert poses[:, 0].max() < 3.1
    assert np.mean([step.certified for step in steps]) > 0.95


@pytest.mark.parametrize(("name", "reading"), [("nan", np.nan), ("zero", 0.0)])
def test_in_a_long_hall_it_names_the_key_for_no_echo_and_then_drives_at_speed(name, reading):
    def silent(ranges, time):
        return np.where(np.isinf(ranges), reading, ranges)

    last = drive(HALL, silent, 2)[0][-1]
    assert last.command[0] < 0.3
    assert f"obstacles.no_echo: {name}" in " ".join([last.reason, *last.warnings])
    last = drive(HALL, silent, 2, **{"obstacles.no_echo": name})[0][-1]
    assert (last.command[0] > 0.7, last.certified, last.warnings) == (True, True, ())


def test_it_waits_for_a_walker_whose_stamps_are_on_another_clock_and_says_so():
    def walker(time):
        return {1: (2.0, time - 2.8, 0.25)}, -5.0

    steps, poses = drive(post(0, 9, 0.1), lambda ranges, _: ranges, 5, tracks=walker)
    walk = np.c_[np.full(len(poses), 2.0), PERIOD * np.arange(len(poses)) - 2.8]
    assert min(gaps(pose[None], at[None]) for pose, at in zip(poses, walk, strict=True)) > 0.35
    assert "5 s in the future" in steps[-1].warnings[0]
