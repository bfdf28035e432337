"""Joint trajectories, against SciPy's polynomials."""

import numpy as np
import pytest
from scipy.interpolate import BPoly

from drmpc_ros import InputError
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.references.joints import Joint, joint_reference
from drmpc_ros.references.trajectory import Trajectory

ARM = {"period": 0.01, "horizon": 5, "cost.Q": 1.0, "cost.R": 1.0, "model.states": ["q", "rate"]}
ARM |= {"model.continuous": True, "model.A": "0 1; 0 0", "model.B": "0; 1", "model.angles": ["q"]}
PROBLEM = config_from_values(ARM).problem


def reference(times, *given, present=(1.3, 0.0), joint=(0, 1)):
    arrays = [np.full(len(times), np.nan) if each is None else each for each in given]
    arrays = [np.array(each, float)[:, None] for each in [*arrays, *[np.nan * arrays[0]] * 3]]
    found = np.array(times, float), *arrays[:3], np.array(present)
    trajectory = Trajectory.create(
        PROBLEM.system, *joint_reference(PROBLEM, [Joint(*joint)], *found)
    )
    return trajectory.times, trajectory.states


@pytest.mark.parametrize(("velocity", "end"), [(0.0, 1.3), (0.5, 1.3 + 0.25 + 0.5)])
def test_velocities_alone_are_followed_from_where_the_joint_is(velocity, end):
    _, states = reference([1, 2], None, [velocity] * 2)
    assert states[[0, -1], 0] == pytest.approx([1.3, end])


def test_velocities_alone_need_a_place_to_start_from():
    with pytest.raises(InputError, match="no positions for q"):
        reference([1, 2], None, [0.0, 0.0], present=(np.nan, np.nan))


def test_only_the_way_to_the_first_point_is_the_short_one():
    _, states = reference([1, 2, 3], np.array([0.0, 2, 6]), present=(6.0, 0.0))
    assert states[[0, -1], 0] == pytest.approx([6 - 2 * np.pi, 6])


@pytest.mark.parametrize("orders", [2, 3], ids=["cubic", "quintic"])
@pytest.mark.parametrize("joint", [(0, 1), (0, None)], ids=["with its rate", "without"])
def test_waypoints_are_joined_by_the_polynomials_that_their_derivatives_give(orders, joint):
    rows = np.array([[1.0, 2.0, 0.5], [0.0, 1.5, -1.0], [3.0, -2.0, 0.7]])[:orders]
    times, states = reference([0, 0.8, 2], *rows, joint=joint)
    curve = BPoly.from_derivatives([0, 0.8, 2], rows.T)
    assert np.diff(times).max() < 0.011 and states[:, 0] == pytest.approx(curve(times.copy()))
    if joint[1]:
        assert states[:, 1] == pytest.approx(curve(times.copy(), 1))
