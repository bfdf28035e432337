"""What the tube does on known plants, and what it refuses."""

from dataclasses import replace
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from drmpc_ros import (
    AssumptionError,
    Controller,
    InputError,
    LinearSystem,
    SizeError,
    load_config,
    make_controller,
    simulate,
)
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.planning.tube.qp.solver import TubeSolver
from support.loops import drive

PLANTS = Path(__file__).parents[3] / "benchmark" / "plants"


def wall(metre=1.0, origin=0.0, **changes):
    """A double integrator at 20 Hz, whose set-point lies beyond a wall at 1 m."""
    values = {
        "method": "tube",
        "period": 0.05,
        "horizon": 10,
        "model.continuous": True,
        "model.states": ["x", "v"],
        "model.A": [[0, 1], [0, 0]],
        "model.B": [[0], [metre]],
        "model.E": [[0], [metre]],
        "cost.Q": [10 / metre**2, 1 / metre**2],
        "cost.R": 0.1,
        "disturbance.radius": 1.0,
        "disturbance.source": "state",
        "state.max": [origin + metre, np.inf],
        "state.alpha": 0.1,
        "input.min": -4.0,
        "input.max": 4.0,
        "reference.state": [origin + 1.5 * metre, 0.0],
        "plant.initial_state": [origin, 0.0],
        "plant.noise.std": 0.2,
    }
    return config_from_values(values | {key.replace("_", ".", 1): x for key, x in changes.items()})


def test_away_from_the_constraints_it_is_the_lqr_of_the_cost_whatever_the_gain():
    for changes in {}, {"tube_gain": [[-3.0, -3.0]]}:
        config = wall(**changes, reference_state=[0.0, 0.0], ambiguity_bound="support")
        system, cost = config.problem.system, config.problem.cost
        P = solve_discrete_are(system.A, system.B, cost.Q, cost.R)
        lqr = -np.linalg.solve(cost.R + system.B.T @ P @ system.B, system.B.T @ P @ system.A)
        run = simulate(config, 60)
        np.testing.assert_allclose(run.commands, run.states[:-1] @ lqr.T, atol=1e-4)


def test_a_double_integrator_comes_within_eight_millimetres_of_its_wall():
    run = simulate(wall(), 5000)
    assert all(run.certified)
    assert 0 < 1 - run.states[-1000:, 0].mean() <= 0.008
    assert np.mean(run.states[:, 0] > 1) <= 0.1


def test_the_quadrotor_learns_to_keep_a_fifth_of_its_margin():
    run = simulate(load_config("quadrotor"), 6001)
    assert set(run.modes) == {"optimal"}
    assert all(run.certified)
    for name in "x_max", "y_min", "z_min":
        assert run.back_offs[name][-1] < run.back_offs[name][0] / 5
    assert 2 - run.states[-100:-1, 0].mean() < 2 * run.back_offs["x_max"][-1]


def test_a_slow_mode_may_drift_while_the_aircraft_reaches_its_pitch():
    run = simulate(load_config(PLANTS / "afti16.yaml", ["method=tube"]), 60)
    assert all(run.certified)
    assert run.states[:, 3].max() > 9.9
    assert np.abs(run.states[:, 1]).max() <= 0.5


@pytest.mark.parametrize(("metre", "origin"), [(1e-4, 0.0), (1e5, 0.0), (1.0, 1e6)])
def test_the_closed_loop_is_the_same_in_any_units_and_anywhere(metre, origin):
    plain, other = simulate(wall(), 150), simulate(wall(metre, origin), 150)
    assert set(other.modes) == {"optimal"}
    assert all(other.certified)
    np.testing.assert_allclose((other.states - [origin, 0]) / metre, plain.states, atol=1e-4)


def test_a_start_inside_the_margin_is_certified_and_one_past_the_wall_recovers():
    near = simulate(wall(plant_initial_state=[0.995, 0.0]), 40)
    assert near.back_offs["x_max"][0] > 0.005
    assert all(near.certified)
    past = simulate(wall(plant_initial_state=[1.2, 1.0]), 80)
    assert (past.modes[0], past.certified[0], past.commands[0, 0]) == (
        "recovery",
        False,
        pytest.approx(-4, abs=1e-4),
    )
    assert all(past.certified[-30:])
    assert (past.states[1:, 0] <= 1)[past.certified].all()


@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize("extra", [{}, {"model_delay_steps": 2, "input_rate_max": 60.0}])
def test_it_is_certified_again_after_a_push_of_thirty_radii(lag, extra):
    noise = np.zeros((200, 1))
    noise[100] = 30
    run = simulate(wall(**extra, disturbance_radius=0.3), 200, lag=lag, noise=noise * 0.3)
    assert all(run.certified[:101])
    assert "30 times disturbance.radius" in run.reasons[101]
    assert run.states[:, 0].max() > 1
    assert set(zip(run.modes[-30:], run.certified[-30:], strict=True)) <= {
        ("optimal", True),
        ("policy", True),
    }


