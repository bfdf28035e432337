"""Call a user's Python function once with CasADi symbols, and keep the expression that it gives."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from drmpc_ros.model.arrays import counted
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.nonlinear.names import Names, column

_ADVICE = "Use CasADi's functions, such as casadi.sin and casadi.if_else, not math's or `if`."


@dataclass(frozen=True, eq=False)
class Traced:
    """What a Python function made of the symbols with these `names`."""

    names: tuple[str, ...]
    function: ca.Function
    text: str

    def __call__(self, symbols: Mapping[str, ca.SX]) -> ca.SX:
        return self.function(ca.vertcat(*(symbols[name] for name in self.names)))

    def __str__(self) -> str:
        return self.text

    def entries(self) -> list["Traced"]:
        """Return one for each of its values. Each repeats the operations that they share."""
        (symbols,) = self.function.sx_in()
        return [
            Traced(self.names, ca.Function("traced", [symbols], [each]), _shortened(each))
            for each in ca.vertsplit(self.function(symbols))
        ]


def trace(
    subject: str,
    function: Callable[..., Any],
    names: Names,
    unknowns: Sequence[str],
    size: int,
    in_order: bool = False,
) -> Traced:
    """Return the column of the `size` values of `function`. Raises an InputError about `subject`.

    There are the arguments x, u, d, p, load and z, less those that have no names. The function gets
    them all if `in_order`, and else those that it asks for.
    """
    groups = [*names, tuple(unknowns)]
    symbols = [column(group) for group in groups]
    letters = zip(("x", "u", "d", "p", "load", "z"), symbols, strict=True)
    arguments: dict[str, Any] = {letter: each for letter, each in letters if each.numel()}
    if "p" in arguments:
        arguments["p"] = dict(zip(names.parameters, ca.vertsplit(arguments["p"]), strict=True))
    if not in_order:
        arguments = {letter: arguments[letter] for letter in _asked_for(function, list(arguments))}
    value = _called(subject, function, arguments)
    if value.numel() != size:
        raise InputError(f"{subject} gives {counted(value.numel(), 'value')}, but needs {size}.")
    everything = ca.vertcat(*symbols)
    whole = ca.Function("traced", [everything], [value], {"allow_free": True})
    _require_sound(subject, whole)
    flat = tuple(name for group in groups for name in group)
    return Traced(flat, whole, _shortened(value))


def _asked_for(function: Callable[..., Any], letters: list[str]) -> list[str]:
    """Go by the names of its arguments, or else by their number: all of them, or x and p."""
    if isinstance(function, ca.Function):
        asked = function.name_in()
    else:
        try:
            arguments = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            return [letter for letter in letters if letter in ("x", "p")]
        asked = [
            each.name for each in arguments if each.default is each.empty or each.name in letters
        ]
    if set(asked) <= set(letters):
        return asked
    if len(asked) == len(letters):
        return letters
    return [letter for letter in letters if letter in ("x", "p")]


def _called(subject: str, function: Callable[..., Any], arguments: Mapping[str, Any]) -> ca.SX:
    try:
        value = function(*arguments.values())
        if isinstance(value, list | tuple | np.ndarray):
            value = ca.vertcat(*value)
        return ca.densify(ca.vec(ca.SX(value)))
    except Exception as error:
        call = f"({', '.join(arguments)})"
        raise InputError(f"{subject} failed on {call}: {error!r:.200}. {_ADVICE}") from error


def _require_sound(subject: str, whole: ca.Function) -> None:
    if whole.has_free():
        raise InputError(f"{subject} uses {whole.get_free()[0]}, a symbol that it was not given.")
    # math.sin of a symbol gives NaN, with no error.
    for k in range(whole.n_instructions()):
        if whole.instruction_id(k) == ca.OP_CONST and np.isnan(whole.instruction_constant(k)):
            raise InputError(f"{subject} gives NaN for any state. {_ADVICE}")


def _shortened(expression: ca.SX) -> str:
    size = ca.n_nodes(expression)
    return str(expression) if size <= 60 else f"an expression of {size:,} operations"
