"""The simulated plant, shared by the offline simulator and the plant node."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import repeat
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from drmpc_ros.config.goal_files import follow_path
from drmpc_ros.config.settings import Config
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.model.arrays import Array, show, vector
from drmpc_ros.model.drive import DifferentialDrive, Steering
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.trajectory import Trajectory
from drmpc_ros.simulation.noise import make_noise, make_sensor_noise
from drmpc_ros.simulation.signals import make_signals

if TYPE_CHECKING:  # Matrices do not wait for CasADi.
    from drmpc_ros.model.nonlinear.system import NonlinearSystem
    from drmpc_ros.simulation.world.world import World


class Plant:
    """The problem's model, `steps` steps after `initial_state`. Raises InputError.

    `noise` gives one disturbance per step. The set-point cycles through the rows of
    `references`, each for `reference_steps`. `measurement` is the state, or with a sensor what
    that reads under the next row of `sensor_noise`. `path` is None, or the times and states of a
    path to follow. `heading` is which way the body faces, which the model need not know.
    `signals` gives the true measured signals of each step, which are 0 without it.
    """

    def __init__(
        self,
        problem: Problem,
        initial_state: Any,
        noise: Iterable[Any],
        references: Any = (),
        reference_steps: int = 1,
        sensor_noise: Iterable[Any] | None = None,
        signals: Iterable[Any] = (),
    ) -> None:
        self._system, size = problem.system, problem.system.n_states
        self.state: Array = np.array(vector(initial_state, "initial_state", size, "state"))
        self._references = [vector(each, "references", size, "state") for each in references]
        self._noise, self._reference_steps = iter(noise), reference_steps
        self._pipeline = deque([problem.limits.safe] * self._system.delay_steps)
        self.warnings: list[str] = []
        self.steps, self.heading = 0, 0.0
        self.path: tuple[Array, Array] | None = None
        self.world: World | None = None
        self._sensor, self._period = problem.sensor, problem.period
        self._sensor_noise = iter(repeat(0.0) if sensor_noise is None else sensor_noise)
        self.is_sensed = self._sensor is not None or sensor_noise is not None
        self._signals, self.signals = iter(signals), np.zeros(self._system.n_signals)
        self._draw()

    @property
    def measurement(self) -> Array:
        return (self.state if self._sensor is None else self._sensor.C.dot(self.state)) + self._v

    def start(self, controller: ControlLogic) -> None:
        """Give the controller the path, if there is one."""
        if self.path is not None:
            follow_path(controller, Trajectory(*self.path))

    def feed(self, controller: ControlLogic) -> None:
        """Give the controller what it gets in this step beside the measurement."""
        if self.reference is not None:
            controller.set_reference(self.reference)
        if self.world is not None:
            self.world.feed(controller, self.state, self.steps * self._period)

    @property
    def reference(self) -> Array | None:
        """The set-point at this step, if there are any."""
        if not self._references:
            return None
        return self._references[self.steps // self._reference_steps % len(self._references)]

    def step(self, command: Array) -> Array:
        """Advance one period, and return the disturbance that acted.

        `command` acts `model.delay_steps` later, and `input.safe` acts until the first one does.
        It is not clipped, so that a broken limit shows. Raises InputError for a wrong size or
        when `noise` has run out.
        """
        return self._advance(self._acting(self._checked(command)))

    def _checked(self, command: Array) -> Array:
        command = np.array(command, dtype=float).ravel()
        if len(command) != self._system.n_inputs:
            raise InputError(
                f"The command is {show(command)}, but needs {self._system.n_inputs} entries, "
                "one per input."
            )
        return command

    def _acting(self, command: Array) -> Array:
        self._pipeline.append(command)
        return self._pipeline.popleft()

    def _advance(self, acting: Array) -> Array:
        drawn = next(self._noise, None)
        if drawn is None:
            raise InputError(f"The noise ended after {self.steps} steps. Give one row per step.")
        disturbance = np.asarray(drawn, dtype=float).reshape(self._system.n_disturbances)
        self.state = self._system.step(self.state, acting, disturbance, self.signals)
        self.steps += 1
        self._draw()
        return disturbance

    def _draw(self) -> None:
        self._v = next(self._sensor_noise, 0.0)
        self.signals = np.atleast_1d(next(self._signals, self.signals))


class Unicycle(Plant):
    """A differential drive, which rolls along arcs and slips by the disturbance.

    Its state is the point ahead. `twist` is the (v, ω) of the latest period. The other arguments
    are those of `Plant`.
    """

    def __init__(self, drive: DifferentialDrive, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.drive, self.twist = drive, (0.0, 0.0)
        self._steering = Steering(drive, self._system.delay_steps)

    def step(self, command: Array) -> Array:
        """Steer as the node would for this velocity of the point, and `roll`."""
        self._steering.see(self.heading)
        return self.roll(*self._steering.twist(self._checked(command)))

    def roll(self, speed: float, turn_rate: float) -> Array:
        """Advance one period under a command to the wheels, and return the slip."""
        speed, turn_rate = self._acting(np.array([speed, turn_rate])).tolist()
        slip = self._advance(self.drive.velocity(speed, turn_rate, self.heading))
        self.twist = speed, turn_rate
        self.heading = math.remainder(self.heading + turn_rate * self.drive.period, math.tau)
        return slip


def make_plant(
    config: Config, seed: int | None = None, noise: Iterable[Any] | None = None
) -> Plant:
    """Return the configuration's plant. `seed` and `noise` replace its own. Raises InputError."""
    settings = config.plant
    noise, warnings = make_noise(config, seed) if noise is None else (noise, [])
    sensor_noise, (signals, of_signals) = make_sensor_noise(config, seed), make_signals(config)
    plant: Plant
    if config.problem.drive is not None:
        from drmpc_ros.simulation.drives import DrivePlant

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
