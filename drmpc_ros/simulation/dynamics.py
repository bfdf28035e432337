"""The simulated plant, shared by the offline simulator and the plant node."""

from collections import deque
from collections.abc import Iterable
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np

from drmpc_ros.config.goal_files import follow_path
from drmpc_ros.control.controller import Controller
from drmpc_ros.model.actuator import Actuators, ActuatorSettings, retention_of
from drmpc_ros.model.arrays import Array, show, vector
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.trajectory import Trajectory

if TYPE_CHECKING:  # Matrices do not wait for CasADi.
    from drmpc_ros.simulation.world.world import World


class Plant:
    """The problem's model, `steps` steps after `initial_state`. Raises InputError.

    `noise` gives one disturbance per step. The set-point cycles through the rows of
    `references`, each for `reference_steps`. `measurement` is the state, or with a sensor what
    that reads under the next row of `sensor_noise`. `path` is None, or the times and states of a
    path to follow. `heading` is which way the body faces, which the model need not know.
    `signals` gives the true measured signals of each step, which are 0 without it. Commands pass
    through the problem's `actuators`, which start at `input.safe`, and the last period's input was
    `applied`.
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
        self._system = problem.system
        size = problem.system.n_states
        start = np.array(vector(initial_state, "initial_state", size, "state"))
        self.state: Array = self._system.normalised(start)
        self._references = [vector(each, "references", size, "state") for each in references]
        self._noise = iter(noise)
        self._reference_steps = reference_steps
        self._pipeline = deque([problem.limits.safe] * self._system.delay_steps)
        given = problem.actuators or ActuatorSettings.create(self._system)
        retention = retention_of(given.lag, problem.period)
        self.actuators = Actuators(given.gain, retention, problem.limits.safe, 0 * given.gain)
        self.applied = self.actuators.acting(problem.limits.safe)
        self.parameters = self._system.parameters
        self.warnings: list[str] = []
        self.steps = 0
        self.heading = 0.0
        self.path: tuple[Array, Array] | None = None
        self.world: World | None = None
        self._sensor = problem.sensor
        self._period = problem.period
        self._sensor_noise = iter(repeat(0.0) if sensor_noise is None else sensor_noise)
        self.is_sensed = self._sensor is not None or sensor_noise is not None
        self._signals = iter(signals)
        self.signals = np.zeros(self._system.n_signals)
        self._draw()
        self._last_signals = self.signals

    @property
    def measurement(self) -> Array:
        if self._sensor is None:
            return self.state + self._v
        return self._sensor.read(self.state, self.applied, self._last_signals) + self._v

    def warm_up(self) -> None:
        """Build a nonlinear model's integrator now, so that the first step is not late."""
        calm = np.zeros(self._system.n_disturbances)
        self._system.step(self.state, self.applied, calm, self.signals)

    def start(self, controller: Controller) -> None:
        """Give the controller the path, if there is one."""
        if self.path is not None:
            follow_path(controller.goals, Trajectory(*self.path))

    def feed(self, controller: Controller) -> None:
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
        """Return what the delay and then the actuators make of the command in this period."""
        self._pipeline.append(command)
        arrived = self._pipeline.popleft()
        self.applied = self.actuators.acting(arrived)
        self.actuators = self.actuators.after(arrived)
        return self.applied

    def _advance(self, acting: Array) -> Array:
        drawn = next(self._noise, None)
        if drawn is None:
            raise InputError(f"The noise ended after {self.steps} steps. Give one row per step.")
        disturbance = np.asarray(drawn, dtype=float).reshape(self._system.n_disturbances)
        following = self._system.step(self.state, acting, disturbance, self.signals)
        self.state = self._system.normalised(following)
        self._last_signals = self.signals
        self.steps += 1
        self._draw()
        return disturbance

    def _draw(self) -> None:
        self._v = next(self._sensor_noise, 0.0)
        self.signals = np.atleast_1d(next(self._signals, self.signals))
