"""A margin in metres, learned from the errors that it must cover."""

import numpy as np

from drmpc_ros.ambiguity.adaptive.margin import WINDOW, learned_margins
from drmpc_ros.model.arrays import Array

# The first guess counts for as much as this many errors.
_GUESSED = 20
# A margin is worked out again once this share of its errors is new, or one passes it.
_RENEWED = 0.05
_LEAST = 1e-3


class Margin:
    """`size` follows the adaptive method's rule, with no debt. Its first `guess` fades."""

    def __init__(self, guess: float) -> None:
        self.size = self._guess = guess
        self._errors: Array = np.zeros(WINDOW)
        self._count, self._due = 0, 0.0

    def learn(self, errors: list[float], alpha: float) -> None:
        for error in errors:
            self._errors[self._count % WINDOW] = error
            self._count += 1
        if errors and (self._count >= self._due or max(errors) > self.size):
            self._due = self._count + min(self._count, WINDOW) * _RENEWED + 3
            learned = float(learned_margins(self._errors[: self._count], alpha))
            guessed = _GUESSED / (_GUESSED + self._count)
            self.size = max(guessed * self._guess + (1 - guessed) * learned, _LEAST)
