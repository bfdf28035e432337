"""A constraint g(x, u, d) ≤ 0 of any shape, for a linear model or a nonlinear one."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from drmpc_ros.model.arrays import Array, checked_level
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.nonlinear.stage import Evaluable, StageFunction
from drmpc_ros.model.system import System

if TYPE_CHECKING:
    import casadi as ca

    from drmpc_ros.model.nonlinear.tables import LookupTable


@dataclass(frozen=True, eq=False)
class Expression(Evaluable):
    """g is above 0 in at most a share `alpha` of the steps. It need not be convex.

    One that uses no state is a hard limit on the inputs, and its `alpha` is 0.
    """

    name: str
    text: str
    alpha: float
    function: "ca.Function"
    parameters: Mapping[str, float]

    @classmethod
    def create(
        cls,
        system: System,
        name: str,
        expression: str | Callable[..., Any],
        alpha: Any = None,
        parameters: Mapping[str, float] | None = None,
        terms: Mapping[str, Any] | None = None,
        tables: Iterable["LookupTable"] = (),
    ) -> "Expression":
        """Return the constraint. Raises InputError.

        The expression is text, or a function of CasADi symbols. That gets the arguments that it
        names, out of the columns x, u, d and z and the dict p of the parameters. It may use the
        system's parameters, terms and tables, and those given here.
        """
        from drmpc_ros.model.nonlinear.scope import scope_of  # This imports CasADi.

        key = f"constraints.{name}"
        scope, values = scope_of(system, parameters, terms, tables)
        definition = scope.definition(f"{key}.expression", expression)
        g = StageFunction(values, scope.function({f"{key}.expression": definition}))
        if not (g.has_states or g.has_inputs):
            raise InputError(f"{key}.expression uses no state and no input, so it constrains none.")
        if g.has_states and alpha is None:
            raise InputError(
                f"{key}.alpha is missing, but the expression uses a state. "
                "Write 0.05 for a violation rate of at most 5%."
            )
        level = 0.0 if alpha is None else checked_level(alpha, key)
        text = " ".join(str(definition).split())
        return cls(name, text, level if g.has_states else 0.0, g.function, values)

    def jacobian(self, states: Array, *others: Array | None) -> tuple[Array, Array]:
        """Return g and ∂g/∂[x, u]. The `others` are as for `evaluated`."""
        values, jacobians = self.evaluated(states, *others)
        return values[..., 0][()], jacobians[..., 0, :]

    def excess(self, states: Array, *others: Array | None) -> Array:
        """Return g for each row of `states`: positive means violated."""
        return self.jacobian(states, *others)[0]

    def gradient(self, states: Array, *others: Array | None) -> Array:
        """Return ∂g/∂x for each row of `states`."""
        return self.linearised(states, *others)[1]

    def linearised(self, states: Array, *others: Array | None) -> tuple[Array, Array]:
        """Return `excess` and `gradient`, from one evaluation."""
        values, jacobians = self.jacobian(states, *others)
        return values, jacobians[..., : np.shape(states)[-1]]
