"""The classical Runge-Kutta step, and its Jacobian from that of the rates."""

import casadi as ca
import numpy as np


def runge_kutta_expression(f: ca.Function, x: ca.SX, held: list[ca.SX], h: ca.SX | float) -> ca.SX:
    """Return the state after `h`. `f` takes the state, and then what is `held`."""
    k1 = f(x, *held)
    k2 = f(x + h / 2 * k1, *held)
    k3 = f(x + h / 2 * k2, *held)
    k4 = f(x + h * k3, *held)
    return x + h / 6 * (k1 + 2 * (k2 + k3) + k4)


def runge_kutta_chain(
    rates: ca.Function, x: ca.SX, held: list[ca.SX], h: ca.SX
) -> tuple[ca.SX, ca.SX, ca.SX]:
    """Return the state after `h`, its Jacobian by the chain rule, and that of f at the start.

    `rates` gives f and its Jacobian, whose first columns are those of x.
    """
    n = x.numel()
    # A stage has k and its Jacobian side by side, and starts from the one before it.
    before = ca.SX.sym("before", n, 1 + rates.size2_out(1))
    rate, slope = rates(x + h * before[:, 0], *held)
    whole = ca.horzcat(rate, slope + h * slope[:, :n] @ before[:, 1:])
    stage = called("stage", [before, h, x, *held], [ca.densify(whole)])
    k1 = stage(ca.SX.zeros(before.shape), h, x, *held)
    k2 = stage(k1, h / 2, x, *held)
    k3 = stage(k2, h / 2, x, *held)
    k4 = stage(k3, h, x, *held)
    change = h / 6 * (k1 + 2 * (k2 + k3) + k4)
    return x + change[:, 0], change[:, 1:] + np.eye(*slope.shape), k1[:, 1:]


def called(name: str, symbols: list[ca.SX], values: list[ca.SX]) -> ca.Function:
    """Return a function that an expression calls, so that its operations stand only once."""
    return ca.Function(name, symbols, ca.cse(values), {"never_inline": True})
