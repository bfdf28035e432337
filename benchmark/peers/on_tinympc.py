"""Nominal MPC on TinyMPC, whose bounds are hard and whose terminal cost is its own.

That cost is the Riccati solution for Q + ρI and R + ρI. One ρ serves all variables, so each is
first scaled to a weight of 1, and the bounded states by a further `stiffness`. The states are taken
relative to the set-point, which must be at rest.
"""

from typing import Any

import numpy as np
import tinympc

from benchmark.peers.nominal import Nominal


class Mpc:
    """`settings` are those of `TinyMPC.setup`."""

    def __init__(self, problem: Nominal, stiffness: float, **settings: Any) -> None:
        self._problem = problem
        self._x, self._u = np.sqrt(np.diag(problem.Q)), np.sqrt(np.diag(problem.R))
        self._x[problem.bounded] *= stiffness
        self._solver = tinympc.TinyMPC()
        self._solver.setup(
            self._x[:, None] * problem.A / self._x,
            self._x[:, None] * problem.B / self._u,
            problem.Q / np.outer(self._x, self._x),
            problem.R / np.outer(self._u, self._u),
            problem.horizon + 1,
            **settings,
        )

    def set_reference(self, reference: np.ndarray) -> None:
        problem, self._reference = self._problem, reference
        states = np.array([problem.state_min, problem.state_max]) - reference
        stages = np.repeat((states * self._x).clip(-1e17, 1e17)[:, :, None], problem.horizon + 1, 2)
        # The present state cannot be changed.
        stages[:, :, 0] = [[-1e17], [1e17]]
        inputs = problem.input_min * self._u, problem.input_max * self._u
        self._solver.set_bound_constraints(*stages, *inputs)

    def step(self, state: np.ndarray) -> tuple[np.ndarray, bool]:
        # The wrapper's own `solve` does not tell whether it converged.
        solver = self._solver._solver
        solver.set_x0((state - self._reference) * self._x)
        solver.solve()
        return solver.solution.u[:, 0] / self._u, solver.solution.solved
