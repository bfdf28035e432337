"""A path is followed by the robot's progress, here on a base whose velocity is commanded."""

import numpy as np
import pytest

from drmpc_ros import load_config, make_controller
from drmpc_ros.model.frames import Pose
from support.paths import distances

CORNER = np.array([[0, 0], [1, 0], [1, -1]])
ANGLES = np.linspace(0, 2 * np.pi, 100)


class Base:
    """The speed limit is 0.8 m/s along each axis, the period 0.05 s, and a wall is at y = 1."""

    def __init__(self, start=(0, 0), method="tube", speed=""):
        settings = f"method={method}", "input.safe_after=", "disturbance.radius=0.02", "horizon=6"
        settings += (f"reference.speed={speed}",)
        self.controller = make_controller(load_config("holonomic_base", settings))
        self.track = [np.array(start, dtype=float)]

    def send(self, path, speed=0.4):
        lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
        self.controller.set_trajectory(np.append(0, np.cumsum(lengths)) / speed, path, as_path=True)

    def drive(self, steps, free=True):
        for _ in range(steps):
            self.step = self.controller.step(self.at)
            self.track.append(self.track[-1] + free * 0.05 * self.step.command)

    @property
    def at(self):
        return self.track[-1]


@pytest.mark.parametrize("method", ["tube", "sdp"])
def test_it_is_joined_where_the_robot_is_and_followed_at_its_pace(method):
    base = Base([0.6, 0.0], method)
    base.send(CORNER)
    base.drive(45)
    assert distances(base.track, CORNER).max() < 0.02
    assert np.min(base.track, axis=0)[0] >= 0.6
    assert base.at == pytest.approx([1, -0.5], abs=0.01)


@pytest.mark.parametrize("every", [1, 20])
@pytest.mark.parametrize(
    "path",
    [
        CORNER,
        np.array([[0, 0], [0.8, 0], [0, 0]]),
        np.column_stack([0.4 * np.sin(ANGLES), 0.2 * np.sin(2 * ANGLES)]),
        np.array([[0, 0.8], [0, 1.3], [0.6, 1.3], [0.6, 0.8]]),
    ],
    ids=["corner", "out and back", "figure of eight", "through the wall"],
)
def test_sending_it_again_changes_nothing(path, every):
    once, again = Base(path[0]), Base(path[0])
    once.send(path)
    once.drive(140)
    for _ in range(140 // every):
        again.send(path)
        again.drive(every)
    np.testing.assert_allclose(again.track, once.track, atol=1e-3)
    assert again.at == pytest.approx(path[-1], abs=0.002)
    assert np.ptp(again.track, axis=0)[0] > 0.95 * np.ptp(path[:, 0])
    assert np.max(again.track, axis=0)[1] <= 1


def test_one_that_is_planned_anew_from_the_robot_keeps_the_pace():
    base = Base()
    for _ in range(4):
        base.send(np.add([base.at, [2, 0], [-1, 0]], [0, 1e-3]))
        base.drive(20)
    assert base.at == pytest.approx([1.6, 0], abs=0.02)


def test_a_robot_that_was_put_elsewhere_joins_it_there():
    base = Base()
    base.send(CORNER)
    base.drive(110)
    base.track = [np.array([0.2, 0.0])]
    base.send(CORNER)
    base.drive(100)
    assert distances(base.track, CORNER).max() < 0.02
    assert base.at == pytest.approx(CORNER[-1], abs=0.002)


def test_a_robot_that_was_held_up_cuts_no_corner():
    base = Base()
    base.send(CORNER)
    base.drive(20)
    base.drive(100, free=False)
    base.drive(110)
    assert distances(base.track, CORNER).max() < 0.02
    assert base.at == pytest.approx(CORNER[-1], abs=0.002)


@pytest.mark.parametrize("speed", [1.6, 4.0])
def test_one_that_is_too_fast_slows_to_the_robot(speed):
    base, path = Base(), 3 * CORNER
    base.send(path, speed)
    base.drive(165)
    # A reference that ran on would pull the robot along the diagonal, over 2 m from the corner.
    assert distances(base.track, path).max() < 0.15
    assert base.at == pytest.approx(path[-1], abs=0.01)


def test_stamps_that_ask_for_an_impossible_speed_are_no_timing():
    base, path = Base(speed=0.3), np.vstack([np.linspace(*CORNER[:2], 20), CORNER[2]])
    base.controller.follow_path(path, 1.7e9 + np.linspace(0, 0.063, len(path)))
    base.drive(90)
    assert base.at == pytest.approx([1, -0.35], abs=0.02)
    assert distances(base.track, CORNER).max() < 0.02


def test_a_cusp_is_passed_once_by_a_path_that_comes_again_a_little_moved():
    base, path, random = (
        Base(speed=0.4),
        np.array([[0, 0], [0.5, 0], [0, 0]]),
        np.random.default_rng(0),
    )
    for _ in range(30):
        base.controller.set_path(path + 1e-9 * random.standard_normal(path.shape))
        base.drive(2)
    assert base.step.arrived and np.max(base.track) > 0.45


def test_after_a_jump_along_the_path_it_goes_on_from_there():
    base = Base(speed=0.4)
    base.controller.set_path([[0, 0], [2, 0]])
    base.drive(10)
    base.track = [base.at + np.array([1.0, 0.0])]
    base.drive(50)
    assert np.diff(base.track, axis=0)[:, 0].min() > -0.003 and base.step.arrived


def test_it_says_what_is_left_and_when_it_is_blocked():
    base = Base(speed=0.4)
    base.controller.set_path(CORNER)
    base.drive(21)
    assert base.controller.references.remaining == pytest.approx(1.6, abs=0.02)
    base.drive(80, free=False)
    assert base.step.blocked and not base.step.arrived
    base.drive(15)
    assert not base.step.blocked


def test_a_speed_limit_slows_it_and_a_correction_moves_it():
    base = Base(speed=0.4)
    base.controller.set_path([[0, 0], [3, 0]])
    base.controller.set_speed_limit(0.1)
    base.drive(10)
    base.controller.move_reference(Pose.planar(0.0, 0.0, 0.1))
    base.drive(30)
    assert base.at == pytest.approx([0.2, 0.1], abs=0.02)


def test_no_poses_stop_it():
    base = Base(speed=0.4)
    base.controller.set_path(CORNER)
    base.drive(20)
    base.controller.set_path([])
    base.drive(20)
    assert base.at == pytest.approx(base.track[20], abs=0.02)
