"""Compile a cvxpy model once. After that, a solve only writes numbers into Clarabel's data.

cvxpy reduces a parametrised model to a sparse map from the parameters to the conic data. We keep
that map, and leave cvxpy off the control path.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from drmpc_ros.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Square:
    """The cost Σ tr(X'·weight·X·coefficient), over the blocks X of a variable's columns.

    Each block is as wide as the square parameter `coefficient`. cvxpy cannot parametrise such a
    term, so it goes into the solver's quadratic directly.
    """

    variable: cp.Variable
    blocks: Sequence[int] | Array
    weight: Array
    coefficient: cp.Parameter


class Compiled:
    """minimise ½x'Px + q'x subject to b − Ax in the cones, with all data linear in `theta`.

    The entry `one` of `theta` is the constant 1.
    """

    def __init__(self, problem: cp.Problem, squares: Sequence[Square] = ()) -> None:
        for parameter in problem.parameters():
            parameter.value = np.zeros(parameter.shape)
        options = {"use_quad_obj": False}
        data = problem.get_problem_data(cp.CLARABEL, enforce_dpp=True, solver_opts=options)[0]
        program = data["param_prob"]
        self.dims = data["dims"]
        self.size = program.x.size
        self.height = data["b"].size
        self._columns = dict(program.var_id_to_col)
        self._places = dict(program.param_id_to_col)
        count = program.A.shape[1]
        for square in squares:
            if square.coefficient.id not in self._places:
                self._places[square.coefficient.id] = count
                count = count + square.coefficient.size
        self.theta = np.zeros(count)
        self.one = program.A.shape[1] - 1
        self.theta[self.one] = 1.0
        self._views = {
            each.id: self.theta[self._places[each.id] :][: each.size].reshape(each.shape, order="F")
            for each in (*program.parameters, *(square.coefficient for square in squares))
        }

        # cvxpy stacks the columns of [−A, b] in one tall vector.
        cone = sparse.coo_array(program.A)
        in_b = cone.row >= self.size * self.height
        self.A_index, self.A = _packed(cone.row[~in_b], cone.col[~in_b], -cone.data[~in_b], count)
        entries = cone.data[in_b], (cone.row[in_b] % self.height, cone.col[in_b])
        self.b = sparse.csr_array(entries, shape=(self.height, count))
        linear = sparse.coo_array(program.q if hasattr(program, "q") else program.c)
        entries = linear.data, (linear.row, linear.col)
        self.q = sparse.csr_array(entries, shape=(self.size + 1, count))[: self.size]
        parts = [np.zeros((3, 0)), *(self._entries(square) for square in squares)]
        places, parameters, factors = np.hstack(parts)
        self.P_index, self.P = _packed(places, parameters, factors, count)

    def set(self, values: Iterable[tuple[cp.Parameter, Array | float]]) -> None:
        """Give parameters their values. They keep them until set again."""
        for parameter, value in values:
            if (view := self._views.get(parameter.id)) is not None:
                view[...] = value

    def columns(self, variable: cp.Variable) -> Array:
        """Return where x holds each entry of `variable`, in its shape."""
        start = self._columns[variable.id]
        return np.arange(start, start + variable.size).reshape(variable.shape, order="F")

    def cone_excess(self, x: Array, rows: Array) -> float:
        """Return how far `x` leaves the inequalities and the LMIs that lie within `rows`."""
        column, row = np.divmod(self.A_index, self.height)
        slack = self.b @ self.theta - np.bincount(row, self.A @ self.theta * x[column], self.height)
        slack[~rows] = 0.0
        start = self.dims.zero + self.dims.nonneg
        worst = -slack[self.dims.zero : start].min(initial=0.0)
        start += sum(self.dims.soc)
        for side in self.dims.psd:
            lower = np.tril_indices(side)
            block = np.zeros((side, side))
            block[lower] = slack[start : start + len(lower[0])]
            block[np.tril_indices(side, -1)] /= np.sqrt(2)
            worst = max(worst, -np.linalg.eigvalsh(block)[0])
            start += len(lower[0])
        return float(worst)

    def _entries(self, square: Square) -> Array:
        """Return each entry's place in the upper triangle of P, its parameter and its factor."""
        height = len(square.weight)
        width = square.coefficient.shape[0]
        i, j = np.nonzero(np.kron(np.ones((width, width)), square.weight))
        i, j = i[i <= j], j[i <= j]
        starts = self._columns[square.variable.id] + height * width * np.c_[square.blocks]
        place = (starts + j) * self.size + starts + i
        parameter = self._places[square.coefficient.id] + i // height + j // height * width
        factor = 2 * square.weight[i % height, j % height]
        return np.reshape(np.broadcast_arrays(place, parameter, factor), (3, -1))


def _packed(places: Array, parameters: Array, factors: Array, count: int) -> tuple[Array, Array]:
    """Return the sorted places that can be nonzero, and the map from theta to their values."""
    used = factors != 0
    index, position = np.unique(places[used].astype(np.int64), return_inverse=True)
    entries = factors[used], (position, parameters[used].astype(np.int64))
    return index, sparse.csr_array(entries, shape=(len(index), count))
