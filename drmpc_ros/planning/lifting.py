"""The problem as the planner sees it: scaled, with past inputs as extra states.

The lifted state is ξ = (x, u₋₁, …, u₋ₘ). A delay then is plain dynamics, and a rate limit is one
more hard row on (ξ, u). The disturbance lives in the unit ball. With a sensor, x is the
estimate, and its disturbance is the innovation.
"""

import copy
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from drmpc_ros.estimation.steady_filter import sample_radius, steady_filter
from drmpc_ros.model.algebra.stability import hidden_mode, riccati
from drmpc_ros.model.arrays import Array, square_root
from drmpc_ros.model.constraints import HalfSpace, Quadratic
from drmpc_ros.model.errors import AssumptionError
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Units, natural_units


@dataclass(frozen=True, eq=False)
class Row:
    """normal'(ξ, u) ≤ bound, with a unit normal. One unit of it is `unit` of the user's."""

    name: str
    key: str
    normal: Array
    bound: float
    unit: float
    alpha: float = 0.0


@dataclass(frozen=True, eq=False)
class QuadraticRow:
    """‖Fξ + f‖² + 2g'ξ + gamma ≤ 0, a quadratic constraint with its square completed."""

    key: str
    F: Array
    f: Array
    g: Array
    gamma: float
    unit: float
    alpha: float


class Lifted:
    """ξ⁺ = Aξ + Bu + Ew + offset, its weights, and its constraints, all in internal units.

    `half_spaces` are the half-space risk constraints, and `limits` the hard rows on inputs.
    The steady (ξ, u) under a constant forcing f are `steady_map` @ f + `steady_basis` @ anything.
    Under samples of a lasting mean, the true state is `bias` @ mean from x, in the user's units.
    Raises AssumptionError if no feedback can stabilise the model.
    """

    def __init__(self, problem: Problem) -> None:
        system = problem.linear
        cost = problem.cost
        units = natural_units(problem)
        self.problem = problem
        self.units = units
        self.horizon = problem.horizon
        self.memory = memory_of(problem)
        size = system.n_states
        m = system.n_inputs
        E = system.E * problem.disturbance_scale
        self.bias: Array = np.zeros(E.shape)
        if problem.sensor is not None:
            steady = steady_filter(problem)
            E = steady.scale[:, None] * steady.L * sample_radius(problem)
            self.bias = steady.scale[:, None] * steady.bias * sample_radius(problem)
        self.n = size + self.memory * m
        self.m = m
        self.nw = E.shape[1]
        self.scale = np.concatenate([units.state, *[units.input] * self.memory])

        step = np.zeros((self.n, self.n + m))
        step[:size, :size] = system.A * units.state / units.state[:, None]
        step[:size, self.past(system.delay_steps)] = system.B * units.input / units.state[:, None]
        for age in range(self.memory):
            step[self.past(age + 1), self.past(age)] = np.eye(m)
        self.AB = step
        self.A = step[:, : self.n]
        self.B = step[:, self.n :]
        added = (0, self.n - size)
        self.E = np.pad(E, (added, (0, 0))) / self.scale[:, None]
        self.offset = np.pad(system.offset, added) / self.scale
        require_stabilisable(self.A, self.B, system.state_names)
        moves = self.AB - np.eye(self.n, self.n + m)
        self.steady_map = -np.linalg.pinv(moves)
        self.steady_basis = null_space(moves)

        state_weight = np.outer(units.state, units.state) / units.cost
        self.Q = np.pad(cost.Q * state_weight, added)
        self.R = cost.R * np.outer(units.input, units.input) / units.cost
        self.Qf = self._riccati() if cost.Qf is None else np.pad(cost.Qf * state_weight, added)

        self.quadratics = [
            _quadratic(each, units, self.n)
            for each in problem.constraints
            if isinstance(each, Quadratic) and each.gamma > -np.inf
        ]
        self.limits = self._limit_rows()
        self._set_rows()

    def with_bounds(self, problem: Problem) -> "Lifted":
        """Return the model of a `problem` that differs only in the b of its half-spaces."""
        moved = copy.copy(self)
        moved.problem = problem
        moved._set_rows()
        return moved

    def past(self, age: int) -> slice:
        """Return where (ξ, u) holds the input that was commanded `age` periods ago."""
        start = self.n - (self.memory - age + 1) * self.m if age else self.n
        return slice(start, start + self.m)

    def lift(self, state: Array, sent: Array) -> Array:
        """Return ξ for the user's `state` and the commands `sent`, newest first."""
        if self.memory:
            state = np.concatenate([state, sent[: self.memory].ravel()])
        return state / self.scale

    def _set_rows(self) -> None:
        self.half_spaces = [
            _row(each.name, f"constraints.{each.name}", self._padded(each.a), each.b, each.alpha)
            for each in self.problem.constraints
            if isinstance(each, HalfSpace) and each.b < np.inf
        ]
        self.rows = self.half_spaces + self.limits
        self.normals = np.reshape([row.normal for row in self.rows], (-1, self.n + self.m))
        self.bounds = np.array([row.bound for row in self.rows])

    def _padded(self, normal: Array) -> Array:
        return np.pad(normal * self.units.state, (0, self.n + self.m - len(normal)))

    def _riccati(self) -> Array:
        # The added weight keeps the equation solvable when Q ignores a marginally stable mode.
        P = riccati(self.A, self.B, self.Q + 1e-10 * np.eye(self.n), self.R)
        if P is None:
            raise AssumptionError(
                "cost.Q and cost.R are so far apart that the Riccati equation has no solution in "
                "floating point. Bring them nearer each other, or give cost.Qf."
            )
        return P

    def _limit_rows(self) -> list[Row]:
        limits = self.problem.limits
        rows = []
        picks = np.eye(self.n + self.m)
        for j, name in enumerate(self.problem.system.input_names):
            now = picks[self.past(0)][j] * self.units.input[j]
            found = [("max", now, limits.max[j]), ("min", -now, -limits.min[j])]
            if limits.rate_max[j] < np.inf:
                change = now - picks[self.past(1)][j] * self.units.input[j]
                step = limits.rate_max[j] * self.problem.period
                found += [("rate_max", change, step), ("rate_max", -change, step)]
            rows += [
                _row(name, f"input.{key} of {name}", normal, bound)
                for key, normal, bound in found
                if bound < np.inf
            ]
        for face in () if limits.faces is None else limits.faces:
            normal = face * self.units.input @ picks[self.past(0)]
            rows.append(_row("speed", "the drive's speed limits", normal, 1.0))
        return rows


