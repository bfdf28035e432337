"""The mean of the disturbance that the cost should expect, so that a load leaves no offset.

The set's own mean will do until the samples show that it is wrong. It may be: a set only shrinks,
so it cannot follow a change, and with the `support` bound it has no mean at all. No margin rests on
what is estimated here.
"""

import numpy as np

from drmpc_ros.model.arrays import Array

# Samples are averaged in blocks of the first, and so many blocks are kept.
BLOCK, BLOCKS = 16, 64
# The latest blocks show a change if their mean is off by this many of its standard errors.
SIGNIFICANT = 5.0
# An error of the mean that is below this share of the radius is never one.
NEGLIGIBLE = 1e-4


class RecentMean:
    """`mean` is that of the samples since the latest change, or None while there has been none."""

    def __init__(self) -> None:
        self.mean: Array | None = None
        self._samples: list[Array] = []
        self._blocks: list[Array] = []
        # The blocks since the latest change, and the variance within a block.
        self._since = 0
        self._spread: Array | float = 0.0

    def observe(self, sample: Array, assumed: Array) -> None:
        """Take a sample from the unit ball. The set has the mean `assumed`."""
        self._samples.append(sample)
        if len(self._samples) < BLOCK:
            return
        samples = np.array(self._samples)
        self._samples = []
        self._blocks = [*self._blocks[1 - BLOCKS :], samples.sum(axis=0) / BLOCK]
        self._since += 1
        blocks = np.array(self._blocks)
        spread = np.square(samples - blocks[-1]).sum(axis=0) / (BLOCK - 1)
        self._spread += (spread - self._spread) / len(blocks)
        if self.mean is not None:
            self.mean = self.mean + (blocks[-1] - self.mean) / self._since
        errors = blocks[::-1][: self._since] - (assumed if self.mean is None else self.mean)
        if count := _changed(errors, _variance(blocks, self._spread)):
            self.mean = blocks[-count:].mean(axis=0)
            self._since = count


def _variance(blocks: Array, spread: Array | float) -> Array:
    """Return that of a block's mean. Differences show it even where samples are correlated."""
    steps = blocks[1:] - blocks[:-1]
    between = (steps * steps).sum(axis=0) / (2 * max(len(steps), 1))
    return np.maximum(between, spread / BLOCK) + NEGLIGIBLE**2


def _changed(errors: Array, variance: Array) -> int:
    """Return how many of the blocks' `errors`, newest first, best show a change. 0 if none do."""
    sums = errors.cumsum(axis=0)
    scores = (sums * sums / variance).max(axis=1) / np.arange(1, len(errors) + 1)
    # One block alone is a gust.
    scores[0] = 0.0
    return int(scores.argmax()) + 1 if scores.max() > SIGNIFICANT**2 else 0
