"""Plants that a full Gauss-Newton step would throw far off. Each is stepped by its own formula."""

import math

import numpy as np
import pytest

from drmpc_ros import (
    Controller,
    Cost,
    Expression,
    HalfSpace,
    InputLimits,
    LinearSystem,
    NonlinearSystem,
    Problem,
)
from drmpc_ros.model.doubt import Cause
from drmpc_ros.planning.least_distance import LeastDistance
from drmpc_ros.planning.nmpc import subproblem

ACTUATORS = {
    "cubic": ("u + u**3", lambda u: u + u**3, (-5, 5)),
    "equal percentage": ("50**u / 5 - 0.5", lambda u: 50**u / 5 - 0.5, (0, 1)),
}


def behind_a_wall(name, Q=10.0, **options):
    text, _, limits = ACTUATORS[name]
    system = NonlinearSystem.from_equations({"x": f"x + 0.1 * ({text})"}, ["x"], ["u"])
    wall = HalfSpace.create(system, "wall", 1, 1, 0.05)
    limits = InputLimits.create(system, *limits)
    cost = Cost.create(system, Q, 0.01)
    return Problem.create(system, cost, 10, None, 0.01, [wall], limits, **options)


def stepped_to(problem, name, set_point, lag=0):
    """Return each step, and the state at which it ended."""
    controller = Controller(problem, reference=0.0, lag=lag)
    x, steps, states = 0.0, [], []
    for tick in range(60):
        if tick == 10:
            controller.set_reference(set_point)
        steps.append(controller.step(np.array([x])))
        x += 0.1 * ACTUATORS[name][1](steps[-1].command[0])
        states.append(x)
    return steps, np.array(states)


@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize("name", ACTUATORS)
def test_a_steep_actuator_reaches_its_set_point_and_never_passes_the_wall(name, lag):
    steps, states = stepped_to(behind_a_wall(name), name, 0.9, lag)
    assert states.max() <= 1
    assert states[-1] == pytest.approx(0.9, abs=1e-3)
    assert all(step.certified for step in steps[20:])


@pytest.mark.parametrize("name", ACTUATORS)
@pytest.mark.parametrize("set_point", [0.9, 3.0])
def test_with_one_iteration_no_certified_step_ends_past_the_wall(name, set_point):
    steps, states = stepped_to(behind_a_wall(name, 1e3, iterations=1), name, set_point)
    assert not any(step.certified and x > 1 for step, x in zip(steps, states, strict=True))
    assert states[-1] == pytest.approx(min(set_point, 1), abs=0.02)


def test_a_bounded_state_with_no_weight_is_not_thrown_past_its_bound():
    equations = {"x": "x + 0.1 * u", "heat": "0.8 * heat + 0.1 * u**4"}
    system = NonlinearSystem.from_equations(equations, ["x", "heat"], ["u"])
    bound = HalfSpace.create(system, "hot", [0, 1], 1, 0.05)
    cost, limits = Cost.create(system, [10, 0], 0.01), InputLimits.create(system, -5, 5)
    controller = Controller(Problem.create(system, cost, 10, None, 0.01, [bound], limits))
    x, heat, steps = 0.0, 0.0, []
    for tick in range(60):
        controller.set_reference([3.0 * (tick >= 5), 0])
        steps.append(controller.step(np.array([x, heat])))
        x, heat = x + 0.1 * steps[-1].command[0], 0.8 * heat + 0.1 * steps[-1].command[0] ** 4
        assert heat <= 1 or steps[-1].doubt.cause is Cause.UNCONVERGED
        assert heat < 1.5
    assert x == pytest.approx(3, abs=0.01)


PLANE = LinearSystem.create(np.eye(2), 0.1 * np.eye(2), inputs=["a", "b"], states=["x", "y"])


