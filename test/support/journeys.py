"""The shipped car and the shipped base among obstacles, for both nodes, as far as a given x."""

import math

import numpy as np

from support.scenarios import LOCKSTEP, Scenario


def travel(probe, x):
    """Return the poses so far, once the vehicle has passed `x` or arrived."""
    probe.certified()
    states, statuses = probe.heard["state"], probe.heard["status"]
    while not (states and states[-1][0] > x) and statuses[-1]["arrived"] != "true":
        assert len(statuses) < 1500, statuses[-1]
        probe.steps(1, "status")
    assert np.mean([status["certified"] == "true" for status in statuses]) > 0.9
    return np.array(states)


def the_car_keeps_to_the_road(probe, x=math.inf):
    poses, speeds = travel(probe, x), np.array(probe.heard["command"])[:, 0]
    assert np.abs(np.diff(speeds)).max() <= 3.0 * 0.05 + 1e-6
    assert np.mean(poses[:, 1] > 3.3) <= 0.05
    assert poses[-1, 0] > x or math.dist(poses[-1, :2], [190.0, 0.0]) < 0.2


def the_base_touches_no_post(probe, x=math.inf):
    poses, posts = travel(probe, x), probe.config.plant.world.posts
    gaps = np.linalg.norm(poses[:, None, :2] - posts[:, :2], axis=2) - posts[:, 2]
    # Half of its width.
    assert gaps.min() > 0.2
    assert poses[-1, 0] > x or math.dist(poses[-1, :2], [13.0, -1.2]) < 0.1


CAR = Scenario(the_car_keeps_to_the_road, "car", LOCKSTEP)
NAVIGATION = Scenario(the_base_touches_no_post, "navigation", LOCKSTEP)
