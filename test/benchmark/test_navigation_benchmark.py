import numpy as np
import pytest
from scipy.spatial.distance import cdist

from benchmark.navigation import trials
from benchmark.navigation.ours import Ours
from benchmark.navigation.planner import grid_path
from benchmark.navigation.simulator import POST


def test_the_planner_finds_the_door_or_says_that_it_is_too_narrow():
    posts = trials.hall(0).mapped
    path = grid_path(posts, trials.START, trials.GOAL, 0.3)
    assert cdist(path, posts).min() >= 0.3 + POST
    assert np.abs(np.diff(path, axis=0)).max() == pytest.approx(0.05)
    with pytest.raises(ValueError, match="no way"):
        grid_path(posts, trials.START, trials.GOAL, 0.7)


@pytest.mark.parametrize("blind", [False, True])
def test_only_a_base_that_sees_gets_through_a_hall(blind):
    result = trials.through(trials.hall(0), lambda robot: Ours(robot, blind=blind))
    assert (result["least"] > 0, result["score"]) == (not blind, 0 if blind else 0.5)


def test_a_recorded_crowd_is_interpolated_while_each_person_is_there(tmp_path):
    (file := tmp_path / "crowd.csv").write_text("time,person,x,y\n0.2,7,0,1\n0.6,7,2,1\n")
    people = trials.crowd(file, 8)
    assert (people[1], people[3][7], people[7]) == ({}, pytest.approx((0.5, 1)), {})
