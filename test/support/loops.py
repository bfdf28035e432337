"""Closed loops that a test steers itself, and a check of a stored policy that trusts no solver."""

from collections import deque

import numpy as np

from drmpc_ros.control.jobs import Answer
from support.problems import on_the_edge


def drive(controller, state, disturbances, taught=None):
    """Yield each step with the state that it led to. The learner hears `taught`, if it is given."""
    problem = controller.problem
    pipeline = deque([problem.limits.safe] * problem.system.delay_steps)
    state, heard = np.atleast_1d(np.array(state, dtype=float)), None
    for disturbance in disturbances:
        step = controller.step(state, heard)
        pipeline.append(step.command)
        state = problem.system.step(state, pipeline.popleft(), np.atleast_1d(disturbance))
        heard = disturbance if taught is None else next(taught)
        yield step, state


def edge_noise(rng, radius, steps):
    """Disturbances on the edge of the support. A direction is often kept, which is the worst."""
    push = on_the_edge(rng, radius)
    for _ in range(steps):
        push = push if rng.random() < 0.6 else on_the_edge(rng, radius)
        yield push


def fail_at_random(controller, rng, chance):
    """Make each solve after the first fail with this chance."""
    answer = controller.planners.answer

    def flaky(job):
        fails = controller.active is not None and rng.random() < chance
        return Answer(job.tick, "failed") if fails else answer(job)

    controller.planners.answer = flaky


def assert_within_limits(problem, commands):
    limits, commands = problem.limits, np.vstack([problem.limits.safe, *commands])
    assert (commands >= limits.min).all()
    assert (commands <= limits.max).all()
    assert (np.abs(np.diff(commands, axis=0)) <= limits.rate_max * problem.period + 1e-12).all()


def assert_feasible(policy, rng, robust):
    """Roll the policy out under edge disturbances, and check its inputs and where it ends.

    If `robust`, the half-spaces must hold all the way too.
    """
    model, terminal = policy.loop.model, policy.loop.terminal
    pushes = np.array(list(edge_noise(rng, np.ones(model.nw), model.horizon)))
    inputs = policy.response[:, model.n :] @ np.append(1.0, pushes)
    state = policy.state
    for t, push in enumerate(pushes):
        point = np.append(state, inputs[t])
        rows = model.rows if robust and t else model.limits
        assert all(row.normal @ point <= row.bound + 1e-4 for row in rows)
        state = model.AB @ point + model.E @ push + model.offset
    distance = np.linalg.norm(terminal.L @ (state - policy.anchor.state))
    assert distance <= policy.anchor.size * (1 + 1e-4)
