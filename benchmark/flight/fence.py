"""A drone in wind whose set-point lies beyond its fence, downwind."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from benchmark.adaptive.walls import Walk
from benchmark.flight.airframe import Airframe
from benchmark.peers.on_daqp import Mpc
from benchmark.problems import PENALTY, nominal
from drmpc_ros import Config, Controller, load_config, make_controller
from drmpc_ros.model.arrays import Array

FENCE, BEYOND = 2.0, 2.5
# The cart's weights and limits, on each axis of a drone whose model has no attitude loop.
_AS_A_CART = [
    "period=0.05",
    "model.delay_steps=0",
    "cost.Q=10 10 10 1 1 1",
    "cost.R=0.1",
    "constraints.east.alpha=0.1",
]


@dataclass(frozen=True, eq=False)
class Flight:
    """A configuration's flight of so many `steps`. Distances and costs are of the true state."""

    config: Config
    steps: int
    seed: int = 0

    @property
    def alpha(self) -> float:
        """The fence's level."""
        return next(each.alpha for each in self.config.problem.constraints if each.a[0] > 0)

    def controller(self) -> Controller:
        controller = make_controller(self.config)
        controller.set_reference(self._set_point)
        return controller

    def learned(self, controller: Controller | None = None) -> Walk:
        """Fly our controller, which is given nothing but noisy states."""
        step = (controller or self.controller()).step
        return self.walk(lambda state: step(state).command)

    def by_hand(self, margin: float) -> Walk:
        """Fly a nominal MPC with the same model, weights and limits, and the fence moved in."""
        ours = self.config.problem
        problem = nominal(replace(ours, system=replace(ours.linear, delay_steps=0)))
        problem.state_max[0] -= margin
        mpc = Mpc(problem, PENALTY)
        mpc.set_reference(self._set_point)
        delay = ours.system.delay_steps
        sent = deque([np.zeros(len(problem.R))] * delay, maxlen=delay)

        def pilot(state: Array) -> Array:
            for each in sent:  # It allows for the delay, as ours does.
                state = problem.A @ state + problem.B @ each
            sent.append(command := mpc.step(state)[0].copy())
            return command

        return self.walk(pilot)

    def walk(self, pilot: Callable[[Array], Array]) -> Walk:
        problem = self.config.problem
        size = problem.system.n_states
        drone = Airframe(self.config.reference[:3], self.seed)
        apply = drone.accelerate if problem.system.n_inputs == 3 else drone.drive
        states = np.empty((self.steps, size))
        commands = np.empty((self.steps, problem.system.n_inputs))
        for index in range(self.steps):
            commands[index] = pilot(drone.measure()[:size])
            apply(commands[index], problem.period)
            states[index] = drone.state[:size]
        errors = states - self._set_point
        costs = np.sum(errors @ problem.cost.Q * errors, axis=1)
        costs += np.sum(commands @ problem.cost.R * commands, axis=1)
        return Walk(FENCE - states[:, 0], costs - problem.cost.Q[0, 0] * (BEYOND - FENCE) ** 2)

    @property
    def _set_point(self) -> Array:
        return np.append(BEYOND, self.config.reference[1:])


def flights(steps: int) -> dict[str, Flight]:
    return {
        "MuJoCo, with the cart's weights": Flight(load_config("drone", _AS_A_CART), steps // 2),
        "MuJoCo, `drone`": Flight(load_config("drone"), 3 * steps // 8),
        "MuJoCo, `quadrotor`": Flight(load_config("quadrotor", ["method=adaptive"]), steps),
    }
