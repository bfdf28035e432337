"""Close the loop between a controller and a plant, without ROS."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from threadpoolctl import threadpool_limits

from drmpc_ros.config.goal_files import file_warnings, follow_path
from drmpc_ros.config.learners import AnyLearner
from drmpc_ros.config.loading import Config, make_learner, start_reference
from drmpc_ros.control.controller import Controller
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.errors import InputError
from drmpc_ros.planning.plan import Solution
from drmpc_ros.references.trajectory import Trajectory
from drmpc_ros.simulation.plant import Plant, make_plant
from drmpc_ros.simulation.recording import Recording
from drmpc_ros.simulation.route import drive_route
from drmpc_ros.simulation.run import MAX_STEPS, Run


def make_controller(config: Config, lag: int = 0, learner: AnyLearner | None = None) -> Controller:
    """Return the configuration's controller, with what its files have taught. Raises InputError."""
    learner = learner or make_learner(config)[0]
    controller = Controller(config.problem, learner, config.reference, config.learning.source, lag)
    start_reference(controller.goals, config)
    return controller


def simulate(
    config: Config,
    steps: int,
    seed: int | None = None,
    lag: int = 0,
    noise: Iterable[Array] | None = None,
    learner: AnyLearner | None = None,
    on_step: Callable[[], object] | None = None,
) -> Run:
    """Run the configuration's controller on its plant. No file is written. Raises InputError.

    `seed`, `noise` and `learner` replace what the configuration gives. With a `lag`, each solve
    takes that many periods.
    """
    learner, warnings = (learner, []) if learner else make_learner(config)
    plant = make_plant(config, seed, noise)
    run = closed_loop(make_controller(config, lag, learner), plant, steps, on_step)
    warnings = [*config.warnings, *warnings, *file_warnings(config), *run.warnings]
    return replace(run, warnings=warnings, path=drive_route(config))


def closed_loop(
    controller: Controller,
    plant: Plant,
    steps: int,
    on_step: Callable[[], object] | None = None,
    until_arrived: bool = False,
) -> Run:
    """Step both `steps` times, from where they stand. The plant may give set-points and scans.

    With `until_arrived`, the run ends at the first step that says so.
    """
    if not 1 <= steps <= MAX_STEPS:
        raise InputError(f"steps is {steps}, but should be from 1 to {MAX_STEPS:,}.")
    recording = Recording(controller, plant)
    disturbances = list[Array]()
    plant.start(controller)
    with threadpool_limits(1):
        for t in range(steps):
            plant.feed(controller)
            measurement = plant.measurement
            in_solver = controller.solver_seconds
            started = time.perf_counter()
            step = controller.step(measurement, disturbances[-1] if t else None)
            seconds = time.perf_counter() - started
            in_solver = controller.solver_seconds - in_solver
            command = controller.problem.limits.safe if step.command is None else step.command
            recording.note(step, commands=command, step_seconds=seconds, solver_seconds=in_solver)
            disturbances.append(plant.step(command))
            if on_step is not None:
                on_step()
            if until_arrived and step.arrived:
                break
    return recording.as_run(disturbances)


def solve_once(config: Config, state: Array, learner: AnyLearner) -> tuple[Controller, Solution]:
    """Return a new controller and its first solve, from the whole `state`. Raises InputError."""
    controller = make_controller(config, learner=learner)
    sensor = config.problem.sensor
    if config.plant.path is not None:
        follow_path(controller.goals, Trajectory(*config.plant.path))
    if config.plant.world is not None and (world := make_plant(config).world):
        world.feed(controller, state, 0.0)
    # This joins a path where it is nearest, and makes reference.hold hold this state.
    controller.observe(state if sensor is None else sensor.read(state))
    return controller, controller.solve(state)
