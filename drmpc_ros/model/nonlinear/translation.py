"""From formulas to CasADi expressions, by a list of what is allowed. All else is refused."""

import ast
import heapq
import math
import operator
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from functools import lru_cache, reduce
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import casadi as ca

from drmpc_ros.model.arrays import counted
from drmpc_ros.model.errors import InputError, Mistakes, SizeError
from drmpc_ros.model.nonlinear.formula import Formula
from drmpc_ros.model.nonlinear.tables import LookupTable
from drmpc_ros.model.nonlinear.tracing import Traced

MAX_TOTAL_LENGTH = 50_000
_CANDIDATES = 8
_LONGEST = 40

_UNARY = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt sign erf fabs"
# Each function, and its number of arguments.
Functions = dict[str, tuple[Callable[..., Any], int]]
FUNCTIONS: Functions = {
    **{name: (getattr(ca, name), 1) for name in _UNARY.split()},
    **{name: (getattr(ca, name), 2) for name in ("atan2", "hypot", "fmin", "fmax")},
    "abs": (ca.fabs, 1),
    "pow": (operator.pow, 2),
    "min": (ca.fmin, 2),
    "max": (ca.fmax, 2),
    "clip": (lambda value, low, high: ca.fmin(ca.fmax(value, low), high), 3),
}
_SIGNS: dict[type, Any] = {ast.UAdd: operator.pos, ast.USub: operator.neg}
_ARITHMETIC: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_COMPARISONS: dict[type, Any] = {ast.Lt: ca.lt, ast.LtE: ca.le, ast.Gt: ca.gt, ast.GtE: ca.ge}
_LOGIC: dict[type, Any] = {ast.And: ca.logic_and, ast.Or: ca.logic_or}


def translated(
    definitions: Mapping[str, Any],
    symbols: Mapping[str, ca.SX],
    terms: Mapping[str, Any],
    tables: Iterable[LookupTable] = (),
) -> list[ca.SX]:
    """Return the expression of each text or traced function, which are by key. Raises InputError.

    A text may use the `symbols`, pi, the `tables`, and the `terms`, which may use each other in
    any order.
    """
    functions = dict(FUNCTIONS)
    for table in tables:
        if table.name in FUNCTIONS:
            raise InputError(f"model.tables.{table.name} has a function's name. Rename it.")
        functions[table.name] = table, 1
    keyed = {**{f"model.terms.{name}": each for name, each in terms.items()}, **definitions}
    # A bare name is looked up, so a state's need not be fit for a formula.
    bare = {key for key, each in definitions.items() if each in symbols or each in terms}
    texts = {key: each for key, each in keyed.items() if not isinstance(each, Traced)}
    formulas = _parsed({key: text for key, text in texts.items() if key not in bare})
    # A term with a mistake keeps its symbol, so that those that use it are still checked.
    known = {"pi": ca.SX(math.pi), **symbols, **{name: ca.SX.sym(name) for name in terms}}

    def expression(key: str) -> ca.SX:
        if key in bare:
            return known[keyed[key]]
        if key not in formulas:
            return keyed[key](symbols)
        return _Translation(formulas[key], known, functions).number(formulas[key].tree)

    mistakes = Mistakes()
    for name in _in_order_of_use({name: formulas.get(f"model.terms.{name}") for name in terms}):
        with mistakes:
            known[name] = expression(f"model.terms.{name}")
    expressions = []
    for key in definitions:
        with mistakes:
            expressions.append(expression(key))
    mistakes.raise_any()
    return expressions


def _parsed(texts: Mapping[str, Any]) -> dict[str, Formula]:
    formulas = {}
    length = 0
    mistakes = Mistakes()
    for key, text in texts.items():
        try:
            formulas[key] = Formula.parse(key, text)
        except SizeError:
            raise
        except InputError as error:
            mistakes.found += error.mistakes
        if (length := length + len(str(text))) > MAX_TOTAL_LENGTH:
            raise SizeError(
                f"{key} takes the equations and terms past the limit of {MAX_TOTAL_LENGTH:,} "
                "characters in all. Name what they repeat in model.terms, or reduce the model."
            )
    mistakes.raise_any()
    return formulas


