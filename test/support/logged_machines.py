"""Machines with lags, nonlinear losses and poor sensors, which share no code with the package."""

import numpy as np


class Heater:
    """Two heaters on one board, each with a sensor that lags and reads in steps of 0.3 K."""

    period, outputs, inputs, signals = 5.0, ("T1", "T2"), ("Q1", "Q2"), ()

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.cores, self.state = np.full(2, 21.0), np.full(2, 21.0)

    def read(self):
        return 0.3 * np.round((self.state + self.random.normal(0, 0.05, 2)) / 0.3)

    def apply(self, power):
        for _ in range(5):
            radiated = 1.5e-10 * ((self.cores + 273) ** 4 - 294.0**4)
            shared = (self.cores[::-1] - self.cores) / 500
            self.cores += [0.006, 0.003] * power - (self.cores - 21) / 180 - radiated / 4 + shared
            self.state += (self.cores - self.state) / 22

    def excitation(self, k):
        return np.random.default_rng(k // 12).uniform(0, 100, 2)


class Building:
    """A room behind a radiator and heavy walls, in weather, with a door that is opened at times."""

    period, outputs, inputs, signals = 900.0, ("inside",), ("heat",), ("outside",)

    def __init__(self, seed):
        self.random, self.k = np.random.default_rng(seed), 0
        self.state, self.walls, self.radiator = np.array([19.0]), 17.0, 0.0

    def outside(self, k):
        return 4 + 4 * np.sin(2 * np.pi * k / 96) + 3 * np.sin(k / 70)

    def read(self):
        return self.state + self.random.normal(0, 0.08)

    def apply(self, heat):
        outside, draught = self.outside(self.k), 1.0 * (self.random.random() < 0.005)
        self.radiator += 0.6 * (heat[0] - self.radiator)
        self.state += 0.012 * self.radiator + 0.05 * (self.walls - self.state) - draught
        self.state += 0.012 * (outside - self.state) + 0.04 * self.random.standard_t(3)
        self.walls += 0.01 * (self.state[0] - self.walls) + 0.002 * (outside - self.walls)
        self.k += 1

    def excitation(self, k):
        wanted = 21 if 28 <= k % 96 < 76 else 17
        return np.clip(15 + 8 * (wanted - self.state) + self.random.normal(0, 8), 0, 60)


class Flyer:
    """One axis of a small drone at 50 Hz. Its tilt, in degrees, lags the command by 80 ms."""

    period, outputs, inputs, signals = 0.02, ("x", "vx"), ("pitch",), ()

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.state, self.tilt, self.wind = np.zeros(2), 0.0, 0.0

    def read(self):
        return self.state + self.random.normal(0, [0.0005, 0.005])

    def apply(self, pitch):
        for _ in range(4):
            self.wind += -0.005 * self.wind + 0.05 * self.random.normal()
            self.tilt += (pitch[0] - self.tilt) / 16
            push = 9.81 * np.tan(np.radians(self.tilt)) + 0.3 * (self.wind - self.state[1])
            self.state += 0.005 * np.array([self.state[1], push])

    def excitation(self, k):
        wanted = np.sign(np.sin(k / 50)) * 0.8
        dither = np.random.default_rng(k // 5).normal(0, 3, 1)
        return np.clip(25 * (wanted - self.state[0]) - 18 * self.state[1] + dither, -20, 20)


def write_log(machine, steps, path):
    rows = []
    for k in range(steps):
        command = machine.excitation(k)
        signals = [getattr(machine, name)(k) for name in machine.signals]
        rows.append([k * machine.period, *machine.read(), *command, *signals])
        machine.apply(command)
    header = ",".join(["time", *machine.outputs, *machine.inputs, *machine.signals])
    np.savetxt(path, rows, "%.6f", ",", header=header, comments="")
