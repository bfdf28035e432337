"""The terminal law and set, and the three assumptions on them that keep the problem feasible."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from drmpc_ros.model.algebra.spectra import eigenvalues
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.planning.lifting import Lifted, QuadraticRow

# The paper's second example meets every assumption with equality.
TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class TerminalPlacement:
    """Where a terminal set sits: its centre, the input there, and its size ρ."""

    state: Array
    input: Array
    size: float


@dataclass(frozen=True, eq=False)
class Terminal:
    """The law u = anchor.input + K(ξ − anchor.state) on ‖L(ξ − anchor.state)‖ ≤ anchor.size.

    A user's set stays at `anchor`. A computed one is `movable`: it is invariant about any steady
    state at any size from 1 up, and `anchor` is one place where it fits. It would still fit if
    the disturbance were `headroom` times as large.
    """

    K: Array
    L: Array
    anchor: TerminalPlacement
    movable: bool = False
    headroom: float = 1.0

    def reach(self, outputs: Array) -> Array:
        """Return the map from the unit ball to `outputs` of (ξ, u), over the set of size 1."""
        return outputs @ np.vstack([np.eye(len(self.L)), self.K]) @ np.linalg.inv(self.L)


def given_terminal(model: Lifted) -> Terminal | None:
    """Return the user's terminal set once it is verified, or None if one must be computed.

    A set over the user's states alone says nothing of past inputs, so it is not used under a
    delay or a rate limit. Raises AssumptionError.
    """
    given = model.problem.terminal
    units = model.units
    if given is None or model.memory:
        return None
    shape = given.G * np.outer(units.state, units.state) / given.level
    centre_input = given.K @ given.centre + given.k
    terminal = Terminal(
        given.K * units.state / units.input[:, None],
        np.linalg.cholesky(shape).T,
        TerminalPlacement(given.centre / units.state, centre_input / units.input, 1.0),
    )
    verify(model, terminal, terminal.anchor)
    return terminal


def verify(model: Lifted, terminal: Terminal, anchor: TerminalPlacement) -> None:
    """Raise an AssumptionError that names each assumption that fails, and by how much."""
    failures = []
    centre = np.concatenate([anchor.state, anchor.input])
    moved = model.AB @ centre + model.offset - anchor.state
    successor = [moved[:, None], anchor.size * terminal.reach(model.AB), model.E]
    growth = _certified_norm([terminal.L @ block for block in successor]) / anchor.size
    if growth > 1 + TOLERANCE:
        failures.append(
            f"The terminal set is not invariant under terminal.K: one step can end {growth:.6g} "
            "times as far from its centre as its edge. Enlarge it, or lower disturbance.radius."
        )
    widths = anchor.size * np.linalg.norm(terminal.reach(model.normals), axis=1)
    for row, width in zip(model.rows, widths, strict=True):
        excess = row.normal @ centre + width - row.bound
        if excess > TOLERANCE * max(width, 1.0):
            what = "set does not lie inside" if row in model.half_spaces else "law does not respect"
            failures.append(
                f"The terminal {what} {row.key}: it goes past it by {excess * row.unit:.6g}."
            )
    for quadratic in model.quadratics:
        excess = _largest_value(quadratic, anchor.state, anchor.size * np.linalg.inv(terminal.L))
        if excess > TOLERANCE:
            failures.append(
                f"The terminal set does not lie inside {quadratic.key}: "
                f"the constraint reaches {excess * quadratic.unit:.6g} on it, above 0."
            )
    if failures:
        raise AssumptionError(
            *(f"{text} Or leave out terminal, to compute one." for text in failures)
        )


def norm_bound(columns: Array, multipliers: Array, total: float) -> float:
    """Return the S-procedure's bound on ‖Σ Z_i w_i‖ over unit balls: √(Σs · λmax(Σ Z_i Z_i'/s_i)).

    `columns` holds the Z_i side by side, `multipliers` has each column's s_i > 0, and `total`
    is Σs. Any multipliers give a valid bound.
    """
    return math.sqrt(total * eigenvalues((columns / multipliers).dot(columns.T))[-1])


def _certified_norm(blocks: Sequence[Array]) -> float:
    """Return `norm_bound` at its best multipliers. It is convex in their logarithms."""
    columns = np.hstack(blocks)
    counts = [block.shape[1] for block in blocks]
    norms = np.array([np.linalg.norm(block, 2) for block in blocks])
    start = np.log(norms / norms[-1] + 1e-12)[:-1]

    def bound(logarithms: Array) -> float:
        multipliers = np.exp(np.append(np.clip(logarithms, -60, 60), 0.0))
        return norm_bound(columns, np.repeat(multipliers, counts), multipliers.sum())

    simplex = start + np.vstack([np.zeros(len(start)), np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-9}
    return float(minimize(bound, start, method="Nelder-Mead", options=options).fun)


def _largest_value(quadratic: QuadraticRow, centre: Array, axes: Array) -> float:
    """Return the quadratic's maximum over centre + axes·v, ‖v‖ ≤ 1, by the S-lemma."""
    inner = quadratic.F @ axes
    offset = quadratic.F @ centre + quadratic.f
    values, vectors = np.linalg.eigh(inner.T @ inner)
    gradient = vectors.T @ (inner.T @ offset + axes.T @ quadratic.g)
    span = float(np.linalg.norm(gradient)) + 1e-12
    dual = minimize_scalar(
        lambda s: s + np.sum(gradient**2 / (s + (values[-1] - values))),
        bounds=(0.0, span),
        method="bounded",
        options={"xatol": 1e-10 * span},
    )
    return float(
        values[-1] + dual.fun + offset @ offset + 2 * quadratic.g @ centre + quadratic.gamma
    )
