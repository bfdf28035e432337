"""Feed the parameters' filter from each period, and give its estimates their names."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from drmpc_ros.estimation.dynamics import Dynamics
from drmpc_ros.estimation.observation import FilterResponse, Observation
from drmpc_ros.estimation.parameter_filter import ParameterFilter
from drmpc_ros.estimation.sensitivity import EquivalentInput, outcome, slopes
from drmpc_ros.model.algebra.quick import clipped
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.system import System


class ParameterLearner:
    """The `filter` has the change of each of `system.estimated`."""

    def __init__(self, problem: Problem, system: System) -> None:
        self.estimated = system.estimated
        self._names = [each.name for each in self.estimated]
        # A load whose range is one point is switched off.
        self._off = [
            e.name for e in self.estimated if e.low == e.high and e.name in system.load_names
        ]
        self._start = np.array([each.start for each in self.estimated])
        self._low = np.array([each.low for each in self.estimated])
        self._high = np.array([each.high for each in self.estimated])
        self._offsets = system.n_loads - len(self.estimated)
        self._equivalent = EquivalentInput(problem)
        self._effect: Array | None = None
        ends = self._low - self._start, self._high - self._start
        self.filter = ParameterFilter(*ends, has_bias=self._offsets > 0)
        self.begin()

    @property
    def covariance(self) -> Array | None:
        """What the errors of the estimates add to the covariance of one step."""
        if self._effect is None:
            return None
        return self._effect.dot(self.filter.covariance).dot(self._effect.T)

    def by_name(self) -> dict[str, float]:
        return self._named(clipped(self._start + self.filter.changes, self._low, self._high))

    def deviations_by_name(self) -> dict[str, float]:
        return self._named(np.sqrt(self.filter.covariance.diagonal()))

    def restore(self, known: Mapping[str, tuple[float, float]]) -> None:
        """Start from the value and the deviation that are `known` of some, by name."""
        pairs = [known.get(each.name, (each.start, np.inf)) for each in self.estimated]
        values, deviations = np.reshape(pairs, (-1, 2)).T
        self.filter.start_from(values - self._start, deviations)

    def begin(self) -> None:
        """The next period does not follow the last."""
        self._response = FilterResponse()

    def observe(self, dynamics: Dynamics, seen: Observation, residual: Array | None) -> Array:
        """Go one period on. Return the slopes of its `outcome` in the parameters."""
        offset = seen.disturbance_estimate[: self._offsets]
        effect = undisturbed = self._slopes(dynamics, seen, seen.acting)
        if residual is not None and self._offsets:
            acting = self._equivalent(dynamics, seen, residual + offset)
            undisturbed = self._slopes(dynamics, seen, acting)
        self._effect = effect[: len(seen.state)]
        added = effect.dot(seen.disturbance_estimate[self._offsets :])
        added[: self._offsets] += offset
        rows = self._response.shown(np.column_stack([added, effect, undisturbed]), seen.correction)
        if seen.innovation is not None:
            rows[:, 0] += seen.innovation
            size = len(self.estimated)
            self.filter.update(rows[:, :-size], rows[:, -size:])
        return effect

    def _slopes(self, dynamics: Dynamics, seen: Observation, acting: Array) -> Array:
        function = partial(outcome, dynamics, seen, acting)
        return slopes(function, seen.disturbance_estimate, self.filter.prior, self.filter.high)

    def _named(self, values: Array) -> dict[str, float]:
        pairs = zip(self._names, values.tolist(), strict=True)
        return {name: value for name, value in pairs if name not in self._off}
