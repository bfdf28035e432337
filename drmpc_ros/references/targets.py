"""The targets of the weighted inputs and terms, where a reference moves them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, scalar
from drmpc_ros.model.cost import checked_target
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.controller_state import ControllerState
from drmpc_ros.references.trajectory import Trajectory


class OutputTargets:
    """A name that it does not have keeps the target that the problem states. NaN leaves it open."""

    def __init__(self, problem: Problem) -> None:
        self._objective = problem.cost.objective
        # For each name, the times at which it is given and its values then.
        self._curves: dict[str, tuple[Array, Array]] = {}

    def set(self, values: Mapping[str, float]) -> None:
        """Keep these names at these values."""
        self._curves |= {name: (np.zeros(1), np.array([values[name]])) for name in values}

    def follow(self, trajectory: Trajectory) -> None:
        """Move those names that the trajectory has."""
        for name, column in trajectory.targets.items():
            known = ~np.isnan(column)
            self._curves[name] = trajectory.times[known], column[known]

    def freeze(self, time: float) -> None:
        """End any motion, and stay at the values of this time."""
        self.set({name: float(now[0]) for name, now in self.at(np.array([time])).items()})

    def heed(self, problem: Problem) -> None:
        """Let a target that the problem now states anew take over."""
        old = self._objective
        new = self._objective = problem.cost.objective
        if old is new or old is None or new is None:
            return
        before = dict(zip(old.names, old.targets, strict=True))
        for name, target in zip(new.names, new.targets, strict=True):
            if not np.array_equal(before.get(name, target), target, equal_nan=True):
                self._curves.pop(name, None)

    def at(self, times: Array) -> dict[str, Array]:
        """Return by name a value for each of the trajectory's own `times`."""
        return {name: np.interp(times, *curve) for name, curve in self._curves.items()}


def checked_targets(problem: Problem, values: Mapping[str, Any]) -> dict[str, float]:
    """Return the values as numbers, if each is for a weighted input or term. Raises InputError."""
    names = problem.cost.output_names
    for name in values:
        if name not in names:
            raise InputError(
                f"The reference has {name!r:.60}, which is no input or term in cost.weights. "
                f"Those are: {', '.join(names) or 'none':.400}."
            )
    return {name: checked_target(values[name], f"The reference's {name}") for name in values}


def outputs_at(problem: Problem, states: Array, current: ControllerState) -> dict[str, Array]:
    """Return by name the value of each weighted term, at each of `states`."""
    if (objective := problem.cost.objective) is None:
        return {}
    values = objective.output_values(
        states, current.sent[0], current.signals, current.disturbance_estimate
    )
    columns = zip(objective.names, values.T, strict=True)
    return {name: column for name, column in columns if name not in problem.system.input_names}


def named_state(problem: Problem, values: Mapping[str, Any], others: Array) -> Array:
    """Return the state with those of `values` that are states, and else as in `others`."""
    state = np.array(others)
    for index, name in enumerate(problem.system.state_names):
        if name in values:
            state[index] = scalar(values[name], f"The reference's {name}")
    return state
