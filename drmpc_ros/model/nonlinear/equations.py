"""The right-hand side f(x, u, d, p, load) of a model, whether it came as text or as a function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from drmpc_ros.model.arrays import Array, counted, scalar
from drmpc_ros.model.errors import InputError, Mistakes, SizeError
from drmpc_ros.model.nonlinear.translation import translated
from drmpc_ros.model.system import MAX_DIMENSION

MAX_PARAMETERS = 500
Texts = tuple[tuple[str, Any], ...]


class Names(NamedTuple):
    """The names in each argument of f. Each field is called as its key under `model`."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    measured: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    loads: tuple[str, ...] = ()

    def symbols(self) -> list[ca.SX]:
        """Return a column of new symbols for each argument."""
        return [ca.vertcat(ca.SX(0, 1), *map(ca.SX.sym, group)) for group in self]

    def by_name(self, symbols: Sequence[ca.SX]) -> dict[str, ca.SX]:
        names = [name for group in self for name in group]
        return dict(zip(names, ca.vertsplit(ca.vertcat(*symbols)), strict=True))

    def check(self, terms: Sequence[str] = ()) -> None:
        """Raise InputError unless there are states and inputs, and each name means one thing."""
        seen: dict[str, str] = {}
        for key, group in [*self._asdict().items(), ("terms", terms)]:
            most = MAX_PARAMETERS if key in ("parameters", "terms") else MAX_DIMENSION
            if len(group) > most:
                raise SizeError(f"model.{key} has {len(group)} names, past the limit of {most}.")
            if not group and key in ("states", "inputs"):
                raise InputError(f"model.{key} is missing, but equations need their names.")
            for name in group:
                if not isinstance(name, str):
                    raise InputError(f"model.{key} has {name!r:.60}, which is not a name.")
                if name in seen:
                    raise InputError(
                        f"model.{key} has {name}, which is already in model.{seen[name]}. "
                        "Rename one of them."
                    )
                seen[name] = key


@dataclass(frozen=True, eq=False)
class Equations:
    """`sides` has the right-hand side for each state as text, and `terms` what those refer to."""

    names: Names
    function: ca.Function
    sides: tuple[str, ...]
    terms: Texts = ()

    @classmethod
    def from_function(cls, function: Callable[..., Any], names: Names) -> "Equations":
        """Call `function` once, with x, u and those of d, p and load that have names."""
        names.check()
        x, u, d, p, disturbance_estimate = symbols = names.symbols()
        named = dict(zip(names.parameters, ca.vertsplit(p), strict=False))
        given = zip(
            ("x", "u", "d", "p", "load"), (x, u, d, named, disturbance_estimate), names, strict=True
        )
        arguments = {letter: value for letter, value, group in given if group}
        value = traced("The model's function", function, arguments, symbols, len(names.states))
        sides = tuple(shortened(each) for each in ca.vertsplit(value))
        return cls(names, ca.Function("f", symbols, [value]), sides)

    @staticmethod
    @lru_cache(maxsize=8)
    def from_text(equations: Texts, terms: Texts, names: Names) -> "Equations":
        """The result is kept, so that a model with other parameter values costs nothing."""
        names.check([name for name, _ in terms])
        texts, states = dict(equations), ", ".join(names.states)
        if mistakes := [
            f"model.equations.{name} is not for a state. model.states has {states}."
            for name in texts
            if name not in names.states
        ] + [
            f"model.equations.{name} is missing. Each state needs an equation."
            for name in names.states
            if name not in texts
        ]:
            raise InputError(*mistakes)
        symbols, keyed = names.symbols(), {f"model.equations.{s}": texts[s] for s in names.states}
        value = ca.vertcat(*translated(keyed, names.by_name(symbols), dict(terms)))
        sides = tuple(" ".join(str(text).split()) for text in keyed.values())
        return Equations(names, ca.Function("f", symbols, [value]), sides, terms)

    @cached_property
    def affine(self) -> ca.Function | None:
        """Takes p to [A, B, G, offset], if f is affine for every p and has no loads of its own."""
        x, u, d, p, disturbance_estimate = symbols = self.names.symbols()
        value, variables = self.function(*symbols), ca.vertcat(x, u, d)
        slopes = ca.jacobian(value, variables)
        # A step such as sign(x) has a constant derivative too.
        if (
            disturbance_estimate.numel()
            or not value.is_smooth()
            or ca.depends_on(slopes, variables)
        ):
            return None
        offset = ca.substitute(value, variables, ca.SX.zeros(variables.shape))
        return ca.Function("affine", [p], [ca.horzcat(slopes, offset)])

    @cached_property
    def fingerprint(self) -> Array:
        """The values of f at fixed arguments, parameters included: the same for any spelling."""
        sizes = [len(group) for group in self.names]
        spread = 0.5 + np.arange(1, sum(sizes) + 1) * 0.618033988749895 % 1
        signs = (-1.0) ** np.arange(len(spread))
        points = np.column_stack([spread, signs * spread, -signs * spread / 8, 300 * spread])
        values = self.function(*np.split(points, np.cumsum(sizes)[:-1])).full()
        return np.arcsinh(np.nan_to_num(values, posinf=0.0, neginf=0.0))


def parameter_values(given: Mapping[str, Any] | None, key: str = "model") -> dict[str, float]:
    """Return the parameters as numbers, in the order of their names. Raises InputError."""
    values, mistakes = {}, Mistakes()
    for name in sorted(given or {}, key=str):
        with mistakes:
            values[name] = scalar((given or {})[name], f"{key}.parameters.{name}")
    mistakes.raise_any()
    return values


def traced(
    subject: str,
    function: Callable[..., Any],
    arguments: Mapping[str, Any],
    symbols: Sequence[ca.SX],
    size: int,
) -> ca.SX:
    """Return the column that a user's function makes of `arguments`. Raises InputError."""
    advice = "Use CasADi's functions, such as casadi.sin and casadi.if_else, not math's or `if`."
    try:
        value = function(*arguments.values())
        listed = isinstance(value, list | tuple | np.ndarray)
        value = ca.vec(ca.SX(ca.vertcat(*value) if listed else value))
    except Exception as error:
        call = f"({', '.join(arguments)})"
        raise InputError(f"{subject} failed on {call}: {error!r:.200}. {advice}") from error
    if value.numel() != size:
        raise InputError(f"{subject} gives {counted(value.numel(), 'value')}, but needs {size}.")
    whole = ca.Function("whole", list(symbols), [value], {"allow_free": True})
    if whole.has_free():
        raise InputError(f"{subject} uses {whole.get_free()[0]}, a symbol that it was not given.")
    # math.sin of a symbol gives NaN, with no error.
    steps = range(whole.n_instructions())
    if any(
        whole.instruction_id(k) == ca.OP_CONST and np.isnan(whole.instruction_constant(k))
        for k in steps
    ):
        raise InputError(f"{subject} gives NaN for any state. {advice}")
    return ca.densify(value)


def shortened(expression: ca.SX) -> str:
    """Return CasADi's text for a short expression."""
    size = ca.n_nodes(expression)
    return str(expression) if size <= 60 else f"an expression of {size:,} operations"
