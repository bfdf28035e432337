"""Our controller or IPOPT in a closed loop with an oracle's plant."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmark.nonlinear.oracle import Oracle, Settings
from drmpc_ros import make_controller
from drmpc_ros.config.loading import config_from_values

# From the step's number and the state, a set-point or a row for each stage of the plan.
Script = Callable[[int, np.ndarray], np.ndarray]


def flattened(settings: Settings, prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in settings.items():
        nested = isinstance(value, dict)
        flat |= flattened(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


class Ours:
    """The controller of a configuration. A step counts as solved where it is certified."""

    def __init__(self, settings: Settings, **overrides: Any) -> None:
        self.controller = make_controller(config_from_values(flattened(settings) | overrides))
        self.reasons: list[str] = []
        self._wanted = np.zeros(0)

    def step(self, state: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, bool]:
        controller = self.controller
        if wanted.ndim > 1:
            controller.set_trajectory(controller.problem.period * np.arange(len(wanted)), wanted)
        elif self._wanted.size and not np.array_equal(wanted, self._wanted):
            controller.set_reference(wanted)
        self._wanted = wanted
        step = controller.step(state)
        self.reasons.append(step.reason)
        command = controller.problem.limits.safe if step.command is None else step.command
        return command, step.certified


class Loop:
    """`seconds` has each step's processor time, and `costs` its stage cost with `R_change`.

    `excesses` has the largest of the constraints that each step's command or next state met.
    """

    def __init__(self, mpc: Any, plant: Oracle, script: Script | None = None) -> None:
        self.mpc = mpc
        self.plant = plant
        self._script = script or (lambda step, state: plant.reference)
        self.states = [plant.start]
        self.commands = [plant.first_input]
        self.solved: list[bool] = []
        self.seconds: list[float] = []
        self.costs: list[float] = []
        self.excesses: list[float] = []

    @property
    def is_finite(self) -> bool:
        return bool((np.abs(self.states[-1]) < 1e12).all())

    def run(self, steps: int, push: Callable[[], np.ndarray] | None = None) -> "Loop":
        """Take more steps, unless the state blows up. A `push` adds to each next state."""
        for _ in range(steps):
            if self.is_finite:
                self._step(push() if push else 0.0)
        return self

    def _step(self, push: Any) -> None:
        plant = self.plant
        state = self.states[-1]
        wanted = self._script(len(self.solved), state)
        started = time.process_time()
        command, solved = self.mpc.step(state, wanted)
        self.seconds.append(time.process_time() - started)
        following = plant.step(state, command) + push
        change = plant.change_weights @ (command - self.commands[-1]) ** 2
        self.costs.append(float(plant.stage(state, command, np.atleast_2d(wanted)[0])) + change)
        before, after = (plant.soft(x, command).full().ravel() for x in (state, following))
        excesses = np.r_[
            np.where(plant.has_inputs, before, after), plant.hard(command).full().ravel()
        ]
        self.excesses.append(float(excesses.max(initial=-np.inf)))
        self.states.append(following)
        self.commands.append(command)
        self.solved.append(solved)
