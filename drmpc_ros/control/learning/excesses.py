"""By how much a period has passed each constraint."""

from collections.abc import Mapping

import numpy as np

from drmpc_ros.estimation.estimator import Estimator
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem


class Excesses:
    """Evaluates the problem's constraints g, which are violated where they are above 0."""

    def __init__(self, problem: Problem) -> None:
        self._constraints = problem.constraints
        self._safe = problem.limits.safe
        self._normals = np.zeros((len(problem.constraints), problem.system.n_states))
        self._bounds = np.zeros(len(problem.constraints))
        self._nonlinear = []
        self._half_spaces = {}
        for index, each in enumerate(problem.constraints):
            if isinstance(each, HalfSpace):
                self._normals[index] = each.a
                self._bounds[index] = each.b
                self._half_spaces[each.name] = index
            else:
                self._nonlinear.append(index)

    def at(self, state: Array, estimator: Estimator, bounds: Mapping[str, float] | None) -> Array:
        """Return each g at `state`. `bounds` replace those of half-spaces, by name.

        A constraint with inputs in it is judged in the period that has just ended.
        """
        found = self._normals.dot(state) - self._bounds
        dynamics = estimator.dynamics
        for index in self._nonlinear:
            each = self._constraints[index]
            point = state, self._safe, dynamics.signals
            if each.has_inputs and (ended := estimator.observation) is not None:
                point = ended.state, ended.acting, ended.signals
            found[index] = each.excess(*point, dynamics.disturbance_estimate)
        for name, bound in bounds.items() if bounds else ():
            if (place := self._half_spaces.get(name)) is not None:
                found[place] = self._normals[place].dot(state) - bound
        return found
