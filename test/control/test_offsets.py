"""The plant settles where it was asked to, and stays there."""

import itertools

import numpy as np
import pytest

from drmpc_ros import load_config, make_controller, simulate
from drmpc_ros.control.learning.mean import RecentMean
from support.loops import drive
from support.machines import CART, HEATER, machine
from support.tubes import sensed_loop


def run(controller, start, disturbances):
    steps, states = zip(*drive(controller, start, disturbances), strict=True)
    assert all(step.certified for step in steps)
    return np.array(states)


@pytest.mark.parametrize("set_point", [0.95, 0.05])
@pytest.mark.parametrize(("method", "R"), [("tube", 0.001), ("tube", 1.0), ("sdp", 0.001)])
def test_a_set_point_that_takes_nearly_all_of_the_input_is_met(method, R, set_point):
    controller = make_controller(machine(HEATER, method, cost_R=R, reference_state=set_point))
    states = run(controller, [0.5], np.zeros((60 if method == "tube" else 30, 1)))
    assert states[-1] == pytest.approx([set_point], abs=1e-3)
    assert np.abs(states - 0.5).max() < 0.451


def test_so_is_a_trajectory_that_ends_there_under_a_load():
    controller = make_controller(machine(HEATER))
    controller.set_trajectory([0, 60], [[0.5], [0.85]])
    assert run(controller, [0.5], np.full((100, 1), -0.01))[-1] == pytest.approx([0.85], abs=1e-3)


@pytest.mark.parametrize(("method", "kind"), [("tube", "expected"), ("sdp", "worst_case")])
def test_a_steady_load_leaves_no_offset_though_no_set_is_learned(method, kind):
    config = machine(
        CART, method, cost_kind=kind, cost_R=0.01, horizon=3, ambiguity_bound="support"
    )
    positions = run(make_controller(config), [0.0, 0.0], np.full((90, 1), 0.2))[:, 0]
    assert abs(positions[-1]) < 0.1 * positions[30]


def test_a_slow_path_against_a_slip_is_driven_to_its_end():
    settings = "ambiguity.bound=support", "plant.path=0 0; 0.5 0", "reference.speed=0.05"
    slip = itertools.repeat(np.array([-0.03, 0.0]))
    result = simulate(load_config("diff_drive", settings), 280, noise=slip)
    assert result.states[-1] == pytest.approx([0.5, 0.0], abs=0.002)


def test_a_small_change_of_the_mean_is_followed_long_after_the_set_has_settled():
    controller = make_controller(load_config("diff_drive", ["disturbance.source=state"]))
    slip = np.random.default_rng(0).normal(0, 0.012, (10_600, 2))
    controller.learner.load(slip[:10_000])
    states = run(controller, [0.0, 0.0], slip[10_000:] + np.array([0.006, 0.0]))
    # The set's own mean would leave 2 mm.
    assert abs(states[200:, 0].mean()) < 0.0005


@pytest.mark.parametrize("trajectory", [False, True])
def test_with_a_sensor_a_steady_load_leaves_the_true_state_no_offset(trajectory):
    controller = make_controller(machine(CART, sensor_C=[[1, 0]], sensor_noise=0.02))
    if trajectory:
        controller.set_trajectory([0, 100], [[0.0, np.nan]] * 2)
    loop = sensed_loop(controller, np.zeros(2), np.full((400, 1), 0.2), np.zeros((400, 1)))
    # The estimate is 8 mm short of it.
    assert abs(list(loop)[-1][1][0]) < 0.0005


@pytest.mark.parametrize("correlation", [0.0, 0.9])
def test_noise_alone_is_not_taken_for_a_change_of_the_mean(correlation):
    recent, sample = RecentMean(), np.zeros(3)
    for noise in np.random.default_rng(0).normal(0, 0.1, (3000, 3)):
        recent.observe(sample := correlation * sample + noise * (1 - correlation), np.zeros(3))
    assert recent.mean is None or (correlation and np.abs(recent.mean).max() < 0.01)


@pytest.mark.parametrize(
    ("method", "lag", "sensor", "retuned"),
    [
        ("tube", 0, {}, False),
        ("tube", 2, {}, False),
        ("tube", 2, {}, True),
        ("tube", 0, {"sensor_C": [[1, 0]]}, False),
        ("sdp", 0, {}, False),
    ],
)
def test_a_missed_state_or_new_weights_do_not_move_a_cart_at_its_wall(method, lag, sensor, retuned):
    def config(R):
        return machine(CART, method, 1.0, reference_state=[2, 0], cost_R=R, **sensor)

    controller, state, seen = make_controller(config(0.1), lag), np.array([0.999, 0.0]), []
    event = 10 if method == "sdp" else 100
    for index in range(event + 12):
        if index == event and retuned:
            controller.retune(config(0.101).problem)
        missed = index == event and not retuned
        command = controller.step(None if missed else state[: 1 if sensor else 2]).command
        state = controller.problem.system.step(state, command, np.zeros(1))
        seen.append([command[0], state[0]])
    assert (np.abs(np.array(seen[event:]) - [0.0, seen[event - 1][1]]) < [0.15, 0.0002]).all()
