"""Refuse a sensor that cannot show a lasting mode of the model."""

import numpy as np

from drmpc_ros.estimation.first_guess import input_scale, reach_of
from drmpc_ros.model.algebra.stability import hidden_mode
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.sensor import Sensor
from drmpc_ros.model.system import System

_POINTS = 32


def require_detectable(problem: Problem) -> None:
    """Raise AssumptionError if a mode that does not decay never shows in the sensor."""
    system = problem.system
    sensor = problem.sensor
    assert sensor is not None
    if system.linear is None or sensor.terms is not None:
        hidden = _never_shown(system, sensor)
    else:
        reach = reach_of(system.linear.A, system.linear.B * input_scale(problem))
        A = system.linear.A * reach / reach[:, None]
        C = sensor.C * reach
        hidden = hidden_mode(A.T, C.T / np.linalg.norm(C, axis=1))
    if hidden:
        raise AssumptionError(
            f"The model is not detectable: it has a mode of magnitude {hidden[0]:.6g}, mostly in "
            f"{system.state_names[hidden[1].argmax()]}, that never shows in the sensor. Add that "
            "state to sensor.outputs or sensor.C, or take it out of the model."
        )


def _never_shown(system: System, sensor: Sensor) -> tuple[float, Array] | None:
    """Return a lasting mode of the states that no chain of equations links to the sensor.

    A rank test at one point would refuse too much: a heading shows only while a base moves.
    """
    n = system.n_states
    random = np.random.default_rng(0)
    sizes = np.logspace(-1, 3, _POINTS)[:, None]
    widths = n, system.n_inputs, system.n_signals
    x, u, d = (sizes * random.normal(size=(_POINTS, width)) for width in widths)
    slopes = system.linearised(x, u, d, np.zeros(system.n_loads))[1][:, :, :n]
    shown = sensor.C.any(axis=0)
    if sensor.terms is not None:
        shown = sensor.terms.evaluated(x, u, d)[1][:, :, :n].any(axis=(0, 1))
    for _ in range(n):
        shown = shown | slopes[:, shown].any(axis=(0, 1))
    rest = slopes[np.isfinite(slopes).all(axis=(1, 2))] * np.outer(~shown, ~shown)
    modes = [hidden_mode(A.T, np.zeros((n, 1))) for A in rest]
    return modes[0] if modes and all(modes) else None
