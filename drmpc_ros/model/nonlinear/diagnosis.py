"""Name the part of a model that has no value, or no derivative, at a point."""

import casadi as ca
import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.nonlinear.equations import Equations


def singularity(equations: Equations, arguments: list[Array]) -> tuple[str, str] | None:
    """Return the key at fault and what it lacks, at these arguments of f, if there is any.

    A fault spreads to all that uses it, so the smallest expression that has it is its source.
    """
    scope = equations.scope
    keyed = {f"model.terms.{name}": name for name, _ in scope.terms}
    keyed |= {f"model.algebraic.{name}": name for name in scope.unknowns}
    symbols, terms = scope.expressions({name: name for name in keyed.values()})
    parts = ca.vertsplit(ca.vertcat(terms, equations.function(*symbols)))
    keys = [*keyed, *(f"model.equations.{name}" for name in scope.names.states)]
    variables = ca.vertcat(*symbols[:2])
    values = ca.Function("values", symbols, parts).call(arguments)
    slopes = [ca.jacobian(part, variables) for part in parts]
    derivatives = ca.Function("derivatives", symbols, slopes).call(arguments)
    for lacking, results in (("value", values), ("derivative", derivatives)):
        faulty = [at for at, result in enumerate(results) if not np.isfinite(result.full()).all()]
        if faulty:
            return keys[min(faulty, key=lambda at: ca.n_nodes(parts[at]))], lacking
    return None
