import numpy as np
import pytest

from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.system import LinearSystem

CART = {"A": [[0, 1], [0, 0]], "B": [0, 1]}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"A": [1, 2, 3]}, "model.A is [1.0, 2.0, 3.0], but should be square"),
        ({"A": [[1, 2, 3, 4]]}, "model.A is [[1.0, 2.0, 3.0, 4.0]], but should be square"),
        ({"A": []}, "model.A is []"),
        ({"B": [[1], [2], [3]]}, "model.B has 3 rows, but model.A has 2"),
        ({"E": [[1]]}, "model.E has 1 row, but model.A has 2"),
        ({"E": [0, 0]}, "model.E is all zeros"),
        ({"offset": [1, 2, 3]}, "model.offset is [1.0, 2.0, 3.0]"),
        ({"delay_steps": -1}, "model.delay_steps is -1"),
        ({"delay_steps": 0.5}, "model.delay_steps is 0.5"),
        ({"delay_steps": 51}, "model.delay_steps is 51"),
        ({"states": ["x", "x"]}, "model.states is ['x', 'x'], but needs 2"),
        ({"inputs": ["a", "b"]}, "model.inputs is ['a', 'b'], but needs 1"),
    ],
)
def test_an_error_names_the_key_and_the_value(change, expected):
    with pytest.raises(InputError) as caught:
        LinearSystem.create(**CART | change)
    assert expected in str(caught.value)


def test_every_mistake_is_reported_at_once():
    with pytest.raises(InputError) as caught:
        LinearSystem.create(np.eye(2), [1, 2, 3], offset=[1], delay_steps=-1)
    keys = [mistake.split()[0] for mistake in caught.value.mistakes]
    assert keys == ["model.B", "model.offset", "model.delay_steps"]


def test_a_large_model_is_refused_at_its_limit():
    assert LinearSystem.create(np.eye(50), np.ones(50)).n_states == 50
    with pytest.raises(SizeError, match=r"model\.A has 51 columns, past the limit of 50"):
        LinearSystem.create(np.eye(51), np.ones(51))


def test_defaults_and_one_step():
    system = LinearSystem.create(**CART, offset=[10, 20])
    assert (system.state_names, system.input_names) == (("x1", "x2"), ("u1",))
    assert system.step(np.array([1, 2]), np.array([3]), np.array([0.5, 0])).tolist() == [12.5, 23]


def test_a_held_double_integrator():
    held = LinearSystem.create(**CART, offset=[0, -10], delay_steps=2).discretised(0.2)
    np.testing.assert_allclose(held.A, [[1, 0.2], [0, 1]], atol=1e-14)
    np.testing.assert_allclose(held.B, [[0.02], [0.2]])
    np.testing.assert_allclose(held.E, [[0.2, 0.02], [0, 0.2]], atol=1e-14)
    np.testing.assert_allclose(held.offset, [-0.2, -2])
    assert held.delay_steps == 2


def test_a_held_first_order_lag():
    held = LinearSystem.create(-2, 3, 5, offset=7).discretised(0.4)
    gain = (1 - np.exp(-0.8)) / 2
    found = [part.item() for part in (held.A, held.B, held.E, held.offset)]
    assert found == pytest.approx([np.exp(-0.8), 3 * gain, 5 * gain, 7 * gain])


def test_a_model_that_overflows_within_a_period_is_refused():
    with pytest.raises(InputError, match=r"model\.A, held over a period of 900"):
        LinearSystem.create(1, 1).discretised(900)
