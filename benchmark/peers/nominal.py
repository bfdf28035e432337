"""The nominal MPC problem that every QP solver is given, and its closed loop.

This module needs NumPy alone, since it also runs in the environment of acados and TinyMPC.
"""

import time
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Protocol

import numpy as np


@dataclass(frozen=True, eq=False)
class Nominal:
    """Minimise Σ ‖x − r‖²_Q + ‖u‖²_R over `horizon` steps, plus ‖x − r‖²_Qf at the end.

    The plan assumes w = 0 in x⁺ = Ax + Bu + Ew. The state bounds hold from the next state on.
    A solver's `penalty` makes them soft, as the weight of the squared excess. None is hard.
    A nonlinear plant has the name of its rates in `models`, and A and B are its linearisation.
    """

    A: np.ndarray
    B: np.ndarray
    E: np.ndarray
    Q: np.ndarray
    R: np.ndarray
    Qf: np.ndarray
    horizon: int
    state_min: np.ndarray
    state_max: np.ndarray
    input_min: np.ndarray
    input_max: np.ndarray
    model: str = ""
    period: float = 1.0
    start: np.ndarray | None = None

    def following(self, state: Any, command: Any, substeps: int = 1) -> Any:
        """Return the next state under no disturbance, for numbers or for CasADi's symbols."""
        if not self.model:
            return self.A @ state + self.B @ command
        from benchmark.peers.models import stepped

        return stepped(self.model, *self.B.shape, self.period, substeps)(state, command)

    def first_trace(self) -> "Trace":
        return Trace([np.zeros(len(self.A)) if self.start is None else self.start])

    @property
    def bounded(self) -> np.ndarray:
        """The indices of the states that have a bound."""
        return np.flatnonzero(np.isfinite(self.state_min) | np.isfinite(self.state_max))


class Condensed:
    """The problem in the inputs alone: the states are `free` x + `forced` u, stacked by stage.

    Half of the cost is u'(`hessian`)u / 2 + u'(`weighted`)(`free` x − r), up to a constant.
    `picks` are the rows of the stack that are bounded, by `lower` and `upper`.
    """

    def __init__(self, problem: Nominal) -> None:
        N, n = problem.horizon, len(problem.A)
        powers = [np.linalg.matrix_power(problem.A, k) for k in range(N + 1)]
        self.free = np.vstack(powers[1:])
        self.forced = sum(np.kron(np.eye(N, k=-k), powers[k] @ problem.B) for k in range(N))
        self.state_weight = np.kron(np.eye(N), problem.Q)
        self.state_weight[-n:, -n:] = problem.Qf
        self.input_weight = np.kron(np.eye(N), problem.R)
        self.weighted = self.forced.T @ self.state_weight
        self.hessian = self.weighted @ self.forced + self.input_weight
        self.picks = (n * np.arange(N)[:, None] + problem.bounded).ravel()
        self.lower = np.tile(problem.state_min, N)[self.picks]
        self.upper = np.tile(problem.state_max, N)[self.picks]


class Mpc(Protocol):
    def set_reference(self, reference: np.ndarray) -> None: ...

    def step(self, state: np.ndarray) -> tuple[np.ndarray | None, bool]:
        """Return the command, if there is one, and whether the solver says that it converged."""


def build(solver: str, problem: Nominal, settings: dict[str, Any]) -> Mpc:
    """Return the MPC of the module `on_SOLVER`. Raises ImportError if its library is missing."""
    return import_module(f"benchmark.peers.on_{solver}").Mpc(problem, **settings)


@dataclass
class Trace:
    """An entry per step. `states` has one more, at the end."""

    states: list[Any]
    commands: list[Any] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    solved: list[bool] = field(default_factory=list)


class NominalLoop:
    """An MPC from the start, with a row of `references` and of `disturbances` for each step.

    Where it has no command, the LQR law stands in, clipped to the limits.
    """

    def __init__(
        self, mpc: Mpc, problem: Nominal, references: np.ndarray, disturbances: np.ndarray
    ) -> None:
        self._mpc, self._problem = mpc, problem
        self._references, self._disturbances = references, disturbances
        self.trace = problem.first_trace()
        ahead = problem.B.T @ problem.Qf
        self._lqr = np.linalg.solve(problem.R + ahead @ problem.B, ahead @ problem.A)

    def advance(self, count: int) -> None:
        """A step's time runs from the state to a command, and counts a set-point that changed."""
        problem, trace, references = self._problem, self.trace, self._references
        for t in range(len(trace.commands), len(trace.commands) + count):
            state, moved = trace.states[-1], t == 0 or (references[t] != references[t - 1]).any()
            started = time.perf_counter()
            if moved:
                self._mpc.set_reference(references[t])
            command, solved = self._mpc.step(state)
            trace.seconds.append(time.perf_counter() - started)
            if command is None:
                command = self._lqr @ (references[t] - state)
            command = np.clip(command, problem.input_min, problem.input_max)
            trace.commands.append(command)
            trace.solved.append(bool(solved))
            pushed = problem.E @ self._disturbances[t]
            trace.states.append(np.array(problem.following(state, command, 4)).ravel() + pushed)
