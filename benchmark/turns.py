"""Closed loops that take turns, so that a busy spell of the machine falls on all alike."""

import time
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from benchmark.peers.nominal import Nominal, Trace
from benchmark.report import milliseconds
from drmpc_ros import Config, Step, make_controller, make_plant
from drmpc_ros.model.arrays import Array

# Long enough that each runs on warm caches, as it would alone.
TURN = 50


class Loop:
    """Our controller on its plant. `noise` replaces the plant's own.

    A step's time is that of `Controller.step`, and of `set_reference` when the set-point changes.
    """

    def __init__(self, config: Config, noise: Iterable[Array] | None = None) -> None:
        self.controller, self._plant = make_controller(config), make_plant(config, 0, noise)
        self._told = config.learning.source == "topic"
        self._reference: Array | None = None
        self._disturbance: Array | None = None
        self.steps: list[Step] = []
        self.trace = Trace([self._plant.state])

    def advance(self, count: int) -> None:
        controller, plant, trace = self.controller, self._plant, self.trace
        for _ in range(count):
            measurement, reference = plant.measurement, plant.reference
            moved = reference is not None and not np.array_equal(reference, self._reference)
            started = time.perf_counter()
            if moved:
                controller.set_reference(reference)
            step = controller.step(measurement, self._disturbance if self._told else None)
            trace.seconds.append(time.perf_counter() - started)
            command = controller.problem.limits.safe if step.command is None else step.command
            self._reference, self._disturbance = reference, plant.step(command)
            self.steps.append(step)
            trace.states.append(plant.state)
            trace.commands.append(command)
            trace.solved.append(step.mode == "optimal")

    @property
    def certified(self) -> str:
        return f"{np.mean([step.certified for step in self.steps]):.1%}"


def take_turns(loops: Collection[Any], steps: int) -> None:
    for start in range(0, steps, TURN):
        for loop in loops:
            loop.advance(min(TURN, steps - start))


def script(config: Config, steps: int) -> tuple[Array, Array]:
    """Return the plant's set-point and disturbance for each step, to give to every contestant."""
    plant, rest = make_plant(config, 0), config.problem.limits.safe
    references, disturbances = [], []
    for _ in range(steps):
        references.append(config.reference if plant.reference is None else plant.reference)
        disturbances.append(plant.step(rest))
    return np.array(references), np.array(disturbances)


def median(trace: Trace) -> float:
    return float(np.median(trace.seconds))


def times(trace: Trace) -> tuple[str, str]:
    """Return the median step and the 99th percentile."""
    return milliseconds(median(trace)), milliseconds(float(np.percentile(trace.seconds, 99)))


def cost(trace: Trace, problem: Nominal, references: Array) -> float:
    """Return the mean stage cost, for set-points that need no input to hold."""
    commands = np.array(trace.commands)
    errors = np.array(trace.states[:-1]) - references[: len(commands)]
    total = np.sum(errors @ problem.Q * errors) + np.sum(commands @ problem.R * commands)
    return float(total / len(commands))


def excess(trace: Trace, problem: Nominal) -> Array:
    """Return by how much each step ended past each state's bounds, or 0."""
    states = np.array(trace.states[1:])
    return np.maximum(states - problem.state_max, problem.state_min - states).clip(0)


def violations(trace: Trace, problem: Nominal) -> str:
    return f"{np.mean(excess(trace, problem).max(axis=1) > 1e-6):.1%}"
