"""Note what a controller and a plant do in each step, and make a `Run` of it."""

import copy
from collections import defaultdict
from typing import Any

import numpy as np

from drmpc_ros.control.controller import Controller
from drmpc_ros.control.step import Step
from drmpc_ros.model.arrays import Array
from drmpc_ros.simulation.cost import stage_cost
from drmpc_ros.simulation.plant import Plant
from drmpc_ros.simulation.run import Run
from drmpc_ros.simulation.signals import bounds_by_name


class Recording:
    """Call `note` after the controller's step and before the plant's."""

    def __init__(self, controller: Controller, plant: Plant) -> None:
        self._controller, self._plant = controller, plant
        self._steps: list[Step] = []
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._bounds: list[dict[str, float]] = []
        self._plans: list[Array | None] = []

    def note(self, step: Step, **others: Any) -> None:
        """Keep one step. `others` are rows of the run that only the loop knows."""
        controller, plant = self._controller, self._plant
        rows = {"states": plant.state, "references": controller.reference, **others}
        if plant.is_sensed:
            rows |= {"measurements": plant.measurement, "estimates": controller.estimate}
        if len(plant.signals):
            rows |= {"signals": plant.signals, "forecasts": controller.forecast.signals()[0]}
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
        controller, plant, steps = self._controller, self._plant, self._steps
        rows = {name: np.array(each) for name, each in self._rows.items()}
        states = rows.pop("states")
        names = dict.fromkeys(name for step in steps for name in step.back_offs)
        costed = states, rows["commands"], rows["references"], rows.get("signals")
        return Run(
            controller.problem,
            np.vstack([states, plant.state]),
            disturbances=np.array(disturbances),
            modes=[step.mode for step in steps],
            certified=[step.certified for step in steps],
            reasons=[step.reason for step in steps],
            samples=[step.samples for step in steps],
            back_offs={
                name: np.array([step.back_offs.get(name, np.nan) for step in steps])
                for name in names
            },
            drift_steps=[t for t, step in enumerate(steps) if step.drift],
            cost=stage_cost(controller.problem, *costed),
            faults={kind: count for kind, count in controller.faults.counts.items() if count},
            warnings=[*plant.warnings, *controller.warnings],
            guarded=[step.guarded for step in steps],
            arrived=[step.arrived for step in steps],
            blocked=[step.blocked for step in steps],
            bounds=self._moved_bounds(),
            plans=self._plans,
            path=plant.path[1] if plant.path and controller.problem.drive else None,
            world=plant.world.record(plant.state) if plant.world else None,
            **rows,
        )

    def _moved_bounds(self) -> dict[str, Array]:
        # The last state is judged by the bounds of a step that the controller has not taken.
        forecast = copy.copy(self._controller.forecast)
        forecast.advance()
        return bounds_by_name(self._controller.problem, [*self._bounds, forecast.bounds()])
