"""Changing the problem while the controller runs."""

import itertools

import numpy as np
import pytest

from drmpc_ros import InputError, load_config, make_controller
from support.loops import drive

START = ["ambiguity.bound=support", "input.min=-0.5", "input.max=0.5"]
CALM = itertools.repeat(np.zeros(2))


def base(*overrides):
    return load_config("holonomic_base", [*START, *overrides])


def after(loop, steps):
    return list(itertools.islice(loop, steps))[-1]


@pytest.mark.parametrize(
    "change",
    [
        "cost.Q=0.1",
        "cost.R=0.5",
        "cost.Qf=1",
        "cost.kind=worst_case",
        "constraints.wall.b=0.97",
        "constraints.wall.alpha=0",
        "input.max=0.3",
        "input.rate_max=20",
        "horizon=3",
    ],
)
def test_after_a_change_it_solves_as_a_new_controller_would(change):
    common = ["ambiguity.bound=bernstein", "ambiguity.learn=false", "horizon=5", "cost.Qf=30"]
    old, new = base(*common), base(*common, change)
    tuned, fresh, stale = (make_controller(config) for config in (old, new, old))
    for controller in (tuned, fresh, stale):
        controller.learner.load(np.zeros((1000, 2)))
    start = [0.9, 0.93]
    state = old.problem.system.step(np.array(start), tuned.step(start).command, np.zeros(2))
    tuned.retune(new.problem)
    step = tuned.step(state)
    assert (step.mode, step.certified, tuned.revisions.note) == ("optimal", True, "")
    sent = tuned.commands.sent[0]
    plans = [
        each.planner.solve(state, each.learner.accepted, each.reference, sent[None]).plan
        for each in (tuned, fresh, stale)
    ]
    paths = [plan.policy.path(np.zeros(2)) for plan in plans]
    np.testing.assert_allclose(paths[0], paths[1], atol=1e-5)
    assert plans[0].cost == pytest.approx(plans[1].cost, rel=1e-5)
    if "rate" not in change:
        assert plans[0].cost != pytest.approx(plans[2].cost, rel=2e-5)
        assert step.command == pytest.approx(fresh.step(state).command, abs=1e-3)


@pytest.mark.parametrize("lag", [0, 2])
def test_a_change_waits_until_it_is_feasible(lag):
    controller = make_controller(base(), lag)
    loop = drive(controller, [1.0, 0.9], CALM)
    after(loop, 10)
    controller.retune(base("constraints.wall.b=0.5").problem)
    step, _ = after(loop, 10)
    assert step.certified
    assert "pending" in controller.revisions.note
    assert controller.problem.constraints[0].b == 1.0

    controller.set_reference([1.0, 0.0])
    assert all(step.certified for step, _ in itertools.islice(loop, 40))
    assert controller.revisions.note == ""
    assert controller.problem.constraints[0].b == 0.5


def test_a_change_that_cannot_be_built_is_dropped_with_its_reason():
    controller = make_controller(base())
    loop = drive(controller, [1.0, 0.9], CALM)
    after(loop, 1)
    controller.retune(base("input.max=0.01").problem)
    assert after(loop, 2)[0].certified
    assert "refused" in controller.revisions.note
    assert "input.max" in controller.revisions.note
    assert (controller.problem.limits.max == 0.5).all()


@pytest.mark.parametrize("change", ["disturbance.radius=0.1", "period=0.1", "model.delay_steps=1"])
def test_the_plant_cannot_change(change):
    with pytest.raises(InputError, match="cannot change while"):
        make_controller(base()).retune(base(change).problem)
