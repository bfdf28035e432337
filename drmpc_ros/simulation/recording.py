"""Note what a controller and a plant do in each step, and make a `Run` of it."""

import copy
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from drmpc_ros.control.controller import Controller
from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array
from drmpc_ros.simulation.cost import stage_costs
from drmpc_ros.simulation.plant import Plant
from drmpc_ros.simulation.run import Run
from drmpc_ros.simulation.signals import bounds_by_name


class Recording:
    """Call `note` after the controller's step and before the plant's."""

    def __init__(self, controller: Controller, plant: Plant) -> None:
        self._controller = controller
        self._plant = plant
        self._steps: list[Step] = []
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._bounds: list[dict[str, float]] = []
        self._targets: list[dict[str, float]] = []
        self._applied: list[Array] = []
        self._plans: list[Array | None] = []

    def note(self, step: Step, **others: Any) -> None:
        """Keep one step. `others` are rows of the run that only the loop knows."""
        controller = self._controller
        plant = self._plant
        rows = {"states": plant.state, "references": controller.reference, **others}
        if plant.is_sensed:
            rows |= {"measurements": plant.measurement, "estimates": controller.estimate}
        if len(plant.signals):
            rows |= {"signals": plant.signals, "forecasts": controller.forecast.signals()[0]}
        if (objective := controller.problem.cost.objective) is not None:
            targets = objective.target_rows(controller.references.targets(0), 1)[0]
            self._targets.append(dict(zip(objective.names, targets, strict=True)))
        self._applied.append(plant.applied)
        for name, row in rows.items():
            self._rows[name].append(row)
        self._steps.append(step)
        self._bounds.append(controller.period.bounds or {})
        if controller.problem.drive is not None:
            self._plans.append(controller.predicted_states())
        if plant.world is not None:
            plant.world.note(controller)

    def as_run(self, disturbances: list[Array]) -> Run:
        """Return the run, which ends at the plant's present state."""
        controller = self._controller
        plant = self._plant
        steps = self._steps
        rows: dict[str, Any] = {name: np.array(each) for name, each in self._rows.items()}
        states = rows.pop("states")
        acting = np.array([*self._applied[1:], plant.applied])
        return Run(
            controller.problem,
            np.vstack([states, plant.state]),
            disturbances=np.array(disturbances),
            modes=[step.mode for step in steps],
            certified=[step.certified for step in steps],
            reasons=[step.reason for step in steps],
            samples=[step.samples for step in steps],
            back_offs=_by_name([step.back_offs for step in steps]),
            drift_steps=[t for t, step in enumerate(steps) if step.drift],
            faults={kind: count for kind, count in controller.faults.counts.items() if count},
            warnings=[*plant.warnings, *controller.warnings],
            guarded=[step.guarded for step in steps],
            arrived=[step.arrived for step in steps],
            blocked=[step.blocked for step in steps],
            bounds=self._moved_bounds(),
            plans=self._plans,
            path=plant.path[1] if plant.path and controller.problem.drive else None,
            world=plant.world.record(plant.state) if plant.world else None,
            acting=acting,
            parameters=_by_name([step.parameters for step in steps]),
            true_parameters=self._true_parameters(),
            **self._costs(states, acting, rows),
            **rows,
        )

    def _costs(self, states: Array, acting: Array, rows: dict[str, Array]) -> dict[str, Any]:
        """Return the fields of a run that come from its cost, under the plant's own parameters."""
        problem = self._controller.problem
        signals = rows.get("signals")
        found: dict[str, Any] = {}
        targets = None
        if problem.cost.objective is not None:
            objective = problem.cost.objective.with_parameters(self._plant.parameters)
            problem = replace(problem, cost=replace(problem.cost, objective=objective))
            # A cost that came with a later change had no targets before it.
            found["targets"] = _by_name([{}] * (len(states) - len(self._targets)) + self._targets)
            found["outputs"] = objective.term_values(states, acting, signals)
            targets = objective.target_rows(found["targets"], len(states))
        wanted = rows["references"]
        costs = stage_costs(problem, states, rows["commands"], wanted, signals, targets, acting)
        return found | {"costs": costs, "cost": float(costs.sum())}

    def _true_parameters(self) -> dict[str, float]:
        problem = self._controller.problem
        actuators = self._plant.actuators
        true = dict(self._plant.parameters)
        if problem.drive is None:
            pairs = zip(actuators.gain, actuators.lag(problem.period), strict=True)
            for name, (gain, lag) in zip(problem.system.input_names, pairs, strict=True):
                true |= {f"{name}.gain": float(gain), f"{name}.lag": float(lag)}
        return true

    def _moved_bounds(self) -> dict[str, Array]:
        # The last state is judged by the bounds of a step that the controller has not taken.
        forecast = copy.copy(self._controller.forecast)
        forecast.advance()
        return bounds_by_name(self._controller.problem, [*self._bounds, forecast.bounds()])


def _by_name(rows: list[dict[str, float]]) -> dict[str, Array]:
    """Return a column for each name, with NaN in a row that lacks it."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, np.nan) for row in rows]) for name in names}
