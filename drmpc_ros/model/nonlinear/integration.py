"""One period of a model, and its Jacobians, for many points at once.

A rate is integrated by the classical Runge-Kutta method, which is unstable once a step is longer
than about 2.8 of the fastest time constant. That constant moves: a car's tyres stiffen as it
slows. So each step also gives the speed of the fastest mode, from J = ∂f/∂x as

    λ = √(Σ |J_ij J_ji|)

which no choice of units alters, and a period with λh > 1 is taken again in shorter steps.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import casadi as ca
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.nonlinear.equations import Equations
from drmpc_ros.model.nonlinear.rowwise import Rowwise

MAX_SUBSTEPS = 64


class Stepper:
    """Each row of its argument is [x, u, d, p, load, h].

    Without `continuous`, f is the next state, and the step length h is not used.
    """

    def __init__(self, equations: Equations, continuous: bool) -> None:
        self._equations, self._continuous = equations, continuous
        self._n = len(equations.names.states)
        ends = np.cumsum([0, *map(len, equations.names)]).tolist()
        self._columns, self._width = list(map(slice, ends, ends[1:])), ends[-1] + 1

    @staticmethod
    @lru_cache(maxsize=8)
    def of(equations: Equations, continuous: bool) -> "Stepper":
        """Return the one that systems with the same equations share."""
        return Stepper(equations, continuous)

    @cached_property
    def plain(self) -> Rowwise:
        return self._step()

    @cached_property
    def by_input(self) -> Rowwise:
        """Its Jacobians are with respect to [x, u]."""
        return self._step(0, 1).compile()

    @cached_property
    def by_load(self) -> Rowwise:
        """Its Jacobians are with respect to [x, load]."""
        return self._step(0, 4)

    def following(self, x: Array, held: Sequence[Array], period: float, substeps: int) -> Array:
        """Return the next state for one x, and the u, d, p and load that are `held`."""
        n, step = self._n, self.plain.value
        value = step(x, *held, (period / substeps,))
        if (needed := _substeps(value[n], period)) > substeps:
            substeps, value = needed, step(x, *held, (period / needed,))
        for _ in range(substeps - 1):
            value = step(value[:n], *held, (period / substeps,))
        return value[:n]

    def rows(self, count: int, *arguments: Array | None) -> Array:
        """Return `count` rows of x, u, d, p and load. Each is one row, `count` of them, or 0."""
        rows = np.zeros((count, self._width))
        for columns, values in zip(self._columns, arguments, strict=True):
            if values is not None and columns.start < columns.stop:
                rows[:, columns] = values
        return rows

    def advance(
        self, step: Rowwise, rows: Array, period: float, substeps: int
    ) -> tuple[Array, Array]:
        """Return the next states and their Jacobians, after at least `substeps` of `step`."""
        n = self._n
        rows[:, -1] = period / substeps
        values, jacobians = step(rows)
        if (needed := _substeps(np.fmax.reduce(values[:, n], initial=0.0), period)) > substeps:
            substeps, rows[:, -1] = needed, period / needed
            values, jacobians = step(rows)

        for _ in range(substeps - 1):
            rows[:, :n] = values[:, :n]
            values, latest = step(rows)
            with np.errstate(all="ignore"):
                jacobians = latest[:, :, :n] @ jacobians
                jacobians[:, :, n:] += latest[:, :, n:]
        return values[:, :n], jacobians

    def _step(self, *groups: int) -> Rowwise:
        """The value is [x⁺, λ]. The Jacobian is for the arguments of f at these places."""
        x, *held = symbols = self._equations.names.symbols()
        h = ca.SX.sym("h")

        def f(state: ca.SX) -> ca.SX:
            return self._equations.function(state, *held)

        following, fastest = f(x), ca.SX(0)
        if self._continuous:
            k1 = following
            k2 = f(x + h / 2 * k1)
            k3 = f(x + h / 2 * k2)
            k4 = f(x + h * k3)
            following = x + h / 6 * (k1 + 2 * (k2 + k3) + k4)
            J = ca.jacobian(k1, x)
            fastest = ca.sqrt(ca.sum1(ca.vec(ca.fabs(J * J.T))))
        by = [column for each in groups for column in range(self._width)[self._columns[each]]]
        return Rowwise(ca.vertcat(*symbols, h), following, by, fastest)


def _substeps(fastest: float, period: float) -> int:
    needed = float(fastest) * period
    return math.ceil(min(needed, MAX_SUBSTEPS)) if needed > 1 else 1
