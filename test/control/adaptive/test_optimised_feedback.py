"""Feedback that is stiff where a bound is dear, and a level that counts every step."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov
from scipy.optimize import minimize_scalar

from benchmark.adaptive import random_plants, tank
from benchmark.adaptive.cost import cart
from drmpc_ros import load_config, make_controller
from drmpc_ros.config.loading import config_from_values


def test_the_gain_is_near_the_one_that_makes_a_margin_and_its_feedback_cheapest():
    """At the wall a step costs μ z σ for the margin, and what the errors cost in Q and R."""
    plant = replace(cart(700), start=0.9)
    controller = plant.controller()
    plant.learned(controller)
    A, B = controller.problem.system.A, controller.problem.system.B

    def cost(K):
        P = solve_discrete_lyapunov(A + B @ K, 0.2**2 * B @ B.T)
        return 10 * 1.9 * P[0, 0] ** 0.5 + np.trace((plant.Q + K.T @ plant.R @ K) @ P)

    def riccati_gain(power):
        P = solve_discrete_are(A, B, plant.Q + np.diag([10**power, 0]), plant.R)
        return -np.linalg.solve(plant.R + B.T @ P @ B, B.T @ P @ A)

    best = minimize_scalar(lambda power: cost(riccati_gain(power)), bounds=(0, 8)).fun
    assert cost(controller.active.plan.motion.tightening.gains[0]) < 1.1 * best
    assert cost(riccati_gain(-9)) > 4 * best


def test_the_costs_own_gain_can_be_asked_for():
    plant = replace(cart(300), start=0.9)
    soft = replace(plant, settings={"adaptive.feedback": "cost"})
    assert soft.learned().distances[200:].mean() > 3 * plant.learned().distances[200:].mean()


def test_an_actuator_that_lags_by_six_periods_keeps_the_level():
    walk = replace(cart(700), lag=0.31).learned()
    assert walk.violated <= 0.1
    assert np.abs(walk.distances[400:]).max() < 0.05


def test_a_bounded_state_with_no_weight_is_held():
    """The heat hardly decays, and only its bound asks for the cooler."""
    values = {"period": 0.1, "horizon": 10, "model.states": ["made", "heat"]}
    values |= {"model.A": [[0.9, 0], [0, 0.99]], "model.B": [[0.1, 0], [0.1, -0.1]]}
    values |= {"cost.Q": [1.0, 0.0], "cost.R": [0.01, 0.1], "reference.state": [2.0, 3.0]}
    values |= {"state.max": [np.inf, 1.0], "state.alpha": 0.05, "input.min": -4.0, "input.max": 4.0}
    controller = make_controller(config_from_values(values))
    system = controller.problem.system
    states = [np.zeros(2)]
    for push in np.random.default_rng(0).normal(0, 0.01, (400, 2)):
        states.append(system.step(states[-1], controller.step(states[-1]).command, push))
    heat = np.array(states)[:, 1]
    assert heat.max() < 1.03
    assert heat[200:].mean() > 0.9


def test_a_wrong_gain_does_not_carry_a_swing_past_its_bounds():
    values = {"period": 0.1, "horizon": 10, "model.A": 0.9, "model.B": 0.1, "cost.Q": 1.0}
    values |= {"cost.R": 1.0, "state.min": -1.0, "state.max": 1.0, "state.alpha": 0.05}
    controller = make_controller(config_from_values(values | {"input.min": -5.0, "input.max": 5.0}))
    states = [0.0]
    for tick, push in enumerate(np.random.default_rng(0).normal(0, 0.002, 400)):
        controller.set_reference([1.3 * (-1) ** (tick // 100)])
        states.append(0.9 * states[-1] + 0.125 * controller.step(states[-1:]).command[0] + push)
    assert np.abs(states).max() < 1.01
    assert np.abs(states[350:]).mean() > 0.97


def test_the_least_margin_of_a_nonlinear_constraint_follows_its_units():
    gaps = []
    for unit in 1.0, 1e3:
        values = {"period": 0.1, "horizon": 10, "model.states": ["px", "py"]}
        values |= {"model.A": np.eye(2).tolist(), "model.B": (0.1 * np.eye(2)).tolist()}
        values |= {"cost.Q": unit**-2, "cost.R": 0.01 / unit**2}
        values |= {"reference.state": [0.01 * unit, 0.0]}
        values |= {"constraints.rim.expression": f"hypot(px, py) - {0.005 * unit}"}
        controller = make_controller(config_from_values(values | {"constraints.rim.alpha": 0.05}))
        state = np.array([0, 0.001 * unit])
        for _ in range(40):
            state = state + 0.1 * controller.step(state).command
        gaps.append(0.005 - np.hypot(*state) / unit)
    assert 0 < gaps[0] == pytest.approx(gaps[1], rel=1e-3)
    assert gaps[0] < 1e-5


def test_a_level_that_no_input_can_keep_is_said_to_be_lost_and_is_regained():
    filling = tank.fill(tank.controller(), lambda tick, _: 1.3 if 50 <= tick < 200 else 0.8, 400)
    first = filling.lost.argmax()
    assert np.sum(filling.levels[:first] > tank.BOUND) <= 60
    assert filling.lost[first:200].all()
    assert filling.steps[first].warnings == (
        "the level of brim is lost, and its violations may pass 0.05: "
        "the inputs are at their limits",
    )
    assert not filling.lost[-1]


@pytest.mark.parametrize("seed", [5, 14, 20])
def test_a_random_plant_keeps_its_level(seed):
    plant = random_plants.random_plant(seed, 500)
    walk = plant.learned()
    assert walk.violated <= plant.alpha
    assert walk.kept < random_plants.COPING


def test_a_drone_in_wind_flies_nearer_to_its_fence_than_a_nominal_mpc_can():
    pytest.importorskip("mujoco")
    from benchmark.flight.fence import Flight

    flight = Flight(load_config("drone"), 350)
    ours, theirs = flight.learned(), flight.by_hand(0.025)
    assert ours.violated <= 0.05
    assert ours.kept < min(theirs.kept, 0.02)
    assert ours.cost < theirs.cost / 2
