"""A constraint g(x) ≤ 0 of any shape, for a linear model or a nonlinear one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from drmpc_ros.model.arrays import Array, checked_level, scalar
from drmpc_ros.model.system import System

if TYPE_CHECKING:
    from drmpc_ros.model.nonlinear.rowwise import Rowwise


@dataclass(frozen=True, eq=False)
class Expression:
    """g(x) is above 0 in at most a share `alpha` of the steps. It need not be convex.

    `function` takes rows of the state and the `parameters` to g and its gradient.
    """

    name: str
    text: str
    alpha: float
    function: "Rowwise"
    parameters: Mapping[str, float]

    @classmethod
    def create(
        cls,
        system: System,
        name: str,
        expression: str | Callable[..., Any],
        alpha: Any,
        parameters: Mapping[str, float] | None = None,
        terms: Mapping[str, str] | None = None,
    ) -> "Expression":
        """Return the constraint on the states of `system`. Raises InputError.

        The expression is text, or a function of the CasADi column x and, if there are parameters,
        of a dict p of them. It may use the system's parameters and terms, and those given here.
        """
        from drmpc_ros.model.nonlinear.scalars import compiled  # This imports CasADi.

        key = f"constraints.{name}"
        text, function, values = compiled(system, key, expression, parameters or {}, terms or {})
        return cls(name, text, checked_level(alpha, key), function, values)

    def with_parameters(self, values: Mapping[str, float]) -> "Expression":
        """Return the constraint with those of `values` that are its parameters."""
        own = {name: values.get(name, old) for name, old in self.parameters.items()}
        checked = {name: scalar(value, f"model.parameters.{name}") for name, value in own.items()}
        return replace(self, parameters=checked)

    def excess(self, states: Array) -> Array:
        """Return g for each row of `states`: positive means violated."""
        return self.linearised(states)[0]

    def gradient(self, states: Array) -> Array:
        """Return the gradient of g for each row of `states`."""
        return self.linearised(states)[1]

    def linearised(self, states: Array) -> tuple[Array, Array]:
        """Return `excess` and `gradient`, for the price of one."""
        *shape, n = np.shape(states)
        rows = np.empty((np.size(states) // n, n + len(self.parameters)))
        rows[:, :n], rows[:, n:] = np.reshape(states, (-1, n)), list(self.parameters.values())
        values, gradients = self.function(rows)
        return values.reshape(shape)[()], gradients.reshape(*shape, n)
