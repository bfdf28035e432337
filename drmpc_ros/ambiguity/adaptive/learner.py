"""All that the adaptive method has learned, in constant memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.adaptive import loads
from drmpc_ros.ambiguity.adaptive.margin import WINDOW, ViolationIntegrator
from drmpc_ros.model.algebra.response import response
from drmpc_ros.model.arrays import Array, numbers
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem


class ErrorLearner:
    """The last WINDOW residuals w − m and errors e, the `steady` load m, and the `debts` by name.

    `count` is the number of samples so far, and `epoch` that of the resets and loads. `closed` is
    the Φ that the errors faded by, if that is fixed. A `guess` holds columns of three deviations
    of w. With `learn` false only the debts change. `fixed` margins, one number or one by name,
    replace the learned ones: with 0 the controller is a nominal MPC.
    """

    def __init__(
        self, problem: Problem, learn: bool = True, fixed: float | Mapping[str, float] | None = None
    ) -> None:
        self.system, self._radius = problem.system, problem.radius
        self.learn, self.fixed, self.epoch = learn, fixed, -1
        self.reset()

    def reset(self) -> None:
        """Forget every sample and debt."""
        system = self.system
        self._residuals, self._errors = np.zeros((2, WINDOW, system.n_states))
        self._shares = loads.ShareFilter(system.n_loads, system.n_states)
        self.steady: Array = np.zeros(system.n_loads)
        self.guess = None if self._radius is None else system.E * self._radius
        self.closed: Array | None = None
        self.debts: dict[str, ViolationIntegrator] = {}
        self.count = self._written = 0
        self.unfaded, self.epoch = False, self.epoch + 1

    @property
    def residuals(self) -> Array:
        """A row for each sample in the window, in no order."""
        return self._residuals[: self._written]

    @property
    def errors(self) -> Array:
        return self._errors[: self._written]

    def in_order(self, rows: Array) -> Array:
        """Return a copy of the `residuals` or the `errors`, oldest first."""
        oldest = self._written % WINDOW if self._written > WINDOW else 0
        return np.concatenate([rows[oldest:], rows[:oldest]])

    def observe(
        self, residual: Array, error: Array, disturbance_estimate: Array, effect: Array | None
    ) -> None:
        """Take what the model missed in one step, and the error that this left.

        `effect` is the system's `load_effect`.
        """
        if not self.learn:
            return
        place = self._written % WINDOW
        self._residuals[place], self._errors[place] = residual, error
        self._written, self.count = self._written + 1, self.count + 1
        if effect is None:
            self.steady = loads.with_sample(
                self.steady, disturbance_estimate + residual, self.count
            )
        else:
            self.steady = self._shares.with_sample(self.steady, residual, effect)

    def restore(self, residuals: Array, errors: Array) -> None:
        """Fill the window from rows that are oldest first."""
        self._written, self.epoch = min(len(residuals), WINDOW), self.epoch + 1
        self.residuals[:], self.errors[:] = residuals[-WINDOW:], errors[-WINDOW:]

    def load(self, samples: Any) -> None:
        """Start from earlier disturbances, a row each and in their order. Raises InputError."""
        system, rows = self.system, np.atleast_2d(numbers(samples, "samples").T).T
        if rows.shape[1:] != (system.n_disturbances,):
            raise InputError(
                f"samples have shape {rows.shape}, but need {system.n_disturbances} columns."
            )
        if not len(rows):
            return
        self.count, missed = self.count + len(rows), rows[-WINDOW:] @ system.E.T
        at_rest = map(np.zeros, (system.n_states, system.n_inputs, system.n_signals))
        if system.load_effect(*at_rest) is None:
            self.steady = missed.mean(axis=0)
            missed = missed - self.steady
        missed = np.vstack([self.in_order(self.residuals), missed])
        self.restore(missed, missed)
        self.closed, self.unfaded = None, True

    def fade_by(self, closed: Array) -> None:
        """Make the errors those that the same residuals leave under e ← Φe + w, for this Φ."""
        if self.closed is not None or self.unfaded:
            residuals, errors = self.in_order(self.residuals), self.in_order(self.errors)
            before = residuals if self.closed is None else _faded(residuals, self.closed)
            self.restore(residuals, errors + _faded(residuals, closed) - before)
        self.closed, self.unfaded = closed, False


def _faded(residuals: Array, closed: Array) -> Array:
    """Return Σ Φⁱ w[t − i] at each t."""
    size = residuals.shape[1]
    return response(closed, np.pad(residuals, ((0, 0), (0, len(closed) - size))))[:, :size]
