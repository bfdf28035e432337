"""A drone, a reactor and an arm. Each is sent past a limit and called back, again and again."""

import math
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np
from scipy.integrate import odeint

from benchmark.arm.simulator import Mismatch, SimulatedArm
from benchmark.flight.airframe import GRAVITY, Airframe
from benchmark.report import ROOT
from drmpc_ros import Controller
from drmpc_ros.model.arrays import Array

HERE = Path(__file__).parent


class Machine(ABC):
    """Its `parameter` has the value `true`, and is known to be within `ends`.

    It stays at each goal for `stay` steps. Distances are shown in `unit`, times 1000.
    """

    config: Path | str
    parameter: str
    true: float
    ends: tuple[float, float]
    stay: int
    unit: str

    @abstractmethod
    def __init__(self, seed: int) -> None: ...

    @abstractmethod
    def send(self, controller: Controller, past_the_limit: bool) -> None: ...

    @abstractmethod
    def measure(self) -> Array: ...

    @abstractmethod
    def drive(self, command: Array, seconds: float) -> float:
        """Return the true distance from the limit afterwards."""


class Drone(Machine):
    """The MuJoCo quadrotor in gusts, whose motors lag by 30 ms."""

    config = HERE / "drone.yaml"
    parameter = "mass"
    true = 0.9
    ends = 0.5, 1.5
    stay = 200
    unit = "mm"
    # The airframe's mixer gives this share of what it is asked for.
    _MIXER = 0.97

    def __init__(self, seed: int) -> None:
        self._airframe = Airframe(np.zeros(3), seed)

    def send(self, controller: Controller, past_the_limit: bool) -> None:
        controller.set_reference([0, 0, 1.2 if past_the_limit else 0.3, *[0] * 9])

    def measure(self) -> Array:
        return self._airframe.measure()

    def drive(self, command: Array, seconds: float) -> float:
        above_gravity = command[0] / self._MIXER / self.true - GRAVITY
        self._airframe.drive(np.append(above_gravity, command[1:]), seconds)
        return 1 - self._airframe.state[2]


class Reactor(Machine):
    """Integrated by LSODA. Its feed wanders by 2% and 1 K, and every reading is noisy."""

    config = HERE / "reactor.yaml"
    parameter = "rate"
    true = 1.0
    ends = 0.5, 2.0
    stay = 100
    unit = "mmol/l"

    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._state = np.array([0.8, 0.5, 134.14, 130.0])
        self._feed = np.zeros(2)

    def send(self, controller: Controller, past_the_limit: bool) -> None:
        controller.set_reference({"cb": 0.9 if past_the_limit else 0.6, "TR": 130.0})

    def measure(self) -> Array:
        return self._random.normal(self._state, [0.002, 0.002, 0.05, 0.05])

    def drive(self, command: Array, seconds: float) -> float:
        self._feed = 0.8 * self._feed + 0.6 * self._random.normal(0, [0.1, 1.0])
        self._state = odeint(self._rates, self._state, [0, seconds], tuple(command))[-1]
        return 0.8 - self._state[1]

    def _rates(self, state: Array, _: float, flow: float, cooling: float) -> list[float]:
        a, b, inside, jacket = state
        main = 1.287e12 * math.exp(-9758.3 / (inside + 273.15))
        side = 9.043e9 * math.exp(-8560 / (inside + 273.15)) * a * a
        released = (11 * main * b + 41.85 * side - 4.2 * main * a) / (0.9342 * 3.01)
        transfer = 4032 * 0.215 * (inside - jacket)
        return [
            flow * (5.1 + self._feed[0] - a) - main * a - side,
            main * (a - b) - flow * b,
            released + flow * (130 + self._feed[1] - inside) - transfer / (0.9342 * 3.01 * 10.01),
            (cooling + transfer) / (5 * 2.0),
        ]


class Arm(Machine):
    """The shipped six-joint arm in MuJoCo, with a payload, above a table."""

    config = "arm"
    parameter = "payload"
    true = 2.0
    ends = 0.0, 5.0
    stay = 200
    unit = "mm"

    def __init__(self, seed: int) -> None:
        start = np.array([0.0, 0.3, 1.2, 0.0, 0.8, 0.0])
        urdf = ROOT / "config" / "arm.urdf"
        self._arm = SimulatedArm(urdf, "tool", start, Mismatch(payload=self.true), seed)

    def send(self, controller: Controller, past_the_limit: bool) -> None:
        place = (0.5, 0.2, 0.1) if past_the_limit else (0.5, -0.1, 0.4)
        controller.set_reference(dict(zip(("tool_x", "tool_y", "tool_z"), place, strict=True)))

    def measure(self) -> Array:
        return self._arm.measure()

    def drive(self, command: Array, seconds: float) -> float:
        self._arm.drive(command, seconds)
        return self._arm.place[2] - 0.2
