"""The classical Runge-Kutta step, as one expression or stage by stage."""

import casadi as ca
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.nonlinear.rowwise import Rowwise


def runge_kutta_expression(f: ca.Function, x: ca.SX, held: list[ca.SX], h: ca.SX | float) -> ca.SX:
    """Return the state after `h`. `f` takes the state, and then what is `held`."""
    k1 = f(x, *held)
    k2 = f(x + h / 2 * k1, *held)
    k3 = f(x + h / 2 * k2, *held)
    k4 = f(x + h * k3, *held)
    return x + h / 6 * (k1 + 2 * (k2 + k3) + k4)


def runge_kutta_step(
    rates: Rowwise, rows: Array, n: int, first: tuple[Array, Array] | None = None
) -> tuple[Array, Array]:
    """Return the next state and its Jacobian for each row [x, …, h], by the chain rule.

    `first` is what `rates` gives for the rows, if that is known already.
    """
    x = rows[:, :n]
    h = rows[:, -1:]
    rate, slope = first or rates(rows)
    rate_sum = rate
    slope_sum = slope
    points = rows.copy()
    for share, weight in ((0.5, 2), (0.5, 2), (1.0, 1)):
        points[:, :n] = x + share * h * rate
        rate, jacobian = rates(points)
        slope = jacobian + jacobian[:, :, :n] @ (share * h[:, None] * slope)
        rate_sum = rate_sum + weight * rate
        slope_sum = slope_sum + weight * slope
    return x + h / 6 * rate_sum, np.eye(*slope.shape[1:]) + h[:, None] / 6 * slope_sum
