import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.planning.planner import Planner
from drmpc_ros.planning.sdp.check import SdpCheck
from support.effort import examples
from support.laws import learned_set
from support.problems import from_reference, on_the_edge, random_entry, random_plant


def follow(planner, ambiguity, state, reference, rng):
    """Solve once, and only shift from then on. Everything is checked in the user's units."""
    problem, model = planner.problem, planner.model
    system, limits = problem.system, problem.limits
    plan = planner.solve(state, ambiguity, reference).plan
    policy, check = plan.policy, SdpCheck(plan.policy.loop)
    back_offs = np.array([plan.back_offs[row.name] / row.unit for row in model.half_spaces])
    sent = np.tile(limits.safe, (system.delay_steps + 1, 1))
    for step in range(3 * problem.horizon):
        command = policy.command
        assert np.all((limits.min - 1e-6 <= command) & (command <= limits.max + 1e-6))
        assert np.all(np.abs(command - sent[0]) <= limits.rate_max * problem.period + 1e-6)
        sent = np.vstack([command, sent[:-1]])
        disturbance = on_the_edge(rng, problem.radius)
        state = system.step(state, sent[system.delay_steps], disturbance)
        policy = policy.shifted(disturbance / problem.radius)

        assert policy.state * model.scale == pytest.approx(
            model.lift(state, sent) * model.scale, abs=1e-5
        )
        assert max(check.dynamics(policy), check.stages(policy, back_offs)) <= 1e-4
        if ambiguity.count == 0:
            assert max(each.excess(state) for each in problem.constraints) <= 1e-6
        if step in (0, 2, problem.horizon):
            # With every input committed, a solve can only confirm the terminal constraint.
            inputs = policy.committed(problem.horizon)
            assert planner.solve(state, ambiguity, reference, sent, inputs).status == "optimal"
    assert policy.holds_by_terminal_law


def either_set(problem, learned):
    return learned_set(problem.radius) if learned else AmbiguitySet.support_only(problem.radius)


@settings(max_examples=examples(8))
@given(st.integers(0, 10**6), st.booleans())
def test_a_shifted_policy_stays_feasible_with_a_computed_terminal_set(seed, learned):
    problem, rng = random_plant(seed), np.random.default_rng(seed)
    size = problem.system.n_states
    reference = 20 * rng.normal(size=size)
    follow(Planner(problem), either_set(problem, learned), np.zeros(size), reference, rng)


@pytest.mark.long
@pytest.mark.parametrize("learned", [False, True])
@pytest.mark.parametrize(
    ("entry", "state"),
    [("paper_offline", [1.75, 2]), ("paper_online", [2.375]), ("random_2", [-2.636, 2.638])],
)
def test_a_shifted_policy_stays_feasible_with_a_given_terminal_set(entry, state, learned):
    problem, rng = from_reference(entry), np.random.default_rng(0)
    follow(Planner(problem), either_set(problem, learned), np.array(state), None, rng)


def test_the_path_is_what_shifting_by_the_mean_gives():
    problem = from_reference(random_entry(0), "expected")
    ambiguity, state = learned_set(problem.radius), np.full(problem.system.n_states, 0.2)
    policy = Planner(problem).solve(state, ambiguity).plan.policy
    for predicted in policy.path(ambiguity.mean):
        assert predicted == pytest.approx(state, abs=1e-6)
        state = problem.system.step(state, policy.command, ambiguity.mean * problem.radius)
        policy = policy.shifted(ambiguity.mean)


@settings(max_examples=examples(6))
@given(st.integers(0, 10**6), st.integers(1, 6))
def test_a_policy_moved_far_away_can_be_brought_within_the_input_limits(seed, lead):
    problem, rng = random_plant(seed), np.random.default_rng(seed)
    planner, size, limits = Planner(problem), problem.system.n_states, problem.limits
    policy = planner.solve(np.zeros(size), either_set(problem, False)).plan.policy
    previous = limits.safe
    far = planner.model.lift(5 * rng.normal(size=size), previous[None])
    policy = policy.moved_to(far).within_limits(lead)
    assert policy.state == pytest.approx(far)
    assert SdpCheck(policy.loop).dynamics(policy) <= 1e-5
    for _ in range(lead):
        command = policy.command
        assert np.all((limits.min - 1e-9 <= command) & (command <= limits.max + 1e-9))
        assert np.all(np.abs(command - previous) <= limits.rate_max * problem.period + 1e-9)
        previous, policy = command, policy.shifted(on_the_edge(rng, problem.radius / 0.01))
