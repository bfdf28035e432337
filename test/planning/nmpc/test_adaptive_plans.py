"""The adaptive planner's answers, against the same problems written out for other solvers."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_are

from drmpc_ros import (
    AssumptionError,
    Controller,
    Cost,
    HalfSpace,
    InputLimits,
    LinearSystem,
    Problem,
    Quadratic,
)
from drmpc_ros.planning.nmpc.qp import program
from drmpc_ros.planning.nmpc.qp.condensed import Condensed

CART = LinearSystem.create([[1, 0.05], [0, 1]], [0.00125, 0.05])


def random_system(rng, delay=0):
    A = rng.normal(size=(3, 3))
    A *= rng.uniform(0.7, 1.15) / np.abs(np.linalg.eigvals(A)).max()
    return LinearSystem.create(A, rng.normal(size=(3, 2)), delay_steps=delay)


def closed_loop(controller, state, steps):
    system, states, results = controller.problem.system, [np.array(state, dtype=float)], []
    for _ in range(steps):
        results.append(controller.step(states[-1]))
        states.append(system.A @ states[-1] + system.B @ results[-1].command)
    return np.array(states), results


@settings(max_examples=20)
@given(st.integers(0, 9999))
def test_condensing_gives_the_optimum_of_the_whole_problem(seed):
    rng, (N, n, m) = np.random.default_rng(seed), (5, 3, 2)
    jacobians, roots = rng.normal(size=(N, n, n + m)), rng.normal(size=(N + 1, n + m, n + m))
    weights = roots @ roots.transpose(0, 2, 1)
    weights[N, n:], weights[N, :, n:] = 0, 0
    start, defects, slopes = (
        rng.normal(size=n),
        rng.normal(size=(N, n)),
        rng.normal(size=(N + 1, n + m)),
    )
    slopes[N, n:] = 0

    def rolled(inputs):
        points = [np.append(start, inputs[:m])]
        for k in range(N):
            following = inputs[(k + 1) * m : (k + 2) * m] if k < N - 1 else np.zeros(m)
            points.append(np.append(jacobians[k] @ points[-1] + defects[k], following))
        return np.array(points)

    def cost(points):
        return np.einsum("ki,kij,kj->", points, weights, points) + 2 * np.sum(slopes * points)

    free = rolled(np.zeros(N * m))
    effects = np.array([rolled(each) - free for each in np.eye(N * m)])
    hessian = np.einsum("aki,kij,bkj->ab", effects, weights, effects)
    gradient = np.einsum("aki,ki->a", effects, (weights @ free[:, :, None])[:, :, 0] + slopes)
    condensed = Condensed(jacobians, weights)
    guess, moves = rng.normal(size=free.shape), rng.normal(size=N * m)
    guess[0, :n], guess[N, n:] = start, 0.0
    missed = (jacobians @ guess[:-1, :, None])[:, :, 0] + defects - guess[1:, :n]
    best = guess + condensed.step((weights @ guess[:, :, None])[:, :, 0] + slopes, missed)
    faded = condensed.from_start(start)
    np.testing.assert_allclose(faded[1:, :n, None], condensed.closed @ faded[:-1, :n, None])
    assert faded[0, :n] == pytest.approx(start)
    np.testing.assert_allclose(best, rolled(-np.linalg.solve(hessian, gradient)), atol=1e-6)
    moved = best + condensed.from_moves(moves)
    assert cost(moved) - cost(best) == pytest.approx(moves @ moves, rel=1e-6)
    assert condensed.moves_along(moved - best) == pytest.approx(moves)


@pytest.mark.parametrize("count", [3, 2000])
def test_gradients_are_the_transpose_of_the_responses_for_few_functions_or_many(count):
    rng, (N, n, m) = np.random.default_rng(0), (5, 3, 2)
    condensed = Condensed(rng.normal(size=(N, n, n + m)), np.tile(np.eye(n + m), (N + 1, 1, 1)))
    of_points = rng.normal(size=(count, N + 1, n + m))
    expected = np.einsum("cki,vki->cv", of_points, condensed.from_moves(np.eye(N * m)))
    np.testing.assert_allclose(condensed.gradients(of_points), expected, atol=1e-9)


def test_a_program_too_large_for_its_table_gives_the_same_commands(monkeypatch):
    wall, limits = HalfSpace.create(CART, "wall", [1, 0], 1.0, 0.1), InputLimits.create(CART, -2, 2)
    problem = Problem.create(CART, Cost.create(CART, [10, 1], 0.1), 10, None, 0.05, [wall], limits)
    tabulated = closed_loop(Controller(problem, reference=[1.5, 0]), [-2, 0], 80)[0]
    monkeypatch.setattr(program, "TABULATED", 0)
    plain = closed_loop(Controller(problem, reference=[1.5, 0]), [-2, 0], 80)[0]
    np.testing.assert_allclose(plain, tabulated, atol=1e-7)


@settings(max_examples=15)
@given(st.integers(0, 9999))
def test_with_no_limits_it_is_the_lqr(seed):
    rng = np.random.default_rng(seed)
    system, state = random_system(rng), rng.normal(size=3)
    problem = Problem.create(system, Cost.create(system, [1, 2, 3], 0.5), horizon=3)
    A, B, P = (
        system.A,
        system.B,
        solve_discrete_are(system.A, system.B, problem.cost.Q, problem.cost.R),
    )
    plan = Controller(problem).solve(state).plan
    expected = -np.linalg.solve(problem.cost.R + B.T @ P @ B, B.T @ P @ A @ state)
    assert problem.method == "adaptive"
    assert plan.policy.command == pytest.approx(expected, abs=1e-8)
    assert plan.cost == pytest.approx(state @ P @ state)


@settings(max_examples=15)
@given(st.integers(0, 9999), st.integers(0, 2), st.booleans())
def test_limits_rates_and_delay_give_the_plain_programs_answer(seed, delay, smooth):
    rng, N = np.random.default_rng(seed), 6
    system, state = random_system(rng, delay), 3 * rng.normal(size=3)
    cost = Cost.create(system, 1, 0.3, Qf=4, R_change=2.0 if smooth else None)
    limits = InputLimits.create(system, [-1, -0.4], [0.5, 1], rate_max=[0.3, np.inf])
    plan = Controller(Problem.create(system, cost, N, limits=limits)).solve(state).plan

    u, x, total = cp.Variable((N, 2)), state, 0
    changes = cp.diff(cp.vstack([np.zeros((1, 2)), u]), axis=0)
    for k in range(N):
        total += (
            cp.sum_squares(x) + 0.3 * cp.sum_squares(u[k]) + 2 * smooth * cp.sum_squares(changes[k])
        )
        x = system.A @ x + (system.B @ u[k - delay] if k >= delay else 0)
    within = [
        u >= np.tile(limits.min, (N, 1)),
        u <= np.tile(limits.max, (N, 1)),
        cp.abs(changes[:, 0]) <= 0.3,
    ]
    best = cp.Problem(cp.Minimize(total + 4 * cp.sum_squares(x)), within).solve(cp.CLARABEL)
    assert plan.policy.command == pytest.approx(u.value[0], abs=1e-3)
    assert plan.cost == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("goal", [1.5, 200.0])
def test_it_brakes_in_time_beyond_its_horizon_and_takes_no_run_up(goal):
    wall, limits = HalfSpace.create(CART, "wall", [1, 0], 1.0, 0.1), InputLimits.create(CART, -2, 2)
    problem = Problem.create(CART, Cost.create(CART, [10, 1], 0.1), 10, None, 0.05, [wall], limits)
    states, steps = closed_loop(Controller(problem, reference=[goal, 0]), [-8, 0], 200)
    assert states[:, 1].max() > 3  # Stopping takes three horizons.
    assert states[:, 0].max() <= 1
    assert states[-20:, 0].min() > 0.998
    assert all(step.certified for step in steps)


def test_it_slides_along_a_round_wall_to_the_nearest_point():
    system = LinearSystem.create(np.eye(2), 0.05 * np.eye(2))
    disc, limits = (
        Quadratic.create(system, "disc", 1.0, -1.0, 0.1),
        InputLimits.create(system, -1, 1),
    )
    problem = Problem.create(system, Cost.create(system, 1, 0.01), 10, None, 0.05, [disc], limits)
    states, steps = closed_loop(Controller(problem, reference=[9, 12]), [0.5, -0.8], 120)
    assert np.linalg.norm(states, axis=1).max() <= 1
    np.testing.assert_allclose(states[-10:], np.tile([0.6, 0.8], (10, 1)), atol=0.005)
    assert np.mean([step.certified for step in steps]) > 0.95


def test_the_closed_loop_is_the_same_in_any_units():
    def run(scale):
        system = LinearSystem.create([[1, 0.05 * scale], [0, 1]], [0.00125 * scale, 0.05])
        wall = HalfSpace.create(system, "wall", [1, 0], scale, 0.1)
        cost, limits = (
            Cost.create(system, [10 / scale**2, 1], 0.1),
            InputLimits.create(system, -2, 2),
        )
        problem = Problem.create(system, cost, 10, None, 0.05, [wall], limits)
        return (
            closed_loop(Controller(problem, reference=[2 * scale, 0]), [0, 0], 80)[0][:, 0] / scale
        )

    for scale in 1e3, 1e-3:
        np.testing.assert_allclose(run(scale), run(1.0), atol=1e-4)


def test_a_state_that_nothing_depends_on_may_keep_moving():
    problem = Problem.create(CART, Cost.create(CART, [0, 1], 0.1), 5)
    states, _ = closed_loop(Controller(problem, reference=[0, 2]), [0, 0], 100)
    assert states[-1, 1] == pytest.approx(2, abs=1e-4)


def test_a_model_that_cannot_be_stabilised_is_refused():
    system = LinearSystem.create(np.diag([1.1, 0.5]), [0, 1])
    with pytest.raises(AssumptionError, match="not stabilisable"):
        Controller(Problem.create(system, Cost.create(system, 1, 1), 5))
