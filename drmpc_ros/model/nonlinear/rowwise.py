"""Evaluate a CasADi expression for each row of an array, with no conversion on the way."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any

import casadi as ca
import numpy as np

from drmpc_ros.model.algebra.quick import is_tame
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.nonlinear.native import Native, compiling

# From this many operations on, a function that is used at each stage of a plan is compiled.
_WORTH_COMPILING = 400
# A call within it, of a table or of a Newton iteration, counts as this many.
_CALL = 250
# Up to this many rows, the buffers for each number of rows are kept.
_BATCH = 256
# How far to step aside from a point that has no derivative, as a share of 1 + |value|.
_ASIDE = 1e-7


class Rowwise:
    """Maps each row of numbers for the symbols in `argument` to a `value` and its Jacobian.

    That is taken `by` these entries of the argument, unless it is given. An `extra` follows the
    value, and has none. NaN comes out as NaN, and nothing raises.
    Any thread may call it, and it can be pickled.
    """

    def __init__(
        self,
        argument: ca.SX,
        value: ca.SX,
        by: Sequence[int],
        extra: ca.SX | None = None,
        jacobian: ca.SX | None = None,
    ) -> None:
        self._by = list(by)
        if jacobian is None:
            jacobian = ca.jacobian(value, argument[self._by]) if by else ca.SX(value.numel(), 0)
        value = value if extra is None else ca.vertcat(value, extra)
        result = ca.densify(ca.vertcat(value, ca.vec(jacobian.T)))
        self._function = ca.Function("rowwise", [argument], [ca.cse(result)])
        self._size = value.numel()
        self._shape = jacobian.shape
        self._widths = argument.numel(), result.numel()
        self._local = threading.local()
        self._native: Future[Native | None] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_local": None, "_native": self.is_compiled}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _local=threading.local(), _native=None)
        if state["_native"]:
            self.compile(always=True)

    @property
    def is_compiled(self) -> bool:
        """Whether machine code was asked for."""
        return self._native is not None

    def compile(self, always: bool = False) -> "Rowwise":
        """Use machine code from when it is ready, if the function is long enough to gain by it."""
        if always or _is_long(self._function):
            self._native = compiling(self._function)
        return self

    def __call__(self, rows: Array) -> tuple[Array, Array]:
        """Return the values and the Jacobians.

        A value may be finite where its derivative is not, as v·√(v²) is at rest. Its Jacobian is
        then taken just beside the point, or a machine that starts at rest could never be moved.
        """
        results = self._results(rows)
        values = results[:, : self._size]
        slopes = results[:, self._size :]
        if self._by and not is_tame(results) and not np.isfinite(slopes).all():
            sound = np.isfinite(values[:, : self._shape[0]]).all(axis=1)
            kinks = sound & ~np.isfinite(slopes).all(axis=1)
            # Each column moves by another amount, so that x − y leaves 0 as well.
            shifts = _ASIDE * np.linspace(1, 2, rows.shape[1]) * np.abs(rows).clip(1, 1e100)
            slopes[kinks] = self._results(rows + shifts)[kinks, self._size :]
            for row in np.flatnonzero(sound & ~np.isfinite(slopes).all(axis=1)):
                slopes[row] = self._differences(rows[row], values[row], shifts[row]).ravel()
        return values, slopes.reshape(len(rows), *self._shape)

    def value(self, *parts: Any) -> Array:
        """Return the value for the one row that is made up of these parts."""
        arguments, results, evaluate, _ = self._buffers(1)
        np.concatenate(parts, out=arguments[0])
        evaluate()
        return results[0, : self._size].copy()

    def _differences(self, row: Array, value: Array, shift: Array) -> Array:
        """Return slopes toward the side that has values. Where x < 0, √max(x, 0) needs these."""
        steps = np.diag(shift)[self._by]
        size = self._shape[0]
        ahead, behind = (
            self._results(row + way * steps)[:, :size] - value[:size] for way in (1, -1)
        )
        return np.where(np.isfinite(ahead), ahead, -behind).T / shift[self._by]

    def _results(self, rows: Array) -> Array:
        count = len(rows)
        if count == 0:
            return np.empty((0, self._widths[1]))
        if count > _BATCH:
            return np.vstack([self._results(rows[i : i + _BATCH]) for i in range(0, count, _BATCH)])
        arguments, results, evaluate, _ = self._buffers(count)
        arguments[:] = rows
        evaluate()
        return results.copy()

    def _buffers(self, count: int) -> tuple[Array, Array, Callable[[], None], Any]:
        """CasADi's columns are NumPy's rows, so both can work on the same memory.

        The last entry keeps the interpreter's own buffers alive, and is None for machine code.
        """
        kept = self._local.__dict__.setdefault("buffers", {})
        found = kept.get(count)
        if found is not None and found[3] is None:
            return found
        native = self._native and self._native.done() and self._native.result()
        if found is not None and not native:
            return found
        arguments, results = (np.zeros((count, width)) for width in self._widths)
        if native:
            evaluate = partial(native, count, arguments.ctypes.data, results.ctypes.data)
            kept[count] = arguments, results, evaluate, None
        else:
            function: Any = self._function.map(count) if count > 1 else self._function
            buffer, evaluate = function.buffer()
            buffer.set_arg(0, arguments.data)
            buffer.set_res(0, results.data)
            kept[count] = arguments, results, evaluate, (function, buffer)
        return kept[count]


def _is_long(function: ca.Function) -> bool:
    count = function.n_instructions()
    if count >= _WORTH_COMPILING:
        return True
    calls = sum(function.instruction_id(k) == ca.OP_CALL for k in range(count))
    return count + _CALL * calls >= _WORTH_COMPILING
