"""The linear-quadratic model of the problem about some points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Sizes
from drmpc_ros.planning.nmpc.qp.condensed import Condensed
from drmpc_ros.planning.nmpc.start import InitialStage


@dataclass(eq=False)
class Linearisation:
    """`condensed` has the Jacobians and the Hessians about the `points`, and the cost's gains."""

    problem: Problem
    start: InitialStage
    sizes: Sizes
    points: Array
    condensed: Condensed

    @property
    def values(self) -> Array:
        """Each constraint's g at each of the stages 0 to N. A forecast's bounds are not in it."""
        return self._constraints[0]

    @property
    def normals(self) -> Array:
        """Each constraint's gradient in the point, at each of the stages 0 to N."""
        return self._constraints[1]

    @cached_property
    def _constraints(self) -> tuple[Array, Array]:
        constraints = self.problem.constraints
        arguments = self.start.arguments(self.points)
        values = np.empty((len(constraints), len(self.points)))
        normals = np.empty((len(constraints), *self.points.shape))
        for index, each in enumerate(constraints):
            values[index], slopes = each.jacobian(*arguments)
            normals[index] = slopes.dot(self.start.layout.to_model)
        return values, normals
