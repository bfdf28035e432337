"""The model as an estimator sees it: what has been learned of it, a step, and its Jacobian."""

import numpy as np

from drmpc_ros.estimation.observation import Observation
from drmpc_ros.model.actuator import Actuators
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem


class Dynamics:
    """The `system` in force, the `signals` of this period, and what a `ModelLearner` has found.

    That is the `disturbance_estimate`, the `actuators`, and the same by name in `parameters`. Each
    lag has been shown to be no longer than its `lag_bound`, in seconds, which is inf until then.
    `applied` is the model's input in the latest period. `sent` has commands, newest first.
    """

    def __init__(self, problem: Problem) -> None:
        system = self.system = problem.system
        self.signals: Array = np.zeros(system.n_signals)
        self.disturbance_estimate: Array = np.zeros(system.n_loads)
        self.actuators = Actuators.ideal(problem.limits.safe)
        self.lag_bound: Array = np.full(system.n_inputs, np.inf)
        self.parameters: dict[str, float] = {}
        self.sensor = problem.sensor
        self._safe = problem.limits.safe
        self.applied = self._safe

    def step(self, state: Array, sent: Array) -> Array:
        """Return the next state, and change nothing."""
        acting = self.actuators.acting(sent[self.system.delay_steps])
        return self.system.predict(state, acting, self.signals, self.disturbance_estimate)

    def advance(self, state: Array, sent: Array) -> Observation:
        """Predict the next state, and move the actuators one period on."""
        command = sent[self.system.delay_steps]
        actuators = self.actuators
        acting = self.applied = actuators.acting(command)
        held = acting, self.signals, self.disturbance_estimate
        self.actuators = actuators.after(command)
        predicted = self.system.predict(state, *held)
        return Observation(state, command, actuators.output, *held, predicted)

    def rest(self) -> None:
        """Take the actuators to have settled at `input.safe`."""
        self.actuators = self.actuators.giving(self._safe)
        self.applied = self.actuators.acting(self._safe)

    def linearised(self, state: Array, acting: Array) -> tuple[Array, Array]:
        """Return the next state under this input, and its [∂/∂x, ∂/∂u]."""
        following, jacobians = self.system.linearised(
            state[None], acting[None], self.signals[None], self.disturbance_estimate
        )
        return following[0], jacobians[0]

    def sensed(self, state: Array) -> tuple[Array, Array, Array | None]:
        """Return what the sensor should read now at this state, its ∂/∂x, and any ∂/∂u."""
        assert self.sensor is not None
        reading, C, D = self.sensor.linearised(
            state, self.applied, self.signals, self.disturbance_estimate
        )
        return reading, C if D is None else np.where(np.abs(C) < 1e80, C, 0.0), D

    def take_up(self, problem: Problem) -> None:
        """Go on with a problem whose parameters may have other values."""
        self.system = problem.system
        self.sensor = problem.sensor
