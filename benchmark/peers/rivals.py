"""The part of the paper's first example that do-mpc and ampyc can both express.

Each of their controllers takes a `RivalProblem`, and returns its `step(state) -> command`. None
takes the terminal set: do-mpc has none, and ampyc computes its own. Building raises ImportError
without the `benchmark` extra, and a step raises RuntimeError when it finds no solution.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Step = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class RivalProblem:
    """Regulate `x⁺ = Ax + Bu + Ew`, with `‖w‖ ≤ radius`, subject to `normals x ≤ limits`.

    `alpha` is the smallest risk level of the constraints. `noise_std` is the true deviation of each
    entry of a Gaussian `w`, which only the stochastic rival is told.
    """

    A: np.ndarray
    B: np.ndarray
    E: np.ndarray
    Q: np.ndarray
    R: np.ndarray
    Qf: np.ndarray
    horizon: int
    radius: float
    noise_std: float
    normals: np.ndarray
    limits: np.ndarray
    alpha: float

    @classmethod
    def from_dict(cls, problem: dict[str, Any], noise_std: float) -> "RivalProblem":
        """Convert `LiteralSdp`'s form. Raises `ValueError` rather than drop a constraint."""
        constraints = problem["constraints"]
        if "input_max" in problem or not constraints or any(np.any(c["G"]) for c in constraints):
            raise ValueError("the rivals take one or more half-spaces, and no other constraint")
        return cls(
            **{key: np.array(problem[key], dtype=float) for key in ("A", "B", "E", "Q", "R", "Qf")},
            horizon=problem["horizon"],
            radius=problem["radius"],
            noise_std=noise_std,
            normals=2 * np.array([c["g"] for c in constraints]),
            limits=-np.array([c["gamma"] for c in constraints]),
            alpha=min(c["alpha"] for c in constraints),
        )
