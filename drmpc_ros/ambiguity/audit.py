"""Compare the disturbance that an estimator reports with the one that the states show."""

from drmpc_ros.model.arrays import Array

# No verdict rests on fewer samples than the first, or on many more than the second.
LEAST_SAMPLES, MEMORY = 50, 200
# The mean square difference may be this share of the variance, plus this share of the radius².
TOLERATED, NEGLIGIBLE = 0.2, 1e-4
# A sample counts for this many times that at most: a late command also makes the two differ.
MOST_PER_SAMPLE = 10.0


class Audit:
    """`mismatch` is the worst channel's mean square difference, over what is tolerated."""

    def __init__(self, channels: int) -> None:
        self.mismatch = 0.0
        self._count = 0
        self._moments = [(0.0, 0.0, 0.0)] * channels

    def contradicts(self, reported: Array, shown: Array) -> bool:
        """Take both versions of one w / radius, and say if the estimator is wrong by now."""
        self._count += 1
        weight = 1 / min(self._count, MEMORY)
        moments = []
        self.mismatch = 0.0
        each = zip(self._moments, reported.tolist(), shown.tolist(), strict=True)
        for (mean, square, mismatch), claim, fact in each:
            mean += weight * (fact - mean)
            square += weight * (fact * fact - square)
            tolerated = TOLERATED * (square - mean * mean) + NEGLIGIBLE
            share = min((claim - fact) * (claim - fact) / tolerated, MOST_PER_SAMPLE)
            mismatch += weight * (share - mismatch)
            moments.append((mean, square, mismatch))
            self.mismatch = max(self.mismatch, mismatch)
        self._moments = moments
        return self._count >= LEAST_SAMPLES and self.mismatch > 1
