"""Lidars as they really report: dead, masked, partly blocked, late, slow, or silent for no echo."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from benchmark.worlds.layouts import POST, World
from benchmark.worlds.vehicles import Body

BEAMS = 360
RANGE_MIN = 0.05
NOISE = 0.01
FAULTS = (
    "None",
    "All zeros for 2 s",
    "All zeros for good",
    "Rear masked above its range",
    "Sees the base's own panel",
    "Front one of two is silent for 2 s",
    "Stamps 5 s ahead for 2 s",
    "No echo is NaN",
    "No echo is 0",
    "A sweep takes 0.2 s",
    "A tenth of the beams fail",
)
# What a user would declare of these drivers.
NO_ECHO = {"No echo is NaN": "nan", "No echo is 0": "zero"}
FATAL = "All zeros for good"


@dataclass
class Sweep:
    """The fields of a `LaserScan`, with the sensor's `mount` and the `age` of its first beam."""

    ranges: np.ndarray
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    mount: tuple[float, float, float]
    age: float = 0.0
    time_increment: float = 0.0


class Lidars:
    """Ten sweeps a second, from the middle of the body. A passing `fault` begins at `onset`."""

    def __init__(self, world: World, body: Body, fault: str, random: np.random.Generator) -> None:
        self._body = body
        self._fault = fault
        self._random = random
        self._onset = random.uniform(1.0, 3.5)
        self._range = 3.0 if fault in NO_ECHO else 8.0
        self._walls = np.array(world.walls, complex).reshape(-1, 2).T[:, :, None]
        self._posts = np.array(world.posts, complex)[:, None]
        self._poses: deque[np.ndarray] = deque(maxlen=round(0.2 / body.period) + 1)

    def sweeps(self, step: int, pose: np.ndarray) -> dict[str, Sweep]:
        """Return by source what comes in this step."""
        fault = self._fault
        body = self._body
        self._poses.append(pose)
        is_slow = fault == "A sweep takes 0.2 s"
        if step % round((0.2 if is_slow else 0.1) / body.period):
            return {}
        since = step * body.period - self._onset
        is_failing = since >= 0 and (since < 2 or fault == FATAL)
        if fault.startswith("Front one"):
            found = {"rear": self._sweep([pose], (-body.rear, 0, np.pi), 1.5 * np.pi)}
            if not is_failing:
                found["front"] = self._sweep([pose], (body.front, 0, 0), 1.5 * np.pi)
            return found
        middle = (body.front - body.rear) / 2, 0, 0
        sweep = self._sweep(list(self._poses) if is_slow else [pose], middle, math.tau)
        if is_slow and step:
            sweep.age = 0.2
            sweep.time_increment = 0.2 / (BEAMS - 1)
        if fault.startswith("Stamps") and is_failing:
            sweep.age = -5.0
        self._spoil(sweep.ranges, is_failing)
        return {"scan": sweep}

    def _spoil(self, ranges: np.ndarray, is_failing: bool) -> None:
        fault = self._fault
        bearings = np.linspace(-np.pi, np.pi, BEAMS, endpoint=False)
        if fault.startswith("All zeros") and is_failing:
            ranges[:] = 0.0
        elif fault.startswith("Rear masked"):
            ranges[np.abs(bearings) > 0.75 * np.pi] = self._range + 1
        elif fault.startswith("Sees"):
            panel = np.abs(bearings - 1.9) < 0.15
            inside = (self._body.half_width - 0.02) / np.sin(bearings[panel])
            ranges[panel] = inside + self._random.normal(0, NOISE, len(inside))
        elif fault in NO_ECHO:
            ranges[np.isinf(ranges)] = np.nan if NO_ECHO[fault] == "nan" else 0.0
        elif fault.startswith("A tenth"):
            ranges[self._random.random(BEAMS) < 0.1] = np.nan

    def _sweep(
        self, poses: list[np.ndarray], mount: tuple[float, float, float], field: float
    ) -> Sweep:
        """Return a sweep during which the base went through the `poses`."""
        x, y, yaw = np.transpose(poses)
        times = np.linspace(0, len(poses) - 1, BEAMS)
        yaws = np.interp(times, range(len(poses)), np.unwrap(yaw))
        origins = np.interp(times, range(len(poses)), x + 1j * y) + mount[0] * np.exp(1j * yaws)
        bearings = np.linspace(-field / 2, field / 2, BEAMS, endpoint=False)
        ranges = self._cast(origins, np.exp(-1j * (yaws + mount[2] + bearings)))
        ranges += self._random.normal(0, NOISE, BEAMS)
        ranges[ranges >= self._range] = np.inf
        ranges[ranges < RANGE_MIN] = -np.inf
        return Sweep(ranges, -field / 2, field / BEAMS, RANGE_MIN, self._range, mount)

    def _cast(self, origins: np.ndarray, to_beam: np.ndarray) -> np.ndarray:
        """Return the range of each beam, worked out in the frame in which it is the real axis."""
        first, last = (self._walls - origins) * to_beam
        crossings = (first * last.conj()).imag / (first.imag - last.imag + 1e-300)
        to_walls = np.where(first.imag * last.imag <= 0, crossings, np.inf)
        posts = (self._posts - origins) * to_beam
        depths = np.sqrt(np.maximum(POST**2 - posts.imag**2, 0))
        hits = np.vstack([to_walls, np.where(depths > 0, posts.real - depths, np.inf)])
        return np.where(hits > 0, hits, np.inf).min(axis=0)
