"""The closed loop does not depend on the units or the origins in which a problem is written."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros import (
    Controller,
    Cost,
    Expression,
    InputError,
    InputLimits,
    LinearSystem,
    NonlinearSystem,
    Problem,
    state_bounds,
)

PERIOD, STEPS = 0.1, 30
GOAL = np.array([1.3, 0.0, 0.0])
GUSTS = np.random.default_rng(0).normal(0, 0.003, (STEPS, 3))


def following(x, u, bend):
    """A cart with a stiffening spring, and a motor that warms up."""
    rates = x[1], u[0] + 0.5 * u[1] - x[0] - bend * x[0] ** 3, u[0] * (1 + bend * u[0]) - x[2]
    return [x[index] + PERIOD * rate for index, rate in enumerate(rates)]


def closed_loop(kind, states=(1, 1, 1), inputs=(1, 1), cost=1, constraint=1, origins=(0, 0, 0)):
    """Return the states in plain units. The controller has `states` · x + `origins`, and so on."""
    states, inputs, origins = map(np.array, (states, inputs, origins))
    bend = 0.0 if kind == "linear" else 0.3

    def plain(x):
        return [(x[index] - origins[index]) / states[index] for index in range(3)]

    def model(x, u):
        ends = following(plain(x), [u[0] / inputs[0], u[1] / inputs[1]], bend)
        return [ends[index] * states[index] + origins[index] for index in range(3)]

    def stage(x, u):
        position, speed, _ = plain(x)
        efforts = (u[0] / inputs[0]) ** 2 + (u[1] / inputs[1]) ** 2
        return cost * (speed**2 - 5 * position + 0.3 * position * speed + 0.1 * efforts)

    def power(x, u):
        return constraint * (plain(x)[1] * u[0] / inputs[0] - 0.6)

    system = NonlinearSystem.create(model, ["x", "v", "heat"], ["a", "b"])
    constraints = state_bounds(system, max=np.array([1, np.inf, 1.2]) * states + origins, alpha=0.1)
    if kind != "linear":
        constraints.append(Expression.create(system, "power", power, 0.1))
    weights = Cost.create(system, cost * np.array([10, 1, 0]) / states**2, cost * 0.1 / inputs**2)
    if kind == "economic":
        weights = Cost.create(system, stage=stage)
    limits = InputLimits.create(system, -2 * inputs, 2 * inputs)
    problem = Problem.create(system, weights, 10, None, PERIOD, constraints, limits)
    controller = Controller(problem, reference=GOAL * states + origins)
    path = [np.zeros(3)]
    for gust in GUSTS:
        command = controller.step(path[-1] * states + origins).command / inputs
        path.append(following(path[-1], command, bend) + gust)
    return np.array(path)


@pytest.fixture(scope="module", params=["linear", "nonlinear", "economic"])
def plain(request):
    path = closed_loop(request.param)
    assert 0.9 < path[:, 0].max() < 1.02
    return request.param, path


def factors(count):
    return st.tuples(*[st.sampled_from([1e-6, 1e6, 1e-3, 37.0, 1.0])] * count)


@settings(max_examples=5)
@given(factors(3), factors(2), factors(2))
def test_any_state_input_cost_or_constraint_may_be_rescaled(plain, states, inputs, others):
    kind, path = plain
    np.testing.assert_allclose(closed_loop(kind, states, inputs, *others), path, atol=1e-4)


@settings(max_examples=3)
@given(st.tuples(*[st.sampled_from([273.15, -1e4, 0.5])] * 3))
def test_any_state_may_have_another_origin(plain, origins):
    kind, path = plain
    np.testing.assert_allclose(closed_loop(kind, origins=origins), path, atol=1e-4)


@pytest.mark.parametrize(
    ("A", "B", "limit", "goal"),
    [(1.0, 2.8e-10, 1e6, 0.01), (0.9, 5e-11, 1e3, 2e-7), (1.0, 3e8, 1e-2, 2e7)],
    ids=["a battery in watts", "a piezo in metres", "a cylinder in pascals"],
)
def test_a_plant_in_si_units_reaches_its_set_point(A, B, limit, goal):
    system = LinearSystem.create(A, B)
    cost = Cost.create(system, 1 / goal**2, 1e-3 / limit**2)
    problem = Problem.create(system, cost, 10, limits=InputLimits.create(system, -limit, limit))
    controller, x = Controller(problem, reference=goal), 0.0
    for _ in range(80):
        x = A * x + B * controller.step(np.array([x])).command[0]
    assert x == pytest.approx(goal, rel=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weight", [1e-40, 1e40])
@pytest.mark.parametrize("bend", [0, 1])
def test_an_extreme_weight_controls_or_is_refused_by_name(weight, bend):
    equations = {"x": "x + 0.1 * v", "v": f"v + 0.1 * (u - {bend} * sin(x))"}
    system = NonlinearSystem.from_equations(equations, ["x", "v"], ["u"])
    limits = InputLimits.create(system, -2, 2)
    try:
        controller = Controller(
            Problem.create(system, Cost.create(system, weight, 1), 8, limits=limits)
        )
    except InputError as error:
        assert "cost.Q" in str(error)
    else:
        assert abs(controller.step(np.array([1.0, 0.0])).command[0]) <= 2
