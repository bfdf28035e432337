"""A stage's point p = (z, c): the command c, and a state z = (x, c₋₁, …, o).

Past commands and the outputs o of lagging actuators are part of z. A delay or a lag then is plain
dynamics, and a rate limit is one more row on p. All is in the user's units.
"""

import numpy as np

from drmpc_ros.model.actuator import Actuators
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem


class StageLayout:
    """x has `size` entries, z has `n`, and c has `m`. The constraints have these `names`.

    `states`, `commands` and `change` pick x, c and c − c₋₁ from p. The model gets [x; u] =
    `to_model` p, with the actuators' offset on u. Q, R and R_change add up to p'Wp. Two layouts
    with equal `slots` have the same entries in p.
    """

    def __init__(self, problem: Problem, actuators: Actuators | None = None) -> None:
        system = problem.system
        cost = problem.cost
        self.names = tuple(each.name for each in problem.constraints)
        self.size = system.n_states
        self.m = system.n_inputs
        self.horizon = problem.horizon
        self.delay = system.delay_steps
        self.memory = max(self.delay, int(problem.limits.has_rate or cost.R_change is not None))
        self.actuators = actuators or Actuators.ideal(np.zeros(self.m))
        self.n = self.size + self.memory * self.m + len(self.actuators.lagging)
        self.outputs = slice(self.size + self.memory * self.m, self.n)
        self.slots = self.memory, self.actuators.lagging.tolist()
        self.arriving = self.past(self.delay)

        picks = np.eye(self.n + self.m)
        self.states = picks[: self.size]
        self.commands = picks[self.n :]
        self.change = self.commands - picks[self.past(min(self.memory, 1))]
        self.W = self.states.T @ cost.Q @ self.states + self.commands.T @ cost.R @ self.commands
        if cost.R_change is not None:
            self.W += self.change.T @ cost.R_change @ self.change

        lag = self.actuators.matrices
        self._inputs = lag.C @ picks[self.outputs] + lag.D @ picks[self.arriving]
        self.to_model = np.vstack([self.states, self._inputs])
        self.shift = np.zeros((self.n, self.n + self.m))
        self.shift[self.outputs] = lag.A @ picks[self.outputs] + lag.B @ picks[self.arriving]
        for age in range(self.memory):
            self.shift[self.past(age + 1), self.past(age)] = np.eye(self.m)
        self._is_plain = self.n == self.size and self.actuators.is_ideal

    def serves(self, actuators: Actuators) -> bool:
        """Whether it was made for actuators with these gains and lags."""
        return actuators.coefficients == self.actuators.coefficients

    def past(self, age: int) -> slice:
        """Return where p holds the command of `age` periods ago."""
        start = self.size + (age - 1) * self.m if age else self.n
        return slice(start, start + self.m)

    def acting(self, points: Array) -> Array:
        """Return the model's input u at a point, or at each of several."""
        if self.actuators.is_ideal:
            return points[..., self.arriving]
        return points.dot(self._inputs.T) + self.actuators.offset

    def lift(self, state: Array, sent: Array, outputs: Array) -> Array:
        """Return z for a state, the commands `sent`, newest first, and each actuator's output."""
        if self.n == self.size:
            return state
        return np.concatenate([state, sent[: self.memory].ravel(), outputs[self.actuators.lagging]])

    def steady(self, state: Array, command: Array) -> Array:
        """Return p under a command that has long been held."""
        lagged = command[self.actuators.lagging]
        return np.concatenate([state, *[command] * self.memory, lagged, command])

    def points(self, states: Array, commands: Array) -> Array:
        """Return a p for each of `states`. `commands` begin `memory` periods earlier."""
        count = len(states)
        points = np.empty((count, self.n + self.m))
        points[:, : self.size] = states
        for age in range(self.memory + 1):
            points[:, self.past(age)] = commands[self.memory - age :][:count]
        if len(lagging := self.actuators.lagging):
            points[:, self.outputs] = points[:, self.arriving][:, lagging]
        return points

    def following(self, points: Array, of_model: Array) -> Array:
        """Return z⁺ for a point or for each of several, from the model's next states."""
        if self.n == self.size:
            return of_model
        lifted = points.dot(self.shift.T)
        lifted[..., : self.size] = of_model
        return lifted

    def lifted(self, hessians: Array) -> Array:
        """Return Hessians in [x; u] as Hessians in p."""
        return hessians if self._is_plain else self.to_model.T @ hessians @ self.to_model

    def jacobians(self, of_model: Array) -> Array:
        """Return ∂z⁺/∂p for each of the model's Jacobians."""
        if self._is_plain:
            return np.ascontiguousarray(of_model)
        lifted = self.shift[None].repeat(len(of_model), axis=0)
        lifted[:, : self.size] = of_model @ self.to_model
        return lifted
