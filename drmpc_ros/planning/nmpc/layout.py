"""A stage's point p = (z, u). Its state z = (x, u₋₁, …) holds past commands too.

A delay then is plain dynamics, and a rate limit is one more row on p. All is in the user's units.
"""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem


class StageLayout:
    """x has `size` entries, z has `n`, and u has `m`. The stage cost is p'Wp about the target.

    `curved` has the constraints that are not half-spaces.
    """

    def __init__(self, problem: Problem) -> None:
        system, cost = problem.system, problem.cost
        self.curved = [each for each in problem.constraints if not isinstance(each, HalfSpace)]
        self.size, self.m, self.horizon = system.n_states, system.n_inputs, problem.horizon
        self.delay, changes = system.delay_steps, cost.R_change is not None
        self.memory = max(self.delay, int(problem.limits.has_rate or changes))
        self.n = self.size + self.memory * self.m
        self.acting, picks = self.past(self.delay), np.eye(self.n + self.m)
        self.states, self.commands = picks[: self.size], picks[self.n :]
        self.change = self.commands - picks[self.past(min(self.memory, 1))]
        self.W = self.states.T @ cost.Q @ self.states + self.commands.T @ cost.R @ self.commands
        if cost.R_change is not None:
            self.W += self.change.T @ cost.R_change @ self.change
        self.shift = np.zeros((self.n, self.n + self.m))
        for age in range(self.memory):
            self.shift[self.past(age + 1), self.past(age)] = np.eye(self.m)

    def past(self, age: int) -> slice:
        """Return where p holds the input that was commanded `age` periods ago."""
        start = self.size + (age - 1) * self.m if age else self.n
        return slice(start, start + self.m)

    def lift(self, state: Array, sent: Array) -> Array:
        """Return z for a state and the commands `sent`, newest first."""
        return np.concatenate([state, sent[: self.memory].ravel()]) if self.memory else state

    def steady(self, state: Array, command: Array) -> Array:
        """Return p under a command that has long been held."""
        return np.concatenate([state, *[command] * (self.memory + 1)])

    def points(self, states: Array, commands: Array) -> Array:
        """Return a p for each of `states`. `commands` begin `memory` periods earlier."""
        points, count = np.empty((len(states), self.n + self.m)), len(states)
        points[:, : self.size] = states
        for age in range(self.memory + 1):
            points[:, self.past(age)] = commands[self.memory - age :][:count]
        return points

    def following(self, points: Array, of_model: Array) -> Array:
        """Return z⁺ for each of the points, from the model's next states."""
        if not self.memory:
            return of_model
        lifted = points.dot(self.shift.T)
        lifted[:, : self.size] = of_model
        return lifted

    def jacobians(self, of_model: Array) -> Array:
        """Return ∂z⁺/∂p for each of the model's Jacobians."""
        if not self.memory:
            return of_model
        lifted = self.shift[None].repeat(len(of_model), axis=0)
        lifted[:, : self.size, : self.size] = of_model[:, :, : self.size]
        lifted[:, : self.size, self.acting] = of_model[:, :, self.size :]
        return lifted
