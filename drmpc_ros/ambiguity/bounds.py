"""Concentration bounds: how far the true moment can be from the sample moment."""

import math
from bisect import bisect
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from drmpc_ros.ambiguity.sets import CONSTANT, SPREAD, moment_of_zero
from drmpc_ros.model.algebra.spectra import identity
from drmpc_ros.model.arrays import Array

BOUNDS = ("bernstein", "hoeffding", "support")

# The Bernstein bound holds for all of these at once. They must not depend on the data.
_GAMMAS = (0.95, 0.9, 0.8, 0.65, *(2.0**-power for power in range(1, 13)))
_PAIRS = [(gamma, -math.log1p(-gamma) - gamma) for gamma in _GAMMAS]
# A width's trace goes as (ψ·ratio + 1) / γ. At these ratios, each γ gives way to the next.
_SWITCHES = [(a - b) / (psi_a * b - psi_b * a) for (a, psi_a), (b, psi_b) in pairwise(_PAIRS)]


@dataclass(eq=False, slots=True)
class Moments:
    """All that the bounds need from the samples X_i = z_i z_i', in constant memory.

    `mean` is their mean Ĉ_n, and `variation` is V_n = Σ (X_i − Ĉ_{i−1})².
    """

    count: int
    mean: Array
    variation: Array

    @classmethod
    def empty(cls, size: int) -> "Moments":
        return cls(0, moment_of_zero(size), np.zeros((size + 1, size + 1)))

    def with_sample(self, sample: Array) -> "Moments":
        """Return the moments after one more sample from the unit ball."""
        z = np.array([*sample.tolist(), CONSTANT])
        surprise = z[:, None].dot(z[None]) - self.mean
        count = self.count + 1
        return Moments(
            count, self.mean + surprise / float(count), self.variation + surprise.dot(surprise)
        )

    def with_samples(self, samples: Array) -> "Moments":
        """Return what `with_sample` gives over the rows of `samples`, a block at a time."""
        count = self.count
        mean = self.mean
        variation = self.variation
        block = max(1, 2**18 // mean.size)
        for start in range(0, len(samples), block):
            rows = samples[start : start + block]
            z = np.column_stack([rows, np.full(len(rows), CONSTANT)])
            X = z[:, :, None] * z[:, None, :]
            counts = count + np.arange(1, len(rows) + 1)
            means = (count * mean + np.cumsum(X, axis=0)) / counts[:, None, None]
            surprises = (X - np.concatenate([[mean], means[:-1]])).reshape(-1, len(mean))
            count = int(counts[-1])
            mean = means[-1].copy()
            variation = variation + surprises.T @ surprises
        return Moments(count, mean, variation)

    def width(self, of_variation: float, of_identity: float) -> Array:
        """Return the width that has these two terms, which each bound gives."""
        return self.variation * of_variation + identity(len(self.mean)) * of_identity


def hoeffding_terms(moments: Moments, delta: float) -> tuple[float, float]:
    """Return the paper's width. It holds with probability 1 − delta for one sample count."""
    return 0.0, SPREAD * math.sqrt(2 * math.log(2 * len(moments.mean) / delta) / moments.count)


def bernstein_terms(moments: Moments, delta: float) -> tuple[float, float]:
    """Return (ψ(γ) V / b + b log(2dK/δ) I) / (γn), for the γ with the smallest trace.

    It holds with probability 1 − delta for all sample counts at once.
    """
    side = len(moments.mean)
    floor = SPREAD * math.log(2 * side * len(_GAMMAS) / delta)
    ratio = sum(moments.variation.diagonal().tolist()) / (SPREAD * floor * side)
    gamma, psi = _PAIRS[bisect(_SWITCHES, ratio)]
    scale = gamma * moments.count
    return psi / SPREAD / scale, floor / scale


def hoeffding_width(moments: Moments, delta: float) -> Array:
    return moments.width(*hoeffding_terms(moments, delta))


def bernstein_width(moments: Moments, delta: float) -> Array:
    return moments.width(*bernstein_terms(moments, delta))
