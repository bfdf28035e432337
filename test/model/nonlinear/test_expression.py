import pickle

import casadi as ca
import numpy as np
import pytest

from drmpc_ros.model.errors import InputError
from drmpc_ros.model.nonlinear.expression import Expression
from drmpc_ros.model.nonlinear.system import NonlinearSystem
from drmpc_ros.model.system import LinearSystem

POINT = LinearSystem.create(np.eye(2), np.eye(2), states=["x", "y"], inputs=["vx", "vy"])
STATES = np.random.default_rng(0).normal(size=(3, 5, 2))


@pytest.mark.parametrize("disc", ["r - hypot(x, y)", lambda x, p: p["r"] - ca.norm_2(x)])
def test_the_excess_and_its_gradient_follow_the_shape_of_the_states(disc):
    constraint = pickle.loads(pickle.dumps(Expression.create(POINT, "disc", disc, 0.1, {"r": 2})))
    for states in (STATES, STATES[0], STATES[0, 0], STATES[0, :0]):
        distance = np.linalg.norm(states, axis=-1)
        assert constraint.excess(states) == pytest.approx(2 - distance)
        assert constraint.gradient(states) == pytest.approx(-states / distance[..., None])


def test_the_centre_of_a_disc_has_a_way_out():
    constraint = Expression.create(POINT, "disc", "1 - sqrt(x**2 + y**2)", 0.1)
    assert np.linalg.norm(constraint.gradient(np.zeros(2))) == pytest.approx(1)


def test_it_uses_the_parameters_and_terms_of_the_model():
    options = {"parameters": {"length": 2}, "terms": {"tip": "length * sin(a)", "push": "u * a"}}
    system = NonlinearSystem.from_equations({"a": "push"}, ["a"], ["u"], **options)
    constraint = Expression.create(system, "wall", "tip - 1", 0.1)
    assert constraint.excess(np.array([np.pi / 2])) == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2 - 1", "uses no state"),
        ("x + z", "at character 5 .* z is unknown"),
        ("x <= 1", "as the constraint a - b"),
    ],
)
def test_a_mistake_names_the_constraint(text, words):
    with pytest.raises(InputError, match=f"constraints.wall.expression.* {words}"):
        Expression.create(POINT, "wall", text, 0.1)
