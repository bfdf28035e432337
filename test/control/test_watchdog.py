"""`input.safe_after` stops a machine that is out of control, and no other."""

import math

import numpy as np
import pytest

from drmpc_ros import load_config, make_controller
from drmpc_ros.model.doubt import Cause
from support.loops import drive
from support.machines import BASE, CART, HEATER, machine
from support.tubes import sensed_loop

AHEAD = 0.1


def stopped(steps):
    return steps[-1].doubt is not None and steps[-1].doubt.cause is Cause.GIVEN_UP


def longest_doubt(steps):
    return max(map(len, "".join("+" if step.certified else "-" for step in steps).split("+")))


def wheeled(
    gain=1.0,
    turn_acceleration=math.inf,
    noise=0.0,
    jump=0.0,
    heading=0.0,
    count=260,
    controller=None,
):
    """Drive a unicycle to (1.5, 0.5). Return the steps, and where the point ahead ends."""
    config = machine(BASE, reference_state=[1.5, 0.5], input_rate_max=np.inf, input_safe_after=1.0)
    controller, rng = controller or make_controller(config), np.random.default_rng(0)
    period = controller.problem.period
    axle, turn_rate, steps = 0j, 0.0, []
    for index in range(count):
        axle -= jump * (index == 30)
        point = axle + AHEAD * np.exp(1j * heading)
        steps.append(controller.step(np.array([point.real, point.imag]) + rng.normal(0, noise, 2)))
        wanted = gain * complex(*steps[-1].command) * np.exp(-1j * heading)
        most = turn_acceleration * period
        turn_rate += np.clip(wanted.imag / AHEAD - turn_rate, -most, most)
        axle += wanted.real * period * np.exp(1j * (heading + turn_rate * period / 2))
        heading += turn_rate * period
    return steps, point


@pytest.mark.parametrize(
    "flaw",
    [
        {"gain": 0.5},
        {"turn_acceleration": 0.7, "heading": 2.5},
        {"noise": 0.01},
        {"gain": 0.5, "jump": 0.5},
    ],
)
def test_a_base_that_is_not_quite_the_model_arrives(flaw):
    steps, point = wheeled(**flaw)
    assert longest_doubt(steps) >= 10
    assert not stopped(steps)
    assert abs(point - (1.5 + 0.5j)) < 0.03


@pytest.mark.parametrize(
    "flaw", [{"gain": 0.0}, {"gain": 0.0, "noise": 0.005}, {"gain": -1.0}, {"gain": 1j}]
)
def test_a_base_that_is_stuck_or_goes_the_wrong_way_is_stopped(flaw):
    steps, _ = wheeled(**flaw, count=45)
    assert stopped(steps)
    assert "did not answer its commands" in steps[-1].reason


def test_a_base_that_is_slow_to_turn_follows_its_path_though_it_wavers():
    controller = make_controller(load_config("diff_drive"))
    controller.set_path([[0.1, 0.0], [-0.7, 0.3]])
    steps, _ = wheeled(turn_acceleration=1.0, controller=controller, count=300)
    assert longest_doubt(steps) > 40
    assert any(step.arrived for step in steps) and not stopped(steps)


@pytest.mark.parametrize("method", ["sdp", "tube"])
def test_it_stays_stopped_until_the_next_activation(method):
    controller = make_controller(machine(HEATER, method, input_safe_after=10, reference_state=0.8))
    steps = [controller.step([0.0]) for _ in range(30)]
    assert [step.certified for step in steps] == [True] + [False] * 29
    assert all(step.command[0] > 0.5 for step in steps[:11])
    assert all(step.mode == "safe" and step.command[0] == 0 for step in steps[11:])
    assert "input.safe_after" in steps[-1].reason
    controller.stop("deactivated")
    assert controller.step([0.0]).certified


def test_a_base_that_learns_again_drives_on():
    controller = make_controller(machine(BASE, reference_state=[0.0, 2.0]), lag=1)
    rng = np.random.default_rng(0)
    controller.learner.load(rng.normal(0, 0.005, (1500, 2)))
    slip = rng.normal(0, 0.005, (200, 2)) + np.outer(np.arange(200) >= 40, [0.02, 0.0])
    steps = [step for step, _ in drive(controller, [0.0, 0.9], slip)]
    assert any(step.drift for step in steps)
    assert longest_doubt(steps) >= 20
    assert steps[-1].certified


@pytest.mark.parametrize("answers", [True, False])
def test_with_a_sensor_a_start_is_no_reason_to_stop_but_a_jam_is(answers):
    sensor = {"sensor_C": [[1, 0]], "sensor_noise": 0.005, "input_safe_after": 0.25}
    controller = make_controller(machine(CART, **sensor, reference_state=[5.0, 0.0]))
    if answers:
        noise = np.random.default_rng(0).uniform(-0.005, 0.005, (60, 1))
        steps = [x for x, _ in sensed_loop(controller, np.array([0, 1.0]), 0 * noise, noise)]
    else:
        steps = [controller.step([0.0]) for _ in range(60)]
    assert longest_doubt(steps) > 5
    assert stopped(steps) != answers


def test_a_machine_with_no_states_is_stopped():
    controller = make_controller(machine(CART, input_safe_after=0.5))
    steps = [controller.step([0.0, 0.0] if index < 3 else None) for index in range(15)]
    assert [step.mode == "safe" for step in steps].index(True) == 13
    assert "no state" in steps[-1].reason


def test_past_a_wall_a_cart_that_brakes_and_comes_back_is_left_to():
    controller = make_controller(machine(CART, wall=1.0, input_safe_after=0.5))
    steps = [step for step, _ in drive(controller, [1.1, 1.5], np.zeros((80, 1)))]
    assert longest_doubt(steps) > 30
    assert steps[-1].certified


def test_an_unstable_plant_that_its_input_cannot_bring_back_is_stopped():
    unstable = {"model_A": 1.1, "input_min": -1.0, "state_max": 0.8, "input_safe_after": 5}
    controller = make_controller(machine(HEATER, **unstable))
    steps = [step for step, _ in drive(controller, [1.5], np.zeros((7, 1)))]
    assert stopped(steps)
    assert "x1_max stayed violated" in steps[-1].reason
