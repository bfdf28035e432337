"""The steady part of what the model misses. Planning with it leaves no offset at rest."""

import numpy as np

from drmpc_ros.model.algebra.quick import exceeds
from drmpc_ros.model.arrays import Array

# The mean forgets over this many steps.
MEMORY = 100
# At the start, an offset of 0 counts as this many samples.
PRIOR_SAMPLES = 10
# A parameter has moved far after this share of its prior deviation.
FAR = 0.2


class Offset:
    """A slowly forgetting mean of `count` samples, with an entry for each state.

    The mean effect of the estimated parameters is kept beside it. So what they come to explain
    leaves the offset at once, and is never counted twice.
    """

    count: int
    _missed: Array

    def __init__(self, offset: Array, changes: Array, count: int = 0) -> None:
        self._first = offset, count
        self._begin(changes)

    def at(self, changes: Array) -> Array:
        """Return the offset that goes with these changes of the parameters."""
        return self._missed - self._effect.dot(changes - self._start)

    def add(self, residual: Array, used: Array, effect: Array) -> None:
        """Take a step that left this `residual`, with the disturbance estimate that it `used`."""
        size = len(residual)
        self.add_all((residual + used[:size] + effect.dot(used[size:] - self._start))[None])
        self._effect += (effect - self._effect) / min(self.count + PRIOR_SAMPLES, MEMORY)

    def add_all(self, missed: Array) -> None:
        """Take a row for each step, of what the model with no offset missed in it."""
        self.count += len(missed)
        weight = min(self.count + PRIOR_SAMPLES, MEMORY)
        self._missed = self._missed + (missed - self._missed).sum(axis=0) / weight

    def follow(self, changes: Array, prior: Array) -> None:
        """Begin again if the parameters have moved far while there are few samples.

        Those were taken where the parameters' effect was another, so it cannot be taken out.
        """
        if self.count < MEMORY and exceeds(changes - self._start, FAR * prior):
            self._begin(changes)

    def discount(self, explained: Array) -> None:
        """Take this out of every sample so far, since the model now explains it."""
        share = self.count / (self.count + PRIOR_SAMPLES)
        self._missed = self._missed - share * explained

    def _begin(self, changes: Array) -> None:
        self._missed, self.count = self._first
        self._effect: Array = np.zeros((len(self._missed), len(changes)))
        self._start = changes
