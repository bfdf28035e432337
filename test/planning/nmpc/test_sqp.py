"""What saves time leaves the optimum alone, and the search gets out of where it could stick."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from drmpc_ros import Controller, Cost, Expression, InputLimits, NonlinearSystem, Problem
from drmpc_ros.model.scaling import natural_sizes
from drmpc_ros.planning.nmpc import nlp
from drmpc_ros.planning.nmpc.layout import StageLayout
from drmpc_ros.planning.nmpc.qp.condensed import Condensed
from drmpc_ros.planning.nmpc.terminal import TerminalCost

N, n, m = 6, 3, 2


def random_problem():
    random = np.random.default_rng(0)
    jacobians = np.eye(n, n + m) + 0.3 * random.normal(size=(N, n, n + m))
    weights = np.tile(np.diag(random.uniform(0.1, 5, n + m)), (N + 1, 1, 1))
    return jacobians, weights, 0.02 * random.normal(size=jacobians.shape), random.normal(size=n)


def test_the_correction_leaves_an_error_of_second_order():
    jacobians, weights, changes, start = random_problem()
    earlier = Condensed(jacobians, weights)

    def error(changes):
        true = Condensed(jacobians + changes, weights).from_start(start)
        slopes = earlier.corrected((weights @ true[:, :, None])[:, :, 0], changes)
        return np.abs(earlier.step(slopes, np.zeros((N, n)))).max()

    assert error(changes) < 1e-3
    assert error(changes / 10) == pytest.approx(error(changes) / 100, rel=0.2)


def test_the_mismatch_is_the_same_in_any_units():
    jacobians, weights, changes, _ = random_problem()
    units = np.array([1e3, 1, 1e-2, 50, 0.1])
    ratios = units[:n, None] / units
    scaled = Condensed(jacobians * ratios, weights / np.outer(units, units))
    mismatch = Condensed(jacobians, weights).mismatch(changes)
    assert scaled.mismatch(changes * ratios) == pytest.approx(mismatch, rel=1e-4)


def base(x, u):
    return [u[0] * ca.cos(x[2]), u[0] * ca.sin(x[2]), u[1]]


def problem_of(rates, Q, R, limits, horizon):
    states, inputs = [f"x{i}" for i in range(len(Q))], [f"u{i}" for i in range(len(R))]
    system = NonlinearSystem.create(rates, states, inputs).discretised(0.1)
    cost, limits = Cost.create(system, Q, R), InputLimits.create(system, *limits)
    return Problem.create(system, cost, horizon, period=0.1, limits=limits)


def run(problem, start, reference, steps, wait=0):
    """Return the states, with the set-point given after `wait` steps at the start."""
    controller, states = Controller(problem, reference=start), [np.array(start, float)]
    for tick in range(wait + steps):
        if tick == wait:
            controller.set_reference(reference)
        step = controller.step(states[-1])
        assert step.certified
        states.append(problem.system.step(states[-1], step.command, np.zeros(len(start))))
    return np.array(states)


def test_an_earlier_pass_often_serves_and_changes_little(monkeypatch):
    problem = problem_of(lambda x, u: [x[1], u - 3 * ca.sin(x[0])], [5, 1], [1], (-50, 50), 15)
    passes = []
    monkeypatch.setattr(nlp, "Condensed", lambda *a: passes.append(1) or Condensed(*a))
    reused, count = run(problem, [0, 0], [2, 0], 50), len(passes)
    monkeypatch.setattr(nlp, "MISMATCH", 0.0)
    assert reused == pytest.approx(run(problem, [0, 0], [2, 0], 50), abs=0.01)
    assert count < 25


@pytest.mark.parametrize("wait", [0, 5], ids=["from the start", "later"])
def test_a_parked_base_reaches_a_goal_beside_it(wait):
    problem = problem_of(base, [10, 10, 1], [0.5, 0.1], (-1, 1), 25)
    assert run(problem, [0, 0, 0], [0, 1, 0], 50, wait)[-1] == pytest.approx([0, 1, 0], abs=0.05)


@pytest.mark.parametrize("wait", [0, 5], ids=["from the start", "later"])
def test_a_weak_motor_pumps_a_pendulum_up(wait):
    problem = problem_of(
        lambda x, u: [x[1], u - 9.81 * ca.sin(x[0])], [10, 0.1], [0.1], (-4, 4), 30
    )
    assert run(problem, [0, 0], [np.pi, 0], 70, wait)[-1] == pytest.approx([np.pi, 0], abs=0.01)


def test_a_tank_fills_from_empty():
    problem = problem_of(lambda x, u: u - ca.sqrt(x), [10], [1], (0, 3), 10)
    assert run(problem, [0], [1], 30)[-1] == pytest.approx(1, abs=0.01)


def test_a_guess_outside_the_model_is_retreated_from():
    problem = problem_of(lambda x, u: u - 1 - ca.log(x), [10], [0.01], (-30, 30), 10)
    assert run(problem, [8], [0.3], 20)[-1] == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("centre", [(1, 0), (1, 0.1), (3.5, 0)], ids=str)
def test_a_base_that_cannot_move_sideways_goes_round_a_disc(centre):
    problem, goal = problem_of(base, [10, 10, 0.1], [1, 0.1], (-1.5, 1.5), 20), [centre[0] + 1.2, 0]
    disc = Expression.create(
        problem.system, "disc", lambda x: 0.2 - ca.sumsqr(x[:2] - centre), 0.05
    )
    states = run(replace(problem, constraints=(disc,)), [0, 0, 0], [*goal, 0], 50)
    assert states[-1, :2] == pytest.approx(goal, abs=0.05)
    assert disc.excess(states).max() <= 0


def test_what_cannot_be_steered_counts_for_a_few_steps_and_the_rest_for_ever():
    problem = problem_of(base, [10, 3, 1], [0.5, 0.1], (-1, 1), 5)
    layout = StageLayout(problem)
    at_rest = np.hstack([np.eye(3), [[0.1, 0], [0, 0], [0, 0.1]]])
    steered = solve_discrete_are(np.eye(2), 0.1 * np.eye(2), np.diag([10, 1]), np.diag([0.5, 0.1]))
    expected = np.diag([steered[0, 0], 3 * 8, steered[1, 1]])
    assert np.allclose(
        TerminalCost(layout, natural_sizes(problem), at_rest, layout.W, 1024, 8).P, expected
    )


def test_a_steady_state_on_a_far_branch_does_not_replace_the_set_point():
    def rates(x, u):
        return [
            1.9 * u[0] + 0.3 * x[0] - 0.5 * (1 - x[1] ** 2) * x[1],
            1.6 * u[1] * (1.2 + ca.sin(x[1])) - 0.8 * x[1] - 0.5 * (1 - x[1] ** 2) * x[0],
            1.6 * x[1] - 0.84 * x[2] - 0.28 * x[0] ** 2,
            1.33 * x[2] - 1.3 * x[3] - 0.82 * x[2] ** 3,
        ]

    weights, set_point = [0.9, 1.7, 0.1, 0.6], [-0.4, 0.9, -1.2, 1.1]
    states = run(problem_of(rates, weights, [0.005] * 2, (-1, 1), 18), [0] * 4, set_point, 40)
    costs = (states - set_point) ** 2 @ weights
    assert costs[-1] < costs[0] / 2


def test_a_set_point_that_no_input_can_hold_is_approached_at_the_limit():
    problem = problem_of(lambda x, u: u - x**2, [10], [0.1], (0, 1), 10)
    assert run(problem, [0.2], [3], 50)[-1] == pytest.approx(1, abs=0.01)


def test_an_economic_plan_leaves_a_local_optimum_that_keeps_getting_worse():
    """The best u is near 1 or −1. The well that the plan starts in fills up as the clock runs."""
    equations = {"clock": "clock + 0.1", "x": "0.5 * x + 0.5 * u"}
    system = NonlinearSystem.from_equations(equations, ["clock", "x"], ["u"])
    cost = Cost.create(system, stage="10 * (x**2 - 1)**2 + 0.3 * (clock - 1) * x + 0.01 * u**2")
    limits = InputLimits.create(system, -4, 4)
    controller, state = Controller(Problem.create(system, cost, 20, limits=limits)), [-2.0, 1.0]
    for _ in range(90):
        state = system.step(np.array(state), controller.step(state).command, np.zeros(2))
    assert state[1] == pytest.approx(-1, abs=0.05)
