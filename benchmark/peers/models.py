"""The nonlinear plants as rates, written for the peers in plain CasADi, and their integration."""

from functools import cache

import casadi as ca


def quadrotor(x: ca.SX, u: ca.SX) -> ca.SX:
    """The plant of `plants/nonlinear_quadrotor.yaml`."""
    velocity, spin, inertia = x[3:6], x[9:], ca.DM([0.008, 0.009, 0.015])
    sr, sp, sy = ca.vertsplit(ca.sin(x[6:9]))
    cr, cp, cy = ca.vertsplit(ca.cos(x[6:9]))
    up = ca.vertcat(cr * sp * cy + sr * sy, cr * sp * sy - sr * cy, cr * cp)
    drag = 0.05 * ca.sqrt(ca.sumsqr(velocity) + 0.01) * velocity
    to_euler = ca.blockcat([[1, sr * sp / cp, cr * sp / cp], [0, cr, -sr], [0, sr / cp, cr / cp]])
    return ca.vertcat(
        velocity,
        (9.81 + u[0]) * up - drag - ca.DM([0, 0, 9.81]),
        to_euler @ spin,
        u[1:] - ca.cross(spin, inertia * spin) / inertia,
    )


def cart_pole(x: ca.SX, u: ca.SX) -> ca.SX:
    """A cart of 1 kg under a mass of 0.2 kg on a rod of 0.5 m. The angle is from upright."""
    _, angle, speed, rate = ca.vertsplit(x)
    sin, cos = ca.sin(angle), ca.cos(angle)
    acceleration = (u + 0.2 * sin * (0.5 * rate**2 - 9.81 * cos)) / (1 + 0.2 * sin**2)
    return ca.vertcat(speed, rate, acceleration, (9.81 * sin - acceleration * cos) / 0.5)


def van_der_pol(x: ca.SX, u: ca.SX) -> ca.SX:
    return ca.vertcat(x[1], (1 - x[0] ** 2) * x[1] - x[0] + u)


@cache
def stepped(name: str, states: int, inputs: int, period: float, substeps: int = 1) -> ca.Function:
    """Return the next state as a function of x and u, by the classical Runge-Kutta method."""
    rates, h = globals()[name], period / substeps
    start, u = ca.SX.sym("x", states), ca.SX.sym("u", inputs)
    x = start
    for _ in range(substeps):
        slopes = [rates(x, u)]
        for share in (0.5, 0.5, 1.0):
            slopes.append(rates(x + share * h * slopes[-1], u))
        x = x + h * ca.horzcat(*slopes) @ ca.DM([1, 2, 2, 1]) / 6
    return ca.Function(name, [start, u], [ca.cse(x)])
