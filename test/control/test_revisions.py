"""Changing the problem while the controller runs."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest

from drmpc_ros import InputError, load_config, make_controller
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.planning.planner import make_planner
from support.loops import drive
from support.machines import CART, machine

START = ["ambiguity.bound=support", "input.min=-0.5", "input.max=0.5"]
CALM = itertools.repeat(np.zeros(2))


def base(*overrides):
    return load_config("holonomic_base", [*START, *overrides])


def after(loop, steps):
    return list(itertools.islice(loop, steps))[-1]


@pytest.mark.long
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
def test_a_bound_that_moves_behind_the_reference_and_the_state_leaves_the_steps_certified(lag):
    controller = make_controller(base(), lag)
    controller.set_reference([1.0, 0.0])
    loop = drive(controller, [1.0, 0.1], CALM)
    after(loop, 5)
    controller.retune(base("constraints.wall.b=0.5").problem)
    steps = [step for step, _ in itertools.islice(loop, 6)]
    assert all(step.certified for step in steps)
    assert (steps[0].pending, steps[-1].pending) == (lag > 0, False)
    assert controller.problem.constraints[0].b == 0.5


def test_a_change_that_cannot_be_built_is_dropped_with_its_reason():
    controller = make_controller(base())
    loop = drive(controller, [1.0, 0.9], CALM)
    after(loop, 1)
    controller.retune(base("input.max=0.01").problem)
    step = after(loop, 2)[0]
    assert step.certified and not step.pending
    assert "refused" in step.warnings[0] and "input.max" in step.warnings[0]
    assert (controller.problem.limits.max == 0.5).all()


@pytest.mark.parametrize("change", ["disturbance.radius=0.1", "period=0.1", "model.delay_steps=1"])
def test_the_plant_cannot_change(change):
    with pytest.raises(InputError, match="cannot change while"):
        make_controller(base()).retune(base(change).problem)


def cruise(method, **changes):
    """Speed⁺ = 0.9 speed + 0.1 throttle, so the set-point of 0.8 takes a throttle of 0.8."""
    values = {"method": method, "period": 0.1, "horizon": 10, "model.A": 0.9, "model.B": 0.1}
    values |= {"cost.kind": "expected", "cost.Q": 1.0, "cost.R": 0.05, "reference.state": 0.8}
    values |= {"input.min": -1.0, "input.max": 1.0, "input.rate_max": 0.4}
    changes = {key.replace("_", ".", 1): value for key, value in changes.items()}
    return config_from_values(values | {"disturbance.radius": 0.02} | changes)


def cruising(method, lag=0, **changes):
    controller = make_controller(cruise(method, **changes), lag)
    loop = drive(controller, [0.0], itertools.repeat(np.zeros(1)))
    assert after(loop, 70)[0].command == pytest.approx(0.8, abs=0.01)
    return controller, loop


@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize("method", ["sdp", "tube"])
def test_a_lowered_input_limit_holds_from_the_next_command(method, lag):
    controller, loop = cruising(method, lag)
    controller.retune(cruise(method, input_max=0.3).problem)
    steps = [step for step, _ in itertools.islice(loop, 50)]
    assert max(step.command[0] for step in steps) <= 0.3
    assert (steps[0].mode, steps[0].certified) == ("recovery", False)
    assert all(step.certified for step in steps[-20:])
    assert (controller.problem.limits.max[0], controller.revisions.note) == (0.3, "")


@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize("method", ["sdp", "tube"])
def test_a_constraint_that_the_set_point_holds_off_takes_over_at_once(method, lag):
    controller, loop = cruising(method, lag)
    controller.retune(cruise(method, state_max=0.5).problem)
    steps, states = zip(*itertools.islice(loop, 80), strict=True)
    assert not steps[0].certified
    assert steps[2 * lag].mode == "recovery"
    assert all(step.certified for step in steps[-20:])
    assert states[-1][0] <= 0.5
    assert controller.revisions.note == ""


@pytest.mark.parametrize(
    "change", [{"cost_Q": 5.0}, {"horizon": 4}, {"state_max": 0.9}, {"input_rate_max": np.inf}]
)
def test_after_a_change_the_tube_settles_as_a_new_one_would(change):
    controller, loop = cruising("tube")
    config = cruise("tube", **change, reference_state=2.0)
    controller.retune(config.problem)
    controller.set_reference(2.0)
    steps, states = zip(*itertools.islice(loop, 120), strict=True)
    fresh = make_controller(config, learner=controller.learner)
    assert all(step.mode == "optimal" and step.certified for step in steps)
    assert states[-1] == pytest.approx(after(drive(fresh, [0.0], [[0.0]] * 150), 150)[1], abs=1e-3)


def at_speed(method, lag, **changes):
    """Return a cart that has passed 1.3 m/s on its way to a far set-point."""
    changes |= {"disturbance_radius": 0.1, "reference_state": [20.0, 0.0]}
    controller = make_controller(machine(CART, method, **changes), lag)
    loop = drive(controller, [0.0, 0.0], itertools.repeat(np.zeros(1)))
    state = next(state for _, state in itertools.islice(loop, 30) if state[1] >= 1.3)
    return controller, loop, state, lambda wall: machine(CART, method, wall, **changes).problem


@pytest.mark.parametrize(("method", "lag"), [("tube", 0), ("tube", 2), ("sdp", 0)])
def test_a_new_wall_that_cannot_be_met_brings_full_braking(method, lag):
    controller, loop, (start, speed), with_wall = at_speed(method, lag, horizon=14)
    controller.retune(with_wall(start + 0.3))
    steps, states = zip(*itertools.islice(loop, 45), strict=True)
    past = np.array(states)[:, 0] - start - 0.3
    # The commands that were promised to a slow solve may still speed it up.
    late = 0.05 * 2 * lag
    assert past.max() <= (speed + late) * late + (speed + 2 * late) ** 2 / 4 - 0.3 + 0.005
    beyond = np.maximum(past, np.append(-0.3, past[:-1])) > 0
    assert not any(step.certified for step in itertools.compress(steps, beyond))
    assert steps[-1].certified


@pytest.mark.parametrize(("method", "lag"), [("tube", 0), ("tube", 3), ("sdp", 0)])
def test_no_step_is_certified_beyond_a_wall_that_closes_in(method, lag):
    config = machine(CART, method, 1.0, reference_state=[2.0, 0.0], horizon=5)
    controller, problem = make_controller(config, lag), config.problem
    loop, state, certified = drive(controller, [0.9, 0.0], [[0.0]] * 20), [0.9], []
    for wall in np.linspace(1.0, 0.6, 20):
        controller.retune(replace(problem, constraints=(replace(problem.constraints[0], b=wall),)))
        before, (step, state) = state, next(loop)
        assert not step.certified or max(before[0], state[0]) <= wall
        certified.append(step.certified)
    assert any(certified) and not all(certified)
    assert state[1] < -0.25


@pytest.mark.parametrize("method", ["tube", "sdp"])
def test_a_bound_moves_without_a_rebuild_unless_it_leaves_little_room(method, monkeypatch):
    def corridor(width):
        return machine(
            CART, method, state_min=[-width, -np.inf], state_max=[width, np.inf], horizon=4
        )

    controller, built = make_controller(corridor(1.0)), []
    monkeypatch.setattr(
        "drmpc_ros.control.planners.make_planner", lambda x: built.append(x) or make_planner(x)
    )
    controller.set_reference([2.0, 0.0])
    loop = drive(controller, [0.9, 0.0], itertools.repeat(np.zeros(1)))
    after(loop, 1)
    controller.retune(corridor(0.95).problem)
    step, state = after(loop, 25)
    assert step.certified and 0.93 < state[0] < 0.95 and not built
    if controller.planner.portable:
        assert pickle.loads(pickle.dumps(controller.planner)).problem.constraints[1].b == 0.95
    controller.retune(corridor(1e-5).problem)
    assert "refused" in after(loop, 1)[0].warnings[0]
    assert len(built) == 1
