"""A mass on a spring that shares no code with the package, and a learner that watches it."""

import math
from collections import deque

import numpy as np

from drmpc_ros import Cost, InputLimits, Problem
from drmpc_ros.estimation.choice import adaptive_estimator
from drmpc_ros.estimation.model_learner import ModelLearner

PERIOD, PARTS = 0.05, 10


class Slider:
    """mass·x'' = gain·force − spring·x − drag·x' + push, where the force follows its command late.

    The push has the deviation `noise`, and the correlation `colour` from period to period.
    """

    def __init__(self, seed=0, delay=0, **values):
        usual = {"mass": 1.0, "spring": 0.0, "drag": 0.0, "gain": 1.0, "lag": 0.0, "load": 0.0}
        vars(self).update(usual | {"noise": 0.2, "colour": 0.0} | values)
        self.x = self.v = self.force = self.push = 0.0
        self.random = np.random.default_rng(seed)
        self._waiting = deque([0.0] * delay)

    @property
    def state(self):
        return np.array([self.x, self.v])

    def drive(self, command):
        self._waiting.append(float(command))
        command, h = self._waiting.popleft(), PERIOD / PARTS
        fresh = math.sqrt(1 - self.colour**2) * self.noise * self.random.normal()
        self.push = self.colour * self.push + fresh
        half = math.exp(-h / 2 / self.lag) if self.lag else 0.0
        for _ in range(PARTS):
            middle = command + half * (self.force - command)
            self.force = command + half * (middle - command)
            self.x += h / 2 * self.v
            pull = self.gain * middle - self.spring * self.x - self.drag * self.v
            self.v += h * (pull + self.push + self.load) / self.mass
            self.x += h / 2 * self.v


class Watcher:
    """An estimator and its learner, with no planner."""

    def __init__(self, system, limit=4.0, **options):
        limits = InputLimits.create(system, -limit, limit)
        cost = Cost.create(system, 1, 1)
        self.problem = Problem.create(system, cost, 10, limits=limits, **options)
        self.estimator = adaptive_estimator(self.problem)
        self.learner = ModelLearner(self.problem)
        self.learner.attach(self.estimator.dynamics)
        self.sent = np.zeros((system.delay_steps + 1, system.n_inputs))
        self.history = []

    @property
    def parameters(self):
        return self.estimator.parameters()

    def see(self, measurement):
        """Take the measurement that came of the commands so far, and return the state."""
        estimator = self.estimator
        if estimator.state is None:
            estimator.restart(measurement)
        else:
            sample, doubt = estimator.update(measurement, self.sent, True)
            usable = measurement is not None and doubt is None and estimator.settled
            self.learner.observe(estimator, sample if usable else None)
        self.history.append(self.parameters)
        return estimator.state

    def send(self, command):
        self.sent = np.vstack([command, self.sent[:-1]])

    def series(self, name):
        return np.array([each[name] for each in self.history])

    def run(self, slider, steps, swing=1.0, stiffness=8.0, read=lambda slider: slider.state):
        """Close a PD loop, whose set-point changes sides every 40 periods."""
        for step in range(steps):
            x, v = self.see(read(slider))
            target = swing * (-1) ** (step // 40)
            command = min(max(stiffness * (target - x) - 1.5 * stiffness**0.5 * v, -4.0), 4.0)
            self.send([command])
            slider.drive(command)
        return self
