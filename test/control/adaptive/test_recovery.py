"""Coming back from far out, and bounds that leave too little room for their margins."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.signal import cont2discrete

from drmpc_ros import Controller, Cost, InputLimits, LinearSystem, Problem, state_bounds

LIMIT = 0.6


def chain(order, walls=1.0, alpha=0.05, limit=LIMIT):
    """Return integrators in series, with stiff weights and a horizon of half a second."""
    parts = np.eye(order, k=1), np.eye(order)[:, -1:], np.eye(order), np.zeros((order, 1))
    system = LinearSystem.create(*cont2discrete(parts, 0.1)[:2])
    upper = np.array([walls, *[np.inf] * (order - 1)])
    bounds, cost = state_bounds(system, -upper, upper, alpha), Cost.create(system, 1, 0.002)
    limits = InputLimits.create(system, -limit, limit)
    return Problem.create(system, cost, 5, None, 0.1, bounds, limits)


def run(controller, state, pushes):
    system, states, steps = controller.problem.system, [np.array(state, float)], []
    for push in pushes:
        steps.append(controller.step(states[-1]))
        assert controller.last_answer.status == "optimal"
        states.append(system.A @ states[-1] + system.B @ steps[-1].command + push)
    return np.array(states)[:, 0], steps


def can_rest_within(system, start, steps):
    """Whether any inputs within the limit reach the origin, by a linear program."""
    effects = np.hstack([np.linalg.matrix_power(system.A, k) @ system.B for k in range(steps)])
    drift = np.linalg.matrix_power(system.A, steps) @ start
    return linprog(np.zeros(steps), A_eq=effects, b_eq=-drift, bounds=(-LIMIT, LIMIT)).success


@pytest.mark.parametrize("walls", [1.0, np.inf])
@pytest.mark.parametrize(("start", "least"), [([3, 3], 130), ([1, 1, 1], 80), ([10, 0, 0], 75)])
def test_from_far_out_it_comes_to_rest_within_twice_the_least_time(start, least, walls):
    problem = chain(len(start), walls)
    assert not can_rest_within(problem.system, start, least)
    positions, _ = run(Controller(problem), start, np.zeros(3 * least))
    assert np.abs(positions[2 * least :]).max() < 0.05


@pytest.mark.parametrize(("deviation", "certified"), [(0.04, True), (0.2, False)])
def test_margins_that_overlap_hold_it_in_the_middle(deviation, certified):
    """Half of a margin is a certificate. So only the wider noise loses that."""
    controller = Controller(chain(1, 0.1, 0.05, 20.0), reference=[1.0])
    positions, steps = run(controller, [0], np.random.default_rng(0).normal(0, deviation, 400))
    assert sum(steps[-1].back_offs.values()) > 0.2
    assert abs(positions[100:].mean()) < 0.03
    assert {step.certified for step in steps[100:]} == {certified}


def test_a_forecast_of_bounds_that_cross_is_not_certified_and_is_outlived():
    problem = chain(1, limit=5.0)
    controller, name = Controller(problem), problem.system.state_names[0]
    controller.set_forecast([0, 3], {f"{name}_min": [0.6, -1], f"{name}_max": [0.4, 1]})
    positions, steps = run(controller, [0], np.zeros(60))
    assert 0.4 < positions[15] < 0.6
    assert not any(step.certified for step in steps[:25])
    assert steps[-1].certified
    assert abs(positions[-1]) < 1e-3
