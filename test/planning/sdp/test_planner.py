from dataclasses import replace

import numpy as np
import pytest

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.constraints import HalfSpace, InputLimits
from drmpc_ros.model.problem import COST_KINDS, Cost, Problem
from drmpc_ros.model.system import LinearSystem
from drmpc_ros.planning.planner import Planner
from support.laws import learned_set
from support.problems import from_reference, integrator, random_entry

CEILING = {"name": "ceiling", "a": 1, "b": 1}


def plan(planner, state, ambiguity=None, **more):
    ambiguity = ambiguity or AmbiguitySet.support_only(planner.problem.radius)
    solution = planner.solve(np.array(state, dtype=float), ambiguity, **more)
    assert solution.status == "optimal"
    return solution.plan


def assert_same(ours, theirs):
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-4)
    assert ours.policy.command == pytest.approx(theirs.policy.command, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_expected_cost_without_constraints_is_that_of_lqg(seed):
    entry, rng = random_entry(seed), np.random.default_rng(seed)
    A, B, E, Q, R = (entry[key] for key in "ABEQR")
    n, Qf = len(A), np.diag(rng.uniform(1, 9, len(A)))
    terminal = entry["terminal"] | {"gamma": 1e3 * entry["terminal"]["gamma"]}
    changes = {"constraints": [], "input_max": np.inf, "terminal": terminal, "Qf": Qf}
    problem = from_reference(entry, "expected", **changes)
    ambiguity, state = learned_set(problem.radius, seed), rng.normal(size=n)

    # The Riccati recursion on (x, 1), since the disturbance has a mean.
    E = E * problem.radius
    mean, covariance = E @ ambiguity.mean, E @ ambiguity.covariance_bound @ E.T
    A = np.block([[A, mean[:, None]], [np.eye(1, n + 1, n)]])
    B, P, noise = np.vstack([B, np.zeros(len(R))]), np.pad(Qf, (0, 1)), 0.0
    for _ in range(problem.horizon):
        noise += np.vdot(P[:n, :n], covariance)
        K = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
        P = np.pad(Q, (0, 1)) + K.T @ R @ K + (A + B @ K).T @ P @ (A + B @ K)

    planner = Planner(problem)
    for x in (np.append(state, 1), np.eye(n + 1)[n]):
        found = plan(planner, x[:n], ambiguity)
        assert found.cost == pytest.approx(x @ P @ x + noise, rel=1e-5)
        assert found.policy.command == pytest.approx(K @ x, abs=1e-4)


@pytest.mark.parametrize("kind", COST_KINDS)
@pytest.mark.parametrize("computed", [False, True])
def test_a_first_solve_full_of_zeros_leaves_room_for_dense_data(kind, computed):
    entry = random_entry(2)
    problem = from_reference(entry, kind, **{"terminal": None} if computed else {})
    ambiguity, state = learned_set(problem.radius), np.linspace(0.4, -0.3, len(entry["A"]))
    used = Planner(problem)
    assert plan(used, 0 * state).policy.command == pytest.approx(0, abs=1e-2)
    assert_same(plan(used, state, ambiguity), plan(Planner(problem), state, ambiguity))


@pytest.mark.long
@pytest.mark.parametrize("kind", COST_KINDS)
@pytest.mark.parametrize("huge", [1e6, 1e11, 1e300, np.inf])
def test_a_huge_limit_is_no_limit(kind, huge):
    far = [{"name": "far", "a": -1, "b": huge}, {"name": "wide", "G": 1, "gamma": -huge}]
    limited = integrator(kind=kind, constraints=[CEILING, *far], min=-huge, max=huge, rate_max=huge)
    planners = Planner(limited), Planner(integrator(kind=kind, constraints=[CEILING]))
    for reference in (0.0, 3.0):
        ours, theirs = (plan(each, [-2.0], reference=np.array([reference])) for each in planners)
        assert ours.policy.command == pytest.approx(theirs.policy.command, rel=1e-3)


@pytest.mark.parametrize("kind", COST_KINDS)
def test_the_units_of_states_inputs_and_cost_do_not_matter(kind):
    def command(x, u, cost):
        A, B = np.array([[1, 0.1], [0, 1]]) * np.outer(x, 1 / x), np.array([0.005, 0.1]) * x / u
        system = LinearSystem.create(A, B, np.diag(x))
        weights = Cost.create(system, cost * np.array([10, 1]) / x**2, cost / u**2, kind=kind)
        wall = HalfSpace.create(system, "wall", [1 / x[0], 0], 1, 0.1)
        limits = InputLimits.create(system, -3 * u, 3 * u)
        problem = Problem.create(system, weights, 6, [0.001, 0.01], 0.1, [wall], limits)
        ambiguity = learned_set(problem.radius)
        found = plan(Planner(problem), x * [0.85, 0.5], ambiguity, reference=x * [2, 0])
        return found.policy.command / u

    assert command(np.array([1e3, 1e-2]), 1e-3, 1e6) == pytest.approx(
        command(np.ones(2), 1.0, 1.0), abs=1e-3
    )


@pytest.mark.parametrize("kind", COST_KINDS)
@pytest.mark.parametrize("reference", [2.0, 1e4, 1e10])
def test_a_reference_behind_a_wall_leads_to_one_back_off_from_it(kind, reference):
    planner = Planner(integrator(kind=kind, constraints=[CEILING], min=-1, max=1))
    found = plan(planner, [0.5], learned_set(0.1), reference=np.array([reference]))
    assert 0.5 + found.policy.command == pytest.approx(1 - found.back_offs["ceiling"], abs=1e-3)


@pytest.mark.parametrize("kind", COST_KINDS)
def test_a_soft_plan_exists_where_no_other_does_and_keeps_the_input_limits(kind):
    planner = Planner(integrator(kind=kind, constraints=[CEILING], min=-0.5, max=0.5))
    everything = AmbiguitySet.support_only(planner.problem.radius)
    assert planner.solve(np.array([9.0]), everything).status == "infeasible"
    found = plan(planner, [9.0], soft=True)
    assert found.soft
    assert found.policy.command == pytest.approx([-0.5], abs=1e-5)


@pytest.mark.parametrize("kind", COST_KINDS)
@pytest.mark.parametrize("lead", [1, 3, 5])
def test_committing_the_optimal_inputs_changes_nothing_and_others_are_kept(kind, lead):
    planner = Planner(integrator(kind=kind, constraints=[CEILING], min=-1, max=1))
    ambiguity = learned_set(0.1)
    best = plan(planner, [-2.0], ambiguity)
    assert_same(plan(planner, [-2.0], ambiguity, pins=best.policy.committed(lead)), best)
    other = plan(planner, [-2.0], ambiguity, reference=np.array([-3.0])).policy.committed(lead)
    worse = plan(planner, [-2.0], ambiguity, pins=other.inputs)
    assert worse.policy.committed(lead).inputs == pytest.approx(other.inputs, abs=1e-9)
    assert worse.cost > 1.5 * best.cost


def test_a_delay_is_the_same_as_planning_from_the_predicted_state():
    prompt = integrator(horizon=8)
    late = replace(prompt, system=replace(prompt.system, delay_steps=2))
    found = plan(Planner(late), [1.0], sent=np.array([[0.3], [-0.8]]))
    expected = plan(Planner(prompt), [1.0 + 0.3 - 0.8])
    assert found.policy.command == pytest.approx(expected.policy.command, abs=1e-3)


def test_a_rate_limit_is_per_second_and_counts_from_the_last_command():
    problem = replace(integrator(horizon=8, radius=0.01, rate_max=2.0), period=0.1)
    found = plan(Planner(problem), [-5.0], sent=np.array([[0.15]]))
    assert found.policy.command == pytest.approx([0.15 + 0.2], abs=1e-4)
