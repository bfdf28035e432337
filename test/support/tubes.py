"""Random plants for the tube, and disturbances that are as bad for it as the support allows."""

from collections import deque
from dataclasses import replace

import numpy as np
from hypothesis import assume

from drmpc_ros import (
    AssumptionError,
    Cost,
    HalfSpace,
    InputLimits,
    LinearSystem,
    Problem,
    Sensor,
    state_bounds,
)
from drmpc_ros.planning.planner import Planner


def random_problem(seed, alpha=0.0, sensed=False, plain=False):
    """Up to six states, stable or not, whose margins take a third of the room or more.

    Unless it is `plain`, it may have a delay and a rate limit.
    """
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 7)
    m, channels = rng.integers(1, min(n, 3) + 1), rng.integers(1, n + 1)
    A = rng.normal(size=(n, n)) * rng.choice([0.1, 1.0]) + np.eye(n) * rng.choice([0, 1])
    A *= rng.choice([0.8, 1.0, 1.1]) / np.abs(np.linalg.eigvals(A)).max()
    B, E = rng.normal(size=(n, m)), rng.normal(size=(n, channels))
    system = LinearSystem.create(A, B, E, delay_steps=0 if plain else rng.choice([0, 0, 1, 2]))
    constraints = state_bounds(system, -rng.uniform(1, 3, n), rng.uniform(1, 3, n), alpha)
    constraints.append(HalfSpace.create(system, "slant", rng.normal(size=n), 1.5, alpha))
    rate = np.inf if plain else rng.choice([np.inf, 1.0])
    C = rng.normal(size=(rng.integers((n + 1) // 2, n + 1), n))
    problem = Problem.create(
        system,
        Cost.create(system, rng.uniform(0.1, 5, n), rng.uniform(0.1, 2, m)),
        rng.integers(5, 12),
        1e-4 * rng.uniform(0.3, 1, channels),
        constraints=constraints,
        limits=InputLimits.create(system, -2.0, rng.uniform(1, 3, m), rate),
        method="tube",
        sensor=Sensor.create(system, C, 1e-4 * rng.uniform(0.3, 1, len(C))) if sensed else None,
    )
    for _ in range(3):
        try:
            factor = Planner(problem).headroom / 2.5
        except AssumptionError:
            assume(False)
        sensor = problem.sensor and replace(problem.sensor, noise=factor * problem.sensor.noise)
        problem = replace(problem, radius=factor * problem.radius, sensor=sensor)
        if factor < 2:
            break
    return problem


def responses(problem, gain, normal, steps):
    """What a w / radius of 0, 1, 2 … steps ago adds to normal'x under u = gain x."""
    system = problem.system
    closed, effect, rows = system.A + system.B @ gain, system.E * problem.radius, []
    for _ in range(steps):
        rows.append(normal @ effect)
        effect = closed @ effect
    return np.array(rows)


def resonant(rng, problem, gain, steps):
    """Disturbances on the edge, in runs that each drive one constraint as far as it can go."""
    runs = []
    while len(runs) < steps:
        normal = problem.constraints[rng.integers(len(problem.constraints))].a
        rows = responses(problem, gain, normal, rng.integers(1, 30))[::-1] + 1e-30
        runs += list(rows / np.linalg.norm(rows, axis=1, keepdims=True) * problem.radius)
    return np.array(runs[:steps])


def sensed_loop(controller, state, disturbances, noises):
    """Yield each step and the true state that it led to. A noise of None loses its measurement."""
    problem, system = controller.problem, controller.problem.system
    pipeline = deque([problem.limits.safe] * system.delay_steps)
    for disturbance, noise in zip(disturbances, noises, strict=True):
        step = controller.step(None if noise is None else problem.sensor.C @ state + noise)
        pipeline.append(problem.limits.safe if step.command is None else step.command)
        state = system.A @ state + system.B @ pipeline.popleft() + system.E @ disturbance
        state = state + system.offset
        yield step, state
