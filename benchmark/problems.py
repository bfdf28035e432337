"""The plants that the sections share, beside those in `plants/` and the shipped ones."""

from pathlib import Path

import numpy as np
from scipy.linalg import solve_discrete_are

from benchmark.peers.nominal import Nominal
from drmpc_ros import Config, Problem, load_config
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.arrays import Array

PLANTS = Path(__file__).parent / "plants"
# Of a soft bound. At 1e4 the quadrotor rests outside its fence, and 1e6 only slows OSQP down.
PENALTY = 1e5


def plant(name: str, *overrides: str) -> Config:
    """Return a plant of `plants/`, or else the shipped configuration of that name."""
    file = PLANTS / f"{name}.yaml"
    return load_config(file if file.exists() else name, overrides)


def blind_quadrotor() -> Config:
    """Return the quadrotor with noisy sensors for all but its velocities."""
    bounds = np.repeat([0.005, 0.01, 0.05], 3)
    sensor = f"sensor.C={np.delete(np.eye(12), [3, 4, 5], axis=0).tolist()}"
    noise = f"sensor.noise={bounds.tolist()}", f"plant.sensor_noise={(bounds / 3).tolist()}"
    return plant("quadrotor", sensor, *noise)


def circle(steps: int) -> tuple[Array, Array]:
    """Return the trajectory for `plants/circle.yaml`: times, and states with open velocities."""
    times = 0.05 * np.arange(steps)
    return times, np.column_stack([np.cos(times), np.sin(times), np.full((steps, 2), np.nan)])


def point_mass(method: str, axes: int, horizon: int) -> Config:
    """Return a double integrator on each axis, with bounds on all, and a target behind a wall."""
    return config_from_values(
        _double_integrators(method, axes)
        | {
            "period": 0.1,
            "horizon": horizon,
            "cost.Q": 1.0,
            "cost.R": 0.1,
            "disturbance.radius": 0.3,
            "state.min": -2.0,
            "state.max": 2.0,
            "input.min": -3.0,
            "input.max": 3.0,
            "reference.state": [2.5] * axes + [0.0] * axes,
            "plant.noise.std": 0.05 / max(axes / 3, 1) ** 0.5,
        }
    )


def wall(method: str) -> Config:
    """Return a double integrator at 20 Hz, whose set-point lies beyond a wall at 1 m."""
    return config_from_values(
        _double_integrators(method, 1)
        | {
            "period": 0.05,
            "horizon": 10,
            "cost.Q": [10.0, 1.0],
            "cost.R": 0.1,
            "disturbance.radius": 1.0,
            "state.max": [1.0, np.inf],
            "input.min": -4.0,
            "input.max": 4.0,
            "reference.state": [1.5, 0.0],
            "plant.noise.std": 0.2,
        }
    )


def nominal(problem: Problem) -> Nominal:
    """Return the problem without its disturbance. Raises ValueError rather than drop a part."""
    system, cost, limits = problem.system, problem.cost, problem.limits
    if system.offset.any() or system.delay_steps or limits.has_rate or limits.faces is not None:
        raise ValueError("the nominal MPC takes no offset, delay, rate limit or disc of inputs")
    lower, upper = np.full((2, system.n_states), np.inf) * [[-1], [1]]
    for constraint in problem.constraints:
        (index,) = np.flatnonzero(constraint.a)
        (upper if constraint.a[index] > 0 else lower)[index] = constraint.b / constraint.a[index]
    Qf = solve_discrete_are(system.A, system.B, cost.Q, cost.R) if cost.Qf is None else cost.Qf
    weights, bounds = (cost.Q, cost.R, Qf), (lower, upper, limits.min, limits.max)
    return Nominal(system.A, system.B, system.E, *weights, problem.horizon, *bounds)


def _double_integrators(method: str, axes: int) -> dict[str, object]:
    push = np.eye(2 * axes, axes, -axes).tolist()
    return {
        "method": method,
        "model.continuous": True,
        "model.A": np.eye(2 * axes, k=axes).tolist(),
        "model.B": push,
        "model.E": push,
        "cost.kind": "expected",
        "disturbance.source": "state",
        "state.alpha": 0.1,
    }
