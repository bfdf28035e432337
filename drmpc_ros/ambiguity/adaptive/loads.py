"""Learn the load: the steady part of what the model misses, so that it leaves no offset."""

import numpy as np

from drmpc_ros.model.algebra.quick import clipped, identity, solved
from drmpc_ros.model.arrays import Array

# The mean forgets over this many steps. At the start, 0 counts as the second number of samples.
MEMORY, PRIOR_SAMPLES = 100, 10
# A model's own loads are shares, such as slip. They have this deviation, and are cut at the second.
SHARE_DEVIATION, LARGEST_SHARE = 0.3, 0.8
# They may wander by their deviation in this many steps.
WANDERING = 2000
# What a model misses is correlated, so this many samples count as one.
CORRELATED = 10.0


def with_sample(disturbance_estimate: Array, missed: Array, count: int) -> Array:
    """Return the slowly forgetting mean, after a step in which the bare model `missed` this."""
    return disturbance_estimate + (missed - disturbance_estimate) / min(
        count + PRIOR_SAMPLES, MEMORY
    )


class ShareFilter:
    """A Kalman filter on a model's own loads, whose noise is the mean square of what is missed."""

    def __init__(self, loads: int, states: int) -> None:
        self._prior = SHARE_DEVIATION**2 * np.eye(loads)
        self._covariance: Array = self._prior
        self._noise: Array = np.zeros(states)
        self._count = 0

    def with_sample(self, disturbance_estimate: Array, missed: Array, effect: Array) -> Array:
        """Return the loads after a step that `missed` this, where they have this `effect`."""
        self._count += 1
        self._noise += (missed * missed - self._noise) / min(self._count, MEMORY)
        P = self._covariance + (self._prior - self._covariance) / WANDERING
        shown = effect.dot(P)
        explained = shown.dot(effect.T)
        noise = CORRELATED * self._noise + 1e-3 * explained.diagonal() + 1e-30
        gain = solved(explained + identity(len(noise)) * noise, shown).T
        P = P - gain.dot(shown)
        self._covariance = (P + P.T) / 2
        return clipped(disturbance_estimate + gain.dot(missed), -LARGEST_SHARE, LARGEST_SHARE)
