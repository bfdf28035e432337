"""What another `cost.R` would do to the margins, by the covariance of the linearised loop."""

import numpy as np

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.cli.commands.check.adaptive.steering import OperatingPoint
from drmpc_ros.cli.output import Section, table
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem

FACTORS = 10.0, 0.1, 0.01
# The Riccati equation and the covariance run for this many steps, so neither need converge.
_STEPS = 300


def explain_stiffness(config: Config, point: OperatingPoint, learner: ErrorLearner) -> Section:
    """Tabulate each margin and each input's jitter, as a multiple of what it is now."""
    problem, noise = config.problem, _noise(config, learner)
    with np.errstate(all="ignore"):
        now, *others = (deviations(problem, point, noise, factor) for factor in (1.0, *FACTORS))
        ratios = np.transpose(others) / now[:, None]
    margins = {each.name: row for each, row in zip(problem.constraints, ratios, strict=False)}
    jitter = dict(zip(problem.system.input_names, ratios[len(margins) :], strict=True))
    rows = [
        [f"{kind} {name}", *(f"{ratio:.2f}" for ratio in row)]
        for kind, found in (("margin of", margins), ("jitter of", jitter))
        for name, row in found.items()
        if np.isfinite(row).all()
    ]
    report = {"stiffness": {"factors": FACTORS, "margins": margins, "jitter": jitter}}
    return report, [
        "Stiffness: a smaller cost.R corrects errors sooner. As a multiple of now, it would give:",
        *table([["cost.R times", *(f"{factor:g}" for factor in FACTORS)], *rows]),
        "  That holds for an exact model and state. A lag that the model lacks makes a stiff loop "
        "ring, so lower cost.R in steps.",
    ]


def deviations(problem: Problem, point: OperatingPoint, noise: Array, factor: float) -> Array:
    """Return the deviation along each constraint, then of each input, with `factor` times R."""
    (n, m), cost = point.B.shape, problem.cost
    change = np.zeros((m, m)) if cost.R_change is None else cost.R_change
    # The state z = (x, u₋) has the input before, so that the cost of its change is quadratic.
    A, B = np.pad(point.A, (0, m)), np.vstack([point.B, np.eye(m)])
    Q, cross = np.pad(cost.Q, (0, m)), np.hstack([np.zeros((m, n)), -change])
    Q[n:, n:], R = change, factor * cost.R + change
    P, spread, noise = Q, np.zeros_like(Q), np.pad(noise, (0, m))
    for _ in range(_STEPS):
        coupling = B.T @ P @ A + cross
        K = -np.linalg.solve(R + B.T @ P @ B, coupling)
        P = Q + A.T @ P @ A + coupling.T @ K
        P = (P + P.T) / 2
    for _ in range(_STEPS):
        spread = (A + B @ K) @ spread @ (A + B @ K).T + noise
    jitter = np.diag(K @ spread @ K.T)
    # What comes while a command is on its way goes unanswered.
    for _ in range(problem.system.delay_steps):
        spread = A @ spread @ A.T + noise
    normals = np.array([each.gradient(point.state) for each in problem.constraints])
    return np.sqrt(np.append(np.sum(normals @ spread[:n, :n] * normals, axis=1), jitter))


def _noise(config: Config, learner: ErrorLearner) -> Array:
    """Return the covariance of Ew, up to a factor, from the best source that there is."""
    if learner.residuals.any():
        return learner.residuals.T @ learner.residuals
    problem, std = config.problem, config.plant.noise_std
    columns = problem.system.E * (std if std.any() else problem.disturbance_scale)
    return columns @ columns.T
