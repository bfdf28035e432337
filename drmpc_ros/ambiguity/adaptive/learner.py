"""All that the adaptive method has learned, in constant memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.adaptive.learned_margin import FEWEST, LearnedMargin
from drmpc_ros.ambiguity.adaptive.noise import NoiseModel
from drmpc_ros.ambiguity.adaptive.residuals import ResidualHistory
from drmpc_ros.ambiguity.adaptive.stiffness import Stiffness
from drmpc_ros.ambiguity.adaptive.window import WINDOW
from drmpc_ros.estimation.model_learner import ModelLearner
from drmpc_ros.model.arrays import Array, numbers
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem

# A `guess` at the disturbance stands for this many deviations.
GUESSED_DEVIATIONS = 3.0


class ErrorLearner:
    """The `model`'s corrections, the `history` of what it still misses, and by name each
    constraint's one of the `margins` and its `stiffness`.

    `count` is the number of samples so far, and `epoch` that of the resets and loads. A `guess`
    holds columns of three deviations of w. With `learn` false only the debts change. `fixed`
    margins, one number or one by name, replace the learned ones: with 0 it is a nominal MPC.
    """

    def __init__(
        self, problem: Problem, learn: bool = True, fixed: float | Mapping[str, float] | None = None
    ) -> None:
        self.system = problem.system
        self.model = ModelLearner(problem)
        self.learn = learn
        self.fixed = fixed
        self.epoch = -1
        self._radius = problem.radius
        self.reset()

    def reset(self) -> None:
        """Forget every sample and debt."""
        system = self.system
        self.model.reset()
        self.history = ResidualHistory(system.n_states, system.n_inputs)
        self.margins: dict[str, LearnedMargin] = {}
        self.stiffness: dict[str, Stiffness] = {}
        self.guess = None if self._radius is None else system.E * self._radius
        self.count = 0
        self.epoch += 1

    @property
    def residuals(self) -> Array:
        """What the model missed in each step of the window, oldest first."""
        return self.history.residuals

    @property
    def steady(self) -> Array:
        """The disturbance estimate."""
        return self.model.disturbance_estimate

    def observe(self, residual: Array, unexplained: Array | None, move: Array) -> None:
        """Take a step, as `ResidualHistory.add` does."""
        self.history.add(residual, unexplained, move)
        self.count += 1

    def noise(self) -> NoiseModel:
        """Return what the steps to come will miss. The first few samples say too little of it."""
        if len(self.history.missed) >= FEWEST:
            return self.history.noise(self.model.covariance)
        size = self.system.n_states
        deviations = np.zeros((size, 0)) if self.guess is None else self.guess / GUESSED_DEVIATIONS
        return NoiseModel(deviations @ deviations.T)

    def load(self, samples: Any) -> None:
        """Start from earlier disturbances, a row each and in their order. Raises InputError."""
        system = self.system
        rows = np.atleast_2d(numbers(samples, "samples").T).T
        if rows.shape[1:] != (system.n_disturbances,):
            raise InputError(
                f"samples have shape {rows.shape}, but need {system.n_disturbances} columns."
            )
        if not len(rows):
            return
        missed = rows[-WINDOW:] @ system.E.T
        self.count += len(rows)
        self.model.start_from(missed.mean(axis=0), self.count)
        if not system.load_names:
            missed = missed - missed.mean(axis=0)
        self.history.extend(missed)
        for margin in self.margins.values():
            margin.forget()
        self.epoch += 1
