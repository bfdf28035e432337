"""All that an expression may refer to, whether it is an equation, a cost or a constraint."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import casadi as ca

from drmpc_ros.model.arrays import scalar
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.nonlinear.algebraic import solution
from drmpc_ros.model.nonlinear.names import Names, column, parameter_values
from drmpc_ros.model.nonlinear.rowwise import Rowwise
from drmpc_ros.model.nonlinear.tables import LookupTable
from drmpc_ros.model.nonlinear.tracing import Traced, trace
from drmpc_ros.model.nonlinear.translation import suggestion, translated
from drmpc_ros.model.system import System

Definition = str | Traced
Definitions = tuple[tuple[str, Definition], ...]
# A text or a function by name. One function may give the values of a tuple of names.
Given = Mapping[Any, Any]


@dataclass(frozen=True)
class Scope:
    """The `algebraic` expressions are 0, and their unknowns are sought from the `guess` on.

    The disturbance estimate ends with a change of each `estimated` parameter.
    Scopes that say the same are equal, and share the functions that were made in them.
    """

    names: Names
    terms: Definitions = ()
    algebraic: Definitions = ()
    tables: tuple[LookupTable, ...] = ()
    guess: tuple[float, ...] = ()
    estimated: tuple[str, ...] = ()

    @classmethod
    def create(
        cls,
        names: Names,
        terms: Given | None = None,
        algebraic: Given | None = None,
        tables: Iterable[LookupTable] = (),
        guess: Mapping[str, float] | None = None,
    ) -> "Scope":
        """Return the scope, in which each name means one thing. Raises InputError."""
        tables = tuple(tables)
        unknowns = _names_in(algebraic or {})
        names.check(
            terms=_names_in(terms or {}), algebraic=unknowns, tables=[each.name for each in tables]
        )
        starts = dict.fromkeys(unknowns, 1.0)
        for name, value in (guess or {}).items():
            if name not in starts:
                raise InputError(f"model.guess.{name} is not for an unknown of model.algebraic.")
            starts[name] = scalar(value, f"model.guess.{name}")
        return cls(
            names,
            _definitions("model.terms", terms or {}, names, unknowns),
            _definitions("model.algebraic", algebraic or {}, names, unknowns),
            tables,
            tuple(starts.values()),
        )

    @property
    def unknowns(self) -> list[str]:
        return [name for name, _ in self.algebraic]

    @property
    def outputs(self) -> list[str]:
        """The names of all that the model works out from its states and inputs."""
        return [name for name, _ in (*self.terms, *self.algebraic)]

    def definition(self, key: str, given: str | Callable[..., Any]) -> Definition:
        """Return a text, or what a Python function makes of the symbols. Raises InputError."""
        if callable(given):
            return trace(key, given, self.names, self.unknowns, 1)
        return str(given)

    def expressions(self, definitions: Mapping[str, Definition]) -> tuple[list[ca.SX], ca.SX]:
        """Return symbols for `names`, and a column of the definitions, which are by key."""
        symbols = self.names.symbols()
        z = column(self.unknowns)
        known = self.names.by_name(symbols) | {str(each): each for each in ca.vertsplit(z)}
        residuals = {f"model.algebraic.{name}": each for name, each in self.algebraic}
        found = translated({**residuals, **definitions}, known, dict(self.terms), self.tables)
        value = ca.vertcat(ca.SX(0, 1), *found[len(residuals) :])
        if residuals:
            zeros = ca.vertcat(*found[: len(residuals)])
            value = ca.substitute(value, z, solution(zeros, z, ca.vertcat(*symbols), self.guess))
        return symbols, value

    def function(self, definitions: Mapping[str, Definition]) -> ca.Function:
        """Return their column, as a function of x, u, d, p and theta. Raises InputError.

        Here p is the disturbance estimate, and theta has the parameters.
        """
        return _function(self, tuple(definitions.items()))

    def named(self, names: Sequence[str], key: str) -> ca.Function:
        """Return the `function` of these states, inputs or terms. Raises InputError about `key`."""
        known = [*self.names.states, *self.names.inputs, *self.outputs]
        for name in names:
            if name not in known:
                raise InputError(
                    f"{key} has {name:.60}, which is not a state, an input or a term. "
                    + suggestion(name, known)
                )
        return self.function({f"{key}.{place}": name for place, name in enumerate(names)})

    def stage_symbols(self) -> tuple[list[ca.SX], list[ca.SX]]:
        """Return new symbols x, u, d, p and theta, and the arguments of f in terms of them."""
        x, u, d, theta, loads = self.names.symbols()
        changes = column(self.estimated)
        p = ca.vertcat(loads if loads.numel() else ca.SX.sym("offset", x.numel()), changes)
        parameters = ca.SX(theta)
        for name, change in zip(self.estimated, ca.vertsplit(changes), strict=False):
            parameters[self.names.parameters.index(name)] += change
        return [x, u, d, p, theta], [x, u, d, parameters, loads]


def scope_of(
    system: System,
    parameters: Mapping[str, float] | None = None,
    terms: Given | None = None,
    tables: Iterable[LookupTable] = (),
) -> tuple[Scope, dict[str, float]]:
    """Return the system's scope with these added, and its parameters' values. Raises InputError."""
    own = system.scope or Scope(Names(system.state_names, system.input_names, system.signal_names))
    values = parameter_values({**system.parameters, **(parameters or {})})
    by_name = {each.name: each for each in (*own.tables, *tables)}
    scope = Scope.create(
        own.names._replace(parameters=tuple(values)),
        {**dict(own.terms), **(terms or {})},
        dict(own.algebraic),
        by_name.values(),
        dict(zip(own.unknowns, own.guess, strict=True)),
    )
    estimated = tuple(each.name for each in system.estimated if each.name in values)
    return replace(scope, estimated=estimated), values


@lru_cache(maxsize=256)
def rowwise(function: ca.Function) -> Rowwise:
    """Return a stage function for rows of all its arguments, with the Jacobian in x and u."""
    x, u, *_ = arguments = function.sx_in()
    by = range(x.numel() + u.numel())
    return Rowwise(ca.vertcat(*arguments), function(*arguments), by).compile()


@lru_cache(maxsize=256)
def arguments_used(function: ca.Function) -> list[bool]:
    """Return for each argument whether the result is made of any of its entries."""
    arguments = function.sx_in()
    used = {each.element_hash() for each in ca.symvar(function(*arguments))}
    return [any(each.element_hash() in used for each in ca.symvar(own)) for own in arguments]


@lru_cache(maxsize=256)
def _function(scope: Scope, definitions: Definitions) -> ca.Function:
    symbols, value = scope.expressions(dict(definitions))
    arguments, in_their_terms = scope.stage_symbols()
    inner = ca.Function("inner", symbols, [ca.cse(value)])
    value = inner(*in_their_terms)
    return ca.Function("stage", arguments, [value], ["x", "u", "d", "p", "theta"], ["value"])


def _names_in(given: Given) -> list[str]:
    return [name for key in given for name in (key if isinstance(key, tuple) else (key,))]


def _definitions(group: str, given: Given, names: Names, unknowns: list[str]) -> Definitions:
    found: list[tuple[str, Definition]] = []
    for key, value in given.items():
        own = _names_in({key: value})
        if isinstance(value, Traced):
            found.append((key, value))
        elif callable(value):
            traced = trace(f"{group}.{own[0]}", value, names, unknowns, len(own)).entries()
            found += zip(own, traced, strict=True)
        elif isinstance(key, tuple):
            raise InputError(f"{group} has one text for {', '.join(own):.200}. Give each its own.")
        else:
            found.append((key, str(value)))
    return tuple(found)
