"""Several constraints as one function, so that a plan evaluates them in one call."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Constraint
from drmpc_ros.model.nonlinear.expression import Expression
from drmpc_ros.model.nonlinear.stage import StageFunction

if TYPE_CHECKING:
    import casadi as ca


class ConstraintStack:
    """Expressions share one CasADi function, and so the terms that they have in common."""

    def __init__(self, constraints: Sequence[Constraint]) -> None:
        self._constraints = constraints
        self._joined: StageFunction | None = None
        expressions = [each for each in constraints if isinstance(each, Expression)]
        if expressions and len(expressions) == len(constraints):
            values = np.concatenate([each.values for each in expressions])
            parameters = {str(place): value for place, value in enumerate(values.tolist())}
            functions = tuple(each.function for each in expressions)
            self._joined = StageFunction(parameters, _joined(functions))

    def jacobians(self, states: Array, *others: Array) -> tuple[Array, Array]:
        """Return g and ∂g/∂[x, u] by row of the arguments, and then by constraint."""
        if self._joined is not None:
            return self._joined.evaluated(states, *others)
        values, slopes = zip(*(g.jacobian(states, *others) for g in self._constraints), strict=True)
        return np.stack(values, axis=1), np.stack(slopes, axis=1)


@lru_cache(maxsize=64)
def _joined(functions: tuple["ca.Function", ...]) -> "ca.Function":
    """Return the column of stage functions, whose parameters follow one another."""
    import casadi as ca

    shared = functions[0].sx_in()[:-1]
    parameters = [ca.SX.sym("theta", each.numel_in(4)) for each in functions]
    values = [each(*shared, own) for each, own in zip(functions, parameters, strict=True)]
    return ca.Function("stack", [*shared, ca.vertcat(*parameters)], [ca.vertcat(*values)])
