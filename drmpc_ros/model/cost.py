"""What a plan minimises: quadratic weights, and any objective beside them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, scalar, weight
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.model.nonlinear.objective import Objective
from drmpc_ros.model.system import System

COST_KINDS = ("worst_case", "expected")


@dataclass(frozen=True, eq=False)
class Cost:
    """Q weighs the state's distance to the reference, and R the input's to the one that holds it.

    Without `Qf`, the Riccati equation gives it. `R_change` weighs the input's change from one step
    to the next. `weights` has those that were given by name: a state's is in Q, and any other's in
    the `objective`. Where `input_targets` is not NaN, R weighs the distance to it instead.
    """

    Q: Array
    R: Array
    Qf: Array | None
    kind: str
    R_change: Array | None = None
    weights: Mapping[str, float] = field(default_factory=dict)
    objective: Objective | None = None
    input_targets: Array | None = None

    @classmethod
    def create(
        cls,
        system: System,
        Q: Any = None,
        R: Any = None,
        Qf: Any = None,
        kind: str = "worst_case",
        R_change: Any = None,
        *,
        weights: Mapping[str, float] | None = None,
        targets: Mapping[str, float] | None = None,
        stage: str | Callable[..., Any] | None = None,
        terminal: str | Callable[..., Any] | None = None,
        **definitions: Any,
    ) -> "Cost":
        """Return the cost, with Q, Qf ⪰ 0, and R ≻ 0 if they are all of it. Raises InputError.

        `weights` are for states, inputs and terms, and `targets` for inputs and terms. `stage`,
        `terminal` and the `definitions` (parameters, terms and tables) are as for an Expression.
        """
        general = bool(weights) or stage is not None or terminal is not None
        mistakes = Mistakes()
        with mistakes:
            Q = weight(_required(Q, "cost.Q", general), "cost.Q", system.n_states, "state")
        with mistakes:
            R = _required(R, "cost.R", general)
            R = weight(R, "cost.R", system.n_inputs, "input", definite=not general)
        with mistakes:
            if Qf is not None and terminal is not None:
                raise InputError(
                    "cost.Qf and cost.terminal are both set, but each is the whole cost of the "
                    "last state. Remove one of the two."
                )
            Qf = None if Qf is None else weight(Qf, "cost.Qf", system.n_states, "state")
        with mistakes:
            if R_change is not None:
                R_change = weight(R_change, "cost.R_change", system.n_inputs, "input")
        if kind not in COST_KINDS:
            mistakes.found.append(f"cost.kind is {kind!r}, but should be worst_case or expected.")
        with mistakes:
            weights = {name: _weight(name, value) for name, value in (weights or {}).items()}
            others = {name: weights[name] for name in weights if name not in system.state_names}
            targets = _targets(system, targets or {}, others)
            objective = None
            if others or stage is not None or terminal is not None:
                objective = Objective.create(
                    system, others, targets, stage, terminal, **definitions
                )
        mistakes.raise_any()
        assert weights is not None and targets is not None
        Q = Q + np.diag([weights.get(name, 0.0) for name in system.state_names])
        by_input = np.array([targets.get(name, math.nan) for name in system.input_names])
        input_targets = None if np.isnan(by_input).all() else by_input
        return cls(Q, R, Qf, kind, R_change, weights, objective, input_targets)

    @property
    def output_names(self) -> tuple[str, ...]:
        """The inputs and terms that have a weight, and so a target."""
        return () if self.objective is None else self.objective.names

    @cached_property
    def weighted_states(self) -> list[int]:
        return np.flatnonzero(self.Q.diagonal()).tolist()

    @property
    def is_general(self) -> bool:
        """Whether it is stated by more than matrices."""
        return bool(self.weights) or self.objective is not None

    @property
    def is_economic(self) -> bool:
        return self.objective is not None and self.objective.economic

    @property
    def adaptive_keys(self) -> list[str]:
        """The keys that are set, and that only the adaptive method takes."""
        keys = [f"cost.weights.{name}" for name in self.weights]
        keys += self.objective.texts if self.objective else ()
        keys += ["cost.R_change"] * (self.R_change is not None)
        return keys


def checked_target(value: Any, key: str) -> float:
    """Return a finite number, or NaN for a target that is left open."""
    return math.nan if isinstance(value, float) and math.isnan(value) else scalar(value, key)


def _required(value: Any, key: str, general: bool) -> Any:
    if value is None and not general:
        raise InputError(f"{key} is missing. Add it, or give cost.weights or cost.stage.")
    return 0.0 if value is None else value


def _weight(name: str, value: Any) -> float:
    number = scalar(value, f"cost.weights.{name}")
    if number < 0:
        raise InputError(
            f"cost.weights.{name} is {number:g}, but should be 0 or more. "
            "Put a reward in cost.stage."
        )
    return number


def _targets(
    system: System, targets: Mapping[str, Any], weighted: Mapping[str, float]
) -> dict[str, float]:
    for name in targets:
        if name in system.state_names:
            raise InputError(
                f"targets has the state {name}. Give it in the controller's reference."
            )
        if name not in weighted and name not in system.input_names:
            raise InputError(
                f"reference.values.{name} is not for a state, an input or a term with a weight. "
                f"Check the name, or add cost.weights.{name}."
            )
    return {name: checked_target(targets[name], f"reference.values.{name}") for name in targets}
