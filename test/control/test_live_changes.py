"""Whatever is changed or goes missing in a run, limits hold, and so does what is certified."""

from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from drmpc_ros import AssumptionError, Controller, Cost, HalfSpace, InputLimits, make_controller
from support.loops import edge_noise
from support.machines import BASE, machine
from support.problems import random_plant

SEEDS = st.integers(0, 2**32 - 1)


def changed(problem, state, rng):
    """Move a bound, add a wall, drop one, or change the limits or the cost. Bounds come close."""
    system, walls, m = problem.system, list(problem.constraints), problem.system.n_inputs
    kind, gap = rng.choice(["bound"] * 3 + ["add", "drop", "limits", "cost"]), rng.normal(0.05, 0.1)
    if kind == "limits":
        rate = rng.choice([np.inf, 1.0, 0.3])
        limits = InputLimits.create(system, -rng.uniform(0.2, 2, m), rng.uniform(0.2, 2, m), rate)
        return replace(problem, limits=limits)
    if kind == "cost":
        cost = Cost.create(system, problem.cost.Q * rng.uniform(0.3, 3), problem.cost.R)
        return replace(
            problem, cost=replace(cost, kind="expected"), horizon=int(rng.integers(4, 7))
        )
    if kind == "add" or not walls:
        a = rng.normal(size=len(state))
        walls.append(HalfSpace.create(system, f"new{rng.integers(10**9)}", a, a @ state + gap, 0.0))
    else:
        wall = walls.pop(rng.integers(len(walls)))
        walls += [] if kind == "drop" else [replace(wall, b=float(wall.a @ state + gap))]
    return replace(problem, constraints=tuple(walls))


def check_run(method, seed, steps, chance):
    rng, problem = np.random.default_rng(seed), random_plant(seed, horizon=5, alpha=0.0)
    problem, system = replace(problem, method=method), problem.system
    try:
        controller = Controller(problem, source="state")
    except AssumptionError:
        assume(False)
    state, previous = np.zeros(system.n_states), problem.limits.safe
    pipeline = deque([previous] * system.delay_steps)
    for index, disturbance in enumerate(edge_noise(rng, problem.radius, steps)):
        if rng.random() < chance:
            controller.retune(problem := changed(problem, state, rng))
        if rng.random() < 0.15:
            controller.set_reference(3 * rng.normal(size=len(state)))
        if rng.random() < 0.1:
            controller.lag = int(rng.choice([0, 0, 1, 3]))
        step = controller.step(None if index and rng.random() < 0.06 else state)
        if controller.revisions.refusal:
            problem = controller.problem
        assert step.pending or controller.problem is problem

        limits, command = problem.limits, step.command
        assert (limits.min <= command).all() and (command <= limits.max).all()
        # A bound that has moved past the last command wins over the rate.
        nearest = np.clip(previous, limits.min, limits.max)
        assert (np.abs(command - nearest) <= limits.rate_max * problem.period + 1e-9).all()
        pipeline.append(previous := command)
        state = system.step(state, pipeline.popleft(), disturbance)
        if step.certified and method != "adaptive":
            assert all(each.excess(state) <= 1e-6 for each in problem.constraints)


@settings(max_examples=5)
@given(seed=SEEDS)
@example(seed=23)  # Two parallel walls, given in different units, change places.
def test_the_tube(seed):
    check_run("tube", seed, 50, 0.12)


@settings(max_examples=2)
@given(seed=SEEDS)
def test_the_sdp(seed):
    check_run("sdp", seed, 20, 0.12)


@settings(max_examples=5)
@given(seed=SEEDS)
def test_the_adaptive_method(seed):
    check_run("adaptive", seed, 50, 0.12)


@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize("method", ["tube", "adaptive"])
def test_a_base_at_top_speed_keeps_its_rate_when_its_pose_jumps(method, lag):
    config = machine(BASE, method, input_rate_max=0.5, reference_state=[1.9, 0.5])
    controller, rng = make_controller(config, lag), np.random.default_rng(0)
    point, commands = np.array([-1.5, 0.0]), [np.zeros(2)]
    for index in range(90):
        commands.append(controller.step(point).command)
        point = point + 0.1 * commands[-1] + (index % 9 == 8) * rng.normal(0, 0.1, 2)
    assert 0.21 < np.linalg.norm(commands, axis=1).max() <= 0.22 + 1e-12
    assert np.abs(np.diff(commands, axis=0)).max() <= 0.05 + 1e-12
