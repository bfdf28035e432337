"""What the closed loop must respect: risk constraints on states, and hard limits on inputs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, checked_level, matrix, scalar, show, vector, weight
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.model.nonlinear.expression import Expression
from drmpc_ros.model.system import System

_SIDES = 16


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
        key, mistakes = f"constraints.{name}", Mistakes()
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
        key, mistakes = f"constraints.{name}", Mistakes()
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
    size, mistakes = system.n_states, Mistakes()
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
class InputLimits:
    """Hard limits, infinite where there is none, and the input to send when control is lost.

    `faces` holds the rows f of a polygon f'u ≤ 1, if there is one. `safe` takes over for good
    once the machine has been out of control for `safe_after` seconds.
    """

    min: Array
    max: Array
    rate_max: Array
    safe: Array
    safe_after: float = np.inf
    faces: Array | None = None

    @classmethod
    def create(
        cls,
        system: System,
        min: Any = -np.inf,
        max: Any = np.inf,
        rate_max: Any = np.inf,
        safe: Any = None,
        safe_after: Any = np.inf,
        norm_max: float = np.inf,
    ) -> "InputLimits":
        """Return the limits. The rate is per second. Raises InputError.

        `norm_max` keeps the first two inputs in a disc, by a polygon that gives up 2% of it.
        """
        size, mistakes, faces = system.n_inputs, Mistakes(), None
        with mistakes:
            safe_after = scalar(safe_after, "input.safe_after", limit=True)
            if safe_after <= 0:
                raise InputError(f"input.safe_after is {safe_after:g} s, but should be positive.")
        if norm_max < np.inf and size >= 2 and norm_max > 0:
            angles = np.pi * (2 * np.arange(_SIDES) + 1) / _SIDES
            faces = np.column_stack([np.cos(angles), np.sin(angles)]) @ np.eye(2, size)
            faces /= norm_max * np.cos(np.pi / _SIDES)
        elif norm_max != np.inf:
            mistakes.found.append(
                f"norm_max is {norm_max:g}, but should be positive, for 2 or more inputs."
            )
        with mistakes:
            rate_max = vector(rate_max, "input.rate_max", size, "input", limit=True)
            if (rate_max <= 0).any():
                raise InputError(f"input.rate_max is {show(rate_max)}, but should be positive.")
        with mistakes:
            min = vector(min, "input.min", size, "input", limit=True)
            max = vector(max, "input.max", size, "input", limit=True)
            if (min >= max).any():
                raise InputError(
                    f"input.min is {show(min)}, but should be below input.max, {show(max)}."
                )
            safe = np.clip(0.0, min, max) if safe is None else safe
            safe = vector(safe, "input.safe", size, "input")
            if (safe < min).any() or (safe > max).any():
                raise InputError(
                    f"input.safe is {show(safe)}, but should lie between "
                    f"input.min, {show(min)}, and input.max, {show(max)}."
                )
        mistakes.raise_any()
        return cls(min, max, rate_max, safe, safe_after, faces)

    @cached_property
    def has_rate(self) -> bool:
        return bool(np.isfinite(self.rate_max).any())

    def clip(self, command: Array, previous: Array, period: float) -> Array:
        """Return a command within the limits, near `command`.

        The bounds win over the rate only where `previous` is outside them.
        """
        if self.has_rate:
            step = self.rate_max * period
            command = np.minimum(np.maximum(command, previous - step), previous + step)
        command = np.minimum(np.maximum(command, self.min), self.max)
        if self.faces is None or (reach := self.faces.dot(command)).max() <= 1:
            return command
        # All between two commands within the rate is within it too, so go back toward `previous`.
        inside = np.clip(previous if self.has_rate else self.safe, self.min, self.max)
        inside = inside / max(self.faces.dot(inside).max(), 1.0)
        start, past = self.faces.dot(inside), reach > 1
        share = np.min((1 - start[past]) / np.maximum(reach - start, 1e-300)[past])
        return np.clip(inside + max(share, 0.0) * (command - inside), self.min, self.max)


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
        n, m, mistakes = system.n_states, system.n_inputs, Mistakes()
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
    unit, slope = G / np.outer(spread, spread), g / spread
    lowest = -np.linalg.lstsq(unit, slope, rcond=None)[0]
    bounded = np.linalg.norm(unit @ lowest + slope) <= 1e-9 * np.linalg.norm(slope)
    if bounded and gamma + slope @ lowest >= 0:
        raise InputError(
            f"{key}.gamma is {gamma:.6g}, which leaves no room for any state. It should be below "
            f"{0.0 - slope @ lowest:.6g}: the constraint is x'Gx + 2g'x + gamma ≤ 0."
        )
