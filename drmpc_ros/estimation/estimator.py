"""From measurements to the state, and to the disturbance that each step shows."""

import math
from abc import ABC, abstractmethod

import numpy as np

from drmpc_ros.estimation.dynamics import Dynamics
from drmpc_ros.estimation.observation import Observation
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import EDGE, ROUNDING, natural_units

# A period's sample, and the assumption that it broke, if any. For the SDP and the tube a sample is
# in the unit ball. For the adaptive method it is the state less its prediction.
Finding = tuple[Array, Doubt | None]
BAD_MODEL = Doubt(Cause.BAD_MODEL, "the model gives no finite value at this state")


class Estimator(ABC):
    """`state` is None until the first measurement. Its angles run on past ±π.

    While there is a `doubt`, its error has no bound. Otherwise `uncertainty` is as in
    `BoundedKnowledge`. The samples may be learned while it is `settled`. Where `unexplained` is
    not None, `state` plus it agrees with the latest measurement. `observation` is the latest period
    as a `ModelLearner` needs it, or None after a fresh start.
    """

    doubt: Doubt | None = None
    settled = True
    uncertainty: Array | None = None
    unexplained: Array | None = None
    observation: Observation | None = None

    def __init__(self, problem: Problem) -> None:
        self.dynamics = Dynamics(problem)
        self._system = problem.system
        self.state: Array | None = None

    def parameters(self) -> dict[str, float]:
        """Return by name each actuator's gain and lag, and each parameter that is estimated."""
        return dict(self.dynamics.parameters)

    @abstractmethod
    def restart(self, measurement: Array) -> None:
        """Take a measurement that follows no known command."""

    @abstractmethod
    def update(self, measurement: Array | None, sent: Array, consecutive: bool) -> Finding:
        """Go one period on, after the commands `sent`, newest first."""

    def _predicted(self, sent: Array) -> Array:
        assert self.state is not None
        return self.dynamics.step(self.state, sent)


class MeasuredState(Estimator):
    """The measurement is the state, and a sample is all that the model missed."""

    def restart(self, measurement: Array) -> None:
        near = measurement if self.state is None else self.state
        self.state = self._system.aligned(self._system.normalised(measurement), near)
        self.observation = None
        self.dynamics.rest()

    def update(self, measurement: Array | None, sent: Array, consecutive: bool) -> Finding:
        assert self.state is not None
        seen = self.observation = self.dynamics.advance(self.state, sent)
        predicted = seen.predicted
        if not math.hypot(*predicted.tolist()) < 1e100:
            self.observation = None
            if measurement is not None:
                self.restart(measurement)
            return np.zeros(len(predicted)), BAD_MODEL
        self.state = predicted
        if measurement is not None:
            self.state = self._system.aligned(self._system.normalised(measurement), predicted)
        seen.innovation = self.state - predicted
        return seen.innovation, None


class BoundedState(MeasuredState):
    """A sample is the least w / radius that explains its step. One past the support is a fault."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        scale = natural_units(problem).state
        E = problem.system.E * problem.support / scale[:, None]
        to_sample = np.linalg.pinv(E) / scale
        self._explain = to_sample
        self._channels = E.shape[1]
        if np.linalg.matrix_rank(E) < len(E):
            self._explain = np.vstack([to_sample, np.diag(1 / scale) - E @ to_sample])

    def update(self, measurement: Array | None, sent: Array, consecutive: bool) -> Finding:
        self.state = predicted = self._predicted(sent)
        if measurement is not None:
            self.state = self._system.aligned(measurement, predicted)
        explained = self._explain.dot(self.state - predicted)
        sample = explained[: self._channels]
        numbers = explained.tolist()
        size = math.hypot(*numbers[: self._channels])
        rest = numbers[self._channels :]
        if size > 1 + EDGE:
            text = f"a disturbance of {rounded_up(size)} times disturbance.radius"
            return sample / size, Doubt(Cause.OUTSIDE_SUPPORT, f"{text} is outside the support")
        if rest and max(map(abs, rest)) > ROUNDING:
            name = self._system.state_names[np.abs(rest).argmax()]
            text = f"{name} moved in a way that model.E cannot explain"
            return sample, Doubt(Cause.UNEXPLAINED, text)
        return sample, None


def rounded_up(factor: float) -> str:
    """Return three digits that are no less than `factor`, so that a user may multiply by them."""
    digit = 10.0 ** (math.floor(math.log10(factor)) - 2)
    return f"{math.ceil(factor / digit - 1e-7) * digit:.3g}"
