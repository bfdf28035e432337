"""Drive through seeded worlds, and count arrivals, touches and runs that end without a word."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from benchmark.report import Options, Results, on_all_cores, table
from benchmark.worlds.layouts import LAYOUTS, World, as_written
from benchmark.worlds.lidars import FATAL, FAULTS, NO_ECHO, Lidars
from benchmark.worlds.vehicles import BODIES, Body, Vehicle
from drmpc_ros import Scan, make_controller
from drmpc_ros.config.loading import config_from_values

DISTANCE = 0.1
TOLERANCE = 0.15
YAW_TOLERANCE = 0.25
# A run ends when `blocked` has been said for the first of these many seconds, or after the second.
PATIENCE = 6.0
LONGEST = 80.0
# The walls are points a centimetre apart, so a gap below this counts as a touch.
TOUCH = 0.005
HEADER = ["Runs", "Touched", "Passable", "Of those arrived", "Said `blocked`", "Neither"]


@dataclass(frozen=True)
class Outcome:
    """A run `ended` as arrived, blocked, touched, or neither. `gap` is its least."""

    body: str
    fault: str
    passable: bool
    ended: str
    gap: float
    seconds: float


@dataclass(frozen=True)
class Trial:
    """What a driver sends for no echo is `declared` in the configuration, as its user would."""

    body: Body
    world: World
    fault: str = "None"
    lag: float = 0.1
    gain: float = 0.95
    seed: int = 0
    declared: bool = True

    @classmethod
    def seeded(cls, seed: int) -> "Trial":
        """The numbers of bodies, layouts and faults are coprime, so 231 seeds have every mix."""
        random = np.random.default_rng(seed)
        body = BODIES[seed % len(BODIES)]
        world = LAYOUTS[seed % len(LAYOUTS)](body, random).turned(random.uniform(-np.pi, np.pi))
        world.path = as_written(world.path, seed % 4, random)
        fault = FAULTS[seed % len(FAULTS)]
        return cls(body, world, fault, random.uniform(0, 0.4), random.uniform(0.9, 1.05), seed)

    def controller(self) -> Any:
        values = {f"drive.{key}": value for key, value in self.body.drive.items()} | {
            "period": self.body.period,
            "drive.footprint": [[corner.real, corner.imag] for corner in self.body.corners],
            "goal.tolerance": TOLERANCE,
            "goal.yaw_tolerance": YAW_TOLERANCE,
            "obstacles.distance": DISTANCE,
            "obstacles.no_echo": NO_ECHO.get(self.fault) if self.declared else None,
        }
        return make_controller(config_from_values(values))

    def drive(self, watch: Callable[..., None] | None = None) -> Outcome:
        """Run it. After each step, `watch` is given the controller, the step and the true pose."""
        body = self.body
        world = self.world
        random = np.random.default_rng(self.seed)
        vehicle = Vehicle(body, world.start, self.lag, self.gain, random)
        lidars = Lidars(world, body, self.fault, random)
        surface = world.surface()
        tree = KDTree(np.c_[surface.real, surface.imag])
        controller = self.controller()
        controller.set_path(world.path)
        gap = math.inf
        blocked = 0.0
        ended = "neither"
        for count in range(round(LONGEST / body.period)):
            for source, sweep in lidars.sweeps(count, vehicle.pose).items():
                controller.set_scan(Scan(**vars(sweep)), source=source)
            step = controller.step(vehicle.odometry())
            vehicle.drive(step.command)
            if watch is not None:
                watch(controller, step, vehicle.pose)
            near = surface[tree.query_ball_point(vehicle.pose[:2], body.front + 0.5)]
            gap = body.gaps(vehicle.pose, near).min(initial=gap)
            blocked = blocked + body.period if step.blocked else 0.0
            if gap < TOUCH or blocked > PATIENCE or (step.arrived and self._is_there(vehicle.pose)):
                ended = "touched" if gap < TOUCH else "arrived" if step.arrived else "blocked"
                break
        passable = world.witness is not None and self.fault != FATAL
        return Outcome(body.name, self.fault, passable, ended, float(gap), count * body.period)

    def _is_there(self, pose: np.ndarray) -> bool:
        goal = self.world.path[-1]
        turn = abs(math.remainder(pose[2] - goal[2], math.tau))
        return math.dist(pose[:2], goal[:2]) <= TOLERANCE and turn <= YAW_TOLERANCE


def outcome(seed: int) -> Outcome:
    return Trial.seeded(seed).drive()


def run(options: Options) -> Results:
    yield from tables(on_all_cores(outcome, [(seed,) for seed in range(options.size(300, 3))]))


def tables(outcomes: list[Outcome]) -> Results:
    rows = [_row(b.name, [each for each in outcomes if each.body == b.name]) for b in BODIES]
    yield "worlds", table(["Base", *HEADER, "Least gap"], [*rows, _row("All", outcomes)])
    rows = [_row(fault, [each for each in outcomes if each.fault == fault]) for fault in FAULTS]
    yield "lidar_faults", table(["The lidar's fault", *HEADER, "Least gap"], rows)


def _row(name: str, outcomes: list[Outcome]) -> list[object]:
    ends = [each.ended for each in outcomes]
    passable = [each.ended for each in outcomes if each.passable]
    gap = min((each.gap for each in outcomes), default=math.inf)
    return [
        name,
        len(ends),
        ends.count("touched"),
        len(passable),
        passable.count("arrived"),
        ends.count("blocked"),
        ends.count("neither"),
        f"{1e3 * gap:.0f} mm",
    ]
