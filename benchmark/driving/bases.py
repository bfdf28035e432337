"""Wheeled plants that share no code with the controller's models, and a loop that drives them."""

import cmath
import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from drmpc_ros import make_controller
from drmpc_ros.config.loading import config_from_values

DIFFERENTIAL = {
    "kind": "differential",
    "max_speed": 0.8,
    "max_turn_rate": 2.0,
    "max_acceleration": 1.5,
    "max_turn_acceleration": 4.0,
}
OMNIDIRECTIONAL = DIFFERENTIAL | {"kind": "omnidirectional"}
SMALL_CAR = {
    "kind": "ackermann",
    "max_speed": 2.0,
    "wheelbase": 0.3302,
    "max_steering": 0.4189,
    "max_steering_rate": 3.2,
    "max_acceleration": 4.0,
}


def configured(drive, period=0.05, **values):
    """Return the configuration of a period, a drive's keys, and others with __ for the dot."""
    keys = {f"drive.{key}": value for key, value in drive.items()}
    keys |= {key.replace("__", "."): value for key, value in values.items()}
    return config_from_values({"period": period, **keys})


class Base:
    """Its wheels lag, lose some speed and more of a turn, and skid outward. Its pose is noisy."""

    def __init__(
        self, pose=(0, 0, 0), lag=0.15, gain=0.9, noise=0.003, wheelbase=None, spin_up=math.inf
    ):
        self.place = complex(*pose[:2])
        self.yaw = pose[2]
        self.lag = lag
        self.gain = gain
        self.noise = noise
        self.wheelbase = wheelbase
        self.spin_up = spin_up
        self.wheels = [0.0, 0.0, 0.0]
        self.random = np.random.default_rng(0)

    @property
    def pose(self):
        return np.array([self.place.real, self.place.imag, math.remainder(self.yaw, math.tau)])

    def measure(self):
        return self.pose + self.noise * self.random.standard_normal(3)

    def drive(self, command, seconds):
        wanted = [command[0], command[1] if len(command) == 3 else 0.0, command[-1]]
        dt = 0.005
        for _ in range(round(seconds / dt)):
            rates = [(to - now) / self.lag for to, now in zip(wanted, self.wheels, strict=True)]
            rates[2] = min(max(rates[2], -self.spin_up), self.spin_up)
            self.wheels = [now + dt * rate for now, rate in zip(self.wheels, rates, strict=True)]
            ahead, left, turn = (self.gain * each for each in self.wheels)
            if self.wheelbase:
                turn = ahead * math.tan(self.wheels[2]) / self.wheelbase
            self.yaw += 0.95 * turn * dt
            self.place += complex(ahead, left - 0.02 * ahead * turn) * cmath.rect(dt, self.yaw)


@dataclass
class Trip:
    """A controller on a plant. Each command is checked against the limits and their rates."""

    config: object
    plant: object
    lag: int = 0
    path: object = None
    steps: list = field(default_factory=list)
    track: list = field(default_factory=list)

    def __post_init__(self):
        self.controller = make_controller(self.config, self.lag)

    def run(self, seconds, each=None, until_arrived=True):
        problem = self.config.problem
        limits = problem.limits
        period = problem.period
        for count in range(round(seconds / period)):
            if each is not None:
                each(count)
            step = self.controller.step(self.plant.measure())
            last = self.steps[-1].command if self.steps else 0.0
            assert (limits.min <= step.command).all() and (step.command <= limits.max).all()
            assert (np.abs(step.command - last) <= limits.rate_max * period + 1e-9).all(), step
            self.plant.drive(step.command, period)
            self.steps.append(step)
            self.track.append(self.plant.pose)
            if step.arrived and until_arrived:
                break
        return self

    @property
    def poses(self):
        return np.array(self.track)

    @property
    def commands(self):
        return np.array([step.command for step in self.steps])

    @property
    def seconds(self):
        return len(self.steps) * self.config.problem.period

    @property
    def length(self):
        return np.linalg.norm(np.diff(self.poses[:, :2], axis=0), axis=1).sum()

    def distances(self, path):
        """Return how far each pose was from the nearest of many points along `path`."""
        along = np.append(0, np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1).cumsum())
        places = np.linspace(0, along[-1], 100_000)
        points = np.column_stack([np.interp(places, along, each) for each in path.T[:2]])
        return KDTree(points).query(self.poses[:, :2])[0]

    def is_parked_at(self, goal):
        turn = math.remainder(self.plant.pose[2] - goal[2], math.tau) if len(goal) > 2 else 0.0
        near = math.dist(self.plant.pose[:2], goal[:2]) <= 0.05 and abs(turn) <= 0.05
        return near and self.steps[-1].arrived and abs(self.steps[-1].command[0]) < 1e-9


def arc(radius, start, end, centre=(0, 0), count=80):
    """Return points on a circle, between two bearings from its centre."""
    angles = np.linspace(start, end, count)
    return centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def staircase(corners, cell):
    """Return the cells that a line through `corners` visits, as a grid planner gives them."""
    parts = [np.linspace(a, b, 400) for a, b in itertools.pairwise(corners)]
    cells = np.round(np.vstack(parts) / cell)
    return cell * cells[np.append(True, np.diff(cells, axis=0).any(axis=1))]
