"""The simulated plant that a configuration describes."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from drmpc_ros.config.building.plant import true_actuators
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.settings import Config
from drmpc_ros.model.problem import Problem
from drmpc_ros.simulation.drives import DrivePlant, Unicycle
from drmpc_ros.simulation.dynamics import Plant
from drmpc_ros.simulation.noise import make_noise, make_sensor_noise
from drmpc_ros.simulation.signals import make_signals

if TYPE_CHECKING:  # Matrices do not wait for CasADi.
    from drmpc_ros.model.nonlinear.system import NonlinearSystem


def make_plant(
    config: Config, seed: int | None = None, noise: Iterable[Any] | None = None
) -> Plant:
    """Return the configuration's plant. `seed` and `noise` replace its own. Raises InputError."""
    settings = config.plant
    noise, warnings = make_noise(config, seed) if noise is None else (noise, [])
    sensor_noise = make_sensor_noise(config, seed)
    (signals, of_signals) = make_signals(config)
    plant: Plant
    if config.problem.drive is not None:
        plant = DrivePlant(config, _true_problem(config), noise, sensor_noise)
    else:
        kind = Plant if config.drive is None else partial(Unicycle, config.drive)
        references = () if settings.references is None else settings.references
        given = settings.initial_state, noise, references, settings.reference_steps
        plant = kind(_true_problem(config), *given, sensor_noise, signals)
    plant.warnings = warnings + of_signals
    plant.heading = settings.heading
    plant.path = settings.path
    if settings.world is not None:
        from drmpc_ros.simulation.world.world import make_world

        plant.world = make_world(config, seed)
    return plant


def _true_problem(config: Config) -> Problem:
    """Return the problem with the parameters and the actuators that the plant really has."""
    problem = config.problem
    true = config.plant.parameters
    system = problem.system
    if own := {name: value for name, value in true.items() if name in system.parameters}:
        system = cast("NonlinearSystem", system).with_parameters(own, key="plant")
    sensor = problem.sensor and problem.sensor.with_parameters(true)
    actuators = true_actuators(Parsed(config.values, False), system)
    return replace(problem, system=system, sensor=sensor, actuators=actuators)
