"""Whether the rows of a record depend on the rows before them."""

from statistics import NormalDist

import numpy as np


def time_correlation(values: np.ndarray) -> tuple[int, int, float] | None:
    """Return (channel, lag, autocorrelation) where rows depend most on earlier rows, if they do.

    Lags 1 to 10 are tested. Independent rows give None with a probability of about 1 - 1e-4.
    So do correlations under 0.05, which only a very long record can show.
    """
    lags = range(1, min(10, len(values) // 4) + 1)
    if not lags:
        return None
    threshold = -NormalDist().inv_cdf(1e-4 / (2 * len(lags) * values.shape[1]))
    found = []
    for channel in np.flatnonzero(np.ptp(values, axis=0)):
        w = values[:, channel] / np.abs(values[:, channel]).max()
        w -= w.mean()
        for lag in lags:
            products = w[lag:] * w[:-lag]
            correlation = float(products.sum() / (w @ w))
            # Dividing by the products' own size, not by √n, keeps rare spikes from raising alarms.
            significant = abs(products.sum()) > threshold * np.linalg.norm(products)
            if significant and abs(correlation) >= 0.05:
                found.append((int(channel), lag, correlation))
    return max(found, key=lambda entry: abs(entry[2]), default=None)
