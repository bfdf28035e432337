"""Goals for a link, in a loop whose joints do just as they are told."""

import math

import numpy as np
import pytest

from drmpc_ros import make_controller
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.robots.names import pose_targets
from support.urdfs import ARM

PERIOD = 0.05
BENT = [0.0, 0.3, 1.2, 0.4, 0.8, 0.0]


def configured(values):
    common = {"period": PERIOD, "model.urdf": str(ARM), "model.links": "forearm, tool"}
    return config_from_values(common | values)


class Loop:
    def __init__(self, values, start=BENT):
        self.controller = make_controller(configured(values))
        self.q = np.array(start)

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.step = self.controller.step(self.q)
            self.q = self.q + PERIOD * self.step.command
        return self.pose("tool")

    def pose(self, link):
        return self.controller.problem.system.pose(link, self.q)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_the_link_comes_to_a_pose_that_it_can_have(seed):
    loop = Loop({})
    there = BENT + np.random.default_rng(seed).uniform(-0.7, 0.7, 6)
    goal = loop.controller.problem.system.pose("tool", there)
    loop.controller.set_targets(pose_targets("tool", goal.position, goal.rotation))
    pose = loop.run(4)
    assert pose.position == pytest.approx(goal.position, abs=1e-4)
    assert pose.rotation == pytest.approx(goal.rotation, abs=1e-3)
    assert loop.step.arrived


def test_it_leaves_a_singular_start_for_a_point_to_its_side():
    loop = Loop({"reference.pose": [0.0, 0.5, 0.4]}, start=np.zeros(6))
    assert loop.run(4).position == pytest.approx([0.0, 0.5, 0.4], abs=1e-4)


def test_it_points_at_a_goal_that_is_out_of_reach_and_stands_still():
    loop = Loop({"reference.pose": [1.2, 0.0, 0.18]})
    assert loop.run(5).position == pytest.approx([0.92, 0.0, 0.18], abs=2e-3)
    assert np.abs(loop.step.command).max() < 0.01
    assert not loop.step.arrived


def test_a_limit_on_another_link_is_kept_by_the_joints_that_are_to_spare():
    free = Loop({"reference.pose": [0.6, 0.0, 0.3]})
    free.run(3)
    ceiling = free.pose("forearm").position[2] - 0.05
    limit = {"constraints.roof.expression": f"forearm_z - {ceiling}", "constraints.roof.alpha": 0.1}
    loop = Loop({"reference.pose": [0.6, 0.0, 0.3], **limit}, start=[0, 1.2, 0.3, 0.4, 0.8, 0])
    assert loop.run(4).position == pytest.approx([0.6, 0.0, 0.3], abs=1e-3)
    assert loop.pose("forearm").position[2] <= ceiling


def test_the_link_follows_a_slow_line_with_a_short_lag():
    loop = Loop({})
    start = loop.run(0.2).position
    line = np.array([start, start + np.array([-0.1, 0.2, -0.1])])
    columns = dict(zip(("tool_x", "tool_y", "tool_z"), line.T, strict=True))
    loop.controller.set_trajectory([0.0, 2.0], columns)
    speed = math.dist(*line) / 2
    assert math.dist(loop.run(1).position, line.mean(axis=0)) < 0.15 * speed
    assert loop.run(2.5).position == pytest.approx(line[1], abs=1e-4)


def test_each_kind_of_goal_ends_the_other():
    loop = Loop({"reference.pose": [0.5, 0.2, 0.3]})
    loop.run(0.5)
    joints = np.array([-1.0, 0.2, 0.9, 0.0, 0.3, 2 * math.pi - 0.2])
    loop.controller.set_trajectory([0.0, 1.0], [loop.q, joints])
    loop.run(3)
    assert np.cos(loop.q - joints) == pytest.approx(1.0, abs=1e-6)
    # Only one of its numbers is new, and all three count again.
    loop.controller.retune(configured({"reference.pose": [0.5, 0.2, 0.5]}).problem)
    assert loop.run(4).position == pytest.approx([0.5, 0.2, 0.5], abs=1e-4)
    loop.controller.set_reference(BENT)
    loop.run(3)
    assert loop.q == pytest.approx(BENT, abs=1e-3)


@pytest.mark.parametrize("order", ["hold", "come_to_rest"])
def test_it_stops_short_of_the_goal_when_it_is_told_to(order):
    loop = Loop({"reference.pose": [0.0, 0.6, 0.3]})
    before = loop.run(0.3).position
    getattr(loop.controller, order)()
    assert np.linalg.norm(loop.run(2).position - before) < 0.1
    assert np.linalg.norm(before - [0.0, 0.6, 0.3]) > 0.3
