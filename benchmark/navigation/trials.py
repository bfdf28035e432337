"""The runs that every driver makes: through fields of posts, and across recorded crowds.

The data's folder holds barn.npz, with `worlds`, their `lengths` and the centres `posts_N`, and for
each crowd a CSV of time, person, x and y.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from benchmark.navigation.planner import grid_path
from benchmark.navigation.simulator import JACKAL, POST, WALKER, Base, Robot

BARN = "barn.npz"
START = np.array([-2.25, 3.0])
GOAL = np.array([-2.25, 13.0])
NEAR_GOAL = 1.0
PATIENCE = 100.0
# A run is given up when the base has stayed within half a metre for this many seconds.
STUCK = 15.0
# The base goes to and fro between these places.
CROWDS = {"people_zara01.csv": ((7, 1.5), (7, 9)), "people_hotel.csv": ((-3, -3), (5, -3))}
TOO_NEAR = 0.6
ACROSS = 0.3
People = dict[int, tuple[float, float]]


class Driver(Protocol):
    def follow(self, path: np.ndarray) -> None: ...

    def command(
        self, pose: np.ndarray, ranges: np.ndarray | None, people: People | None
    ) -> np.ndarray: ...


@dataclass(frozen=True)
class Field:
    """The planner knows only the posts that are `mapped`. `length` is that of the best way."""

    posts: np.ndarray
    mapped: np.ndarray
    length: float


def fields(kind: str, folder: Path, count: int) -> list[Field]:
    """Return `count` worlds of the kind `halls`, or of `barn` from its easiest to its hardest."""
    if kind == "halls":
        return [hall(seed) for seed in range(count)]
    data = np.load(folder / BARN)
    picked = np.linspace(0, len(data["worlds"]) - 1, count).round().astype(int)
    posts = [data[f"posts_{world}"] for world in data["worlds"][picked]]
    return [
        Field(own, own, float(n)) for own, n in zip(posts, data["lengths"][picked], strict=True)
    ]


def hall(seed: int) -> Field:
    """Return a hall with a door, and boxes that the map does not have."""
    random = np.random.default_rng(seed)
    spaced = np.arange(0, 1, 2 * POST / 4.5)
    door = random.uniform(-3.7, -0.8)
    walls = [(x, y) for x in (-4.5, 0.0) for y in np.arange(2, 14, 2 * POST)]
    walls += [(x, 8.0) for x in -4.5 * spaced if abs(x - door) > 0.5]
    mapped = np.array(walls)
    side = np.arange(-1, 2) * 2 * POST
    path = grid_path(mapped, START, GOAL, JACKAL.width / 2)
    on_path = [path[np.abs(path[:, 1] - y).argmin()] for y in (4.8, 6.3, 10.2)]
    boxes = on_path + random.normal(0, (0.2, 0.1), (3, 2))
    corners = np.array([(dx, dy) for dx in side for dy in side])
    posts = np.vstack([mapped, *(box + corners for box in boxes)])
    best = grid_path(posts, START, GOAL, JACKAL.width / 2)
    return Field(posts, mapped, float(np.linalg.norm(np.diff(best, axis=0), axis=1).sum()))


def through(field: Field, make: Callable[[Robot], Driver], seed: int = 0) -> dict[str, float]:
    """Drive until the goal, a touch or the end of the time. The score is BARN's."""
    base = Base(JACKAL, (*START, np.pi / 2), seed)
    driver = make(JACKAL)
    driver.follow(grid_path(field.mapped, START, GOAL, JACKAL.width / 2 + 0.03))
    least = np.inf
    arrived = False
    spent = []
    anchor = START
    deadline = STUCK
    while least > 0 and not arrived and (now := len(spent) * JACKAL.period) < deadline:
        if np.linalg.norm(base.pose[:2] - anchor) > 0.5:
            anchor = base.pose[:2].copy()
            deadline = min(now + STUCK, PATIENCE)
        seen = (base.odometry(), base.ranges(field.posts), None)
        started = time.thread_time()
        command = driver.command(*seen)
        spent.append(time.thread_time() - started)
        base.drive(command)
        least = min(least, base.gap(field.posts))
        arrived = least > 0 and bool(np.linalg.norm(base.pose[:2] - GOAL) < NEAR_GOAL)
    seconds = len(spent) * JACKAL.period
    best = field.length / 2
    return {
        "arrived": arrived,
        "least": least,
        "seconds": seconds,
        "score": arrived * best / float(np.clip(seconds, 2 * best, 8 * best)),
        "step": float(np.median(spent)),
    }


def crowd(file: Path, steps: int) -> list[People]:
    """Return who is where at each step, between the recorded positions."""
    rows = np.loadtxt(file, delimiter=",", skiprows=1)
    times = WALKER.period * np.arange(steps)
    people: list[People] = [{} for _ in times]
    for person in np.unique(rows[:, 1]):
        at, _, x, y = rows[rows[:, 1] == person].T
        for step in np.flatnonzero((times >= at[0]) & (times <= at[-1])):
            people[step][int(person)] = np.interp(times[step], at, x), np.interp(times[step], at, y)
    return people


def across(file: Path, steps: int, make: Callable[[Robot], Driver]) -> dict[str, float]:
    """Go to and fro through a crowd that does not give way."""
    ends = np.array(CROWDS[file.name], float)
    crossings = 0
    near = 0
    base = Base(WALKER, (*ends[0], 0.0), 0)
    driver = make(WALKER)
    driver.follow(ends)
    for people in crowd(file, steps):
        near += any(np.hypot(*(base.pose[:2] - each)) < TOO_NEAR for each in people.values())
        base.drive(driver.command(base.odometry(), None, people))
        if np.linalg.norm(base.pose[:2] - ends[1]) < ACROSS:
            ends = ends[::-1]
            crossings = crossings + 1
            driver.follow(ends)
    return {"near": near / steps, "crossings": crossings}
