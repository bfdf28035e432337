"""Close the loop between a controller and a plant, without ROS."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.config.loading import Config, make_learner, start_reference
from drmpc_ros.control.controller import Controller
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.simulation.plant import Plant, make_plant
from drmpc_ros.simulation.run import MAX_STEPS, Run, stage_cost


def make_controller(config: Config, lag: int = 0, learner: Learner | None = None) -> Controller:
    """Return the configuration's controller, with what its files have taught. Raises InputError."""
    learner = learner or make_learner(config)[0]
    controller = Controller(config.problem, learner, config.reference, config.learning.source, lag)
    start_reference(controller, config)
    return controller


def simulate(
    config: Config,
    steps: int,
    seed: int | None = None,
    lag: int = 0,
    noise: Iterable[Array] | None = None,
    learner: Learner | None = None,
    on_step: Callable[[], object] | None = None,
) -> Run:
    """Run the configuration's controller on its plant. No file is written. Raises InputError.

    `seed`, `noise` and `learner` replace what the configuration gives. With a `lag`, each solve
    takes that many periods.
    """
    learner, warnings = (learner, []) if learner else make_learner(config)
    plant = make_plant(config, seed, noise)
    run = closed_loop(make_controller(config, lag, learner), plant, steps, on_step)
    return replace(run, warnings=[*config.warnings, *warnings, *run.warnings])


def closed_loop(
    controller: Controller, plant: Plant, steps: int, on_step: Callable[[], object] | None = None
) -> Run:
    """Step both `steps` times, from where they stand. The plant may give set-points."""
    if not 1 <= steps <= MAX_STEPS:
        raise InputError(f"steps is {steps}, but should be from 1 to {MAX_STEPS:,}.")
    states, references, results = [plant.state], [], []
    commands: list[Array] = []
    disturbances: list[Array] = []
    seconds, measurements, estimates = np.zeros((steps, 2)), [], []
    if (path := plant.path) is not None:
        controller.set_trajectory(path[0], path[1], as_path=True)
    with threadpool_limits(1):
        for t in range(steps):
            if plant.reference is not None:
                controller.set_reference(plant.reference)
            measurements.append(plant.measurement)
            in_solver, started = controller.solver_seconds, time.perf_counter()
            step = controller.step(measurements[-1], disturbances[-1] if t else None)
            seconds[t] = time.perf_counter() - started, controller.solver_seconds - in_solver
            results.append(step)
            references.append(controller.reference)
            estimates.append(controller.estimate)
            commands.append(
                controller.problem.limits.safe if step.command is None else step.command
            )
            disturbances.append(plant.step(commands[-1]))
            states.append(plant.state)
            if on_step is not None:
                on_step()
    names = dict.fromkeys(name for step in results for name in step.back_offs)
    return Run(
        controller.problem,
        np.array(states),
        np.array(commands),
        np.array(disturbances),
        np.array(references),
        [step.mode for step in results],
        [step.certified for step in results],
        [step.reason for step in results],
        [step.samples for step in results],
        {name: np.array([step.back_offs.get(name, np.nan) for step in results]) for name in names},
        [t for t, step in enumerate(results) if step.drift],
        seconds[:, 0],
        seconds[:, 1],
        stage_cost(
            controller.problem, np.array(states[:-1]), np.array(commands), np.array(references)
        ),
        {kind: count for kind, count in controller.faults.counts.items() if count},
        [*plant.warnings, *controller.warnings],
        np.array(measurements) if controller.problem.sensor else None,
        np.array(estimates) if controller.problem.sensor else None,
        [step.guarded for step in results],
    )
