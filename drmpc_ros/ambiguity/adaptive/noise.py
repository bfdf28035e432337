"""The covariance of what the model misses in one step, now and along a plan.

    V(x, u) = D V̄ D        D_i² = (state i's recent size)² · (its law at the activity of x and u)

V̄ is that of the window's residuals. A law has the mean 1 over the window.
"""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.algebra.quick import is_tame
from drmpc_ros.model.arrays import Array

# The recent size is that of the longest of these spans that agrees with all the shorter ones.
SPANS = 8, 32, 128, 512
# Two sizes agree if their ratio's logarithm is within this, over the root of the shorter's span.
AGREEING = 3.2
# An error builds up for 2 to this power steps at most.
DOUBLINGS = 10


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """`covariance` is V where each law is 1. A sensor's estimate is also off by the `unseen` one.

    `laws` has a row [c₀, c] for each state, or is None if all are constant. They hold for an
    activity up to the `largest` that was seen, and stay level past that.
    """

    covariance: Array
    unseen: Array | None = None
    laws: Array | None = None
    largest: Array | None = None

    def sizes(self, states: Array, commands: Array) -> Array | None:
        """Return the root of each law, for the steps between these `states`, if there are laws."""
        if self.laws is None or self.largest is None:
            return None
        features = np.minimum(activity(states[:-1], commands, states[1:]), self.largest)
        return np.sqrt(variances(self.laws, features))

    def at(self, sizes: Array | None) -> Array:
        """Return V for each row of `sizes`, or the one V if there are none."""
        if sizes is None:
            return self.covariance
        return sizes[:, :, None] * self.covariance * sizes[:, None, :]


def settled_covariance(closed: Array, covariance: Array) -> Array:
    """Return that of e under e⁺ = `closed` e + w, where w's first entries have this `covariance`.

    Each pass doubles the number of steps in the sum, so a loop that does not settle has one too.
    """
    total = np.pad(covariance, (0, len(closed) - len(covariance)))
    for _ in range(DOUBLINGS):
        added = closed.dot(total).dot(closed.T)
        if not is_tame(added):
            break
        total += added
        if (added.diagonal() <= 1e-4 * total.diagonal()).all():
            break
        closed = closed.dot(closed)
    return total


def activity(states: Array, commands: Array, following: Array) -> Array:
    """Return what a variance may grow with: the squares of each state's move, of x, and of u."""
    return np.square(np.concatenate([following - states, states, commands], axis=-1))


def variances(laws: Array, features: Array) -> Array:
    """Return each state's law at each row of `features`."""
    return laws[:, 0] + features.dot(laws[:, 1:].T)


def recent_sizes(samples: Array) -> Array:
    """Return each column's recent mean size, over that of all the `samples`, which are in order.

    This is Lepski's rule: average for as long as the data allow. So steady noise gives exactly 1,
    and a storm shows within a few steps. The shortest span can only raise a size.
    """
    count = len(samples)
    spans = [span for span in SPANS if 2 * span <= count]
    if not spans:
        return np.ones(samples.shape[1])
    sizes = np.abs(samples)
    means = np.array([np.ones(span).dot(sizes[-span:]) / span for span in [*spans, count]])
    logs = np.log(means + 1e-9 * means[-1] + 1e-300)
    widths = AGREEING / np.sqrt(np.outer(spans, _independent_share(samples[-SPANS[-1] :])))
    low = np.maximum.accumulate(logs[:-1] - widths)
    high = logs[:-1] + widths
    high[0] = np.inf
    high = np.minimum.accumulate(high)
    agrees = np.logical_and.accumulate((low <= logs[1:]) & (logs[1:] <= high))
    chosen = np.take_along_axis(logs, agrees.sum(axis=0)[None], axis=0)[0]
    return np.exp(chosen - logs[-1])


def _independent_share(samples: Array) -> Array:
    """Return the share of the samples that count as independent: (1 − ρ²) / (1 + ρ²)."""
    squares = np.einsum("ij,ij->j", samples, samples) + 1e-300
    correlations = np.einsum("ij,ij->j", samples[1:], samples[:-1]) / squares
    return (1 - correlations**2) / (1 + correlations**2) + 1e-3
