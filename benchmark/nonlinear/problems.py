"""Nonlinear problems for us and for the peers, on one plant that shares no code with ours."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmark.peers import models
from benchmark.peers.nominal import Nominal
from benchmark.problems import nominal, plant
from drmpc_ros import (
    Controller,
    Cost,
    InputLimits,
    LinearSystem,
    NonlinearSystem,
    Problem,
    state_bounds,
)
from drmpc_ros.model.arrays import Array


class Ours:
    """Our controller as a peer. It counts as solved where it is certified."""

    def __init__(self, problem: Problem) -> None:
        self._controller = Controller(problem, source="state")
        self.set_reference = self._controller.set_reference

    def step(self, state: Array) -> tuple[Array | None, bool]:
        step = self._controller.step(state)
        return step.command, step.certified


def posed(problem: Problem, model: str, start: Any) -> tuple[Problem, Nominal]:
    """Return the problem for us and for the peers, with the same terminal weight."""
    system, n = problem.system, problem.system.n_states
    origin = (np.zeros((1, size)) for size in (n, system.n_inputs, 0))
    (jacobian,) = system.linearised(*origin, np.zeros(n))[1]
    linear = LinearSystem.create(jacobian[:, :n], jacobian[:, n:], system.E)
    theirs = nominal(replace(problem, system=linear))
    theirs = replace(theirs, model=model, period=problem.period, start=np.zeros(n) + start)
    return replace(problem, cost=replace(problem.cost, Qf=theirs.Qf)), theirs


def quadrotor(start: Any = 0.0) -> tuple[Problem, Nominal]:
    return posed(plant("nonlinear_quadrotor").problem, "quadrotor", start)


def cart_pole(angle: float) -> tuple[Problem, Nominal]:
    problem = _regulator("cart_pole", [10, 10, 1, 1], 0.05, 20.0, 0.04, 30)
    return posed(problem, "cart_pole", [0, angle, 0, 0])


def van_der_pol() -> tuple[Problem, Nominal]:
    problem = _regulator("van_der_pol", [1, 1], 1.0, 1.0, 0.1, 20, lowest=[-np.inf, -0.7])
    return posed(problem, "van_der_pol", [2, 0.5])


def _regulator(
    model: str, Q: Any, R: float, limit: float, period: float, horizon: int, lowest: Any = -np.inf
) -> Problem:
    states = [f"x{index + 1}" for index in range(len(Q))]
    system = NonlinearSystem.create(getattr(models, model), states, ["u"]).discretised(period)
    bounds, limits = (
        state_bounds(system, lowest, alpha=0.1),
        InputLimits.create(system, -limit, limit),
    )
    cost = Cost.create(system, Q, R)
    return Problem.create(system, cost, horizon, period=period, constraints=bounds, limits=limits)
