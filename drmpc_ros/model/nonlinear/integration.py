"""One period of a model, and its Jacobians, for many points at once.

The Runge-Kutta method is unstable once a step is longer than about 2.8 of the fastest time
constant. That constant moves: a car's tyres stiffen as it slows. So the speed of the fastest mode
is taken at each point, from J = ∂f/∂x as

    λ = √(Σ |J_ij J_ji|)

which no choice of units alters, and the period is split into steps with λh ≤ 1. Where that takes
too many, `auto` turns to Radau collocation, which costs about as much as a hundred of them.
A point's result does not depend on those beside it.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import casadi as ca
import numpy as np

from drmpc_ros.model.algebra.quick import most
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.nonlinear.equations import Equations
from drmpc_ros.model.nonlinear.radau import radau_step
from drmpc_ros.model.nonlinear.rowwise import Rowwise
from drmpc_ros.model.nonlinear.runge_kutta import called, runge_kutta_chain, runge_kutta_expression

INTEGRATORS = "auto", "rk4", "radau"
MAX_SUBSTEPS = 64
# From this many steps on, the fastest mode has died out well within the period. Its steps need then
# only be stable, and may have this λh.
_ACCURATE_STEPS = 16
_STABLE = 1.5
# One step of collocation leaves up to 6% of a transient that should have died out, three 0.03%.
_RADAU_STEPS = 3
# From this many operations on, the derivative of a whole step is too long to be one expression.
_LARGE = 1500

OneStep = Callable[[Array], tuple[Array, Array]]


class Integration(NamedTuple):
    """A `period` takes at least `substeps` of the `integrator`."""

    period: float
    substeps: int
    integrator: str

    @property
    def may_be_one_step(self) -> bool:
        return self.substeps == 1 and self.integrator != "radau"

    @classmethod
    def checked(cls, substeps: int, integrator: str) -> "Integration":
        """Return these settings, with no period yet. Raises InputError."""
        if substeps not in range(1, MAX_SUBSTEPS + 1):
            raise InputError(
                f"model.substeps is {substeps}, but should be a whole number "
                f"from 1 to {MAX_SUBSTEPS}."
            )
        if integrator not in INTEGRATORS:
            raise InputError(
                f"model.integrator is {integrator!r:.60}, but should be auto, rk4 or radau."
            )
        return cls(0.0, int(substeps), integrator)


class Stepper:
    """Each row of its argument is [x, u, d, p, load, h].

    Without `continuous`, f is the next state, and the step length h is not used.
    """

    def __init__(self, equations: Equations, continuous: bool) -> None:
        self._equations = equations
        self._continuous = continuous
        self._n = len(equations.names.states)
        ends = np.cumsum([0, *map(len, equations.names)]).tolist()
        self._filled = [
            (at, slice(*ends[at : at + 2])) for at, own in enumerate(equations.names) if own
        ]
        self._width = ends[-1] + 1
        large = equations.jacobian is not None or equations.function.n_instructions() >= _LARGE
        self._is_large = continuous and large
        self._variables = range(ends[2])

    @staticmethod
    @lru_cache(maxsize=8)
    def of(equations: Equations, continuous: bool) -> "Stepper":
        """Return the one that systems with the same equations share."""
        return Stepper(equations, continuous)

    def rows(self, count: int, *arguments: Array) -> Array:
        """Return `count` rows of x, u, d, p and load. Each is one row, or `count` of them."""
        rows = np.zeros((count, self._width))
        for place, columns in self._filled:
            rows[:, columns] = arguments[place]
        return rows

    def following(self, x: Array, held: Sequence[Array], how: Integration) -> Array:
        """Return the next state for one x, and the u, d, p and load that are `held`."""
        if how.may_be_one_step:
            value = self._plain.value(x, *held, (how.period,))
            if value[-1] * how.period <= 1:
                return value[:-1]
        return self.values(self.rows(1, x, *held), how)[0]

    def values(self, rows: Array, how: Integration) -> Array:
        """Return the next states alone."""
        return self._integrated(self._plain, rows, how)[0]

    def advance(self, rows: Array, how: Integration) -> tuple[Array, Array]:
        """Return the next states, and their Jacobians with respect to x and u."""
        return self._integrated(self._whole, rows, how)

    def scheme(self, rows: Array, how: Integration) -> Integration:
        """Return one fixed integrator and number of steps that serves all the rows."""
        with np.errstate(all="ignore"):
            counts, stiff = self._choice(self._rates(rows)[1], how)
        if stiff.any():
            return Integration(how.period, int(counts[stiff].max()), "radau")
        return Integration(how.period, int(counts.max(initial=how.substeps)), "rk4")

    def _integrated(self, explicit: OneStep, rows: Array, how: Integration) -> tuple[Array, Array]:
        n = self._n
        rows[:, -1] = how.period
        if how.may_be_one_step:
            values, jacobians = explicit(rows)
            if most(values[:, n]) * how.period <= 1:
                return values[:, :n], jacobians
        with np.errstate(all="ignore"):
            rates, slopes = self._rates(rows)
            counts, stiff = self._choice(slopes, how)
            following = np.full(rates.shape, np.nan)
            jacobians = np.full(slopes.shape, np.nan)

            def cover(chosen: Array, step: OneStep) -> None:
                following[chosen], found = _repeated(step, rows[chosen], counts[chosen])
                if found.size:
                    jacobians[chosen] = found

            sound = np.isfinite(rates).all(axis=1)
            if (chosen := sound & ~stiff).any():
                cover(chosen, explicit)
            # Where Newton's method fails, shorter steps start it nearer to the answer.
            while (chosen := sound & stiff & (counts <= MAX_SUBSTEPS)).any():
                cover(chosen, partial(radau_step, self._rates, n=n))
                stiff &= np.isnan(following).any(axis=1)
                counts *= 4
        return following, jacobians

    def _choice(self, slopes: Array, how: Integration) -> tuple[Array, Array]:
        """Return for each row the number of steps, and whether they are those of collocation."""
        J = slopes[:, :, : self._n]
        accurate = np.sqrt(np.abs(J * J.transpose(0, 2, 1)).sum(axis=(1, 2))) * how.period
        needed = np.minimum(accurate, np.maximum(accurate / _STABLE, _ACCURATE_STEPS))
        stiff = needed > MAX_SUBSTEPS
        implicit = max(how.substeps, _RADAU_STEPS)
        if how.integrator != "auto":
            stiff[:] = how.integrator == "radau"
            implicit = how.substeps
        explicit = np.ceil(np.fmin(np.fmax(needed, how.substeps), MAX_SUBSTEPS))
        return np.where(stiff, implicit, explicit).astype(int), stiff

    @cached_property
    def _whole(self) -> Rowwise:
        return self._one_step(self._variables).compile()

    @cached_property
    def _plain(self) -> Rowwise:
        return self._one_step(range(0)).compile(always=self._whole.is_compiled)

    def _one_step(self, by: range) -> Rowwise:
        """Its value is [x⁺, λ] after one Runge-Kutta step, or after one of a discrete model."""
        x, *held = symbols = self._equations.names.symbols()
        h = ca.SX.sym("h")
        f = self._equations.function
        rate, slope = self._rate_and_slope(symbols)
        jacobian = None
        if not self._continuous:
            return Rowwise(ca.vertcat(*symbols, h), rate, by, ca.SX(0), slope if by else None)
        if not self._is_large:
            following = runge_kutta_expression(f, x, held, h)
        elif not by:
            following = runge_kutta_expression(called("f", symbols, [rate]), x, held, h)
        else:
            rates = ca.Function("rates", symbols, [rate, slope])
            following, jacobian, slope = runge_kutta_chain(rates, x, held, h)
        J = slope[:, : self._n]
        fastest = ca.sqrt(ca.sum1(ca.vec(ca.fabs(J * J.T))))
        return Rowwise(ca.vertcat(*symbols, h), following, by, fastest, jacobian)

    @cached_property
    def _rates(self) -> Rowwise:
        """Its value is f."""
        symbols = self._equations.names.symbols()
        argument = ca.vertcat(*symbols, ca.SX.sym("h"))
        rate, slope = self._rate_and_slope(symbols)
        return Rowwise(argument, rate, self._variables, jacobian=slope).compile()

    def _rate_and_slope(self, symbols: list[ca.SX]) -> tuple[ca.SX, ca.SX]:
        rate = self._equations.function(*symbols)
        if self._equations.jacobian is not None:
            return rate, self._equations.jacobian(*symbols)
        return rate, ca.jacobian(rate, ca.vertcat(*symbols[:2]))


def _repeated(step: OneStep, rows: Array, counts: Array) -> tuple[Array, Array]:
    """Cover each row's period in its own count of steps."""
    # With the most steps first, the rows that are not yet done are a slice.
    order = np.argsort(-counts)
    rows = rows[order]
    rows[:, -1] /= counts[order]
    values, jacobians = step(rows)
    n = jacobians.shape[1]
    rows[:, :n] = values[:, :n]
    for left in np.sum(counts > np.arange(1, counts.max())[:, None], axis=1).tolist():
        values, latest = step(rows[:left])
        rows[:left, :n] = values[:, :n]
        if latest.size:
            chained = latest[:, :, :n] @ jacobians[:left]
            chained[:, :, n:] += latest[:, :, n:]
            jacobians[:left] = chained
    back = np.argsort(order)
    return rows[back, :n], jacobians[back]
