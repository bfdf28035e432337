"""Cars with tyres that slip, and the courses that they run."""

import cmath
import math

import numpy as np

from benchmark.driving.bases import Trip, configured
from drmpc_ros.config.loading import config_from_values

ROAD_CAR = {
    "kind": "ackermann",
    "max_speed": 25.0,
    "wheelbase": 2.579,
    "max_steering": 0.6,
    "max_steering_rate": 0.4,
    "max_acceleration": 3.0,
}


class TyreCar:
    """A single-track car, whose state is x, y, steering, speed, yaw, yaw rate and slip angle.

    Those are of its centre of mass, `rear` ahead of the axle at which its pose is measured.
    """

    front = 0.0
    rear = 0.0
    servo = 0.05

    def __init__(self, pose, noise=0.0):
        x = pose[0] + self.rear * math.cos(pose[2])
        y = pose[1] + self.rear * math.sin(pose[2])
        self.state = np.array([x, y, 0.0, 0.0, pose[2], 0.0, 0.0])
        self.noise = noise
        self.random = np.random.default_rng(0)

    @property
    def pose(self):
        x, y, yaw = self.state[[0, 1, 4]]
        return np.array([x - self.rear * math.cos(yaw), y - self.rear * math.sin(yaw), yaw])

    def measure(self):
        return self.pose + self.noise * self.random.standard_normal(3) * [1, 1, 0.1]

    def drive(self, command, seconds):
        left = seconds
        while left > 1e-9:
            # The tyres' equations are stiff at a crawl.
            dt = min(left, 0.01, self.state[3] / 250 if self.state[3] > 0.15 else 1)
            inputs = (command[1] - self.state[2]) / self.servo, (command[0] - self.state[3]) / 0.1
            rates = self.rates if self.state[3] > 0.15 else self.rolling
            half = self.state + dt / 2 * np.array(rates(self.state, inputs))
            self.state = self.state + dt * np.array(rates(half, inputs))
            left = left - dt

    def rolling(self, state, inputs):
        """The tyres' equations hold only going forward. At a crawl or in reverse, nothing slips."""
        turning = state[3] * math.tan(state[2]) / (self.front + self.rear)
        move = complex(state[3], self.rear * turning) * cmath.rect(1.0, state[4])
        return move.real, move.imag, *inputs, turning, 50 * (turning - state[5]), -50 * state[6]


class RoadCar(TyreCar):
    """CommonRoad's single-track model of a BMW 320i, by Althoff and Würsching."""

    def __init__(self, pose, noise=0.0):
        from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
        from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st

        parameters = parameters_vehicle2()
        self.front = parameters.a
        self.rear = parameters.b
        self.rates = lambda state, inputs: vehicle_dynamics_st(state, inputs, parameters)
        super().__init__(pose, noise)


class RaceCar(TyreCar):
    """A 1:10 car with linear tyres. The numbers are the defaults of the F1TENTH simulator."""

    front = 0.15875
    rear = 0.17145
    mass = 3.74
    inertia = 0.04712
    servo = 0.03
    # Each axle's side force per radian of slip: friction × stiffness × its share of the weight.
    stiffness = 1.0489 * 9.81 * mass * np.array([4.718 * rear, 5.4562 * front]) / (front + rear)

    def rates(self, state, inputs):
        _, _, steering, speed, yaw, turning, slip = state.tolist()
        moves = speed * math.cos(yaw + slip), speed * math.sin(yaw + slip)
        moves += min(max(inputs[0], -3.2), 3.2), inputs[1]
        at_front = self.stiffness[0] * (steering - slip - self.front * turning / speed)
        at_rear = self.stiffness[1] * (self.rear * turning / speed - slip)
        torque = self.front * at_front - self.rear * at_rear
        return (
            *moves,
            turning,
            torque / self.inertia,
            (at_front + at_rear) / (self.mass * speed) - turning,
        )


class WholeRaceCar(RaceCar):
    """The same car, with its centre of mass for a pose and all its state measured, under way."""

    def __init__(self, pose):
        super().__init__(pose)
        self.state[:4] = *pose[:2], 0.0, 2.0

    @property
    def pose(self):
        return self.state[[0, 1, 4]]

    def measure(self):
        return self.state.copy()


def race_car_equations(period=0.05):
    """Return the configuration that knows the race car's own model."""
    car = RaceCar
    numbers = {"a": car.front, "b": car.rear, "mass": car.mass, "inertia": car.inertia}
    numbers |= {"Cf": car.stiffness[0], "Cr": car.stiffness[1]}
    terms = {"front": "Cf * (steering - slip - a * rate / v)", "rear": "Cr * (b * rate / v - slip)"}
    equations = {
        "x": "v * cos(yaw + slip)",
        "y": "v * sin(yaw + slip)",
        "steering": f"(angle - steering) / {car.servo}",
        "v": "(speed - v) / 0.1",
        "yaw": "rate",
        "rate": "(a * front - b * rear) / inertia",
        "slip": "(front + rear) / (mass * v) - rate",
    }
    groups = {"parameters": numbers, "terms": terms, "equations": equations}
    values = {f"model.{g}.{k}": v for g, group in groups.items() for k, v in group.items()}
    values |= {"model.states": list(equations), "model.inputs": ["speed", "angle"]}
    values |= {"model.continuous": True, "model.angles": ["yaw"], "period": period, "horizon": 20}
    values |= {"input.min": [0.5, -0.4189], "input.max": [3.0, 0.4189], "reference.speed": 2.0}
    values |= {"cost.Q": [1, 1, 0, 0, 0, 0, 0], "cost.R": 0.01}
    return config_from_values(values | {"reference.state": [0, 0, 0, 2, 0, 0, 0]})


def race_line(count=400):
    """Return a closed track of 22 m that bends both ways, to a radius of 1.2 m."""
    angles = np.linspace(0, math.tau, count)
    radii = 3.2 + 0.55 * np.cos(3 * angles)
    return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def slalom(speed, waves):
    """Return the lengths of a run-up and of a wave, and a path of 1.5 m each way at 2.5 m/s²."""
    run_up = speed**2 / 5 + 2 * speed
    wave = math.tau * speed * math.sqrt(1.5 / 2.5)
    x = np.arange(0.0, run_up + waves * wave + speed**2 / 3, 1.0)
    fade = np.clip((x - run_up) / wave, 0, 1)
    return (
        run_up,
        wave,
        np.column_stack(
            [x, 1.5 * np.sin(math.tau * (x - run_up) / wave) * fade**2 * (3 - 2 * fade)]
        ),
    )


def lap(config, seconds, car=RaceCar):
    """Return a race car's trip round the track, and its distances from the line."""
    path = race_line()
    run = Trip(config, car([*path[0], math.pi / 2]), path=path)
    run.controller.set_path(path)
    return run, run.run(seconds).distances(path)


def slalom_run(speed, bound, alpha, waves):
    """Return a road car's trip, and its distances from the middle of the lane in the waves."""
    run_up, wave, path = slalom(speed, waves)
    lane = np.array([np.inf, bound, np.inf])
    drive = ROAD_CAR | {"max_speed": speed}
    config = configured(drive, state__max=lane, state__min=-lane, state__alpha=alpha)
    run = Trip(config, RoadCar([0.0, 0.0, 0.0], noise=0.01), path=path)
    run.controller.set_path(path)
    poses = run.run((run_up + waves * wave) / speed + speed / 6).poses
    return run, np.abs(poses[poses[:, 0] > run_up, 1])