@pytest.mark.parametrize("pole", [1.0, -0.5])
@pytest.mark.parametrize("delay", [2, 3])
def test_recovery_ends_with_the_delay_though_the_disturbance_keeps_pushing(pole, delay):
    plant = [f"model.A={pole}", f"model.delay_steps={delay}", "input.min=-20", "input.max=20"]
    config = load_config("demo", ["method=tube", "constraints.floor.alpha=1", *plant])
    noise = (-1.0) ** np.arange(400)[:, None]
    noise[300] = -3
    run = simulate(config, len(noise), noise=noise)
    assert run.modes[301] == "recovery"
    assert all(run.certified[302 + delay :])
    assert not any(run.guarded[301 : 301 + delay])


def test_a_stage_that_the_thinned_tail_keeps_missing_becomes_a_breakpoint(monkeypatch):
    monkeypatch.setattr("drmpc_ros.planning.tube.qp.sampled.THINNING", 0.3)
    monkeypatch.setattr("drmpc_ros.planning.tube.qp.program.REPAIRS", 1)
    run = simulate(wall(horizon=3, cost_R=5.0, reference_state=[3.0, 0.0]), 120)
    assert run.modes[0] == "recovery"
    assert run.modes.count("optimal") > 115
    assert all(run.certified[1:])
    assert 0.9 < run.states[:, 0].max() <= 1


def test_far_past_the_radius_it_costs_about_what_a_soft_nominal_mpc_does():
    config, noise = wall(), 4 * np.random.default_rng(0).normal(size=(300, 1))
    system, Q, R = config.problem.system, config.problem.cost.Q, config.problem.cost.R
    start, x, u = cp.Parameter(2), cp.Variable((11, 2)), cp.Variable((10, 1))
    gap = x - np.tile(config.reference, (11, 1))
    objective = cp.sum_squares(gap[:-1] @ Q**0.5) + cp.sum_squares(u @ R**0.5)
    objective += cp.quad_form(gap[-1], solve_discrete_are(system.A, system.B, Q, R))
    motion = [x[0] == start, x[1:] == x[:-1] @ system.A.T + u @ system.B.T, cp.abs(u) <= 4]
    peer = cp.Problem(cp.Minimize(objective + 1e4 * cp.sum_squares(cp.pos(x[1:, 0] - 1))), motion)
    start.value, theirs = np.zeros(2), 0.0
    for disturbance in noise:
        peer.solve(solver=cp.CLARABEL)
        error, command = start.value - config.reference, u.value[0]
        theirs += error @ Q @ error + command @ R @ command
        start.value = system.step(start.value, command, disturbance)
    run = simulate(config, len(noise), noise=noise)
    assert np.mean(run.certified) < 0.3
    assert run.cost < 1.2 * theirs


@pytest.mark.parametrize("spoil", [lambda x: x * np.nan, lambda x: x + 1e3])
def test_a_wrong_answer_that_the_solver_calls_optimal_is_not_used(monkeypatch, spoil):
    controller, solve = make_controller(wall()), TubeSolver._shortest
    loop = drive(controller, [0.0, 0.0], np.ones((60, 1)))
    next(loop)

    def wrong(*given):
        right = solve(*given)
        return replace(right, move=spoil(right.move), multipliers=spoil(right.multipliers))

    monkeypatch.setattr(TubeSolver, "_shortest", wrong)
    for step, state in loop:
        assert (step.mode, step.certified) == ("policy", True)
        assert state[0] <= 1 + 1e-9
    assert state[0] > 0.9


def test_margins_that_do_not_fit_name_what_binds_and_a_radius_that_works():
    with pytest.raises(AssumptionError, match=r"input\.max of u1") as error:
        make_controller(wall(disturbance_radius=6.0))
    radius = float(str(error.value).split("disturbance.radius to ")[1].split(",")[0])
    run = simulate(wall(disturbance_radius=radius), 100)
    assert radius > 1
    assert all(run.certified)
    assert run.states[-1, 0] > 0.5


def test_a_gain_of_the_wrong_sign_is_refused():
    with pytest.raises(AssumptionError, match=r"tube\.gain does not stabilise.*sign"):
        make_controller(wall(tube_gain=[[3.0, 3.0]]))


def test_a_quadratic_constraint_is_refused_with_the_method_that_takes_it():
    disc = {"G": 1.0, "gamma": -9.0, "alpha": 0.1}
    with pytest.raises(InputError, match="method: sdp"):
        wall(**{f"constraints_disc.{key}": x for key, x in disc.items()})


@pytest.mark.parametrize(("inputs", "delay", "key"), [(20, 0, "horizon"), (10, 40, "delay_steps")])
def test_a_size_past_the_limit_is_refused_before_anything_is_built(inputs, delay, key):
    problem = wall().problem
    system = LinearSystem.create(problem.system.A, np.ones((2, inputs)), delay_steps=delay)
    with pytest.raises(SizeError, match=f"{key} is .* past the limit"):
        Controller(replace(problem, system=system, horizon=200))


def test_a_program_too_large_to_tabulate_gives_the_same_commands(monkeypatch):
    tabulated = simulate(wall(), 100)
    monkeypatch.setattr("drmpc_ros.planning.tube.qp.solver._TABULATED", 0)
    np.testing.assert_allclose(simulate(wall(), 100).commands, tabulated.commands, atol=1e-6)
