"""The simulated plant that a configuration describes."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from drmpc_ros.config.settings import Config
from drmpc_ros.model.problem import Problem
from drmpc_ros.simulation.noise import make_noise, make_sensor_noise
from drmpc_ros.simulation.signals import make_signals

if TYPE_CHECKING:  # Matrices do not wait for CasADi.
    from drmpc_ros.model.nonlinear.system import NonlinearSystem


from drmpc_ros.simulation.drives import DrivePlant, Unicycle
from drmpc_ros.simulation.dynamics import Plant


def make_plant(
    config: Config, seed: int | None = None, noise: Iterable[Any] | None = None
) -> Plant:
    """Return the configuration's plant. `seed` and `noise` replace its own. Raises InputError."""
    settings = config.plant
    noise, warnings = make_noise(config, seed) if noise is None else (noise, [])
    sensor_noise, (signals, of_signals) = make_sensor_noise(config, seed), make_signals(config)
    plant: Plant
    if config.problem.drive is not None:
        plant = DrivePlant(config, noise, sensor_noise)
    else:
        kind = Plant if config.drive is None else partial(Unicycle, config.drive)
        references = () if settings.references is None else settings.references
        given = settings.initial_state, noise, references, settings.reference_steps
        plant = kind(_true_problem(config), *given, sensor_noise, signals)
    plant.warnings, plant.heading, plant.path = (
        warnings + of_signals,
        settings.heading,
        settings.path,
    )
    if settings.world is not None:
        from drmpc_ros.simulation.world.world import make_world

        plant.world = make_world(config, seed)
    return plant


def _true_problem(config: Config) -> Problem:
    """Return the problem with the model that `plant.parameters` makes of the controller's."""
    if not (parameters := config.plant.parameters):
        return config.problem
    system = cast("NonlinearSystem", config.problem.system)
    return replace(config.problem, system=system.with_parameters(parameters, key="plant"))