@pytest.mark.parametrize(
    ("text", "excess"),
    [
        ("a**2 + b**2 - 1", lambda a, b: a**2 + b**2 - 1),
        ("a + 2 * b - 1", lambda a, b: a + 2 * b - 1),
        ("exp(a) + b**4 - 2", lambda a, b: math.exp(a) + b**4 - 2),
    ],
)
@pytest.mark.parametrize("rate", [np.inf, 3.0])
def test_every_command_keeps_a_limit_of_any_shape(text, excess, rate):
    limit, limits = Expression.create(PLANE, "limit", text), InputLimits.create(PLANE, -3, 3, rate)
    cost = Cost.create(PLANE, 10, 0.01)
    problem = Problem.create(PLANE, cost, 8, None, 0.1, [limit], limits, iterations=1)
    controller, state, excesses = Controller(problem, reference=[3, 2], lag=2), np.zeros(2), []
    for push in np.random.default_rng(0).normal(0, 0.02, (90, 2)):
        command = controller.step(state).command
        state = state + 0.1 * command + push
        excesses.append(excess(*command))
    assert -1e-3 < max(excesses) <= 1e-12
    assert state == pytest.approx([3, 2], abs=0.2)


def test_a_limit_on_power_holds_and_is_used():
    cart = LinearSystem.create([[1, 0.1], [0, 1]], [0.005, 0.1], states=["x", "v"], inputs=["f"])
    power = Expression.create(cart, "power", "f * v - 2", 0.05)
    cost, limits = Cost.create(cart, [10, 0.1], 0.01), InputLimits.create(cart, -5, 5)
    controller = Controller(
        Problem.create(cart, cost, 20, None, 0.1, [power], limits), None, [8, 0]
    )
    state, powers = np.zeros(2), []
    for _ in range(80):
        force = controller.step(state).command[0]
        powers.append(force * state[1])
        state = np.array([state[0] + 0.1 * state[1] + 0.005 * force, state[1] + 0.1 * force])
    assert 1.9 < max(powers) <= 2
    assert state == pytest.approx([8, 0], abs=0.01)


def test_a_weight_on_a_linear_term_gives_the_commands_of_its_matrix():
    equations = {"x": "x + 0.1 * v", "v": "0.9 * v + 0.1 * u - 0.05 * x"}
    system = NonlinearSystem.from_equations(equations, ["x", "v"], ["u"], terms={"y": "x + v / 2"})
    by_name = Cost.create(system, R=0.1, weights={"y": 4.0}, targets={"y": 0.3})
    by_matrix = Cost.create(system, 4 * np.outer([1, 0.5], [1, 0.5]), 0.1)
    commands = [
        Controller(Problem.create(system, cost, 5), reference=[0.3, 0]).step(np.zeros(2)).command
        for cost in (by_name, by_matrix)
    ]
    assert commands[0] == pytest.approx(commands[1], rel=0.01)


def test_a_plan_that_no_input_can_save_takes_bounded_work(monkeypatch):
    system = NonlinearSystem.from_equations(
        {"x": "x + 0.02 * v", "v": "v + 0.02 * (u + 3 * sin(9 * x))"}, ["x", "v"], ["u"]
    )
    walls = [
        HalfSpace.create(system, name, a, 0.01, 0.05)
        for name, a in {"right": [1, 0], "left": [-1, 0], "up": [0, 1], "down": [0, -1]}.items()
    ]
    cost, limits = Cost.create(system, 1, 0.01), InputLimits.create(system, -1, 1)
    controller = Controller(Problem.create(system, cost, 60, None, 1e-4, walls, limits))
    solves, solve = [], LeastDistance.solve

    def counted(*arguments):
        solves.append(solve(*arguments))
        return solves[-1]

    monkeypatch.setattr(LeastDistance, "solve", counted)
    state, changes = np.array([0.5, 1.0]), []
    for _ in range(12):
        solves.clear()
        step = controller.step(state)
        state = system.step(state, step.command, np.zeros(2))
        # The last solve of a step may be the thinned one.
        changes.append(sum(each.iterations for each in solves[:-1]))
        assert controller.active.age == 0
        assert not step.certified
    assert changes[0] > subproblem.LEAST_WORK * (60 + 20) >= max(changes[1:])