def _in_order_of_use(terms: Mapping[str, Formula | None]) -> list[str]:
    uses = {name: sorted(each.names & terms.keys()) if each else [] for name, each in terms.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            f"model.terms.{cycle[0]} is defined by itself: {' uses '.join(cycle):.200}."
        ) from None


class _Translation:
    """Every value is a CasADi float from the start, so 9**9**9 costs no more than 9**9."""

    def __init__(self, formula: Formula, known: Mapping[str, ca.SX], functions: Functions) -> None:
        self._formula = formula
        self._known = known
        self._functions = functions

    def number(self, node: ast.expr) -> ca.SX:
        match node:
            case ast.Constant(value=int() | float() as literal):
                value = ca.SX(literal * 1.0 if literal < 1e300 else math.inf)
            case ast.Name(id=name) if name in self._known:
                value = self._known[name]
            case ast.Name(id=name) if name in self._functions and name not in FUNCTIONS:
                raise self._refusal(node, f"is a table. Call it, as in {name}(value).")
            case ast.Name(id=name):
                raise self._refusal(node, f"is unknown. {suggestion(name, self._known)}")
            case ast.UnaryOp(op=sign) if type(sign) in _SIGNS:
                value = _SIGNS[type(sign)](self.number(node.operand))
            case ast.BinOp(op=operation) if type(operation) in _ARITHMETIC:
                operands = self.number(node.left), self.number(node.right)
                value = _ARITHMETIC[type(operation)](*operands)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                value = self._function(node, name)(*map(self.number, node.args))
            case ast.IfExp():
                branches = self.number(node.body), self.number(node.orelse)
                value = ca.if_else(self._condition(node.test), *branches)
            case ast.Compare():
                advice = "Write a <= b as the constraint a - b, and a choice as c if a < b else d."
                raise self._refusal(node, f"is a comparison, not a number. {advice}")
            case _:
                advice = "Use numbers, names, + - * / ** and functions such as sin(x)."
                raise self._refusal(node, f"is not allowed. {advice}")
        if value.is_constant() and not math.isfinite(float(value)):
            raise self._refusal(node, f"is {float(value)}, but should be a finite number.")
        return value

    def _condition(self, node: ast.expr) -> ca.SX:
        match node:
            case ast.BoolOp():
                return reduce(_LOGIC[type(node.op)], map(self._condition, node.values))
            case ast.Compare() if all(type(each) in _COMPARISONS for each in node.ops):
                sides = [self.number(side) for side in (node.left, *node.comparators)]
                pairs = zip(node.ops, sides, sides[1:], strict=False)
                return reduce(ca.logic_and, (_COMPARISONS[type(op)](a, b) for op, a, b in pairs))
        raise self._refusal(node, "is no condition. Compare with <, <=, > or >=.")

    def _function(self, call: ast.Call, name: str) -> Callable[..., ca.SX]:
        if name not in self._functions:
            advice = suggestion(name, self._functions)
            raise self._refusal(call.func, f"is not a function. {advice}")
        function, count = self._functions[name]
        if len(call.args) != count:
            given = len(call.args)
            raise self._refusal(call.func, f"takes {counted(count, 'argument')}, not {given}.")
        return function

    def _refusal(self, node: ast.expr, what: str) -> InputError:
        return self._formula.mistake(node, f"{self._formula.part(node)} {what}")


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence on what may have been meant by the unknown `name`."""
    if name in ("t", "time"):
        return "There is no clock: make what varies in time a signal in model.measured."
    # The time of a close comparison grows with the square of a length, so only a few get one.
    pairs = _letter_pairs(name)
    likely = heapq.nlargest(_CANDIDATES, known, key=lambda each: len(pairs & _letter_pairs(each)))
    if close := get_close_matches(name[:_LONGEST], likely, n=1, cutoff=0.7):
        return f"Did you mean {close[0]}?"
    return f"Choose from {', '.join(known):.300}."


@lru_cache(maxsize=2048)
def _letter_pairs(name: str) -> frozenset[tuple[str, str]]:
    return frozenset(pairwise(f" {name[:_LONGEST]} "))
