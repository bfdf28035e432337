"""The SDP of Coppens and Patrinos, written in cvxpy one LMI at a time, as the paper states it.

It is the oracle and the speed baseline for `drmpc_ros`, so it shares no code with the package and
makes none of its reductions. It corrects two misprints: the lower moment bound enters each dual
objective with a minus sign, and every disturbance in an inequality has its own S-procedure
multiplier.

Disturbances are divided by their radius, so the paper's `r` is 1 and its `R_w` is `diag(I, c)`.
A quadratic form in `(w_0, …, w_{t−1}, 1)` is held as its symmetric matrix.
"""

from dataclasses import dataclass
from typing import Any, Literal

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

_C = 0.25


@dataclass(frozen=True)
class LiteralSolution:
    """The optimal cost and first input. An infeasible problem has infinite cost and no command."""

    status: Literal["optimal", "infeasible"]
    cost: float
    command: np.ndarray | None


class LiteralSdp:
    """Minimise the worst-case expected cost over affine disturbance feedback `u = Fw + f`.

    `problem` holds, as numbers and nested lists:

    - `A`, `B`, `E`, `radius`: the system `x⁺ = Ax + Bu + Ew` with `‖w‖ ≤ radius`.
    - `Q`, `R`, `Qf`, `horizon`: positive semidefinite weights, and the number of steps `N`.
    - `delta`: the chance that the Hoeffding ambiguity set misses the true moment.
    - `constraints`: each with `G ⪰ 0`, `g`, `gamma` and `alpha` in (0, 1). The worst-case AVaR of
      `x'Gx + 2g'x + gamma` at level `alpha` is at most 0 at steps 1 to `N − 1`.
    - `terminal`: `G ⪰ 0`, `g` and `gamma` of the set that holds `x_N` for every disturbance.
    - `input_max`, optional: `|u| ≤ input_max` entry by entry, for every disturbance.

    The state and the ambiguity set are cvxpy parameters, so only the first solve compiles.
    """

    def __init__(self, problem: dict[str, Any]) -> None:
        A, B, E = (np.array(problem[key], dtype=float) for key in "ABE")
        N = self._horizon = problem["horizon"]
        self._radius, self._delta = problem["radius"], problem["delta"]
        (n_x, n_u), n_w = B.shape, E.shape[1]
        self._n_w = n_w
        self._R_w = np.diag([1.0] * n_w + [_C])
        self._state = cp.Parameter(n_x)
        self._upper = cp.Parameter((n_w + 1, n_w + 1))
        self._lower = cp.Parameter((n_w + 1, n_w + 1))
        self._constraints: list[cp.Constraint] = []

        # F and H are the paper's [F, f] and [H, h]: u = F (w, 1) and x = H (w, 1).
        F = _causal_policy(N, n_u, n_w)
        free = np.vstack([np.linalg.matrix_power(A, t) for t in range(N + 1)]) @ self._state
        H = _response(A, B, N) @ F + cp.hstack([_response(A, self._radius * E, N), _column(free)])

        cost = self._worst_case_cost(
            _root(block_diag(*[problem["Q"]] * N, problem["Qf"])) @ H,
            _root(block_diag(*[problem["R"]] * N)) @ F,
        )
        for constraint in problem["constraints"]:
            for t in range(1, N):
                H_t = H[t * n_x : (t + 1) * n_x]
                self._limit_risk(constraint, cp.hstack([H_t[:, : t * n_w], H_t[:, -1:]]), t)
        self._bound_quadratic(self._support_form(N), problem["terminal"], H[N * n_x :])
        if "input_max" in problem:
            self._limit_inputs(F, np.tile(problem["input_max"], N))

        self._command = F[:n_u, -1]
        self._program = cp.Problem(cp.Minimize(cost), self._constraints)

    def solve(self, state: ArrayLike, count: int, moment: ArrayLike) -> LiteralSolution:
        """Solve at `state`, given the mean `moment` of `(w, 1)(w, 1)'` over `count ≥ 1` samples.

        `moment` is in the units of `w`. Raises `cvxpy.SolverError` if Clarabel neither solves the
        problem nor finds it infeasible.
        """
        side = self._n_w + 1
        scale = self._R_w @ np.diag([1 / self._radius] * self._n_w + [1.0])
        centre = scale @ np.asarray(moment, dtype=float) @ scale
        bound = (1 + np.sqrt(1 + 16 * _C**2)) / 2
        beta = bound * np.sqrt(2 * np.log(2 * side / self._delta) / count)
        self._upper.value = centre + beta * np.eye(side)
        self._lower.value = centre - beta * np.eye(side)
        self._state.value = np.asarray(state, dtype=float)

        self._program.solve(solver=cp.CLARABEL, enforce_dpp=True)
        status = self._program.status
        if status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return LiteralSolution("optimal", float(self._program.value), self._command.value)
        if status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
            return LiteralSolution("infeasible", np.inf, None)
        raise cp.SolverError(f"Clarabel ended with status {status}")

    def _worst_case_cost(self, states: cp.Expression, inputs: cp.Expression) -> cp.Expression:
        """The dual bound on the worst-case mean of `‖states (w, 1)‖² + ‖inputs (w, 1)‖²`."""
        N = self._horizon
        tau = cp.Variable()
        forms, prices = zip(*(self._moment_dual(i, N) for i in range(N)), strict=True)
        P = cp.Variable((N * self._n_w + 1,) * 2, symmetric=True)
        self._constraints += [
            sum(forms) + self._constant_form(tau, N) + self._support_form(N) >> P,
            _schur(P, cp.vstack([states, inputs])),
        ]
        return tau + sum(prices)

    def _limit_risk(self, constraint: dict[str, Any], H_t: cp.Expression, t: int) -> None:
        """Keep the worst-case AVaR at `x_t = H_t (w_0, …, w_{t−1}, 1)` at most 0.

        The moment bounds apply to `w_{t−1}`. Earlier disturbances range over their support.
        """
        tau, tau_c = cp.Variable(), cp.Variable()
        form, price = self._moment_dual(t - 1, t)
        P = cp.Variable((t * self._n_w + 1,) * 2, symmetric=True)
        self._constraints += [
            tau + (tau_c + price) / constraint["alpha"] <= 0,
            form + self._constant_form(tau_c, t) + self._support_form(t) >> 0,
            form + self._constant_form(tau + tau_c, t) + self._support_form(t) >> P,
        ]
        self._bound_quadratic(P, constraint, H_t)

    def _bound_quadratic(
        self, P: cp.Expression, quadratic: dict[str, Any], H_t: cp.Expression
    ) -> None:
        """Keep the form `P` above `x'Gx + 2g'x + gamma` at `x = H_t (w, 1)`, for every `w`."""
        last = np.eye(H_t.shape[1])[-1:]
        linear = last.T @ (np.array([quadratic["g"]]) @ H_t)
        affine = linear + linear.T + quadratic["gamma"] * (last.T @ last)
        self._constraints.append(_schur(P - affine, _root(quadratic["G"]) @ H_t))

    def _limit_inputs(self, F: cp.Expression, limits: np.ndarray) -> None:
        """Keep `|F (w, 1)| ≤ limits` on the support. The paper mentions this and leaves it out."""
        reach = sum(
            cp.norm(F[:, i * self._n_w : (i + 1) * self._n_w], axis=1) for i in range(self._horizon)
        )
        self._constraints.append(cp.abs(F[:, -1]) + reach <= limits)

    def _moment_dual(self, i: int, steps: int) -> tuple[cp.Expression, cp.Expression]:
        """New multipliers for the moment bounds on `w_i`: their form and their dual objective."""
        n_w = self._n_w
        Lambda, V = (cp.Variable((n_w + 1, n_w + 1), PSD=True) for _ in range(2))
        pick = self._R_w @ np.eye(steps * n_w + 1)[[*range(i * n_w, (i + 1) * n_w), -1]]
        price = cp.trace(Lambda @ self._upper) - cp.trace(V @ self._lower)
        return pick.T @ (Lambda - V) @ pick, price

    def _support_form(self, steps: int) -> cp.Expression:
        """The form `Σ s_i (‖w_i‖² − 1)` with new multipliers `s ≥ 0`: at most 0 on the support."""
        s = cp.Variable(steps, nonneg=True)
        spread = np.vstack([np.repeat(np.eye(steps), self._n_w, axis=0), -np.ones(steps)])
        return cp.diag(spread @ s)

    def _constant_form(self, value: cp.Expression, steps: int) -> cp.Expression:
        return value * np.diag([0.0] * (steps * self._n_w) + [1.0])


