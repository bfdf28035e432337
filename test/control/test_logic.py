"""Faults, recovery and learning in the control step."""

import itertools

import numpy as np
import pytest

from drmpc_ros import InputError, load_config, make_controller, simulate
from support.loops import assert_within_limits, drive


def controller_of(name, *overrides, lag=0):
    return make_controller(load_config(name, overrides), lag)


@pytest.mark.long
@pytest.mark.parametrize("lag", [0, 2, 7])
@pytest.mark.parametrize(
    ("name", "direction"), [("demo", [-1]), ("paper_online", [-1]), ("holonomic_base", [0, 1])]
)
def test_it_is_certified_again_after_a_push_of_three_radii(name, direction, lag):
    config = load_config(name, ["input.rate_max=80", "terminal="] * (name != "paper_online"))
    controller, noise = make_controller(config, lag), np.zeros((90, len(direction)))
    noise[50] = 3 * config.problem.radius * direction
    steps, states = zip(*drive(controller, config.plant.initial_state, noise), strict=True)
    assert all(step.certified for step in steps[:51])
    assert not steps[51].certified
    assert "3 times disturbance.radius" in steps[51].reason
    assert all(step.certified for step in steps[-10:])
    assert config.problem.constraints[0].excess(states[50]) > 0
    assert config.problem.constraints[0].excess(states[-1]) < 0
    assert_within_limits(config.problem, [step.command for step in steps])
    assert steps[-1].samples == 88


@pytest.mark.parametrize("start", [0.999, -30.0])
def test_a_start_past_the_bound_gets_commands_within_the_limits(start):
    controller = controller_of("demo", "input.min=-1.5", "input.max=1.5", "disturbance.radius=0.9")
    steps, states = zip(*drive(controller, start, np.zeros((30, 1))), strict=True)
    assert steps[0].mode == ("optimal" if start > 0 else "recovery")
    assert all(step.certified == (step.mode != "recovery") for step in steps)
    assert_within_limits(controller.problem, [step.command for step in steps])
    assert steps[-1].certified
    assert states[-1] > 1


def test_a_move_that_E_cannot_explain_is_not_certified_or_learned():
    overrides = "model.E=0.5; 0", "terminal=", "disturbance.source=state", "cost.kind=expected"
    controller = controller_of("paper_offline", *overrides)
    system, state, steps = controller.problem.system, np.zeros(2), []
    for jolt in (0, 0, 0.05, 0, 0):
        steps.append(controller.step(state))
        state = system.step(state, steps[-1].command, np.zeros(1)) + np.array([0, jolt])
    assert [step.certified for step in steps] == [True, True, True, False, True]
    assert "x2" in steps[3].reason
    assert steps[-1].samples == 3


@pytest.mark.parametrize("source", ["state", "topic"])
def test_nothing_is_learned_across_a_gap(source):
    controller = controller_of("demo", f"disturbance.source={source}")
    state, steps = 2.0, []
    for arrives in (True, True, False, True, True):
        steps.append(controller.step(state if arrives else None, 0.1 if steps else None))
        state += steps[-1].command[0] + 0.1
    assert [step.samples for step in steps] == [0, 1, 1, 1, 2]
    assert [step.certified for step in steps] == [True, True, False, False, True]
    assert controller.learner.accepted.mean == pytest.approx([0.1])


def test_states_teach_what_the_topic_would():
    topic, state = (
        simulate(load_config("room", [f"disturbance.source={source}"]), 200)
        for source in ("topic", "state")
    )
    assert topic.back_offs["comfort"][-1] < 0.8 * topic.back_offs["comfort"][0]
    np.testing.assert_allclose(state.states, topic.states, atol=1e-6)


@pytest.mark.parametrize("lag", [0, 2])
def test_drift_falls_back_to_the_support_and_learns_again(lag):
    controller, rng = (
        controller_of("demo", "disturbance.radius=0.4", lag=lag),
        np.random.default_rng(0),
    )
    controller.learner.load(rng.normal(0, 0.03, 20_000))
    noise = np.concatenate([rng.normal(0, 0.03, (20, 1)), rng.normal(-0.09, 0.03, (280, 1))])
    steps = [step for step, _ in drive(controller, 1.5, noise)]
    (alarm,) = [t for t, step in enumerate(steps) if step.drift]
    back_offs = [step.back_offs["floor"] for step in steps]
    assert 20 < alarm < 120
    assert back_offs[alarm - 1] < 0.1
    assert back_offs[alarm + 2 * lag] == pytest.approx(0.4, rel=1e-3)
    assert 0.15 < back_offs[-1] < 0.35
    assert all(step.certified == (step.back_offs["floor"] > 0.1) for step in steps[alarm:])


def test_a_fall_back_that_is_infeasible_at_first_is_reached():
    """The input acts a step late, so a state close to the floor cannot back away at once."""
    overrides = "model.delay_steps=1", "disturbance.radius=0.3", "horizon=8"
    controller = controller_of("demo", *overrides)
    controller.learner.load(np.zeros(5000))
    loop = drive(controller, 2.0, itertools.repeat(np.zeros(1)))
    assert list(itertools.islice(loop, 20))[-1][0].back_offs["floor"] < 0.05
    controller.learner.reset()
    controller.learner.learn = False
    step, state = list(itertools.islice(loop, 20))[-1]
    assert (step.mode, step.certified) == ("optimal", True)
    assert step.back_offs["floor"] == pytest.approx(0.3)
    assert state > 1.3


@pytest.mark.parametrize("state", [[np.nan], [1.0, 2.0], "high"])
def test_a_bad_state_is_refused_and_changes_nothing(state):
    controller = controller_of("demo")
    command = controller.step(2.5).command
    with pytest.raises(InputError, match="state"):
        controller.step(state)
    assert controller.step(2.5 + command).certified


@pytest.mark.parametrize("held", [True, False])
def test_a_first_plan_that_misses_its_period_holds_only_if_the_plant_stood_still(held):
    logic, start = controller_of("paper_offline", "cost.kind=expected"), np.array([1.75, 2.0])
    logic.observe(start)
    answer = logic.planners.answer(logic.request())
    assert logic.act().mode == "waiting"
    logic.receive(answer)
    logic.observe(start if held else logic.problem.system.A @ start)
    step = logic.act()
    assert step.certified == held
    if held:
        assert step.command == pytest.approx(answer.plan.policy.command)
    else:
        assert "moved while the first plan" in step.reason
    assert not any(logic.faults.counts.values())
