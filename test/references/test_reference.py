"""Trajectories, holding and angles, in closed loop with either method."""

from pathlib import Path

import numpy as np
import pytest

from drmpc_ros import InputError, load_config, make_controller, make_plant, simulate
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.simulation.closed_loop import closed_loop

CIRCLE = Path(__file__).parents[2] / "benchmark" / "plants" / "circle.yaml"
LINE = {
    "period": 0.1,
    "horizon": 6,
    "model.A": 1.0,
    "model.B": 0.1,
    "model.states": "s",
    "cost.kind": "expected",
    "cost.Q": 1.0,
    "cost.R": 0.02,
    "disturbance.radius": 0.002,
    "disturbance.source": "state",
    "input.min": -1.0,
    "input.max": 1.0,
}
either = pytest.mark.parametrize("method", ["tube", "sdp"])


def line(method, **values):
    keys = {key.replace("__", "."): value for key, value in values.items()}
    return config_from_values(LINE | {"method": method} | keys)


def followed(config, times, states, steps, lag=0):
    controller = make_controller(config, lag)
    controller.set_trajectory(times, states)
    run = closed_loop(controller, make_plant(config), steps)
    assert all(run.certified)
    return run


@pytest.mark.parametrize(
    ("method", "lag", "most"), [("tube", 0, 0.01), ("tube", 2, 0.01), ("sdp", 0, 0.03)]
)
def test_a_circle_is_followed_from_its_positions_alone(method, lag, most):
    times = 0.05 * np.arange(200)
    circle = np.column_stack([np.cos(times), np.sin(times)])
    config = load_config(CIRCLE, [f"method={method}", "plant.noise.std=0.03"])
    run = followed(config, times, np.pad(circle, ((0, 0), (0, 2)), constant_values=np.nan), 60, lag)
    errors = np.linalg.norm(run.states[20:, :2] - circle[20:61], axis=1)
    assert np.sqrt(np.mean(errors**2)) <= most
    np.testing.assert_allclose(run.references[:, :2], circle[:60], atol=1e-12)


@pytest.mark.parametrize(
    ("method", "values"),
    [("tube", {}), ("tube", {"model__delay_steps": 2}), ("sdp", {"cost__kind": "worst_case"})],
)
def test_a_ramp_is_followed_on_time_and_its_last_point_is_held(method, values):
    run = followed(line(method, **values), [0, 1, 4], [0, 0, 0.9], 55)
    ramp = np.interp(0.1 * np.arange(56), [1, 4], [0, 0.9])
    assert np.abs(run.states[:, 0] - ramp).max() < 0.02
    assert run.states[[25, -1], 0] == pytest.approx([0.45, 0.9], abs=1e-3)


@either
def test_one_that_is_too_fast_and_crosses_a_bound_is_followed_as_far_as_allowed(method):
    run = followed(line(method, state__max=1.5), [0, 0.5, 3, 3.5], [0, 3, 3, 0], 55)
    assert run.commands[:10].min() > 0.9 and np.abs(run.commands).max() <= 1
    assert 1.49 < run.states[25, 0] <= run.states.max() <= 1.5
    assert run.states[-1, 0] == pytest.approx(0, abs=0.01)


@either
def test_each_reference_replaces_the_one_before(method):
    config = line(method)
    controller, plant = make_controller(config), make_plant(config)
    controller.set_trajectory([0, 10], [0, 5])
    assert closed_loop(controller, plant, 10).states[-1] == pytest.approx(0.5, abs=0.01)
    controller.set_trajectory([0, 5], [0.5, -1])
    assert closed_loop(controller, plant, 10).states[-1] == pytest.approx(0.2, abs=0.01)
    controller.set_reference(0.4)
    assert closed_loop(controller, plant, 15).states[-1] == pytest.approx(0.4, abs=0.01)


@pytest.mark.parametrize(
    ("times", "states", "cause"),
    [
        ([], [], "empty"),
        ([0, 1], [np.nan, np.nan], "empty"),
        ([0, 2, 1], [0, 0, 0], "out of order: point 3"),
        ([0, 1, 1], [0, 0, 0], "out of order: point 3"),
        ([0, 1], [0, np.inf], "not finite: s is inf at point 2"),
        ([0, np.nan], [0, 0], "finite"),
        ([0, 1], [[0, 0], [1, 1]], "2 rows of 1"),
        (np.arange(100_001), np.zeros(100_001), "limit of 100,000"),
    ],
)
def test_a_bad_trajectory_is_refused_by_name_and_the_old_one_stays(times, states, cause):
    config = line("tube")
    controller = make_controller(config)
    controller.set_trajectory([0, 10], [0, 5])
    with pytest.raises(InputError, match=cause):
        controller.set_trajectory(times, states)
    run = closed_loop(controller, make_plant(config), 10)
    assert run.states[-1] == pytest.approx(0.5, abs=0.01)


def test_time_goes_on_while_states_are_missing():
    controller = make_controller(line("tube"))
    controller.set_trajectory([0, 100], [0, 50])
    for state in [0.0, None, None, 0.15, *[None] * 400]:
        controller.step(state)
    assert controller.reference == pytest.approx([403 * 0.05])


@either
def test_a_file_gives_the_run_of_its_numbers(method, tmp_path):
    (tmp_path / "move.csv").write_text("time,s\n0,0\n1,0.4\n2,-0.2\n")
    run = simulate(line(method, reference__file=str(tmp_path / "move.csv")), 25)
    direct = followed(line(method), [0, 1, 2], [0, 0.4, -0.2], 25)
    np.testing.assert_allclose(run.states, direct.states, atol=1e-9)
    assert run.states[-1] == pytest.approx(-0.2, abs=0.01)


@either
def test_the_first_state_is_held_until_a_reference_comes(method):
    config = line(method, reference__hold=True, plant__initial_state=2.0)
    controller, plant = make_controller(config), make_plant(config)
    assert closed_loop(controller, plant, 5).states == pytest.approx(2.0, abs=1e-4)
    plant.state = np.array([2.2])
    assert closed_loop(controller, plant, 15).states[-1] == pytest.approx(2.0, abs=1e-3)
    controller.stop("for a person to move it")
    plant.state = np.array([-1.0])
    assert closed_loop(controller, plant, 5).states == pytest.approx(-1.0, abs=1e-4)
    early = make_controller(config)
    early.set_reference(3.0)
    assert early.step(2.0).command > 0.9


def turned(controller, angle, steps):
    """Return the angles of a plant that reports its own between −π and π."""
    angles = [angle]
    for _ in range(steps):
        step = controller.step(np.angle(np.exp(1j * angles[-1])))
        assert step.certified
        angles.append(angles[-1] + 0.1 * step.command[0])
    return np.array(angles)


@either
def test_an_angle_goes_the_short_way_and_follows_a_wrapping_trajectory(method):
    controller = make_controller(line(method, model__angles="s", reference__state=-3.0))
    angles = turned(controller, 3.0, 15)
    assert np.abs(np.diff(angles)).sum() == pytest.approx(2 * np.pi - 6, abs=1e-3)
    times = np.arange(0, 8, 0.5)
    controller.set_trajectory(times, np.angle(np.exp(1j * (-3 - 0.4 * times))))
    assert turned(controller, angles[-1], 30)[-1] == pytest.approx(2 * np.pi - 4.2, abs=0.005)