def _causal_policy(N: int, n_u: int, n_w: int) -> cp.Expression:
    """The variable `[F, f]`, in which `u_t` depends only on the disturbances before step `t`."""
    rows = []
    for t in range(N):
        past = [cp.Variable((n_u, t * n_w))] if t else []
        rows.append([*past, np.zeros((n_u, (N - t) * n_w)), cp.Variable((n_u, 1))])
    return cp.bmat(rows)


def _response(A: np.ndarray, M: np.ndarray, N: int) -> np.ndarray:
    """The map from `(v_0, …, v_{N−1})` to `(x_0, …, x_N)` under `x⁺ = Ax + Mv`, `x_0 = 0`."""
    return sum(
        np.kron(np.eye(N + 1, N, -1 - lag), np.linalg.matrix_power(A, lag) @ M) for lag in range(N)
    )


def _schur(P: cp.Expression, M: cp.Expression) -> cp.Constraint:
    """The LMI for `P ⪰ M'M`."""
    return cp.bmat([[P, M.T], [M, np.eye(M.shape[0])]]) >> 0


def _root(matrix: ArrayLike) -> np.ndarray:
    """The symmetric square root of a positive semidefinite matrix."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(values.clip(min=0)) @ vectors.T


def _column(vector: cp.Expression) -> cp.Expression:
    return cp.reshape(vector, (vector.size, 1), order="F")
