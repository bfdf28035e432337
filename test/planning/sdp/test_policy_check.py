"""Break a sound policy by a known amount, and see that the check reports that amount."""

from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.planner import Planner
from drmpc_ros.planning.sdp.check import SdpCheck
from drmpc_ros.planning.sdp.conic.solver import ConicSolver
from drmpc_ros.planning.sdp.policy import SdpLoop, SdpPolicy
from drmpc_ros.planning.sdp.terminal import Terminal, TerminalPlacement
from support.problems import REFERENCE, from_reference, integrator, random_plant

CEILING = {"name": "ceiling", "a": 1, "b": 1}
EVERYTHING = AmbiguitySet.support_only(np.array([0.1]))
START, BEHIND = np.array([0.0]), np.array([5.0])


def make_planner(constraint=CEILING):
    return Planner(integrator(constraints=[constraint], min=-0.5, max=0.5))


@cache
def sound():
    """At full input for one step, then along the ceiling. Also its check and internal units."""
    policy = make_planner().solve(START, EVERYTHING, BEHIND).plan.policy
    units = policy.loop.model.units
    return policy, SdpCheck(policy.loop), units.state.item(), units.input.item()


def nudged(policy, index, amount):
    response = policy.response.copy()
    response[index] += amount
    return replace(policy, response=response)


def test_a_sound_policy_passes_with_nothing_to_spare():
    policy, check, x, _ = sound()
    assert check.dynamics(policy) <= 1e-5
    assert check.anchor(policy) <= 1e-5
    assert -1e-3 <= check.stages(policy, np.array([0.1 / x])) <= 1e-5


@pytest.mark.parametrize("index", [(2, 0, 0), (3, 0, 1), (1, 0, 4)], ids=["path", "past", "future"])
def test_states_that_do_not_follow_from_the_inputs(index):
    policy, check, _, _ = sound()
    assert check.dynamics(nudged(policy, index, 0.01)) == pytest.approx(0.01, abs=1e-5)


def test_a_state_past_a_wall_and_a_back_off_that_is_too_large():
    policy, check, x, _ = sound()
    broken = nudged(policy, (3, 0, 0), 0.02 / x)
    assert check.stages(broken, np.array([0.1 / x])) * x == pytest.approx(0.02, abs=1e-4)
    assert check.stages(policy, np.array([0.13 / x])) * x == pytest.approx(0.03, abs=1e-4)
    assert check.stages(broken, None) <= 1e-5


def test_an_input_past_its_limit_unless_it_is_committed():
    policy, check, _, u = sound()
    broken = nudged(policy, (0, 1, 0), 0.02 / u)
    assert check.stages(broken, None) * u == pytest.approx(0.02, abs=1e-4)
    assert check.stages(broken, None, lead=1) <= 1e-5


def test_an_input_that_only_the_worst_disturbance_takes_past_its_limit():
    policy, check, _, u = sound()
    response = policy.response.copy()
    response[3, 1] = np.array([0.1, 0.3, -0.2, 0, 0, 0]) / u
    assert check.stages(replace(policy, response=response), None) * u == pytest.approx(0.1)


@pytest.mark.parametrize("factor", [0.5, 1.5])
def test_a_last_state_inside_and_outside_the_terminal_set(factor):
    policy, check, _, _ = sound()
    # On a line the reach is the sum of these shares, and they are the best multipliers.
    shares = policy.anchor.size * np.array([0.3, 0.1, 0.2, 0.1, 0.1, 0.2])
    response = policy.response.copy()
    response[-1, 0] = factor * shares * [1, -1, 1, 1, -1, 1] / policy.loop.terminal.L.item()
    response[-1, 0, 0] += policy.anchor.state.item()
    moved = replace(policy, response=response)
    assert check.terminal(moved, shares[1:]) == pytest.approx(factor - 1, abs=1e-5)
    for wrong in (0 * shares, -shares, 9 * shares):
        assert check.terminal(moved, wrong[1:]) >= factor - 1 - 1e-12


