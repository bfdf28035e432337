"""How the variance of an error grows with what the machine does, as slip does with speed."""

import numpy as np
from scipy.optimize import nnls

from drmpc_ros.model.arrays import Array

# A law is fitted to no fewer samples than this.
LEAST_SAMPLES = 50
# A feature is taken only if it raises twice the log-likelihood by these: in all, and a sample.
EVIDENCE, EVIDENCE_PER_SAMPLE = 30.0, 0.05
# The most features in one law, and the least share of the mean variance that is constant.
MOST_FEATURES, LEAST_CONSTANT = 3, 1e-3


def fitted_law(features: Array, squares: Array) -> Array:
    """Return c ≥ 0 such that the `squares` of some errors have the mean c₀ + Σ c_j feature_j.

    `features` has a row for each error, and no entry below 0. They are taken one at a time, by
    non-negative least squares, and only while the fit is clearly better.
    """
    count = len(squares)
    mean = float(squares.mean())
    law = np.append(mean, np.zeros(features.shape[1]))
    if count < LEAST_SAMPLES or not mean > 0:
        return law
    centred = features - features.mean(axis=0)
    lengths = np.sqrt(np.einsum("ij,ij->j", centred, centred)) + 1e-100
    chosen: list[int] = []
    variances = np.full(count, mean)
    for _ in range(min(MOST_FEATURES, features.shape[1])):
        # Absolute errors choose the feature: their squares would let one outlier decide.
        surprises = np.sqrt(squares / variances)
        promise = (surprises - surprises.mean()).dot(centred) / lengths
        promise[chosen] = 0.0
        if not promise.max() > 4 * surprises.std():
            break
        chosen.append(int(promise.argmax()))
        weights, fitted = _weighted_fit(features[:, chosen], squares, mean)
        gained = deviance(squares, variances) - deviance(squares, fitted)
        if gained < EVIDENCE + EVIDENCE_PER_SAMPLE * count:
            break
        variances = fitted
        law[[0, *(1 + index for index in chosen)]] = weights
    return law


def _weighted_fit(features: Array, squares: Array, mean: float) -> tuple[Array, Array]:
    """Return the weights of 1 and the features, and each variance.

    A square's own deviation is in proportion to its variance, so each pass weighs by the last.
    """
    sizes = np.append(1.0, features.mean(axis=0))
    columns = np.column_stack([np.ones(len(squares)), features]) / sizes
    variances = columns.mean(axis=1)
    for _ in range(3):
        weights = nnls(columns / variances[:, None], squares / mean / variances)[0]
        weights[0] = max(weights[0], LEAST_CONSTANT)
        variances = columns.dot(weights)
    return mean * weights / sizes, mean * variances


def deviance(squares: Array, variances: Array) -> float:
    """Return −2 log-likelihood under a Gaussian law, but for a constant."""
    return float(np.sum(np.log(variances) + squares / variances))
