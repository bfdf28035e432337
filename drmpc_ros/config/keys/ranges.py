"""The values that a key may take. Reading checks them, and the reference lists them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import show
from drmpc_ros.model.errors import InputError


@dataclass(frozen=True)
class Range:
    """A test of a value, or of each entry of an array, and the `words` that follow "should be"."""

    words: str
    holds: Callable[[Any], Any]

    def check(self, name: str, value: Any) -> None:
        """Raise an InputError that names the key, unless the value is in the range."""
        if not np.all(self.holds(value)):
            raise InputError(f"{name} is {_shown(value)}, but should be {self.words}.")


def between(low: float, high: float, unit: str = "") -> Range:
    """Return the numbers from `low` to `high`, with both ends."""
    words = f"from {_shown(low)} to {_shown(high)} {unit}".rstrip()
    return Range(words, lambda value: (low <= value) & (value <= high))


def at_least(low: float) -> Range:
    """Return the finite numbers from `low` up."""
    return Range(f"{_shown(low)} or more", lambda value: (low <= value) & (value < math.inf))


def positive(units: str = "", infinity: str = "") -> Range:
    """Return the numbers above 0. They include inf only if `infinity` says what that means."""
    words = f"a positive number of {units}" if units else "a positive number"
    if infinity:
        return Range(f"{words}, or inf for {infinity}", lambda value: value > 0)
    return Range(words, lambda value: (value > 0) & (value < math.inf))


def one_of(*choices: str) -> Range:
    """Return a choice of words."""
    return Range(f"{', '.join(choices[:-1])} or {choices[-1]}", choices.__contains__)


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim:
        return show(value)
    if isinstance(value, str | tuple | int):
        return f"{value!r:.80}"
    return f"{value:g}"