def memory_of(problem: Problem) -> int:
    """Return how many past inputs the lifted state holds."""
    return max(problem.system.delay_steps, int(problem.limits.has_rate))


def _row(name: str, key: str, normal: Array, bound: float, alpha: float = 0.0) -> Row:
    unit = float(np.linalg.norm(normal))
    return Row(name, key, normal / unit, bound / unit, unit, alpha)


def _quadratic(constraint: Quadratic, units: Units, n: int) -> QuadraticRow:
    added = (0, n - len(units.state))
    F = square_root(constraint.G * np.outer(units.state, units.state))
    g = constraint.g * units.state
    f = np.linalg.lstsq(F.T, g, rcond=None)[0]
    rest = g - F.T @ f
    if np.linalg.norm(rest) <= 1e-9 * np.linalg.norm(g):
        rest = np.zeros_like(g)
    gamma = constraint.gamma - float(f @ f)
    # An ellipsoid or a cylinder gets radius 1, and a paraboloid a slope near 1.
    unit = float(np.linalg.norm(rest) + np.sum(F**2) if rest.any() else abs(gamma)) or 1.0
    F = np.pad(F, ((0, 0), added)) / unit**0.5
    f = f / unit**0.5
    g = np.pad(rest, added) / unit
    return QuadraticRow(
        f"constraints.{constraint.name}", F, f, g, gamma / unit, unit, constraint.alpha
    )


def require_stabilisable(A: Array, B: Array, names: tuple[str, ...]) -> None:
    if hidden := hidden_mode(A, B):
        raise AssumptionError(
            f"The model is not stabilisable: model.A has a mode of magnitude {hidden[0]:.6g}, "
            f"mostly in {names[hidden[1][: len(names)].argmax()]}, that no input of model.B can "
            "move. Add an input that acts on it, or take that state out of the model. "
            "For a two-wheeled base, set drive.kind."
        )
