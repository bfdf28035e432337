"""Nonlinear models in closed loop, on plants that share no code with them."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmark import turns
from benchmark.nonlinear import optimality
from drmpc_ros import (
    Controller,
    Cost,
    InputError,
    InputLimits,
    NonlinearSystem,
    Problem,
    Sensor,
    load_config,
    make_controller,
    simulate,
)
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.doubt import Cause

DOCS = Path(__file__).parents[2] / "docs"


def blocks(language):
    page = (DOCS / "reference" / "equations.md").read_text("utf-8")
    return re.findall(f"^```{language}\n(.*?)^```", page, re.M | re.S)


@pytest.fixture
def documented(tmp_path):
    def load(index, *overrides):
        (tmp_path / "plant.yaml").write_text(blocks("yaml")[index], "utf-8")
        return load_config(tmp_path / "plant.yaml", overrides)

    return load


@pytest.mark.parametrize(
    ("start", "overrides"),
    [(math.pi, []), (-2.5, ["sensor.C=1 0 0 0; 0 1 0 0", "sensor.noise=0.003"])],
    ids=["the whole state", "two noisy encoders"],
)
def test_a_cart_pole_swings_up_within_its_rail(documented, start, overrides):
    mujoco = pytest.importorskip("mujoco")
    model = mujoco.MjModel.from_xml_path(str(DOCS / "cart_pole.xml"))
    data, controller = mujoco.MjData(model), make_controller(documented(0, *overrides))
    data.qpos[1], random, positions, certified = start, np.random.default_rng(0), [], []
    for _ in range(200):
        seen = data.qpos + random.normal(0, 0.001, 2) if overrides else np.r_[data.qpos, data.qvel]
        step = controller.step(seen)
        data.ctrl[:] = step.command
        mujoco.mj_step(model, data, nstep=20)
        positions.append(data.qpos.copy())
        certified.append(step.certified)
    assert np.abs(positions)[:, 0].max() < 0.8
    assert np.abs(positions)[150:].max() < 0.05
    assert all(certified[100:])


@pytest.mark.parametrize("side", [0.0, 0.1], ids=["dead ahead", "to one side"])
def test_a_point_goes_round_a_keep_out_disc(documented, side):
    controller = make_controller(documented(1, f"model.parameters.cy={side}"))
    position, velocity, distances, certified = np.zeros(2), np.zeros(2), [], []
    for gust in np.random.default_rng(0).normal(0, 0.1 * side, (120, 2)):
        step = controller.step(np.r_[position, velocity])
        change = 0.05 * (step.command + gust)
        position, velocity = position + 0.05 * (velocity + change / 2), velocity + change
        distances.append(math.dist(position, (1, side)))
        certified.append(step.certified)
    assert position == pytest.approx([2, 0], abs=0.02)
    assert 0.449 < min(distances) < 0.7
    assert np.mean(certified) >= 0.95


@pytest.mark.parametrize("continuous", [True, False])
@pytest.mark.parametrize("more", [{}, {"model.delay_steps": 2, "input.rate_max": 9.0}])
def test_a_linear_model_as_equations_gives_the_commands_of_its_matrices(continuous, more):
    shared = more | {
        "period": 0.1,
        "horizon": 12,
        "model.continuous": continuous,
        "model.states": ["x", "v"],
        "model.inputs": ["u"],
        "cost.Q": [10, 1],
        "cost.R": 0.1,
        "state.max": [1, math.inf],
        "state.alpha": 0.1,
        "input.min": -2,
        "input.max": 2,
        "reference.state": [1.5, 0],
        "plant.noise.std": 0.01,
    }
    matrices = {"model.A": [[0.9, 0.5], [-0.2, 0.6]], "model.B": [0, 1], "model.offset": [0, 0.1]}
    equations = {
        "model.equations.x": "0.9 * x + v / 2",
        "model.equations.v": "u - k * (x - 3 * v) + 0.1",
        "model.parameters.k": 0.2,
    }
    first, second = (
        simulate(config_from_values(shared | each), 60) for each in (matrices, equations)
    )
    assert second.commands == pytest.approx(first.commands, abs=1e-6)
    assert np.ptp(first.commands) > 0.5


@pytest.mark.parametrize("name", list(optimality.CASES)[:2])
def test_the_closed_loop_costs_what_ipopt_s_does(name):
    ours, theirs = optimality.CASES[name][0]()
    traces = optimality.both_loops(ours, theirs, 50)
    costs = [turns.cost(trace, theirs, np.zeros((50, len(theirs.A)))) for trace in traces]
    assert all(traces[1].solved)
    assert costs[0] == pytest.approx(costs[1], rel=0.02)


def single(equation, limit=1.0, parameters=None):
    system = NonlinearSystem.from_equations({"x": equation}, ["x"], ["u"], parameters=parameters)
    system = system.discretised(0.1)
    limits = InputLimits.create(system, -limit, limit)
    return Problem.create(system, Cost.create(system, 1, 0.1), 15, period=0.1, limits=limits)


@pytest.mark.parametrize("sensed", [False, True])
@pytest.mark.parametrize("when", [0, 30])
@pytest.mark.parametrize(
    ("equation", "rate", "bad"),
    [
        ("u - 0.5 * sqrt(x)", lambda x: -0.5 * math.sqrt(x), -0.1),
        ("u + 0.2 * x**3", lambda x: 0.2 * x**3, 30.0),
    ],
    ids=["NaN", "diverging"],
)
@pytest.mark.filterwarnings("error")
def test_a_model_that_fails_is_named_and_control_resumes(equation, rate, bad, when, sensed):
    problem = single(equation)
    problem = replace(problem, sensor=Sensor.create(problem.system, noise=0.01) if sensed else None)
    controller, x, steps = Controller(problem, reference=1.0), 0.8, []
    for tick in range(when + 60):
        misread = when <= tick < when + 5
        steps.append(controller.step(np.array([bad if misread else x])))
        command = 0.0 if steps[-1].command is None else steps[-1].command[0]
        assert abs(command) <= 1
        x += 0.1 * (command + rate(x))
    assert steps[when + 3].doubt.cause is Cause.BAD_MODEL
    assert all(step.certified for step in steps[when + 10 :])
    assert x == pytest.approx(1, abs=0.01)


def test_a_live_parameter_gives_the_commands_of_a_new_controller():
    problem = single("u - k * sin(x)", 5.0, {"k": 1.0})
    stiffer, rest = problem.with_parameters({"k": 3.0}), np.zeros(1)
    retuned, fresh = Controller(problem), Controller(stiffer)
    for _ in range(20):
        retuned.step(rest), fresh.step(rest)
    retuned.retune(stiffer)
    state = rest
    for tick in range(30):
        if tick == 3:
            retuned.set_reference(1.0), fresh.set_reference(1.0)
        ours, theirs = retuned.step(state), fresh.step(state)
        assert ours.command == pytest.approx(theirs.command, abs=1e-6)
        state = stiffer.system.step(state, theirs.command, rest)
    assert ours.samples == theirs.samples > 40
    assert ours.command == pytest.approx(3 * math.sin(1), abs=0.01)
    with pytest.raises(InputError, match=r"model.equations cannot change"):
        retuned.retune(single("u - k * tanh(x)", 5.0, {"k": 3.0}))
    with pytest.raises(InputError, match=r"model.parameters.mass is in no equation"):
        problem.with_parameters({"mass": 1})


def test_a_live_parameter_moves_an_expression(documented):
    moved = documented(1).problem.with_parameters({"cx": 5})
    assert moved.constraints[0].excess(np.array([5.0, 1, 0, 0])) == pytest.approx(-0.55)


@pytest.mark.parametrize("method", ["sdp", "tube"])
@pytest.mark.parametrize("index", [0, 1])
def test_the_other_methods_refuse_by_naming_adaptive(documented, index, method):
    with pytest.raises(InputError, match="adaptive"):
        documented(index, f"method={method}", "disturbance.radius=0.1")
