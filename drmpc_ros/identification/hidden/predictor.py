"""A model with hidden states, in the form that predicts each output from all before it:

    x⁺ = Ax + Bv + offset + Ke,    e = y − Cx,    C = [I 0].

So the first states are the outputs without their noise. v holds the inputs and the other signals.
"""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.identification.regression import MOST_ROWS
from drmpc_ros.model.algebra.response import response

_FORGETTINGS = 12


@dataclass(frozen=True, eq=False)
class InputOutputData:
    """Row k has `y` and the `v` that acts from then on. Only the errors at `counted` rows count."""

    y: np.ndarray
    v: np.ndarray
    counted: np.ndarray

    @property
    def longest_memory(self) -> float:
        """The spectral radius of a predictor that forgets within a small share of the rows.

        One that remembers longer can follow this record's own noise, and then fails on another.
        """
        return math.exp(-_FORGETTINGS / min(len(self.y), MOST_ROWS))

    def head(self, rows: int) -> "InputOutputData":
        """Return the first rows."""
        return InputOutputData(self.y[:rows], self.v[:rows], self.counted[self.counted < rows])


@dataclass(frozen=True, eq=False)
class Predictor:
    """`theta` is [A B offset K start], where `start` is the state at the record's first row."""

    theta: np.ndarray
    outputs: int

    @property
    def A(self) -> np.ndarray:
        return self.theta[:, : len(self.theta)]

    @property
    def B(self) -> np.ndarray:
        return self.theta[:, len(self.theta) : -self.outputs - 2]

    @property
    def offset(self) -> np.ndarray:
        return self.theta[:, -self.outputs - 2]

    @property
    def K(self) -> np.ndarray:
        return self.theta[:, -self.outputs - 1 : -1]

    @property
    def C(self) -> np.ndarray:
        return np.eye(self.outputs, len(self.theta))

    @property
    def memory(self) -> float:
        """The spectral radius of A − KC. Below 1, the predictor forgets its start."""
        return float(np.abs(np.linalg.eigvals(self.A - self.K @ self.C)).max())

    def states(self, record: InputOutputData) -> np.ndarray:
        """Return each row's state, as the rows before it predict it."""
        drive = record.v @ self.B.T + self.offset + record.y @ self.K.T
        return response(self.A - self.K @ self.C, np.vstack([self.theta[:, -1], drive[:-1]]))

    def errors(self, record: InputOutputData) -> np.ndarray:
        """Return e at the counted rows."""
        return (record.y - self.states(record)[:, : self.outputs])[record.counted]

    def error_jacobian(self, record: InputOutputData) -> np.ndarray:
        """Return ∂e/∂theta at the counted rows, with the shape (rows, outputs, *theta.shape).

        With F = A − KC and r = [x v 1 e], ∂e_c/∂theta_ij at row t is −Σ_k (C Fᵏ)_ci r_j(t − 1 − k).
        The start is the coefficient of an impulse just before the first row.
        """
        x = self.states(record)
        rows = len(record.y)
        r = np.zeros((rows, self.theta.shape[1]))
        r[0, -1] = 1
        r[1:, :-1] = np.c_[x, record.v, np.ones(rows), record.y - x[:, : self.outputs]][:-1]
        drive = -r[:, None, :, None] * self.C[:, None, :]
        return response((self.A - self.K @ self.C).T, drive)[record.counted].swapaxes(2, 3)
