"""Once the tube has a plan, nothing within the assumptions breaks a constraint or a limit."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros import Controller, Cost, Learner
from support.effort import examples
from support.loops import assert_within_limits, drive, edge_noise, fail_at_random
from support.tubes import random_problem, resonant

SEEDS = st.integers(0, 2**32 - 1)


def check_loop(controller, rng, noise, now_and_then=lambda: None):
    """Run with jumping set-points, and return how near a hard constraint came to breaking."""
    problem, commands, nearest = controller.problem, [], -np.inf
    size, hard = problem.system.n_states, [each for each in problem.constraints if not each.alpha]
    for step, state in drive(controller, np.zeros(size), noise):
        assert step.certified, step.reason
        np.testing.assert_allclose(step.command, controller.active.policy.command, atol=1e-9)
        nearest = max([nearest, *(each.excess(state) for each in hard)])
        commands.append(step.command)
        if rng.random() < 0.06:
            controller.set_reference(rng.normal(size=size) * 10.0 ** rng.choice([0, 1, 1, 3, 9]))
            now_and_then()
    assert nearest <= 1e-9
    assert_within_limits(problem, commands)
    return nearest


@settings(max_examples=examples(50))
@given(seed=SEEDS, lag=st.sampled_from([0, 0, 1, 3]), failing=st.sampled_from([0.0, 0.0, 0.3, 0.9]))
def test_hard_constraints_hold_under_resonant_disturbances(seed, lag, failing):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    controller = Controller(problem, Learner(problem.radius, "support"), source="state", lag=lag)
    fail_at_random(controller, rng, failing)
    check_loop(controller, rng, resonant(rng, problem, controller.planner.gain, 150))


@settings(max_examples=examples(20))
@given(seed=SEEDS, lag=st.sampled_from([0, 2]))
def test_shrinking_margins_never_cost_feasibility(seed, lag):
    problem, rng = random_problem(seed, alpha=0.3), np.random.default_rng(seed)
    learner = Learner(problem.radius)
    learner.load(np.array(list(edge_noise(rng, problem.radius, 300))) * 0.1)
    controller = Controller(problem, learner, source="state", lag=lag)
    first = controller.planner.back_offs.under(learner.accepted)
    check_loop(controller, rng, 0.1 * np.array(list(edge_noise(rng, problem.radius, 400))))
    last = controller.active.plan.back_offs
    assert all(last[name] <= first[name] for name in first)
    assert sum(last.values()) < sum(first.values())


@settings(max_examples=examples(15))
@given(seed=SEEDS, lag=st.sampled_from([0, 2]))
def test_new_weights_and_horizons_break_nothing(seed, lag):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    controller = Controller(problem, Learner(problem.radius, "support"), source="state", lag=lag)
    system = problem.system

    def retune():
        cost = Cost.create(system, problem.cost.Q * rng.uniform(0.5, 2), problem.cost.R)
        controller.retune(replace(problem, cost=cost, horizon=int(rng.integers(5, 12))))

    check_loop(controller, rng, resonant(rng, problem, controller.planner.gain, 80), retune)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(5))
def test_the_hard_margin_is_no_wider_than_it_must_be(seed):
    """Pressed against its constraints, the plant is driven all the way to one of them."""
    problem, rng = random_problem(seed, plain=True), np.random.default_rng(seed)
    controller = Controller(problem, Learner(problem.radius, "support"), source="state")
    nearest = check_loop(controller, rng, resonant(rng, problem, controller.planner.gain, 600))
    assert -nearest < 0.1 * max(controller.active.plan.back_offs.values())


@pytest.mark.parametrize("seed", [2, 18, 40, 58, 73])
def test_recovery_finds_its_way_back_though_the_set_point_pulls_outward(seed):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    size = problem.system.n_states
    controller = Controller(problem, reference=5 * rng.normal(size=size), source="state")
    start, noise = 2 * rng.normal(size=size), resonant(rng, problem, controller.planner.gain, 100)
    steps = [step for step, _ in drive(controller, start, 0.2 * noise)]
    assert steps[0].mode == "recovery"
    assert all(step.certified for step in steps[-20:])
