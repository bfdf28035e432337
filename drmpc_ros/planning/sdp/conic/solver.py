"""Clarabel on a compiled program, set up once and then updated in place."""

import time
from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.sdp.conic.compiled import Compiled
from drmpc_ros.planning.sdp.conic.data import Data

# Presolve and chordal decomposition would forbid updates of the data.
_ALWAYS = {
    "verbose": False,
    "max_threads": 1,
    "presolve_enable": False,
    "chordal_decomposition_enable": False,
}
# With Clarabel's default, a tenth of this, the worst-case cost often ends in a numerical error.
_REGULARISED = {"static_regularization_constant": 1e-7}
# Equilibration stays on. It costs an iteration or two, but without it some answers fail our check.
QUICK = {
    **_REGULARISED,
    "iterative_refinement_enable": False,
    "tol_gap_abs": 1e-7,
    "tol_gap_rel": 1e-7,
    "tol_feas": 1e-7,
    "max_iter": 60,
}
CAREFUL = {**_REGULARISED, "tol_gap_abs": 1e-8, "tol_gap_rel": 1e-8, "tol_feas": 1e-10}
# From an LMI of this side on, the linear system is dense enough for a supernodal factorisation.
_DENSE_SIDE = 16
_STATUS = {
    "Solved": "optimal",
    "AlmostSolved": "inaccurate",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
}


@dataclass(frozen=True, eq=False)
class ConicSolution:
    """`status` is optimal, inaccurate, infeasible or failed. `seconds` were spent in Clarabel."""

    status: str
    x: Array
    value: float
    seconds: float


class ConicSolver:
    """Solves for the `free` entries of x, with the others held at given values.

    A constraint on held entries alone is left out. `rows` marks those that remain.
    """

    def __init__(
        self, compiled: Compiled, settings: dict[str, Any], free: Array | None = None
    ) -> None:
        self._compiled = compiled
        self._free = np.ones(compiled.size, dtype=bool) if free is None else free
        # Where Clarabel's answer, with a 0 after it, holds each entry of x.
        self._places = np.where(self._free, np.cumsum(self._free) - 1, -1)
        self._settings = clarabel.DefaultSettings()
        dense = max(compiled.dims.psd, default=0) >= _DENSE_SIDE
        self._settings.direct_solve_method = "faer" if dense else "qdldl"
        for name, value in {**_ALWAYS, **settings}.items():
            setattr(self._settings, name, value)
        self._solver: Any = None

        column, row = np.divmod(compiled.A_index, compiled.height)
        in_A = self._free[column]
        self.rows, self._cones = _remaining(compiled, row[in_A])
        held = ~in_A & self.rows[row]
        new_row = np.cumsum(self.rows) - 1
        new_column = np.cumsum(self._free) - 1
        self._held = compiled.A[held], new_row[row[held]], column[held]
        self._A = _pattern(new_row[row[in_A]], new_column[column[in_A]], self.rows, self._free)
        column, row = np.divmod(compiled.P_index, compiled.size)
        in_P = self._free[column]
        self._P = _pattern(new_column[row[in_P]], new_column[column[in_P]], self._free, self._free)
        self._held_P = compiled.P[~in_P], row[~in_P], column[~in_P]
        self._data = Data(
            {
                "P": compiled.P[in_P],
                "q": compiled.q[self._free],
                "A": compiled.A[in_A],
                "b": compiled.b[self.rows],
            },
            compiled.one,
            self._held[1],
        )

    def solve(self, held: Array | None = None) -> ConicSolution:
        """Solve with the compiled program's parameters. Held entries are 0 unless `held` is x."""
        theta = self._compiled.theta
        constant = 0.0
        taken = None
        if held is not None:
            held = np.where(self._free, 0.0, held)
            A, row, column = self._held
            taken = np.bincount(row, A @ theta * held[column], self._A.shape[0])
            P, row, column = self._held_P
            constant = P @ theta @ (held[row] * held[column] / (1 + (row == column)))
            constant += self._compiled.q @ theta @ held
        new = self._solver is None
        data = self._data.whole(theta, taken) if new else self._data.changes(theta, taken)
        started = time.perf_counter()
        try:
            if new:
                self._P.data = data["P"]
                self._A.data = data["A"]
                arguments = self._P, data["q"], self._A, data["b"], self._cones, self._settings
                self._solver = clarabel.DefaultSolver(*arguments)
            else:
                self._solver.update(**data)
            solution = self._solver.solve()
            found = solution.x
            name = str(solution.status)
            value = solution.obj_val
        except BaseException as error:
            # A Rust panic is no Exception, and Clarabel does not export its class.
            if type(error).__name__ != "PanicException":
                raise
            found = [0.0] * self._A.shape[1]
            name = "Panic"
            value = np.nan
        seconds = time.perf_counter() - started
        status = _STATUS.get(name, "failed")
        if status != "optimal":
            # The next data get a scaling of their own.
            self._solver = None
        found.append(0.0)
        x = np.fromiter(found, float, len(found)).take(self._places)
        if held is not None:
            x += held
        return ConicSolution(status, x, value + constant, seconds)


def _remaining(compiled: Compiled, touched: Array) -> tuple[Array, list[Any]]:
    """Return a mask of the rows whose cone has a `touched` row, and those cones."""
    dims = compiled.dims
    rows = np.zeros(compiled.height, dtype=bool)
    rows[touched] = True
    start = dims.zero + dims.nonneg
    cones = [
        clarabel.ZeroConeT(int(rows[: dims.zero].sum())),
        clarabel.NonnegativeConeT(int(rows[dims.zero : start].sum())),
    ]
    blocks = [(clarabel.SecondOrderConeT, size, size) for size in dims.soc]
    blocks += [(clarabel.PSDTriangleConeT, side, side * (side + 1) // 2) for side in dims.psd]
    for cone, size, length in blocks:
        if rows[start : start + length].any():
            rows[start : start + length] = True
            cones.append(cone(size))
        start += length
    return rows, cones


def _pattern(row: Array, column: Array, rows: Array, columns: Array) -> Any:
    """Return a matrix with room for these entries, which are sorted by column and then row."""
    shape = int(rows.sum()), int(columns.sum())
    pointers = np.searchsorted(column, np.arange(shape[1] + 1))
    return sparse.csc_matrix((np.ones(len(row)), row, pointers), shape=shape)
