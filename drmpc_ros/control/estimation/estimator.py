"""From measurements to the state, and to the disturbance that each step shows."""

import math
from abc import ABC, abstractmethod

import numpy as np

from drmpc_ros.ambiguity.learner import EDGE
from drmpc_ros.control.active_plan import ROUNDING
from drmpc_ros.model.angles import unwrapped
from drmpc_ros.model.arrays import ONE, Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.scaling import natural_units

# A sample in the unit ball, then the kind of fault and its reason, both empty if the model holds.
Finding = tuple[Array, str, str]


class Estimator(ABC):
    """`state` is None until the first measurement. Its angles run on past ±π.

    While `doubt` is not empty, its error has no bound. Otherwise `uncertainty` is as in
    `Planner.solve`. The samples may be learned while it is `settled`.
    """

    doubt, settled = "", True
    uncertainty: Array | None = None

    def __init__(self, problem: Problem) -> None:
        system = self._system = problem.system
        self._step = np.column_stack([system.A, system.B, system.offset])
        self.state: Array | None = None

    @abstractmethod
    def restart(self, measurement: Array) -> None:
        """Take a measurement that follows no known command."""

    @abstractmethod
    def update(self, measurement: Array | None, sent: Array, consecutive: bool) -> Finding:
        """Go one period on, after the commands `sent`, newest first."""

    def _predicted(self, sent: Array) -> Array:
        assert self.state is not None
        return self._step.dot(np.concatenate([self.state, sent[self._system.delay_steps], ONE]))


class ExactState(Estimator):
    """The measurement is the state. A sample is the least w / radius that explains its step."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        scale = natural_units(problem).state
        E = problem.system.E * problem.radius / scale[:, None]
        to_sample = np.linalg.pinv(E) / scale
        self._explain, self._channels = to_sample, E.shape[1]
        if np.linalg.matrix_rank(E) < len(E):
            self._explain = np.vstack([to_sample, np.diag(1 / scale) - E @ to_sample])

    def restart(self, measurement: Array) -> None:
        near = measurement if self.state is None else self.state
        self.state = unwrapped(measurement, near, self._system.angles)

    def update(self, measurement: Array | None, sent: Array, consecutive: bool) -> Finding:
        predicted = self.state = self._predicted(sent)
        if measurement is not None:
            self.state = unwrapped(measurement, predicted, self._system.angles)
        explained = self._explain.dot(self.state - predicted)
        sample, numbers = explained[: self._channels], explained.tolist()
        size, rest = math.hypot(*numbers[: self._channels]), numbers[self._channels :]
        if size > 1 + EDGE:
            reason = f"a disturbance of {rounded_up(size)} times disturbance.radius"
            return sample / size, "outside_support", f"{reason} is outside the support"
        if rest and max(map(abs, rest)) > ROUNDING:
            name = self._system.state_names[np.abs(rest).argmax()]
            return sample, "unexplained", f"{name} moved in a way that model.E cannot explain"
        return sample, "", ""


def rounded_up(factor: float) -> str:
    """Return three digits that are no less than `factor`, so that a user may multiply by them."""
    digit = 10.0 ** (math.floor(math.log10(factor)) - 2)
    return f"{math.ceil(factor / digit - 1e-7) * digit:.3g}"
