import numpy as np
import pytest

from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Cost, Problem
from drmpc_ros.model.system import LinearSystem

SYSTEM = LinearSystem.create(np.eye(2), [0, 1], delay_steps=2)
WALL = HalfSpace.create(SYSTEM, "wall", [1, 0], 1, 0.1)


def create(**changes):
    return Problem.create(
        SYSTEM, Cost.create(SYSTEM, 1, 1), **{"horizon": 4, "radius": 0.1} | changes
    )


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"Q": -1}, "cost.Q is [[-1.0, 0.0], [0.0, -1.0]]"),
        ({"R": 0}, "cost.R is [[0.0]]"),
        ({"Qf": [1, 2, 3]}, "cost.Qf is [1.0, 2.0, 3.0]"),
        ({"kind": "mean"}, "cost.kind is 'mean'"),
    ],
)
def test_a_bad_cost_names_the_key_and_the_value(change, expected):
    with pytest.raises(InputError) as caught:
        Cost.create(SYSTEM, **{"Q": 1, "R": 1} | change)
    assert expected in str(caught.value)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"horizon": 3}, "horizon is 3, but should be a whole number of at least 4, since model."),
        ({"horizon": 4.5}, "horizon is 4.5"),
        ({"horizon": 201}, "horizon is 201, past the limit of 200"),
        ({"radius": [1, 0]}, "disturbance.radius is [1.0, 0.0]"),
        ({"radius": [1, 2, 3]}, "disturbance.radius is [1.0, 2.0, 3.0]"),
        ({"period": 0}, "period is 0"),
        ({"period": 1e7}, "period is 1e+07"),
        ({"constraints": [WALL, WALL]}, "constraints are named ['wall', 'wall']"),
    ],
)
def test_a_bad_problem_names_the_key_and_the_value(change, expected):
    with pytest.raises(InputError) as caught:
        create(**change)
    assert expected in str(caught.value)


def test_defaults_limit_nothing_and_spread_the_radius():
    problem = create()
    assert problem.radius.tolist() == [0.1, 0.1]
    assert [*problem.limits.min, *problem.limits.max] == [-np.inf, np.inf]


def test_plant_data_ignore_the_tuning():
    def differences(**changes):
        ours, theirs = create().plant_data(), create(**changes).plant_data()
        return [key for key in ours if not np.array_equal(ours[key], theirs[key])]

    assert differences(horizon=9, constraints=[WALL]) == []
    assert differences(period=2, radius=1) == ["period", "disturbance.radius"]
