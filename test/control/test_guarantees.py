"""Once a solve has succeeded, nothing within the assumptions can take feasibility away."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from drmpc_ros import AssumptionError, Controller, Learner, load_config
from support.effort import examples
from support.loops import assert_feasible, assert_within_limits, drive, edge_noise, fail_at_random
from support.problems import random_plant

SEEDS = st.integers(0, 2**32 - 1)


def example(name, *overrides):
    config = load_config(name, overrides)
    return config.problem, config.plant.initial_state


@pytest.mark.parametrize("name", ["paper_offline", "paper_online"])
@pytest.mark.parametrize("bound", ["hoeffding", "bernstein"])
@settings(max_examples=examples(4))
@given(seed=SEEDS, misled=st.booleans())
def test_no_step_is_infeasible_while_learning(name, bound, seed, misled):
    """A misled learner hears of no disturbance at all, so its set shrinks as fast as it can."""
    (problem, start), rng = example(name), np.random.default_rng(seed)
    learner, calm = Learner(problem.radius, bound), 0 * problem.radius
    learner.load([calm] * 40 if misled else list(edge_noise(rng, problem.radius, 40)))
    controller, first = Controller(problem, learner), learner.accepted
    noise = edge_noise(rng, problem.radius, 20)
    for step, _ in drive(controller, start, noise, itertools.repeat(calm) if misled else None):
        assert (step.mode, step.certified) == ("optimal", True)
    assert learner.moments.count == 59
    assert learner.accepted is not first or not misled


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("paper_online", ["input.min=-2", "input.max=2.5"]),
        ("paper_offline", ["cost.kind=expected", "input.min=-9", "input.max=9"]),
        ("demo", ["input.rate_max=80"]),
    ],
)
@settings(max_examples=examples(12))
@given(
    seed=SEEDS,
    lag=st.integers(0, 10),
    failing=st.sampled_from([0.0, 0.3, 0.9]),
    bound=st.sampled_from(["support", "bernstein"]),
)
def test_the_stored_policy_stays_feasible_under_lag_and_failures(
    name, overrides, seed, lag, failing, bound
):
    (problem, start), rng = example(name, *overrides), np.random.default_rng(seed)
    learner, calm = Learner(problem.radius, bound), 0 * problem.radius
    learner.load([calm] * 100)
    controller, commands = Controller(problem, learner, lag=lag), []
    fail_at_random(controller, rng, failing)
    noise = edge_noise(rng, problem.radius, 40)
    for step, state in drive(controller, start, noise, itertools.repeat(calm)):
        assert step.certified, step.reason
        assert_feasible(controller.active.policy, rng, robust=bound == "support")
        commands.append(step.command)
        if bound == "support":
            assert all(each.excess(state) <= 1e-5 for each in problem.constraints)
    assert_within_limits(problem, commands)
    assert controller.faults.counts["infeasible"] == controller.faults.counts["late"] == 0


@settings(max_examples=examples(30))
@given(seed=SEEDS, lag=st.sampled_from([0, 0, 1, 3, 7]), failing=st.sampled_from([0.0, 0.3]))
def test_no_reference_makes_a_random_plant_infeasible(seed, lag, failing):
    problem, rng = random_plant(seed), np.random.default_rng(seed)
    size = problem.system.n_states
    try:
        controller = Controller(problem, Learner(problem.radius, "support"), lag=lag)
    except AssumptionError:
        assume(False)
    assume(controller.solve(np.zeros(size)).plan)
    fail_at_random(controller, rng, failing)
    commands = []
    for step, state in drive(controller, np.zeros(size), edge_noise(rng, problem.radius, 40)):
        assert step.certified, step.reason
        assert_feasible(controller.active.policy, rng, robust=True)
        assert all(each.excess(state) <= 1e-5 for each in problem.constraints)
        commands.append(step.command)
        if rng.random() < 0.2:
            controller.set_reference(rng.normal(size=size) * 10.0 ** rng.integers(-1, 10))
    assert_within_limits(problem, commands)
    assert controller.faults.counts["infeasible"] == 0
    assert failing or controller.faults.counts["solver_failed"] == 0


@pytest.mark.parametrize("name", ["paper_online", "paper_offline", "demo"])
@settings(max_examples=examples(10))
@given(seed=SEEDS)
def test_an_answer_may_come_at_any_moment_of_a_period(name, seed):
    (problem, state), rng = example(name, "cost.kind=expected"), np.random.default_rng(seed)
    logic, answers = Controller(problem, Learner(problem.radius, "support")), []

    def maybe_answer():
        if answers and rng.random() < 0.4:
            logic.receive(answers.pop())

    step = logic.step(state)
    for disturbance in edge_noise(rng, problem.radius, 40):
        state = problem.system.step(state, step.command, disturbance)
        assert all(each.excess(state) <= 1e-5 for each in problem.constraints)
        logic.goals.set_reference(rng.normal(size=len(state)) * 5)
        logic.observe(state)
        if job := logic.request(int(rng.choice([0, 0, 1, 2]))):
            answers.append(logic.planners.answer(job))
        maybe_answer()
        step = logic.act()
        assert step.certified, step.reason
        assert_feasible(logic.active.policy, rng, robust=True)
        maybe_answer()
