"""The adaptive method's promise, and how near to a bound it works, on plants of another make."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import cont2discrete
from scipy.stats import norm

from benchmark.adaptive.machines import TRIALS, Trial, configured, drive
from drmpc_ros import (
    Controller,
    Cost,
    HalfSpace,
    InputLimits,
    LinearSystem,
    Problem,
    make_controller,
)
from drmpc_ros.ambiguity.adaptive.integrator import allowance
from drmpc_ros.ambiguity.adaptive.tightening import FLOOR
from drmpc_ros.model.doubt import Cause
from drmpc_ros.planning.nmpc.planner import AdaptivePlanner
from drmpc_ros.planning.plan import Solution


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def controller_of(kind, alpha=0.1, lag=0, **more):
    return make_controller(configured(kind, alpha, **more), lag)


def test_after_a_thousand_samples_it_keeps_little_more_than_the_true_avar():
    outcome = drive(controller_of("point"), "point", Trial(noise(2000)))
    avar = 0.005 * norm.pdf(norm.ppf(0.9)) / 0.1
    assert avar < outcome.kept(1000) < 1.25 * avar
    assert outcome.steps[0].back_offs["wall"] > 2 * avar
    assert (outcome.certified, outcome.steps[-1].samples) == (1, 1999)


@pytest.mark.parametrize("name", TRIALS)
def test_the_level_holds(name):
    kind = "point" if name in ("Adversary", "Bursts", "Grows fivefold") else "cart"
    outcome = drive(controller_of(kind), kind, TRIALS[name](1200, 0))
    assert outcome.violated <= 0.1
    assert outcome.certified >= 0.95


@settings(max_examples=4)
@given(st.integers(0, 999), st.sampled_from([0.01, 0.1, 0.3]), st.floats(2, 12), st.integers(0, 2))
def test_no_stretch_of_steps_has_more_violations_than_the_count(seed, alpha, strength, lag):
    """With learning off, only the debt stands between the wall and an adversary."""
    controller = controller_of("point", alpha, lag, **{"reference.state": 3.0})
    controller.learner.load(1e-5 * noise(500, seed))
    controller.learner.learn = False
    outcome = drive(controller, "point", Trial(0.01 * noise(700, seed), adversary=strength))
    owed = outcome.distances < 0
    running = np.append(0, np.cumsum(owed - 0.75 * alpha))
    worst = np.max(running - np.minimum.accumulate(running))
    assert 20 < worst <= allowance(0.005 * (strength + 1), FLOOR, horizon=10)
    assert outcome.certified > 0.9


@pytest.mark.parametrize(
    ("seconds", "horizon", "set_point", "level"),
    [(1, 5, 1, 0.05), (5, 20, 0.6, 0.05), (5, 20, 1, 0.3)],
)
def test_a_plant_that_first_moves_the_wrong_way_stays_at_its_bound(
    seconds, horizon, set_point, level
):
    """y = (1 − seconds·s) η, with η = u / ((1 + s)(1 + 2s)). Holding y still leaves η unstable."""
    basis = np.array([[1, -seconds], [1, 0]])
    rates = basis @ [[0, 1], [-0.5, -1.5]] @ np.linalg.inv(basis), basis @ [[0], [0.5]]
    A, B, *_ = cont2discrete((*rates, np.eye(2), np.zeros((2, 1))), 0.05)
    system = LinearSystem.create(A, B)
    wall, limits = (
        HalfSpace.create(system, "y", [1, 0], 0.7, 0.05),
        InputLimits.create(system, -3, 3),
    )
    cost = Cost.create(system, [1, 0.01], 0.1)
    problem = Problem.create(system, cost, horizon, None, 0.05, [wall], limits)
    controller, states = Controller(problem, reference=[set_point] * 2), [np.zeros(2)]
    for push in 0.002 * noise((1500, 2)):
        states.append(A @ states[-1] + B @ controller.step(states[-1]).command + push)
    outputs = np.array(states)[:, 0]
    assert 0.55 < outputs[500:].mean() < 0.7
    assert outputs.max() < 1
    assert np.mean(outputs > 0.7) <= level


@pytest.mark.parametrize("kind", ["point", "cart"])
def test_a_steady_load_leaves_no_offset(kind):
    goal = {"reference.state": [0.5, 0.0][: 1 + (kind == "cart")], "cost.R": 0.1}
    outcome = drive(controller_of(kind, **goal), kind, Trial(np.full(1200, 3.0)))
    assert abs(outcome.distances[60] - 0.5) > 1e-3
    assert outcome.distances[-1] == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize("alpha", [0.0, 0.01, 0.1])
@pytest.mark.parametrize("kind", ["point", "cart"])
def test_one_wild_sample_is_named_and_forgotten(kind, alpha):
    pushes = noise(520)
    calm = drive(controller_of(kind, alpha), kind, Trial(pushes))
    pushes[300] = 100
    hit = drive(controller_of(kind, alpha), kind, Trial(pushes))
    assert hit.steps[301].doubt.cause is Cause.WILD_SAMPLE
    assert all(step.certified for step in hit.steps[340:])
    margins = [each.steps[500].back_offs["wall"] for each in (hit, calm)]
    assert margins[0] == pytest.approx(margins[1], rel=0.15)
    assert hit.kept(480) == pytest.approx(calm.kept(480), abs=0.15 * margins[1])


def test_wild_samples_that_keep_coming_are_learned():
    pushes = 0.1 * noise(900)
    pushes[300::20] = 8
    outcome = drive(controller_of("point", 0.01), "point", Trial(pushes))
    assert not (outcome.distances[600:] < 0).any()
    assert all(step.certified for step in outcome.steps[600:])


def test_a_load_that_no_input_can_answer_is_not_certified_and_is_outlived():
    pushes, controller = noise(900), controller_of("cart")
    pushes[200:240] = 30
    outcome = drive(controller, "cart", Trial(pushes))
    beyond = [
        step for step, gap in zip(outcome.steps, outcome.distances, strict=True) if gap < -0.1
    ]
    assert len(beyond) > 30
    assert not any(step.certified for step in beyond)
    assert all(abs(step.command[0]) <= 4 for step in outcome.steps)
    assert all(step.certified for step in outcome.steps[-200:])
    assert outcome.kept(800) < 10 * outcome.distances[100:200].mean()


@pytest.mark.parametrize("more", [{"model.delay_steps": 2}, {"input.rate_max": 40.0}, {}])
def test_the_level_holds_with_a_slow_solver(more):
    controller, rng = controller_of("cart", lag=2, **more), np.random.default_rng(3)
    system, state, crossed = controller.problem.system, np.zeros(2), []
    commands = [np.zeros(1)] * (system.delay_steps + 1)
    for _ in range(600):
        step = controller.step(state)
        commands.append(step.command)
        state = system.step(state, commands[-1 - system.delay_steps], rng.normal(0, 0.2, 1))
        crossed.append((state[0] > 1, step.certified))
    assert np.mean(crossed, axis=0) == pytest.approx([0.05, 1], abs=0.05)
    assert state[0] > 0.97
    assert (
        np.abs(np.diff(commands, axis=0)).max() <= more.get("input.rate_max", np.inf) * 0.05 + 1e-9
    )


@pytest.mark.parametrize("failures", [0, 3])
def test_a_new_constraint_has_its_margin_from_its_first_plan_on(failures):
    controller = controller_of("cart")
    before = drive(controller, "cart", Trial(noise(400))).steps[-1].back_offs["wall"]
    twin = {
        "constraints.twin.a": [2.0, 0.0],
        "constraints.twin.b": 2.0,
        "constraints.twin.alpha": 0.1,
    }
    controller.retune(configured("cart", 0.1, **twin).problem)
    with patch.object(AdaptivePlanner, "plan", return_value=Solution("failed", None, 0.0)):
        for _ in range(failures):
            controller.step(controller.estimate)
    step = controller.step(controller.estimate)
    assert step.back_offs["twin"] == pytest.approx(2 * before, rel=0.3)
    assert not step.pending
    for _ in range(60):
        state = controller.problem.system.step(controller.estimate, step.command, [0.0])
        step = controller.step(state)
        assert step.back_offs["twin"] == pytest.approx(2 * step.back_offs["wall"], rel=0.3)


@pytest.mark.parametrize("glitch", [[1e3, 0], [0, -1e30]])
def test_a_glitch_of_two_readings_moves_neither_the_cart_nor_its_margin(glitch):
    controller, rng = controller_of("cart"), np.random.default_rng(4)
    state, states, steps = np.array([0.9, 0]), [], []
    for tick in range(320):
        steps.append(controller.step(state + np.multiply(glitch, tick in (200, 201))))
        state = controller.problem.system.step(state, steps[-1].command, rng.normal(0, 0.2, 1))
        states.append(state[0])
    assert np.abs(np.subtract(states[150:], 1)).max() < 0.06
    assert steps[-1].back_offs["wall"] == pytest.approx(steps[199].back_offs["wall"], rel=0.3)
    assert all(step.certified for step in steps[240:])


def test_a_solve_before_the_first_step_changes_nothing():
    asked, fresh = controller_of("point"), controller_of("point")
    assert asked.solve([0.5]).status == "optimal"
    assert asked.step([0.9]).back_offs == fresh.step([0.9]).back_offs
