import numpy as np
import pytest

from benchmark.navigation import simulator
from drmpc_ros import InputError, load_config
from drmpc_ros.simulation.world.world import make_world

EMPTY = ["plant.posts=", "plant.walls=", "plant.people=", "plant.lidar.noise=0"]


def world(*overrides):
    return make_world(load_config("navigation", [*EMPTY, *overrides]))


def test_the_lidar_agrees_with_the_benchmarks_own(monkeypatch):
    monkeypatch.setattr(simulator, "RANGE_NOISE", 0.0)
    posts, pose = np.random.default_rng(0).uniform(1, 5, (30, 2)), np.array([0.2, 0.1, 0.6])
    rows = "; ".join(f"{x} {y} {simulator.POST}" for x, y in posts)
    ours = world(
        f"plant.posts={rows}",
        "obstacles.sensor_pose=0",
        f"plant.lidar.field_of_view={simulator.FIELD * 720 / 719}",
    )
    theirs = simulator.Base(simulator.JACKAL, pose, 0).ranges(posts)
    assert np.isfinite(theirs).sum() > 50
    assert ours.scan(pose, 0.0).ranges == pytest.approx(theirs)


def test_a_wall_is_seen_from_the_mount_and_only_between_its_ends():
    scan = world("plant.walls=2.1 -2 2.1 2").scan(np.zeros(3), 0.0)
    angles = scan.angle_min + scan.angle_increment * np.arange(720)
    assert scan.ranges == pytest.approx(
        np.where(abs(angles) < np.pi / 4, 2 / np.cos(angles), np.inf)
    )


@pytest.mark.parametrize(
    ("thing", "gap"),
    [
        ("posts=0 1 0.1", 0.65),
        ("walls=-3 1 3 1", 0.75),
        ("walls=0.5 0 3 0", 0.3),
        ("people=-1 0 -2 0 1", 0.55),
    ],
)
def test_the_clearance_is_from_the_footprint(thing, gap):
    assert world(f"plant.{thing}").clearance([0, 0, np.pi / 2], 0.0) == pytest.approx(gap)


def test_a_wall_through_the_footprint_is_a_touch():
    assert world("plant.walls=-3 0.1 3 0.2").clearance(np.zeros(3), 0.0) < 0


def test_people_walk_their_beats_at_their_speed():
    walkers = world("plant.people=1 0 1 3 0.5; 2 2 2 2 1")
    places = np.array([walkers.people(time) for time in (0.0, 3.0, 6.0, 12.0)])
    assert places[:, 0] == pytest.approx([1, 1 + 1.5j, 1 + 3j, 1])
    assert places[:, 1] == pytest.approx(2 + 2j)


@pytest.mark.parametrize(
    "mistake", ["posts=1 2", "posts=1 2 -1", "walls=1 2 3; 4 5 6", "lidar.beams=0"]
)
def test_a_mistake_in_the_world_names_its_key(mistake):
    with pytest.raises(InputError, match=f"plant.{mistake.split('=')[0]}"):
        load_config("navigation", [f"plant.{mistake}"])
