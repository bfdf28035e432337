import numpy as np
import pytest

from drmpc_ros.model.constraints import HalfSpace, InputLimits, Quadratic, TerminalSet
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.system import LinearSystem

SYSTEM = LinearSystem.create(np.eye(2), [0, 1])
VALID = {
    HalfSpace: {"name": "wall", "a": [1, 2], "b": 3, "alpha": 0.1},
    Quadratic: {"name": "disc", "G": [1, 4], "gamma": -1, "alpha": 0.1},
    InputLimits: {"min": -1, "max": 2},
    TerminalSet: {"K": [0, -1], "G": 1, "gamma": -1},
}


def create(kind, **changes):
    return kind.create(SYSTEM, **VALID[kind] | changes)


@pytest.mark.parametrize(
    ("kind", "change", "expected"),
    [
        (HalfSpace, {"a": [1, 2, 3]}, "constraints.wall.a is [1.0, 2.0, 3.0]"),
        (HalfSpace, {"a": 0}, "constraints.wall.a is all zeros"),
        (HalfSpace, {"b": -np.inf}, "constraints.wall.b is -inf"),
        (HalfSpace, {"b": np.nan}, "constraints.wall.b holds nan"),
        (HalfSpace, {"alpha": 5}, "constraints.wall.alpha is 5"),
        (HalfSpace, {"alpha": -0.1}, "constraints.wall.alpha is -0.1"),
        (Quadratic, {"G": [1, -1]}, "constraints.disc.G is [[1.0, 0.0], [0.0, -1.0]]"),
        (Quadratic, {"G": 0}, "constraints.disc.G and constraints.disc.g are all zeros"),
        (Quadratic, {"g": [1]}, "constraints.disc.g is [1.0]"),
        (Quadratic, {"gamma": np.inf}, "constraints.disc.gamma is inf"),
        (Quadratic, {"gamma": 1}, "constraints.disc.gamma is 1, which leaves no room"),
        (Quadratic, {"G": [1, 0], "g": [2, 0], "gamma": 4}, "It should be below 4:"),
        (Quadratic, {"alpha": 2}, "constraints.disc.alpha is 2"),
        (InputLimits, {"min": 2}, "input.min is [2.0], but should be below input.max, [2.0]"),
        (InputLimits, {"max": [1, 2]}, "input.max is [1.0, 2.0]"),
        (InputLimits, {"rate_max": 0}, "input.rate_max is [0.0]"),
        (InputLimits, {"safe": 3}, "input.safe is [3.0]"),
        (TerminalSet, {"K": [[1], [2]]}, "terminal.K has 2 rows"),
        (TerminalSet, {"k": [1, 2]}, "terminal.k is [1.0, 2.0]"),
        (TerminalSet, {"G": [1, 0]}, "terminal.G is [[1.0, 0.0], [0.0, 0.0]]"),
        (TerminalSet, {"g": [2, 0], "gamma": 5}, "terminal.gamma is 5, which leaves"),
        (TerminalSet, {"g": [2, 0], "gamma": 5}, "It should be below 4."),
    ],
)
def test_an_error_names_the_key_and_the_value(kind, change, expected):
    with pytest.raises(InputError) as caught:
        create(kind, **change)
    assert expected in str(caught.value)


def test_excess_is_the_constraint_function():
    states = np.array([[1.0, 1.0], [0.0, -2.0]])
    assert create(HalfSpace).excess(states).tolist() == [0, -7]
    assert create(Quadratic, g=[1, 0.5]).excess(states).tolist() == [7, 13]


def test_a_paraboloid_has_room_at_any_gamma():
    assert create(Quadratic, G=[1, 0], g=[0, 1], gamma=9).excess(np.array([0, -5])) == -1


def test_a_flat_quadratic_is_a_half_space():
    wall = create(Quadratic, G=0, g=[0.5, 1], gamma=-3)
    assert isinstance(wall, HalfSpace)
    assert (wall.a.tolist(), wall.b) == ([1, 2], 3)


@pytest.mark.parametrize(("low", "high", "safe"), [(-1, 2, 0), (1, 2, 1), (-np.inf, -3, -3)])
def test_the_safe_input_defaults_to_the_nearest_to_zero(low, high, safe):
    assert create(InputLimits, min=low, max=high).safe.tolist() == [safe]


def test_a_terminal_set_completes_its_square():
    # 2(x − 1)² + (y + 3)² ≤ 5, multiplied out.
    terminal = create(TerminalSet, G=[2, 1], g=[-2, 3], gamma=6)
    assert [*terminal.centre, terminal.level] == pytest.approx([1, -3, 5])


def test_a_disc_of_inputs_leaves_a_third_input_alone():
    limits = InputLimits.create(LinearSystem.create(np.eye(3), np.eye(3)), norm_max=1.0)
    assert limits.clip(np.array([0.6, 0.6, 50]), np.zeros(3), 1.0).tolist() == [0.6, 0.6, 50]
    assert 0.98 <= np.hypot(*limits.clip(np.array([3.0, 4, 0]), np.zeros(3), 1.0)[:2]) <= 1


def test_a_keep_out_disc_is_sent_to_the_expressions():
    with pytest.raises(InputError, match=r"constraints.disc.expression, with method: adaptive"):
        create(Quadratic, G=-1, gamma=1)
