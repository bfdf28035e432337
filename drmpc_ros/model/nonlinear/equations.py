"""The right-hand side f(x, u, d, p, load) of a model, whether it came as text or as a function."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import casadi as ca
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.nonlinear.names import Names
from drmpc_ros.model.nonlinear.scope import Scope
from drmpc_ros.model.nonlinear.tracing import trace


@dataclass(frozen=True, eq=False)
class Equations:
    """`sides` has the right-hand side for each state as text.

    `jacobian` gives ∂f/∂[x, u] from the arguments of f, if the user has a formula for it.
    """

    scope: Scope
    function: ca.Function
    sides: tuple[str, ...]
    jacobian: ca.Function | None = None

    @classmethod
    def from_function(
        cls,
        function: Callable[..., Any],
        scope: Scope,
        jacobian: Callable[..., Any] | None = None,
    ) -> "Equations":
        """Call each function once, with x, u and those of d, p, load and z that have names."""
        names = scope.names
        n = len(names.states)
        sides = trace("The model's function", function, names, scope.unknowns, n, in_order=True)
        slopes = None
        if jacobian is not None:
            size = n * (n + len(names.inputs))
            whole = trace("The model's jacobian", jacobian, names, scope.unknowns, size, True)
            symbols, value = scope.expressions({"jacobian": whole})
            slopes = ca.Function("jacobian", symbols, [ca.cse(ca.reshape(value, n, -1))])
        symbols, value = scope.expressions({"model.equations": sides})
        f = ca.Function("f", symbols, [ca.cse(value)])
        return cls(scope, f, tuple(map(str, sides.entries())), slopes)

    @staticmethod
    @lru_cache(maxsize=8)
    def from_text(equations: tuple[tuple[str, str], ...], scope: Scope) -> "Equations":
        """The result is kept, so that a model with other parameter values costs nothing."""
        texts = dict(equations)
        states = scope.names.states
        if mistakes := [
            f"model.equations.{name} is not for a state. model.states has {', '.join(states)}."
            for name in texts
            if name not in states
        ] + [
            f"model.equations.{name} is missing. Each state needs an equation."
            for name in states
            if name not in texts
        ]:
            raise InputError(*mistakes)
        symbols, value = scope.expressions({f"model.equations.{x}": texts[x] for x in states})
        sides = tuple(" ".join(texts[name].split()) for name in states)
        return Equations(scope, ca.Function("f", symbols, [value]), sides)

    @property
    def names(self) -> Names:
        return self.scope.names

    @cached_property
    def affine(self) -> ca.Function | None:
        """Takes p to [A, B, G, offset], if f is affine for every p and has no loads of its own."""
        x, u, d, p, loads = symbols = self.names.symbols()
        value = self.function(*symbols)
        variables = ca.vertcat(x, u, d)
        # A step such as sign(x) has a constant derivative too.
        if loads.numel() or not value.is_smooth():
            return None
        if any(ca.which_depends(value, variables, 2, True)):
            return None
        offset = ca.substitute(value, variables, ca.SX.zeros(variables.shape))
        return ca.Function("affine", [p], [ca.horzcat(ca.jacobian(value, variables), offset)])

    @cached_property
    def fingerprint(self) -> Array:
        """The values of f at fixed arguments, parameters included: the same for any spelling."""
        sizes = [len(group) for group in self.names]
        spread = 0.5 + np.arange(1, sum(sizes) + 1) * 0.618033988749895 % 1
        signs = (-1.0) ** np.arange(len(spread))
        points = np.column_stack([spread, signs * spread, -signs * spread / 8, 300 * spread])
        values = self.function(*np.split(points, np.cumsum(sizes)[:-1])).full()
        return np.arcsinh(np.nan_to_num(values, posinf=0.0, neginf=0.0))
