"""Learn what the model gets wrong: a steady offset, its named parameters, and its actuators."""

from typing import Any

import numpy as np

from drmpc_ros.estimation.actuators.learner import ActuatorLearner, Hindsight
from drmpc_ros.estimation.dynamics import Dynamics
from drmpc_ros.estimation.estimator import Estimator
from drmpc_ros.estimation.observation import Observation
from drmpc_ros.estimation.offset import Offset
from drmpc_ros.estimation.parameter_learner import ParameterLearner
from drmpc_ros.estimation.stored import known_estimates, stored_estimates
from drmpc_ros.model.arrays import Array, vector
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.system import System

# The offset and the actuators are learned from a batch of periods at a time, which keeps most steps
# short. A batch has this share of the periods since a start, until it is whole.
BATCH_SHARE = 0.125
# A whole batch lasts so many seconds, and has a number of periods within the range.
BATCH_SECONDS = 0.5
BATCH_PERIODS = 10, 25


def whole_batch(period: float) -> int:
    """Return the number of periods in a whole batch."""
    return int(np.clip(BATCH_SECONDS / period, *BATCH_PERIODS))


class ModelLearner:
    """Keeps the `Dynamics` that is attached to it up to date. Raises InputError.

    The `disturbance_estimate` has an offset for each state, unless the model has loads of its own,
    and then the change of each of `system.estimated`. After some periods there is a `hindsight`,
    which tells what part of the latest residuals was the fault of an earlier model.
    """

    hindsight: Hindsight | None = None

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._dynamics = Dynamics(problem)
        self._whole_batch = whole_batch(problem.period)
        self.reset()

    @property
    def disturbance_estimate(self) -> Array:
        return self._dynamics.disturbance_estimate

    @property
    def load(self) -> Array:
        """The disturbance estimate, less the named parameters."""
        return self.disturbance_estimate[: self._offsets or len(self._system.load_names)]

    @property
    def covariance(self) -> Array | None:
        """What the errors of the estimated parameters add to the covariance of one step."""
        return self._parameters.covariance

    def reset(self) -> None:
        """Forget all that has been learned."""
        self._actuators = ActuatorLearner(self._problem)
        self._take_up(self._dynamics.system)
        self.start_from(np.zeros(self._offsets), 0)

    def attach(self, dynamics: Dynamics) -> None:
        """Serve the estimator that has these `dynamics` from now on."""
        self._dynamics = dynamics
        self._begin()
        self._publish_actuators(dynamics.actuators.output)

    def start_from(self, offset: Array, count: int) -> None:
        """Take this as the mean of `count` samples, unless the model has loads of its own."""
        self._offset = Offset(offset[: self._offsets], self._parameters.filter.changes, count)
        self._begin()
        self._publish_actuators(self._dynamics.actuators.output)

    def observe(self, estimator: Estimator, residual: Array | None) -> bool:
        """Take the period that `estimator` has just ended. Return whether the actuators changed.

        `residual` is what the model missed in it, or None if nothing should be learned from that.
        """
        self.hindsight = None
        if self._dynamics.system is not self._system:
            self._retune(self._dynamics.system)
        if (seen := estimator.observation) is None:
            self._begin()
            return False
        if residual is None:
            seen.innovation = None
        self._batch.append(seen)
        if self._parameters.estimated:
            self._learn_parameters(seen, residual)
        elif residual is not None:
            self._residuals.append(residual)
        self._periods += 1
        is_full = len(self._batch) >= min(BATCH_SHARE * self._periods, self._whole_batch)
        if is_full and not self._actuators.is_searching:
            self._learn_batch()
        return self._actuators.is_searching and self._search()

    def stored(self) -> dict[str, Any]:
        """Return for the state file each estimate and its deviation, by name."""
        deviations = self._actuators.belief.deviations_by_name()
        deviations |= self._parameters.deviations_by_name()
        return stored_estimates(self._dynamics.parameters, deviations)

    def restore(self, load: Any, count: int, stored: Any = None) -> None:
        """Start from a state file's `load` and what was `stored`. Raises InputError.

        An estimate is cut to its range, and one that is no longer asked for is left out.
        """
        load = vector(load, "load", len(self.load), "state")
        loads = self._system.load_names
        known = {name: (value, np.inf) for name, value in zip(loads, load, strict=False)}
        known |= known_estimates({} if stored is None else stored)
        self.reset()
        self._actuators.belief.restore(known)
        self._parameters.restore(known)
        self.start_from(load, count)

    def _take_up(self, system: System) -> None:
        self._system = system
        self._offsets = system.n_loads - len(system.estimated)
        self._parameters = ParameterLearner(self._problem, system)

    def _retune(self, system: System) -> None:
        """Go on with other stated values. An estimate whose start has changed begins there."""
        if (system.parameters, system.estimated) == (
            self._system.parameters,
            self._system.estimated,
        ):
            self._system = system
            return
        before = self._parameters
        deviations = before.deviations_by_name()
        values = before.by_name()
        offset = self.disturbance_estimate[: self._offsets]
        self._take_up(system)
        same = [each.name for each in system.estimated if each in before.estimated]
        kept = {name: (values[name], deviations[name]) for name in values if name in same}
        self._parameters.restore(kept)
        self.start_from(offset, self._offset.count)

    def _begin(self) -> None:
        """The next period does not follow the last."""
        self._batch: list[Observation] = []
        self._effects: list[Array] = []
        self._residuals: list[Array] = []
        self._periods = 0
        self._actuators.begin()
        self._parameters.begin()

    def _learn_parameters(self, seen: Observation, residual: Array | None) -> None:
        effect = self._parameters.observe(self._dynamics, seen, residual)
        self._effects.append(effect)
        if residual is not None and self._offsets:
            self._offset.add(residual, seen.disturbance_estimate, effect[: len(residual)])
            self._offset.follow(self._parameters.filter.changes, self._parameters.filter.prior)
        self._publish()

    def _learn_offset(self) -> None:
        if self._residuals:
            self._offset.add_all(np.array(self._residuals) + self.disturbance_estimate)
            self._residuals = []
            self._publish()

    def _learn_batch(self) -> None:
        self._learn_offset()
        known = self._parameters.filter
        self.hindsight = self._actuators.observe(self._system, self._batch, self._effects, known)
        self._batch = []
        self._effects = []

    def _search(self) -> bool:
        refit = self._actuators.go_on()
        self._dynamics.lag_bound = self._actuators.belief.lag_bound
        if refit is None:
            return False
        if self._offsets:
            self._learn_offset()
            self._offset.discount(refit.explained)
        self._parameters.filter.start_from(refit.changes, refit.deviations)
        self._publish_actuators(refit.output)
        for seen in self._batch:
            self._dynamics.actuators = self._dynamics.actuators.after(seen.command)
        return True

    def _publish_actuators(self, output: Array) -> None:
        belief = self._actuators.belief
        self._dynamics.actuators = belief.in_use(output)
        self._dynamics.lag_bound = belief.lag_bound
        self._dynamics.parameters = belief.by_name()
        self._publish()

    def _publish(self) -> None:
        changes = self._parameters.filter.changes
        self._dynamics.disturbance_estimate = np.concatenate([self._offset.at(changes), changes])
        self._dynamics.parameters.update(self._parameters.by_name())
