"""A configuration as plain CasADi, read without the package: the plant, the cost and the limits.

Python itself evaluates the formulas, so give it only the benchmark's own configurations.
"""

from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
import yaml

EXAMPLES = Path(__file__).parent / "examples"
Settings = dict[str, Any]


def example(name: str) -> Settings:
    return yaml.safe_load((EXAMPLES / f"{name}.yaml").read_text("utf-8"))["/**"]["ros__parameters"]


def row(value: Any, size: int) -> np.ndarray:
    return np.zeros(size) + np.array(value.split() if isinstance(value, str) else value, float)


class Oracle:
    """`f` is the rate of x, or the next x. The cost's functions take a state reference last.

    `soft` has each constraint that uses a state, bounds included, and `hard` the others.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        model = settings["model"]
        self.n = len(model["states"])
        self.m = len(model["inputs"])
        self.period = float(settings["period"])
        self.continuous = model.get("continuous", False)
        self._x = x = ca.SX.sym("x", self.n)
        self._u = u = ca.SX.sym("u", self.m)
        self._names = vars(ca) | {k: float(v) for k, v in model.get("parameters", {}).items()}
        self._names |= dict(
            zip(model["states"] + model["inputs"], ca.vertsplit(ca.vertcat(x, u)), strict=True)
        )
        for name, text in model.get("terms", {}).items():
            self._names[name] = self._read(text)
        self._solve(model.get("algebraic", {}))
        sides = [self._read(model["equations"][name]) for name in model["states"]]
        self.f = ca.Function("f", [x, u], [ca.vertcat(*sides)])
        self.start = row(settings["plant"]["initial_state"], self.n)
        self.input_min = row(settings["input"]["min"], self.m)
        self.input_max = row(settings["input"]["max"], self.m)
        self.first_input = np.clip(0.0, self.input_min, self.input_max)
        self._read_cost(settings["cost"], settings.get("reference", {}))
        self._read_constraints(settings.get("constraints", {}), settings.get("state", {}))
        if self.continuous:
            options = {"abstol": 1e-10, "reltol": 1e-10, "disable_internal_warnings": True}
            ode = {"x": x, "p": u, "ode": self.f(x, u)}
            self._flow = ca.integrator("plant", "cvodes", ode, 0, self.period, options)

    def step(self, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        """Return the true next state, or NaN if there is none."""
        try:
            following = self._flow(x0=x, p=u)["xf"] if self.continuous else self.f(x, u)
        except RuntimeError:
            return np.full(self.n, np.nan)
        return following.full().ravel()

    def _read(self, text: Any) -> ca.SX:
        return ca.SX(eval(str(text), self._names))

    def _solve(self, equations: dict[str, str]) -> None:
        """The published ones are linear in their unknowns."""
        if equations:
            z = ca.SX.sym("z", len(equations))
            self._names |= dict(zip(equations, ca.vertsplit(z), strict=True))
            residuals = ca.vertcat(*map(self._read, equations.values()))
            solved = -ca.solve(ca.jacobian(residuals, z), ca.substitute(residuals, z, 0 * z))
            self._names |= dict(zip(equations, ca.vertsplit(solved), strict=True))

    def _read_cost(self, cost: Settings, reference: Settings) -> None:
        x = self._x
        wanted = ca.SX.sym("wanted", self.n)
        self.reference = row(reference.get("state", 0.0), self.n)
        stage = self._read(cost.get("stage", 0))
        stage += ca.dot(row(cost.get("Q", 0), self.n), (x - wanted) ** 2)
        stage += ca.dot(row(cost.get("R", 0), self.m), self._u**2)
        for name, weight in cost.get("weights", {}).items():
            stage += weight * (self._names[name] - reference.get("values", {}).get(name, 0)) ** 2
        terminal = self._read(cost.get("terminal", 0))
        terminal += ca.dot(row(cost.get("Qf", 0), self.n), (x - wanted) ** 2)
        self.stage = ca.Function("stage", [x, self._u, wanted], [stage])
        self.terminal = ca.Function("terminal", [x, wanted], [terminal])
        self.change_weights = row(cost.get("R_change", 0), self.m)

    def _read_constraints(self, named: Settings, bounds: Settings) -> None:
        x = self._x
        rows = [self._read(each["expression"]) for each in named.values()]
        for sign, key in ((-1, "min"), (1, "max")):
            ends = row(bounds.get(key, sign * np.inf), self.n)
            rows += [sign * (x[at] - end) for at, end in enumerate(ends) if np.isfinite(end)]
        soft = [each for each in rows if ca.depends_on(each, x)]
        hard = [each for each in rows if not ca.depends_on(each, x)]
        self.has_inputs = np.array([ca.depends_on(each, self._u) for each in soft], bool)
        self.soft = ca.Function("soft", [x, self._u], [ca.vertcat(ca.SX(0, 1), *soft)])
        self.hard = ca.Function("hard", [self._u], [ca.vertcat(ca.SX(0, 1), *hard)])
