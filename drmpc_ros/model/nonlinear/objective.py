"""The part of a cost that Q and R cannot state."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.model.nonlinear.stage import Parametric, StageFunction
from drmpc_ros.model.system import System

if TYPE_CHECKING:
    import casadi as ca


@dataclass(frozen=True, eq=False)
class Objective(Parametric):
    """Each stage but the last adds  Σ weights·(outputs − targets)² + stage.

    The `outputs` are the inputs and terms with these `names`, and one whose target is NaN adds
    nothing. `terminal` is the whole cost of the last state. `texts` has those two by key.
    `terms` gives the `term_names`, which are those that the cost mentions.
    """

    parameters: Mapping[str, float]
    names: tuple[str, ...]
    weights: Array
    targets: Array
    outputs: "ca.Function"
    stage: "ca.Function | None"
    terminal: "ca.Function | None"
    texts: Mapping[str, str]
    term_names: tuple[str, ...]
    terms: "ca.Function"

    @classmethod
    def create(
        cls,
        system: System,
        weights: Mapping[str, float],
        targets: Mapping[str, float],
        stage: str | Callable[..., Any] | None,
        terminal: str | Callable[..., Any] | None,
        **definitions: Any,
    ) -> "Objective":
        """Return the objective, from weights and targets that are numbers. Raises InputError."""
        from drmpc_ros.model.nonlinear.scope import scope_of  # This imports CasADi.

        scope, values = scope_of(system, **definitions)
        mistakes = Mistakes()
        with mistakes:
            outputs = scope.named(list(weights), "cost.weights")
        texts = {}
        functions = {}
        for key, given in (("cost.stage", stage), ("cost.terminal", terminal)):
            with mistakes:
                if given is not None:
                    definition = scope.definition(key, given)
                    functions[key] = scope.function({key: definition})
                    texts[key] = " ".join(str(definition).split())
        mistakes.raise_any()
        last = functions.get("cost.terminal")
        if last is not None and StageFunction(values, last).has_inputs:
            raise InputError(
                "cost.terminal uses an input, perhaps through a term, but the last state has none. "
                "Move that part to cost.stage."
            )
        mentioned = [*weights, *re.findall(r"\w+", " ".join(texts.values()))]
        term_names = tuple(name for name in dict.fromkeys(mentioned) if name in scope.outputs)
        return cls(
            values,
            tuple(weights),
            np.array(list(weights.values())),
            np.array([targets.get(name, 0.0) for name in weights]),
            outputs,
            functions.get("cost.stage"),
            last,
            texts,
            term_names,
            scope.named(term_names, "cost"),
        )

    @property
    def economic(self) -> bool:
        """Whether its least value may lie anywhere, so that there is no target to rest at."""
        return self.stage is not None

    def target_rows(self, moved: Mapping[str, Array], count: int) -> Array:
        """Return `count` rows of targets. Those that a reference has `moved` come by name."""
        rows = np.tile(self.targets, (count, 1))
        for column, name in zip(rows.T, self.names, strict=True):
            if name in moved:
                column[:] = moved[name][:count]
        return rows

    def output_values(self, states: Array, *others: Array | None) -> Array:
        """Return a row of outputs for each state. The `others` are u, d and p."""
        return StageFunction(self.parameters, self.outputs).evaluated(states, *others)[0]

    def term_values(self, states: Array, *others: Array | None) -> dict[str, Array]:
        """Return by name the value of each of the `term_names`, for each state."""
        values = StageFunction(self.parameters, self.terms).evaluated(states, *others)[0]
        return dict(zip(self.term_names, values.T, strict=True))

    def stage_costs(self, targets: Array, states: Array, *others: Array | None) -> Array:
        """Return what it adds for each state, under that row of `targets`."""
        errors = np.where(np.isnan(targets), 0.0, self.output_values(states, *others) - targets)
        costs = errors**2 @ self.weights
        if self.stage is None:
            return costs
        stage = StageFunction(self.parameters, self.stage)
        return costs + stage.evaluated(states, *others)[0][..., 0]
