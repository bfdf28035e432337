"""Turn the text or the function of a constraint into one that gives g and its gradient."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import casadi as ca

from drmpc_ros.model.errors import InputError
from drmpc_ros.model.nonlinear.equations import Names, Texts, parameter_values, shortened, traced
from drmpc_ros.model.nonlinear.rowwise import Rowwise
from drmpc_ros.model.nonlinear.system import NonlinearSystem
from drmpc_ros.model.nonlinear.translation import translated
from drmpc_ros.model.system import System


def compiled(
    system: System,
    key: str,
    expression: str | Callable[..., Any],
    parameters: Mapping[str, float],
    terms: Mapping[str, str],
) -> tuple[str, Rowwise, dict[str, float]]:
    """Return g's text, its function of [x, p], and the values p. Raises InputError."""
    if isinstance(system, NonlinearSystem):
        parameters = {**system.parameters, **parameters}
        terms = {**dict(system.equations.terms), **terms}
    values = parameter_values(parameters)
    names = Names(system.state_names, system.input_names, system.signal_names, tuple(values))
    names.check(list(terms))
    key = f"{key}.expression"
    if not callable(expression):
        texts = tuple((name, str(text)) for name, text in terms.items())
        function = _from_text(key, str(expression), texts, names)
        return " ".join(str(expression).split()), function, values
    x, _, _, p, _ = symbols = names.symbols()
    arguments = {"x": x} | (
        {"p": dict(zip(values, ca.vertsplit(p), strict=True))} if values else {}
    )
    g = traced(key, expression, arguments, symbols, 1)
    return shortened(g), _function(key, g, symbols), values


@lru_cache(maxsize=64)
def _from_text(key: str, text: str, terms: Texts, names: Names) -> Rowwise:
    symbols = names.symbols()
    (g,) = translated({key: text}, names.by_name(symbols), dict(terms))
    return _function(key, g, symbols)


def _function(key: str, g: ca.SX, symbols: list[ca.SX]) -> Rowwise:
    x, u, d, p, _ = symbols
    if others := [each for each in ca.vertsplit(ca.vertcat(u, d)) if ca.depends_on(g, each)]:
        raise InputError(
            f"{key} uses {others[0]}, but may use only states and parameters. Limit an input with "
            "input.min and input.max, and move a bound with a forecast or a live parameter."
        )
    if not ca.depends_on(g, x):
        raise InputError(f"{key} uses no state, so it constrains none.")
    return Rowwise(ca.vertcat(x, p), g, range(x.numel()))
