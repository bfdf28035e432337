"""Notice that the disturbance has left the accepted set, which can never grow by itself."""

import math

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array

THRESHOLD = math.log(1e8)


class DriftDetector:
    """A CUSUM test on y = d'S⁻¹d / n_w, with d = w − mean and S the set's covariance bound.

    While the set is right, y has mean at most 1, so the product of (1 + y) / 2 is a
    supermartingale, and a false alarm takes 1e8 samples or more on average.
    """

    def __init__(self) -> None:
        self.evidence = 0.0
        self._accepted: AmbiguitySet | None = None

    def alarms(self, accepted: AmbiguitySet, sample: Array) -> bool:
        """Weigh one `sample` from the unit ball against the set, and say if that is enough."""
        if accepted is not self._accepted:
            variances, axes = accepted.covariance_axes
            self._accepted = accepted
            self._whitening = axes / (variances * len(sample)) ** 0.5
            self._centre = accepted.mean.dot(self._whitening).tolist()
        y = math.dist(sample.dot(self._whitening).tolist(), self._centre) ** 2
        self.evidence = max(self.evidence, 0.0) + math.log((1 + y) / 2)
        return self.evidence > THRESHOLD
