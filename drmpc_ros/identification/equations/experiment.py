"""A model beside its log: what the sensor read in each row, and what acted until the next."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from drmpc_ros.data.logs import Log
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.quaternions import same_sign
from drmpc_ros.model.sensor import Sensor
from drmpc_ros.model.system import System


@dataclass(frozen=True, eq=False)
class Experiment:
    """`readings` has NaN where an output was not read. `inputs` are past the delay and actuators.

    `driven[k]` says that row k leads to row k + 1 in one period, under inputs that are known.
    Each method takes rows, and `estimates` has the disturbance estimate of each.
    """

    system: System
    sensor: Sensor
    readings: Array
    inputs: Array
    signals: Array
    driven: np.ndarray

    @classmethod
    def create(cls, problem: Problem, log: Log) -> "Experiment":
        """Return the problem's model at the log's period. Raises InputError."""
        system: Any = problem.system
        if system.period is not None:
            system = system.discretised(log.period)
        delay = round(system.delay_steps * problem.period / log.period)
        driven = log.usable if log.driven is None else log.driven
        gaps = np.append(0, np.cumsum(~driven))
        steps = np.arange(len(driven))
        driven = (steps >= delay) & (gaps[steps + 1] == gaps[np.maximum(steps - delay, 0)])
        inputs = _through_actuators(problem, np.roll(log.inputs, delay, axis=0), driven, log.period)
        sensor = _sensor(problem, log.state_names)
        if np.nanmax(np.abs(np.hstack([log.states, log.inputs, log.others])), initial=0) > 1e100:
            raise InputError("The log has values past 1e100. Remove the rows where it diverges.")
        return cls(system, sensor, log.states, inputs, log.others, driven)

    def estimates(self, values: Array) -> Array:
        """Return the disturbance estimate that stands for each row of the parameters' values."""
        changes = np.atleast_2d(values) - [each.start for each in self.system.estimated]
        offsets = np.zeros((len(changes), self.system.n_loads - changes.shape[1]))
        return np.hstack([offsets, changes])

    def stretches(self, longest: int, end: int) -> list[range]:
        """Split the rows before `end` at each gap, and evenly into runs of at most `longest`."""
        edges = [0, *(np.flatnonzero(~self.driven[: end - 1]) + 1).tolist(), end]
        found: list[range] = []
        for first, last in pairwise(edges):
            count = math.ceil((last - first) / longest)
            cuts = np.linspace(first, last, count + 1).round().astype(int).tolist()
            found += map(range, cuts, cuts[1:])
        return [rows for rows in found if len(rows) > 1]

    def advance(self, rows: np.ndarray, states: Array, estimates: Array) -> tuple[Array, Array]:
        """Return the states one row on, and ∂x⁺/∂x."""
        held = self.inputs[rows], self.signals[rows], estimates
        following, jacobians = self.system.linearised(states, *held)
        return following, jacobians[..., : self.system.n_states]

    def outputs(self, rows: np.ndarray, states: Array, estimates: Array) -> tuple[Array, Array]:
        """Return what the sensor would read, and ∂y/∂x. It feels the input of the row before."""
        C = self.sensor.C
        if self.sensor.terms is None:
            return states @ C.T, np.broadcast_to(C, (len(states), *C.shape))
        before = np.where(np.append(False, self.driven)[rows], rows - 1, rows)
        held = self.inputs[before], self.signals[rows], estimates
        values, jacobians = self.sensor.terms.evaluated(states, *held)
        return values, jacobians[..., : self.system.n_states]

    def errors(self, rows: np.ndarray, predicted: Array) -> Array:
        """Return the readings less the `predicted` ones, with no whole turn or change of sign."""
        errors = same_sign(self.readings[rows], predicted, self.sensor.quaternions) - predicted
        angles = list(self.sensor.angles)
        errors[:, angles] -= math.tau * np.round(errors[:, angles] / math.tau)
        return errors


def _sensor(problem: Problem, names: tuple[str, ...]) -> Sensor:
    own = problem.sensor
    if own is not None and own.names == names:
        return own
    if own is not None and own.terms is None and set(names) <= set(own.names):
        return Sensor.create(problem.system, own.C[list(map(own.names.index, names))])
    return Sensor.create(problem.system, outputs=names)


def _through_actuators(problem: Problem, commands: Array, driven: Any, period: float) -> Array:
    """Apply `input.gain` and `input.lag`. After a gap, the actuators start at rest."""
    acting = np.nan_to_num(commands)
    if problem.actuators is None:
        return acting
    for row, follows in enumerate([False, *driven]):
        command = acting[row].copy()
        if not follows:
            actuators = problem.actuators.at_rest(command, period)
        acting[row] = actuators.acting(command)
        actuators = actuators.after(command)
    return acting
