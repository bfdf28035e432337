"""A margin in metres, learned from the errors that it must cover."""

import math

import numpy as np

from drmpc_ros.model.arrays import Array

WINDOW = 2000
# The first guess counts for as much as this many errors.
_GUESSED = 20
_LEAST = 1e-3


class Margin:
    """`size` is the worst AVaR of the recent errors. It starts at `guess`, which fades."""

    def __init__(self, guess: float) -> None:
        self.size = self._guess = guess
        self._errors: Array = np.zeros(WINDOW)
        self._count = 0

    def learn(self, errors: list[float], alpha: float) -> None:
        for error in errors:
            self._errors[self._count % WINDOW] = error
            self._count += 1
        if errors:
            seen = self._errors[: self._count]
            tail = max(1, math.ceil(alpha * len(seen)))
            learned = np.partition(seen, -tail)[-tail:].mean() * (1 + 1 / math.sqrt(tail))
            guessed = self._guess * _GUESSED / (_GUESSED + self._count)
            self.size = max(float(learned), guessed, _LEAST)
