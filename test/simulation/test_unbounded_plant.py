"""The plant of the adaptive method, and how a run on it is judged."""

from itertools import islice

import numpy as np
import pytest
from scipy import stats

from drmpc_ros import closed_loop, make_controller, make_plant, simulate
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.simulation.cost import stage_cost
from drmpc_ros.simulation.monte_carlo import monte_carlo
from drmpc_ros.simulation.noise import make_noise, make_sensor_noise
from drmpc_ros.simulation.route import distances

WEIGHTS = {"period": 1, "horizon": 5, "cost.Q": 1, "cost.R": 0.1}
POINT = WEIGHTS | {"model.A": 1, "model.B": 1}
TANK = WEIGHTS | {
    "model.states": "level",
    "model.inputs": "flow",
    "model.equations.level": "level + flow - leak * sqrt(level)",
    "model.parameters.leak": 0.1,
    "plant.initial_state": 4,
    "reference.state": 4,
}


def taken(draws):
    return np.array(list(islice(draws, 20_000)))[:, 0]


@pytest.mark.parametrize("freedom", [None, 3])
def test_the_noise_has_its_law_whatever_the_radius(freedom):
    noise = {"plant.noise.mean": 1, "plant.noise.std": 2, "plant.noise.degrees_of_freedom": freedom}
    config = config_from_values(POINT | noise | {"method": "adaptive", "disturbance.radius": 0.1})
    law = stats.t(3, 1, 2 / stats.t(3).std()) if freedom else stats.norm(1, 2)
    assert stats.kstest(taken(make_noise(config)[0]), law.cdf).pvalue > 0.01


def test_heavy_tails_are_truncated_for_a_method_that_rests_on_the_radius():
    noise = {"plant.noise.std": 1, "plant.noise.degrees_of_freedom": 3, "disturbance.radius": 2}
    assert 1.9 < np.abs(taken(make_noise(config_from_values(POINT | noise))[0])).max() <= 2


@pytest.mark.parametrize("declared", [None, 0.01])
def test_sensor_noise_is_not_truncated_and_needs_no_sensor(declared):
    config = config_from_values(POINT | {"plant.sensor_noise": 0.5, "sensor.noise": declared})
    assert stats.kstest(taken(make_sensor_noise(config)), stats.norm(0, 0.5).cdf).pvalue > 0.01
    run = simulate(config, 3)
    assert not config.warnings and (run.measurements != run.states[:-1]).all()


def test_the_plant_has_its_own_parameters_and_the_offset_is_learned_away():
    config = config_from_values(TANK | {"plant.parameters.leak": 0.3})
    (plant := make_plant(config)).step([0.0])
    assert plant.state == pytest.approx([3.4])
    run = simulate(config, 400)
    assert run.problem.system.parameters == {"leak": 0.1}
    assert (run.states[-1, 0], run.commands[-1, 0]) == pytest.approx((4, 0.6), abs=0.01)


def test_the_cost_counts_the_input_from_the_one_that_holds_the_reference():
    problem = config_from_values(TANK | {"cost.R_change": 2}).problem
    states, commands, references = [[4.0], [7.0]], [[0.2], [1.3]], [[4.0], [9.0]]
    cost = stage_cost(problem, *map(np.array, (states, commands, references)))
    assert cost == pytest.approx(2**2 + 0.1 * 1**2 + 2 * 1.1**2)


def test_the_plant_gets_the_true_signals_and_else_the_forecast(tmp_path):
    (tmp_path / "told.csv").write_text("time,a,b\n0,1,5\n4,1,9\n")
    (tmp_path / "true.csv").write_text("time,a\n0,0\n2,4\n")
    files = {"forecast.file": "told.csv", "plant.signals_file": "true.csv"}
    signals = {"model.measured": "a, b, c", "model.G": "1 10 100"}
    run = simulate(config_from_values(POINT | signals | files, tmp_path), 4)
    assert run.signals.T.tolist() == [[0, 2, 4, 4], [5, 6, 7, 8], [0] * 4]
    assert run.forecasts[:, 0].tolist() == [1] * 4
    moves = np.diff(run.states[:, 0]) - run.commands[:, 0]
    assert moves == pytest.approx([50, 62, 74, 84])


def test_a_run_is_judged_by_the_bounds_of_each_moment():
    config = config_from_values(POINT | {"state.min": -5, "input.min": 0, "input.max": 1e-3})
    controller = make_controller(config)
    controller.set_forecast([0, 2, 3, 5], {"x1_min": [-1, 1, -np.inf, 2]})
    run = closed_loop(controller, make_plant(config), 5)
    assert (-run.bounds["x1_min"]).tolist() == [-1, -1, 1, -np.inf, -np.inf, 2]
    assert run.violations()["x1_min"].tolist() == [False, True, False, False, True]


def test_a_small_violation_counts_in_any_units():
    config = config_from_values(POINT | {"state.max": 1e-8, "input.min": -1e-12, "input.max": 0})
    assert simulate(config, 1, noise=[[2e-8]]).violations()["x1_max"].all()


def test_many_runs_need_no_radius():
    floor = {"state.min": 1, "state.alpha": 0.2, "plant.initial_state": 1.2, "plant.noise.std": 0.1}
    study = monte_carlo(config_from_values(POINT | floor), 200, 3, jobs=1)
    assert 0 < study.rates["x1_min"].rate < 0.2 and len(set(study.costs)) == 3


@pytest.mark.parametrize(
    "point_ahead",
    [{}, {"drive.look_ahead": 0.2, "disturbance.radius": 0.01, "reference.speed": 0.3}],
)
def test_a_file_without_times_is_driven_as_a_path(tmp_path, point_ahead):
    (tmp_path / "path.csv").write_text("x,y\n0,0\n0.5,0\n0.5,0.5\n")
    base = {
        "period": 0.1,
        "drive.kind": "differential",
        "drive.max_speed": 1,
        "drive.max_turn_rate": 3,
    }
    values = base | point_ahead | {"reference.file": "path.csv"}
    positions = simulate(config_from_values(values, tmp_path), 70).states[:, :2]
    assert positions[-1] == pytest.approx([0.5, 0.5], abs=0.05)
    assert np.linalg.norm(positions - [0.5, 0], axis=1).min() < 0.15


def test_the_distance_from_a_path_is_to_its_sides_and_its_ends():
    path, points = np.array([[0, 0], [2, 0], [2, 0], [2, 2.0]]), [[1, -1], [5, 6], [1.5, 1]]
    assert distances(path, np.array(points)) == pytest.approx([1, 5, 0.5])
