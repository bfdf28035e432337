"""A function of one stage's state, input and signals: an output, a cost or a constraint."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from drmpc_ros.model.arrays import Array, scalar
from drmpc_ros.model.system import System

if TYPE_CHECKING:  # Matrices do not wait for CasADi.
    import casadi as ca

    from drmpc_ros.model.nonlinear.rowwise import Rowwise

Part = TypeVar("Part", bound="Parametric")


class Parametric:
    """A dataclass with CasADi functions of x, u, d, p and theta.

    Here u is the acting input, d the signals, p the disturbance estimate and theta the `values`.
    """

    parameters: Mapping[str, float]

    @cached_property
    def values(self) -> Array:
        return np.array(list(self.parameters.values()))

    def with_parameters(self: Part, values: Mapping[str, float]) -> Part:
        """Return it with those of `values` that are its parameters. Raises InputError."""
        own = {name: values.get(name, old) for name, old in self.parameters.items()}
        checked = {name: scalar(value, f"model.parameters.{name}") for name, value in own.items()}
        return replace(self, parameters=checked)  # type: ignore[type-var]


class Evaluable(Parametric):
    """Evaluates its `function`, which gives a column, at many points at once."""

    function: "ca.Function"

    @property
    def has_states(self) -> bool:
        return self._uses[0]

    @property
    def has_inputs(self) -> bool:
        return self._uses[1]

    @property
    def has_signals(self) -> bool:
        return self._uses[2]

    def evaluated(
        self,
        states: Array,
        inputs: Array | None = None,
        signals: Array | None = None,
        disturbance_estimate: Array | None = None,
    ) -> tuple[Array, Array]:
        """Return the column and its Jacobian [∂/∂x, ∂/∂u] for each row of `states`.

        Each other argument has as many rows, or one for all. It is 0 by default.
        """
        shape = np.shape(states)[:-1]
        width, read = self._columns
        rows = np.zeros((*shape, width))
        arguments = states, inputs, signals, disturbance_estimate, self.values
        for place, columns in read:
            if arguments[place] is not None:
                rows[..., columns] = arguments[place]
        if len(shape) == 1:
            return self._rowwise(rows)
        values, jacobians = self._rowwise(rows.reshape(-1, width))
        size, width = jacobians.shape[1:]
        return values.reshape(*shape, size), jacobians.reshape(*shape, size, width)

    @cached_property
    def _columns(self) -> tuple[int, list[tuple[int, slice]]]:
        return _columns_of(self.function)

    @cached_property
    def _uses(self) -> list[bool]:
        from drmpc_ros.model.nonlinear.scope import arguments_used

        return arguments_used(self.function)

    @cached_property
    def _rowwise(self) -> "Rowwise":
        from drmpc_ros.model.nonlinear.scope import rowwise

        return rowwise(self.function)


@dataclass(frozen=True, eq=False)
class StageFunction(Evaluable):
    """Any such function, under these parameters."""

    parameters: Mapping[str, float]
    function: "ca.Function"


@lru_cache(maxsize=256)
def _columns_of(function: "ca.Function") -> tuple[int, list[tuple[int, slice]]]:
    """Return a row's width, and the place and the columns of each argument that is used."""
    from drmpc_ros.model.nonlinear.scope import arguments_used

    uses = arguments_used(function)
    ends = np.cumsum([0, *map(function.numel_in, range(len(uses)))]).tolist()
    return ends[-1], [(at, slice(*ends[at : at + 2])) for at, used in enumerate(uses) if used]


def outputs(system: System, names: Sequence[str], key: str, **definitions: Any) -> StageFunction:
    """Return the column of these states, inputs or terms. Raises an InputError about `key`.

    The `definitions` are `parameters`, `terms` and `tables` beside the system's own.
    """
    from drmpc_ros.model.nonlinear.scope import scope_of

    scope, parameters = scope_of(system, **definitions)
    return StageFunction(parameters, scope.named(names, key))
