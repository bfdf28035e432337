"""How far points are from a path."""

import numpy as np


def distances(points, path):
    """Return each point's distance to the straight segments between the rows of `path`."""
    offsets, segments = np.asarray(points)[:, None] - path[:-1], np.diff(path, axis=0)
    along = np.clip((offsets * segments).sum(axis=2) / (segments**2).sum(axis=1), 0, 1)
    return np.linalg.norm(offsets - along[..., None] * segments, axis=2).min(axis=1)
