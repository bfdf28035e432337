"""The hard limits on the inputs, and the input to send when control is lost."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, scalar, show, vector
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.model.system import System

_SIDES = 16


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
        size = system.n_inputs
        mistakes = Mistakes()
        faces = None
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
        start = self.faces.dot(inside)
        past = reach > 1
        share = np.min((1 - start[past]) / np.maximum(reach - start, 1e-300)[past])
        return np.clip(inside + max(share, 0.0) * (command - inside), self.min, self.max)
