"""Least squares for x⁺ = Ax + Bu + G(d − mean d) + offset, where d is not controlled."""

from dataclasses import dataclass, replace

import numpy as np

from drmpc_ros.identification.residuals import rms

# Motion below this share of a signal's size is rounding.
ROUNDING = 1e-12
# A regression on many earlier steps takes at most this many rows of a log.
MOST_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Coefficients:
    """One number for each entry of the model. `G` multiplies d − `mean`."""

    A: np.ndarray
    B: np.ndarray
    offset: np.ndarray
    G: np.ndarray
    mean: np.ndarray

    def with_measured(self, count: int) -> "Coefficients":
        """Return the same model, with the first `count` signals counted from 0."""
        offset = self.offset - self.G[:, :count] @ self.mean[:count]
        return replace(self, offset=offset, mean=np.r_[np.zeros(count), self.mean[count:]])


@dataclass(frozen=True, eq=False)
class Regression:
    """Each row of `z` holds x, u and d, called `names`, and that of `following` holds x⁺.

    The states in `integrators` have the identity's column in A, which is not fitted. The controller
    is told the first `measured` entries of d, so those count from 0 and not from their mean.
    """

    z: np.ndarray
    following: np.ndarray
    names: tuple[str, ...]
    inputs: int
    integrators: list[int]
    measured: int = 0

    def without(self, rows: np.ndarray) -> "Regression":
        """Return the same problem on the other rows."""
        z, following = (np.delete(each, rows, axis=0) for each in (self.z, self.following))
        return replace(self, z=z, following=following)

    def solve(self) -> tuple[Coefficients, Coefficients]:
        """Return the estimate, and its standard errors."""
        n = self.following.shape[1]
        first = self.following.shape[1] + self.inputs
        mean = self.z[:, first:].mean(axis=0)
        mean[: self.measured] = 0
        z = self.z - np.r_[np.zeros(first), mean]
        theta = np.zeros((z.shape[1] + 1, n))
        spread = np.zeros(z.shape[1] + 1)
        theta[self.integrators, self.integrators] = 1
        free = np.delete(np.arange(len(theta)), self.integrators)
        theta[free], spread[free] = least_squares(z[:, free[:-1]], self.following - z @ theta[:-1])

        def split(rows: np.ndarray) -> Coefficients:
            return Coefficients(rows[:n].T, rows[n:first].T, rows[-1], rows[first:-1].T, mean)

        deviation = rms(self.errors(split(theta))) * np.sqrt(len(z) / (len(z) - len(free)))
        return split(theta), split(np.outer(spread, deviation))

    def errors(self, model: Coefficients) -> np.ndarray:
        """Return what the model leaves unexplained in each step."""
        coefficients = np.hstack([model.A, model.B, model.G])
        errors = self.following - self.z @ coefficients.T - model.offset + model.G @ model.mean
        # An exact relation, such as an integrator's, leaves only rounding, which is no disturbance.
        errors[:, rms(errors) < ROUNDING * np.abs(self.following).max(axis=0)] = 0
        return errors

    def disturbances(self, model: Coefficients) -> np.ndarray:
        """Return each step's w, for a controller that sees only the measured part of d."""
        others = self.z[:, len(model.A) + self.inputs :] - model.mean
        return self.errors(model) + others[:, self.measured :] @ model.G[:, self.measured :].T


def least_squares(z: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return θ that minimises ‖y − [z 1] θ‖, and each row's standard error per unit of noise."""
    # Centring and scaling keep the fit accurate for mixed units and far from the origin.
    mean = z.mean(axis=0)
    scale = np.where(np.ptp(z, axis=0) > 0, z.std(axis=0), 1)
    inverse = np.linalg.pinv((z - mean) / scale) / scale[:, None]
    coefficients = inverse @ (y - y.mean(axis=0))
    theta = np.vstack([coefficients, y.mean(axis=0) - mean @ coefficients])
    offset_spread = np.linalg.norm(1 / len(z) - mean @ inverse)
    return theta, np.append(np.linalg.norm(inverse, axis=1), offset_spread)
