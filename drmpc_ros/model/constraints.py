"""What the closed loop must respect of its states, at a risk level or for certain."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, checked_level, matrix, scalar, vector, weight
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.model.limits import InputLimits as InputLimits
from drmpc_ros.model.nonlinear.expression import Expression
from drmpc_ros.model.system import System


class OnStates(ABC):
    """A constraint on the state alone. It takes an Expression's other arguments, and reads none."""

    has_states = True
    has_inputs = False
    has_signals = False

    @abstractmethod
    def excess(self, states: Array, *others: Array | None) -> Array:
        """Return g for each row of `states`: positive means violated."""

    @abstractmethod
    def gradient(self, states: Array, *others: Array | None) -> Array:
        """Return ∂g/∂x for each row of `states`."""

    def jacobian(self, states: Array, inputs: Array, *others: Array | None) -> tuple[Array, Array]:
        """Return g and ∂g/∂[x, u]."""
        *shape, n = states.shape
        slopes = np.zeros((*shape, n + inputs.shape[-1]))
        slopes[..., :n] = self.gradient(states)
        return self.excess(states), slopes


@dataclass(frozen=True, eq=False)
class HalfSpace(OnStates):
    """AVaR of a'x − b at level `alpha` is at most 0. Level 0 is hard; an infinite b is none."""

    name: str
    a: Array
    b: float
    alpha: float

    @classmethod
    def create(cls, system: System, name: str, a: Any, b: Any, alpha: Any) -> "HalfSpace":
        """Return the constraint on the states of `system`. Raises InputError."""
        key = f"constraints.{name}"
        mistakes = Mistakes()
        with mistakes:
            a = vector(a, f"{key}.a", system.n_states, "state")
            if not a.any():
                raise InputError(f"{key}.a is all zeros, so it constrains no state.")
        with mistakes:
            b = scalar(b, f"{key}.b", limit=True)
            if b == -np.inf:
                raise InputError(f"{key}.b is -inf, which no state can meet.")
        with mistakes:
            alpha = checked_level(alpha, key)
        mistakes.raise_any()
        return cls(name, a, b, alpha)

    def excess(self, states: Array, *others: Array | None) -> Array:
        return states @ self.a - self.b

    def gradient(self, states: Array, *others: Array | None) -> Array:
        return np.broadcast_to(self.a, states.shape)


@dataclass(frozen=True, eq=False)
class Quadratic(OnStates):
    """AVaR of x'Gx + 2g'x + gamma at level `alpha` is at most 0, with G ⪰ 0. Level 0 is hard."""

    name: str
    G: Array
    g: Array
    gamma: float
    alpha: float

    @classmethod
    def create(
        cls, system: System, name: str, G: Any, gamma: Any, alpha: Any, g: Any = 0.0
    ) -> "Quadratic | HalfSpace":
        """Return the constraint, as a half-space if G is zero. Raises InputError."""
        key = f"constraints.{name}"
        mistakes = Mistakes()
        with mistakes:
            fix = f"for a region to keep out of, give {key}.expression, with method: adaptive"
            G = weight(G, f"{key}.G", system.n_states, "state", fix=fix)
        with mistakes:
            g = vector(g, f"{key}.g", system.n_states, "state")
        with mistakes:
            gamma = scalar(gamma, f"{key}.gamma", limit=True)
            if gamma == np.inf:
                raise InputError(f"{key}.gamma is inf, which no state can meet.")
        with mistakes:
            alpha = checked_level(alpha, key)
        mistakes.raise_any()
        if G.any():
            _require_room(key, G, g, gamma)
            return cls(name, G, g, gamma, alpha)
        if not g.any():
            raise InputError(f"{key}.G and {key}.g are all zeros, so they constrain no state.")
        return HalfSpace(name, 2 * g, -gamma, alpha)

    def excess(self, states: Array, *others: Array | None) -> Array:
        return np.sum((states @ self.G + 2 * self.g) * states, axis=-1) + self.gamma

    def gradient(self, states: Array, *others: Array | None) -> Array:
        return 2 * (states @ self.G + self.g)


Constraint = HalfSpace | Quadratic | Expression


def state_bounds(
    system: System, min: Any = -np.inf, max: Any = np.inf, alpha: Any = 0.0
) -> list[HalfSpace]:
    """Return `STATE_min` and `STATE_max` for each finite bound on a state. Raises InputError."""
    size = system.n_states
    mistakes = Mistakes()
    with mistakes:
        min = vector(min, "state.min", size, "state", limit=True)
        max = vector(max, "state.max", size, "state", limit=True)
        for name, low, high in zip(system.state_names, min, max, strict=True):
            if low >= high:
                raise InputError(
                    f"state.min of {name} is {low:g}, but should be below its state.max, {high:g}."
                )
    with mistakes:
        levels = [
            checked_level(each, "state") for each in vector(alpha, "state.alpha", size, "state")
        ]
    mistakes.raise_any()
    return [
        HalfSpace(f"{name}_{side}", sign * pick + 0.0, float(sign * bounds[index]), levels[index])
        for index, (name, pick) in enumerate(zip(system.state_names, np.eye(size), strict=True))
        for side, sign, bounds in (("min", -1, min), ("max", 1, max))
        if np.isfinite(bounds[index])
    ]


@dataclass(frozen=True, eq=False)
class TerminalSet:
    """The law u = Kx + k on the ellipsoid x'Gx + 2g'x + gamma ≤ 0."""

    K: Array
    k: Array
    G: Array
    g: Array
    gamma: float

    @classmethod
    def create(
        cls, system: System, K: Any, G: Any, gamma: Any, k: Any = 0.0, g: Any = 0.0
    ) -> "TerminalSet":
        """Return the set. This checks its form, not its invariance. Raises InputError."""
        n = system.n_states
        m = system.n_inputs
        mistakes = Mistakes()
        with mistakes:
            K = matrix(K, "terminal.K", m, "the input vector", n)
        with mistakes:
            k = vector(k, "terminal.k", m, "input")
        with mistakes:
            G = weight(G, "terminal.G", n, "state", definite=True)
        with mistakes:
            g = vector(g, "terminal.g", n, "state")
        with mistakes:
            gamma = scalar(gamma, "terminal.gamma")
        mistakes.raise_any()
        terminal = cls(K, k, G, g, gamma)
        if terminal.level <= 0:
            raise InputError(
                f"terminal.gamma is {gamma:.6g}, which leaves the terminal set empty. "
                f"It should be below {gamma + terminal.level:.6g}."
            )
        return terminal

    @property
    def centre(self) -> Array:
        return -np.linalg.solve(self.G, self.g)

    @property
    def level(self) -> float:
        """The set is (x − centre)'G(x − centre) ≤ level."""
        return float(-self.g @ self.centre - self.gamma)


def _require_room(key: str, G: Array, g: Array, gamma: float) -> None:
    """Refuse a quadratic that is negative nowhere. The test runs on a unit diagonal."""
    spread = np.sqrt(np.where(np.diag(G) > 0, np.diag(G), 1.0))
    unit = G / np.outer(spread, spread)
    slope = g / spread
    lowest = -np.linalg.lstsq(unit, slope, rcond=None)[0]
    bounded = np.linalg.norm(unit @ lowest + slope) <= 1e-9 * np.linalg.norm(slope)
    if bounded and gamma + slope @ lowest >= 0:
        raise InputError(
            f"{key}.gamma is {gamma:.6g}, which leaves no room for any state. It should be below "
            f"{0.0 - slope @ lowest:.6g}: the constraint is x'Gx + 2g'x + gamma ≤ 0."
        )
