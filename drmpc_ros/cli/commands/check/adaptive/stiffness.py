"""What another `cost.R` would do to the margins, by the covariance of the linearised loop."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.cli.output import Section, table
from drmpc_ros.config.settings import Config
from drmpc_ros.control.controller import Controller
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem

FACTORS = 10.0, 0.1, 0.01
# The covariance builds up for 2 to this power steps, so it need not converge.
_DOUBLINGS = 11


def explain_stiffness(config: Config, state: Array, learner: ErrorLearner) -> Section:
    """Tabulate each margin and each input's jitter, under the cost's own feedback."""
    problem = config.problem
    noise = _noise(config, learner)
    with np.errstate(all="ignore"):
        now, *others = (_deviations(problem, state, noise, each) for each in (1.0, *FACTORS))
        ratios = np.transpose(others) / now[:, None]
    margins = {each.name: row for each, row in zip(problem.constraints, ratios, strict=False)}
    jitter = dict(zip(problem.system.input_names, ratios[len(margins) :], strict=True))
    rows = [*_rows("margin", margins), *_rows("jitter", jitter)]
    report = {"stiffness": {"factors": FACTORS, "margins": margins, "jitter": jitter}}
    if problem.feedback == "optimised":
        return report, [
            "Stiffness: the feedback is optimised. It stiffens where a margin costs much, and "
            "softens if the plant rings. With adaptive.feedback: cost, cost.R decides it."
        ]
    return report, [
        "Stiffness: a smaller cost.R corrects errors sooner. As a multiple of now, it would give:",
        *table([["cost.R times", *(f"{factor:g}" for factor in FACTORS)], *rows]),
        "  That holds for an exact model and state. A lag that the model lacks makes a stiff loop "
        "ring, so lower cost.R in steps.",
    ]


def _deviations(problem: Problem, state: Array, noise: Array, factor: float) -> Array:
    """Return the deviation along each constraint, then of each input, with `factor` times R."""
    cost = replace(problem.cost, R=factor * problem.cost.R)
    free = replace(problem, cost=cost, constraints=(), sensor=None, feedback="cost")
    plan: Any = Controller(free, reference=state).solve(state).plan
    if plan is None:
        return np.full(len(problem.constraints) + problem.system.n_inputs, np.nan)
    K = plan.motion.tightening.gains[0]
    closed = plan.motion.tightening.closed[0]
    n = len(state)
    spread = np.pad(noise, (0, len(closed) - n))
    for _ in range(_DOUBLINGS):
        spread = spread + closed @ spread @ closed.T
        closed = closed @ closed
    normals = np.array([each.gradient(state) for each in problem.constraints])
    rows = np.vstack([np.pad(normals, ((0, 0), (0, len(closed) - n))), K])
    return np.sqrt(np.sum(rows @ spread * rows, axis=1))


def _noise(config: Config, learner: ErrorLearner) -> Array:
    """Return the covariance of Ew, up to a factor, from the best source that there is."""
    if learner.residuals.any():
        return learner.residuals.T @ learner.residuals
    problem = config.problem
    std = config.plant.noise_std
    columns = problem.system.E * (std if std.any() else problem.disturbance_scale)
    return columns @ columns.T


def _rows(kind: str, ratios: dict[str, Array]) -> list[list[str]]:
    """Return a row for each group of names that fare alike."""
    groups = defaultdict(list)
    for name, row in ratios.items():
        if np.isfinite(row).all():
            groups[tuple(f"{ratio:.2f}" for ratio in row)].append(name)
    return [
        [
            f"{kind} of {', '.join(names[:4])}" + f" and {len(names) - 4} more" * (len(names) > 4),
            *cells,
        ]
        for cells, names in groups.items()
    ]