@pytest.mark.parametrize("factor", [0.5, 0.9, 1.1])
def test_a_last_state_in_the_plane_is_judged_by_its_multipliers(factor):
    """Each disturbance pushes alike in all directions, so the triangle bound is √2 too large."""
    problem = from_reference(next(iter(REFERENCE)), "expected")
    everything = AmbiguitySet.support_only(problem.radius)
    policy = Planner(problem).solve(np.zeros(2), everything).plan.policy
    shares = np.arange(1, problem.horizon + 1) / sum(range(1, problem.horizon + 1))
    response = policy.response.copy()
    response[-1, :2, 0] = policy.anchor.state
    response[-1, :2, 1:] = factor * np.kron(shares, np.linalg.inv(policy.loop.terminal.L))
    excess = SdpCheck(policy.loop).terminal(replace(policy, response=response), shares)
    assert factor - 1 <= excess <= np.sqrt(2) * factor - 1 + 1e-9
    assert (excess <= 0) == (factor < 1)


@pytest.mark.parametrize("dense", [0, np.inf], ids=["sparse", "dense"])
@settings(max_examples=6)
@given(seed=st.integers(0, 1000), lead=st.integers(0, 3))
def test_any_response_is_measured_as_a_loop_over_its_stages_would(seed, lead, dense):
    rng, model = np.random.default_rng(seed), Lifted(random_plant(seed))
    N, n, nw, count = model.horizon, model.n, model.nw, len(model.half_spaces)
    anchor = TerminalPlacement(np.zeros(n), np.zeros(model.m), 1.0)
    loop = SdpLoop(model, Terminal(np.zeros((model.m, n)), np.eye(n), anchor))
    response = rng.normal(0, 100, (N + 1, n + model.m, 1 + N * nw))
    back_offs, errors, excesses = rng.random(count), [], []
    for t in range(N):
        following = model.AB @ response[t]
        following[:, 0] += model.offset
        following[:, 1 + t * nw : 1 + (t + 1) * nw] += model.E
        errors.append(np.abs(following - response[t + 1, :n]).max())
        for index, row in enumerate(model.rows):
            nominal, *pushes = row.normal @ response[t]
            peak = nominal + np.linalg.norm(np.reshape(pushes, (N, nw)), axis=1).sum()
            if index < count:
                peak += back_offs[index] - np.linalg.norm(row.normal[:n] @ model.E)
            if t >= lead + (index < count):
                excesses.append(peak - row.bound)
    with patch("drmpc_ros.planning.sdp.conic.maps.DENSE", dense):
        check, policy = SdpCheck(loop), SdpPolicy(loop, response, anchor)
    assert check.dynamics(policy) == pytest.approx(max(errors))
    assert check.stages(policy, back_offs, lead) == pytest.approx(max(excesses))


@pytest.mark.parametrize("part", ["state", "input", "size"])
def test_a_terminal_set_past_a_wall_or_not_steady_or_too_small(part):
    policy, check, x, _ = sound()
    value = {"state": np.array([1.0 / x]), "input": policy.anchor.input + 0.1, "size": 0.9}[part]
    assert check.anchor(replace(policy, anchor=replace(policy.anchor, **{part: value}))) > 0.01


@pytest.mark.parametrize("constraint", [CEILING, {"name": "band", "G": 1, "gamma": -1}])
@pytest.mark.parametrize(
    "damage", [lambda x: x * np.nan, lambda x: x * 1.01, lambda x: x + 1e-3, np.zeros_like]
)
def test_the_planner_refuses_a_broken_answer_that_the_solver_calls_optimal(
    constraint, damage, monkeypatch
):
    def solve(*arguments, honest=ConicSolver.solve):
        outcome = honest(*arguments)
        return replace(outcome, x=damage(outcome.x))

    planner = make_planner(constraint)
    with monkeypatch.context() as context:
        context.setattr(ConicSolver, "solve", solve)
        refused = planner.solve(START, EVERYTHING, BEHIND)
    assert (refused.status, refused.plan) == ("failed", None)
    assert planner.solve(START, EVERYTHING, BEHIND).status == "optimal"
