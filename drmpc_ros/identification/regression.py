"""Least squares, and whether the data determine its answer."""

import numpy as np

from drmpc_ros.model.errors import InputError

# Motion below this share of a signal's size is rounding.
ROUNDING = 1e-12
_POOR_EXCITATION = 0.03


def least_squares(z: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return θ that minimises ‖y − [z 1] θ‖, and each row's standard error per unit of noise."""
    # Centring and scaling keep the fit accurate for mixed units and far from the origin.
    mean, scale = z.mean(axis=0), np.where(np.ptp(z, axis=0) > 0, z.std(axis=0), 1)
    inverse = np.linalg.pinv((z - mean) / scale) / scale[:, None]
    slopes = inverse @ (y - y.mean(axis=0))
    theta = np.vstack([slopes, y.mean(axis=0) - mean @ slopes])
    offset_spread = np.linalg.norm(1 / len(z) - mean @ inverse)
    return theta, np.append(np.linalg.norm(inverse, axis=1), offset_spread)


def excitation_warnings(z: np.ndarray, names: tuple[str, ...]) -> list[str]:
    """Measure the share of each column's motion that the others do not explain.

    Return a warning if it is small. Raises InputError if it is nothing.
    """
    labels = np.array(names)
    still = z.std(axis=0) <= ROUNDING * np.abs(z).max(axis=0)
    if still.any():
        raise InputError(
            f"Poor excitation: there is no change in {', '.join(labels[still])}, so the model is "
            "undetermined. Record while every state and input moves, or leave these out."
        )
    unit = (z - z.mean(axis=0)) / (z.std(axis=0) * np.sqrt(len(z)))
    _, singular, directions = np.linalg.svd(unit, full_matrices=False)
    share = 1 / np.linalg.norm(directions / np.maximum(singular, 1e-15)[:, None], axis=0)
    fix = "Add a random signal to each input, and leave out any state that repeats others."
    if (share < 1e-8).any():
        raise InputError(
            f"Poor excitation: {', '.join(labels[share < 1e-8])} are linear functions of one "
            f"another, as under pure state feedback, so the model is undetermined. {fix}"
        )
    if not (poor := share < _POOR_EXCITATION).any():
        return []
    return [
        f"Poor excitation: as little as {share.min():.2%} of the motion of "
        f"{', '.join(labels[poor])} is independent of the other columns. {fix}"
    ]
